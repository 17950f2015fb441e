"""From a batch of instances to its rows in `fronts` and `rejected`."""

import contextlib
from collections.abc import Callable

import numpy as np
import pyarrow as pa

from flowfront.buffers import (
    flag_array,
    list_array,
    list_or_null_array,
    number_array,
    split_lists,
    text_array,
)
from flowfront.front_checks import check_fronts
from flowfront.instances.shape import FRONT_COLUMNS, SOURCE, SOURCE_ROW, carried_columns
from flowfront.instances.validation import Screened, screen, without
from flowfront.solver.batch import solve_batch
from flowfront.solver.choices import check_choices
from flowfront.solver.kernel_cache import announcing, has_build
from flowfront.solver.scaling import Ticks
from flowfront.solver.shapes import find_shapes

__all__ = ["check_fronts", "solve_instances", "warm_up"]

HUGE_BATCH_JOBS = 2_000_000
SWAP_FIELDS = ("n_tardy", "leaves", "returns")


def solve_instances(batch: pa.RecordBatch, solver: str, effort: int) -> tuple[pa.Table, pa.Table]:
    """Return the fronts and the rejected instances, each in input order."""
    check_choices(solver, effort)
    if len(split_lists(batch["a"])[1]) > HUGE_BATCH_JOBS:
        # Reading a huge instance leaves more in Arrow's pool than solving it takes.
        pa.default_memory_pool().release_unused()
    screened = screen(batch, solver)
    return _fronts(screened, solver, effort), _rejected(batch, screened.reasons)


def warm_up(on_compile: Callable[[], None] | None = None, *, hurried: bool = False) -> None:
    """Load every kernel that `solve_instances` can call, or compile it after `on_compile`.

    If `hurried`, a general solver that is compiled already is left to load on its first use.
    """
    with announcing(on_compile) if on_compile else contextlib.nullcontext():
        ticks = Ticks.of(np.array([0, 1]), np.ones(1), np.ones(1))
        shapes = find_shapes(ticks.offsets, ticks.a, ticks.b)
        solve_batch(ticks, shapes, "mbit", 0)
        if not (hurried and has_build("general_batch")):
            solve_batch(ticks, shapes, "general", 0)


def _fronts(screened: Screened, solver: str, effort: int) -> pa.Table:
    batch, offsets = screened.batch, screened.ticks.offsets
    found = solve_batch(screened.ticks, screened.shapes, solver, effort)
    time = batch.schema.field("a").type.value_type
    swaps = pa.StructArray.from_arrays(
        [number_array(field, pa.int32()) for field in found.swaps.T], SWAP_FIELDS
    )
    bounds = number_array(found.lower_bounds, time)
    columns = dict(zip(batch.schema.names, batch.columns, strict=True)) | {
        "n_jobs": number_array(np.diff(offsets).astype(np.int32), pa.int32()),
        "makespan": number_array(found.due_dates[found.point_offsets[:-1]], time),
        "due_dates": list_array(found.point_offsets, number_array(found.due_dates, time)),
        "tardy_order": list_array(offsets, number_array(found.tardy_order, pa.int32())),
        "swaps": list_or_null_array(found.swap_offsets, swaps),
        "optimal": flag_array(np.diff(found.bound_offsets) == 0),
        "lower_bounds": list_or_null_array(found.bound_offsets, bounds),
        "solver": text_array((found.greedy, "general"), found.general.view(np.uint8)),
    }
    fields = [pa.field(name, columns[name].type) for name in FRONT_COLUMNS if name in columns]
    fields += [batch.schema.field(name) for name in carried_columns(batch.schema)]
    return pa.Table.from_arrays([columns[field.name] for field in fields], schema=pa.schema(fields))


def _rejected(batch: pa.RecordBatch, reasons: dict[int, str]) -> pa.Table:
    schema = pa.schema(
        {
            "instance_id": batch.schema.field("instance_id").type,
            "source": pa.string(),
            "source_row": pa.int64(),
            "reason": pa.string(),
        }
    )
    if not reasons:
        return pa.Table.from_arrays([pa.nulls(0, field.type) for field in schema], schema=schema)
    solved = np.full(batch.num_rows, True)
    solved[list(reasons)] = False
    rows = without(batch.select(["instance_id", SOURCE, SOURCE_ROW]), solved)
    columns = [rows[0], rows[1].cast(pa.string()), rows[2], pa.array(reasons.values(), pa.string())]
    return pa.Table.from_arrays(columns, schema=schema)
