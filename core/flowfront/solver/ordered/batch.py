"""A greedy solver over the instances of a batch that are not mixed."""

from typing import NamedTuple

import numpy as np

from flowfront.solver.arrays import Jobs, Offsets, Times, read_only
from flowfront.solver.classify import MIRRORED, MIXED, Shapes
from flowfront.solver.jit import lean, lean_kernel, would_wait
from flowfront.solver.ordered.greedy import solve_ordered
from flowfront.solver.ordered.quadratic import solve_quadratic
from flowfront.solver.ordered.window import Workspace


class _Batch(NamedTuple):
    """The instances that a greedy solver is given, and the arrays that it fills in."""

    offsets: Offsets
    a: Times
    b: Times
    shapes: Shapes
    head_starts: Times
    due_dates: Times
    tardy_order: Jobs


def solve_by_greedy(
    offsets: Offsets,
    a: Times,
    b: Times,
    shapes: Shapes,
    quadratic: bool,
    due_dates: Times,
    tardy_order: Jobs,
    work: Workspace,
    head_starts: Times | None = None,
) -> None:
    """A head start is how much later machine 2 is free than machine 1. Mirrored jobs allow none."""
    head_starts = read_only(np.zeros(len(shapes), np.int64) if head_starts is None else head_starts)
    # Two kernels, so that nobody waits for the compile of the one that is seldom asked for.
    solve = _solve_all_quadratic if quadratic else _solve_all_ordered
    solve(_Batch(offsets, a, b, shapes, head_starts, due_dates, tardy_order), work)


def greedy_would_wait() -> bool:
    """Whether another process is compiling the MBIT solver, which this one has yet to load."""
    return would_wait(_solve_all_ordered)


@lean_kernel
def _solve_all_ordered(batch: _Batch, work: Workspace) -> None:
    for i in range(len(batch.shapes)):
        if batch.shapes[i] != MIXED:
            a, b, due_dates, tardy_order = _instance(batch, i)
            solve_ordered(a, b, batch.head_starts[i], due_dates, tardy_order, work)


@lean_kernel
def _solve_all_quadratic(batch: _Batch, work: Workspace) -> None:
    for i in range(len(batch.shapes)):
        if batch.shapes[i] != MIXED:
            a, b, due_dates, tardy_order = _instance(batch, i)
            solve_quadratic(a, b, batch.head_starts[i], due_dates, tardy_order, work)


@lean
def _instance(batch: _Batch, i: int) -> tuple[Times, Times, Times, Jobs]:
    start, stop = batch.offsets[i], batch.offsets[i + 1]
    a, b = batch.a[start:stop], batch.b[start:stop]
    if batch.shapes[i] == MIRRORED:
        # Read backwards in time, it is an ordered instance with the same makespans.
        a, b = b, a
    return a, b, batch.due_dates[start + i : stop + i + 1], batch.tardy_order[start:stop]
