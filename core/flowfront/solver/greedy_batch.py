"""The two greedy solvers over a batch. Mixed instances are passed over.

A mirrored instance, read backwards in time, is an ordered one with the same makespans.
"""

from flowfront.solver.arrays import Jobs, Offsets, Times
from flowfront.solver.jit import lean, lean_kernel
from flowfront.solver.ordered import solve_ordered
from flowfront.solver.quadratic import solve_quadratic
from flowfront.solver.shapes import MIRRORED, MIXED, Shapes
from flowfront.solver.window import Workspace


@lean_kernel
def solve_by_mbit(
    offsets: Offsets,
    a: Times,
    b: Times,
    shapes: Shapes,
    due_dates: Times,
    tardy_order: Jobs,
    work: Workspace,
) -> None:
    for i in range(len(shapes)):
        if shapes[i] != MIXED:
            first, second, due, tardy = _instance(i, offsets, a, b, shapes, due_dates, tardy_order)
            solve_ordered(first, second, due, tardy, work)


@lean_kernel
def solve_by_quadratic(
    offsets: Offsets,
    a: Times,
    b: Times,
    shapes: Shapes,
    due_dates: Times,
    tardy_order: Jobs,
    work: Workspace,
) -> None:
    for i in range(len(shapes)):
        if shapes[i] != MIXED:
            first, second, due, tardy = _instance(i, offsets, a, b, shapes, due_dates, tardy_order)
            solve_quadratic(first, second, due, tardy, work)


@lean
def _instance(
    i: int, offsets: Offsets, a: Times, b: Times, shapes: Shapes, due_dates: Times, tardy: Jobs
) -> tuple[Times, Times, Times, Jobs]:
    start, stop = offsets[i], offsets[i + 1]
    if shapes[i] == MIRRORED:
        a, b = b, a
    return a[start:stop], b[start:stop], due_dates[start + i : stop + i + 1], tardy[start:stop]
