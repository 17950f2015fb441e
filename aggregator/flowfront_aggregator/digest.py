"""Boiling a few parts down to what the statistics need. This runs in several threads."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pyarrow as pa

from flowfront.runs.spans import Span
from flowfront_aggregator.arrays import Floats, Integers, Numbers, to_arrow, to_numpy
from flowfront_aggregator.extremes import Extremes, batch_extremes
from flowfront_aggregator.groups import BatchGroups, split_into_groups
from flowfront_aggregator.measures import FRONT, HYPERVOLUME, Gaps, measure_fronts, measure_gaps
from flowfront_aggregator.parts import BATCH_POINTS, BATCH_ROWS, Listing, checked_batches
from flowfront_aggregator.repeated_ids import RisingIds
from flowfront_aggregator.totals import Totals

_CHEAP_COLUMNS = ("instance_id", "n_jobs", "makespan", "optimal", "solver")


@dataclass(frozen=True)
class Request:
    listing: Listing
    schema: pa.Schema
    group_by: Sequence[str]
    full: bool
    # Large parts are read one at a time, so that threads do not multiply their memory.
    large_part: "threading.RLock" = field(default_factory=threading.RLock)


@dataclass
class Digest:
    """Of one batch."""

    groups: BatchGroups
    totals: Totals
    makespans: Numbers
    ids: RisingIds
    solvers: dict[str, int]
    extremes: Extremes = field(default_factory=dict)
    gaps: Gaps | None = None
    # The group codes of the fronts that can be normalised, and those fronts.
    fronts: tuple[Integers, Floats] | None = None


def digest_parts(request: Request, spans: Sequence[Span]) -> list[Digest]:
    columns = [*_CHEAP_COLUMNS, *request.group_by, *(["due_dates"] if request.full else [])]
    # Sums of times near the largest float may overflow; the summary gives null for those.
    with np.errstate(over="ignore", invalid="ignore"), ExitStack() as held:
        take_turn = partial(held.enter_context, request.large_part)
        batches = (
            batch
            for span in spans
            for batch in checked_batches(request.listing, span, request.schema, columns, take_turn)
        )
        return [_digest(request, batch) for batch in _joined(batches)]


def _joined(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Small batches put together, since each batch has a fixed cost."""
    held: list[pa.RecordBatch] = []
    size = rows = 0
    for batch in batches:
        if held and (
            size + batch.nbytes > 8 * BATCH_POINTS
            or rows + len(batch) > BATCH_ROWS
            or batch.num_columns != held[0].num_columns
        ):
            yield _together(held)
            held, size, rows = [], 0, 0
        held.append(batch)
        size, rows = size + batch.nbytes, rows + len(batch)
    if held:
        yield _together(held)


def _together(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    if len(batches) == 1:
        return batches[0]
    # Joining categories can overflow their index type, and plain values cannot.
    plain = [
        column.with_type(column.type.value_type) if pa.types.is_dictionary(column.type) else column
        for column in batches[0].schema
    ]
    return pa.concat_batches([batch.cast(pa.schema(plain)) for batch in batches])


def _digest(request: Request, batch: pa.RecordBatch) -> Digest:
    groups = split_into_groups(batch, request.group_by)
    jobs, optimal, makespans = (to_numpy(batch[name]) for name in ("n_jobs", "optimal", "makespan"))
    solvers, counts = batch["solver"].value_counts().flatten()
    digest = Digest(
        groups,
        Totals.of_rows(len(groups.keys), groups.codes, jobs, optimal, makespans),
        makespans,
        RisingIds.of(batch["instance_id"]),
        dict(zip(solvers.to_pylist(), counts.to_pylist(), strict=True)),
    )

    def rank(name: str, rows: Numbers, values: Numbers) -> None:
        digest.extremes |= batch_extremes(batch, groups, request.group_by, name, rows, values)

    rank("makespan", np.arange(len(batch)), makespans)
    if len(rows := np.flatnonzero(~optimal)):
        digest.gaps = measure_gaps(_at(batch["due_dates"], rows), _at(batch["lower_bounds"], rows))
        rank("gap", rows, digest.gaps.largest)
    if request.full and len(rows := np.flatnonzero(makespans > 0)):
        measures = measure_fronts(_at(batch["due_dates"], rows))
        digest.totals.add_measures(groups.codes[rows], measures)
        digest.fronts = groups.codes[rows], measures[FRONT]
        rank("hypervolume", rows, np.nan_to_num(measures[HYPERVOLUME]))
    return digest


def _at(column: pa.Array, rows: Numbers) -> pa.Array:
    return column if len(rows) == len(column) else column.take(to_arrow(rows))
