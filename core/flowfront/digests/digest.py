"""Boiling a batch of fronts down to what a run's statistics need of it."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from flowfront.buffers import Floats, Integers, Numbers, from_numpy, numbers, to_mask
from flowfront.digests.extremes import Extremes, batch_extremes
from flowfront.digests.groups import Groups
from flowfront.digests.measures import FRONT, HYPERVOLUME, measure_fronts, measure_gaps
from flowfront.digests.rising_ids import RisingIds
from flowfront.digests.steps import count_steps
from flowfront.digests.totals import Totals

# So that their table of measures stays in the processor's cache.
_ROWS_MEASURED_AT_ONCE = 1 << 13


@dataclass
class Digest:
    groups: Groups
    totals: Totals
    makespans: Numbers
    ids: RisingIds
    solvers: dict[str, int]
    extremes: Extremes
    sum_of_gaps: float = 0.0
    # For the band: the normalised fronts one after another, or else their counted steps.
    fronts: Floats = field(default_factory=lambda: np.empty(0))
    cells: Numbers = field(default_factory=lambda: np.empty(0, np.int32))
    counts: Numbers = field(default_factory=lambda: np.empty(0, np.int32))


# Sums of times near the largest float may overflow; the summary gives null for those.
@np.errstate(over="ignore", invalid="ignore")
def digest_fronts(batch: pa.RecordBatch, groups: Groups, *, full: bool, counted: bool) -> Digest:
    """`batch` must have rows. Without `full`, it needs due dates only where some are unproved."""
    jobs, makespans = numbers(batch["n_jobs"]), numbers(batch["makespan"])
    optimal = to_mask(batch["optimal"])
    solvers, counts = batch["solver"].value_counts().flatten()
    digest = Digest(
        groups,
        Totals.of_rows(groups.count, groups.codes, jobs, optimal, makespans),
        makespans,
        RisingIds.of(batch["instance_id"]),
        dict(zip(solvers.to_pylist(), counts.to_pylist(), strict=True)),
        batch_extremes(batch, groups.codes, "makespan", np.arange(len(batch)), makespans),
    )
    if len(rows := np.flatnonzero(~optimal)):
        gaps = measure_gaps(_at(batch["due_dates"], rows), _at(batch["lower_bounds"], rows))
        digest.sum_of_gaps = float(gaps.mean.sum())
        digest.extremes |= batch_extremes(batch, groups.codes, "gap", rows, gaps.largest)
    if full and len(rows := np.flatnonzero(makespans > 0)):
        _add_tradeoff(digest, batch, rows, counted)
    return digest


def _add_tradeoff(digest: Digest, batch: pa.RecordBatch, rows: Integers, counted: bool) -> None:
    due_dates, codes = _at(batch["due_dates"], rows), digest.groups.codes
    hypervolumes = np.empty(len(rows))
    steps = []
    for first in range(0, len(rows), _ROWS_MEASURED_AT_ONCE):
        chunk = slice(first, first + _ROWS_MEASURED_AT_ONCE)
        measures, own_codes = measure_fronts(due_dates[chunk]), codes[rows[chunk]]
        digest.totals.add_measures(own_codes, measures)
        hypervolumes[chunk] = np.nan_to_num(measures[HYPERVOLUME])
        if counted:
            steps.append(count_steps(own_codes, measures[FRONT]))
        else:
            digest.fronts = np.append(digest.fronts, measures[FRONT].T)
    if counted:
        digest.cells, digest.counts = map(np.concatenate, zip(*steps, strict=True))
    digest.extremes |= batch_extremes(batch, codes, "hypervolume", rows, hypervolumes)


def _at(column: pa.Array, rows: Integers) -> pa.Array:
    return column if len(rows) == len(column) else column.take(from_numpy(rows))
