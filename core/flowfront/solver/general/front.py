"""Walk the front from no tardy job to all, each point starting from the set of the one before."""

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.general.glide import glide
from flowfront.solver.general.jobs import Flags, Ints, Jobs, arrange, copy, drop_best, makespan
from flowfront.solver.general.point import close_gap
from flowfront.solver.general.relaxation import Relaxation, balanced_set, proved_bound, relax
from flowfront.solver.general.rows import WHOLE, new_rows
from flowfront.solver.general.search import new_space
from flowfront.solver.jit import kernel

Positions = NDArray[np.int32]


@kernel
def solve_general(
    a: Ints, b: Ints, effort: int, due_dates: Ints, tardy_order: Positions, lower_bounds: Ints
) -> Positions:
    """Fill the three outputs and return the swaps as rows of (n_tardy, leaves, returns).

    Times are not negative and add up to at most 2**63 - 1. A point is proved optimal exactly
    where its lower bound equals its due date.
    """
    jobs = arrange(a, b)
    swaps = _walk(jobs, effort, due_dates, tardy_order, lower_bounds)
    bound = 0
    for t in range(len(a), -1, -1):
        # More jobs never end sooner, so a bound holds for every point before its own.
        bound = max(bound, lower_bounds[t])
        due_dates[t], lower_bounds[t] = due_dates[t] * jobs.unit, bound * jobs.unit
    return swaps


@kernel
def _walk(
    jobs: Jobs, effort: int, due_dates: Ints, tardy_order: Positions, bounds: Ints
) -> Positions:
    n = len(jobs.a)
    allowance = 256 << 2 * effort if effort else 0
    every_point = effort > 0 and n <= 1024 << effort
    rows = new_rows(jobs)
    space = new_space(n, min(4096 << effort, 1 << 20))
    space.credit[0] = 64 * allowance
    kept, before, spare = np.empty(n, np.bool_), np.empty(n, np.bool_), np.empty(n, np.bool_)
    for job in range(n):
        kept[job] = True
    swaps, n_swaps = np.empty((2 * n, 3), np.int32), np.int64(0)
    due_dates[0] = bounds[0] = makespan(jobs, kept)
    relaxation = Relaxation(0, WHOLE * rows.reach_limit[n], WHOLE // 2, 0, WHOLE, 0, 0)
    t = np.int64(0)
    while t < n:
        t += 1
        k = n - t
        copy(kept, before)
        due_date, bound = drop_best(jobs, kept, rows.starts), 0
        if due_date > 0:
            relaxation = relax(jobs, rows, k, due_date, relaxation)
            bound = proved_bound(relaxation.value, jobs.shift)
        if bound < due_date and (not every_point or space.credit[0] < allowance):
            balanced_set(rows, k, relaxation, space.chosen, spare)
            span = makespan(jobs, space.chosen)
            if span < due_date:
                due_date = span
                copy(space.chosen, kept)
        space.credit[0] = max(space.credit[0], 0) + allowance
        if bound < due_date:
            due_date, bound = close_gap(jobs, rows, space, k, relaxation, kept, due_date)
        due_dates[t], bounds[t] = due_date, bound
        swaps, n_swaps = _record(jobs, t, before, kept, tardy_order, swaps, n_swaps)
        steps = 0 if every_point or due_date == 0 else k // 8
        if steps:
            passed = slice(t + 1, t + 1 + steps)
            dropped = glide(jobs, rows, k, relaxation, kept, due_dates[passed], bounds[passed])
            for job in dropped:
                tardy_order[t] = jobs.position[job]
                t += 1
    return swaps[:n_swaps]


@kernel
def _record(
    jobs: Jobs,
    t: int,
    before: Flags,
    kept: Flags,
    tardy_order: Positions,
    swaps: Positions,
    n_swaps: int,
) -> tuple[Positions, int]:
    """Write the step from `before` to `kept`, which has one job fewer. `swaps` may move."""
    if n_swaps + len(kept) > len(swaps):
        larger = np.empty((2 * len(swaps), 3), np.int32)
        for row in range(n_swaps):
            for column in range(3):
                larger[row, column] = swaps[row, column]
        swaps = larger
    leaving, returning = n_swaps - 1, n_swaps
    for job in range(len(kept)):
        if kept[job] == before[job]:
            continue
        if kept[job]:
            swaps[returning, 0], swaps[returning, 2] = t, jobs.position[job]
            returning += 1
            continue
        if leaving < n_swaps:
            tardy_order[t - 1] = jobs.position[job]
        else:
            swaps[leaving, 1] = jobs.position[job]
        leaving += 1
    return swaps, returning
