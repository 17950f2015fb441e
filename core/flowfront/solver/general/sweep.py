"""Walk the front from no tardy job to all, each point starting from the set of the one before."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.general import budget
from flowfront.solver.general.core_search import close_gap
from flowfront.solver.general.exchanges import CELLS, try_exchanges
from flowfront.solver.general.fast_forward import fast_forward
from flowfront.solver.general.jobs import (
    Flags,
    Ints,
    Jobs,
    alike,
    grown,
    list_flagged,
    unsigned,
)
from flowfront.solver.general.machine_bounds import WHOLE, Rows, new_rows
from flowfront.solver.general.makespans import drop_best, makespan, take_if_better
from flowfront.solver.general.ranking import POINTS, Cut, Ranking, new_ranking, one_fewer, rank
from flowfront.solver.general.relaxation import Relaxation, balanced_set, proved_bound, relax
from flowfront.solver.general.workspace import Space, new_space
from flowfront.solver.jit import kernel, lean

Positions = NDArray[np.int32]


class Front(NamedTuple):
    """There is a point for each job that is not required, and one more.

    It is proved optimal exactly if its lower bound equals its due date.
    """

    due_dates: Ints
    lower_bounds: Ints
    tardy_order: Positions


class _Memory(NamedTuple):
    """The jobs that the present point keeps, and scratch."""

    kept: Flags
    spare: Flags
    exchanges: Ints


class _Pace(NamedTuple):
    """When exchanges are tried. Each failure doubles the points for which they are left alone."""

    ranked_to: int  # the first point that the ranking does not serve
    paused_to: int
    pause: int


@kernel
def solve_general(
    jobs: Jobs, effort: int, front: Front, swaps: Positions, first_cell: int
) -> tuple[Positions, int]:
    """Fill in the front, and add n_tardy, leaves, returns to `swaps` for each of its swaps.

    Returns `swaps`, or a larger copy of it, and its first cell that is still free.
    """
    n, last = len(jobs.a), len(front.due_dates) - 1
    rows, space, ranking = new_rows(n), new_space(n, budget.width(effort)), new_ranking(n)
    space.credit[0] = budget.ADVANCE * budget.allowance(effort)
    kept, before = np.empty(n, np.bool_), np.empty(n, np.bool_)
    memory = _Memory(kept, np.empty(n, np.bool_), np.empty(CELLS, np.int64))
    for job in range(n):
        kept[job] = before[job] = True
    due_dates, lower_bounds, tardy_order = front
    due_dates[0] = lower_bounds[0] = makespan(jobs, kept)
    relaxation = Relaxation(0, WHOLE * jobs.reach_limit[n], WHOLE // 2, 0, WHOLE, 0, 0, 0, 0)
    cut, pace = Cut(0, 0, 0, 0), _Pace(0, 0, 0)

    t, cell = 0, first_cell
    while t < last:
        t += 1
        may_rebuild = cell - first_cell < 3 * budget.SWAPS_PER_JOB * n
        relaxation, cut, pace = _settle(
            jobs, rows, space, ranking, memory, effort, front, t, may_rebuild, relaxation, cut, pace
        )
        if cell + 3 * n > len(swaps):
            swaps = grown(swaps, cell, 3 * n)
        tardy_order[t - 1], cell = _record_step(jobs, t, before, kept, swaps, cell, space)
        steps = (last - t) // budget.FAST_FORWARD
        if steps and due_dates[t] > 0 and not budget.visits_every_point(n, effort):
            ahead = slice(t + 1, t + 1 + steps)
            for job in fast_forward(
                jobs, rows, n - t, relaxation, kept, due_dates[ahead], lower_bounds[ahead]
            ):
                tardy_order[t], before[job] = jobs.position[job], False
                t += 1

    _finish(jobs.unit, due_dates, lower_bounds)
    return swaps, cell


@lean
def _settle(
    jobs: Jobs,
    rows: Rows,
    space: Space,
    ranking: Ranking,
    memory: _Memory,
    effort: int,
    front: Front,
    t: int,
    may_rebuild: bool,
    relaxation: Relaxation,
    cut: Cut,
    pace: _Pace,
) -> tuple[Relaxation, Cut, _Pace]:
    """Turn the set of the point before into that of point t, and write its due date and bound."""
    n, k, kept = len(jobs.a), len(jobs.a) - t, memory.kept
    ranked_to, paused_to, pause = pace
    due_date = drop_best(jobs, kept, rows.scratch, rows.more_scratch)
    bound = due_date if t == len(front.due_dates) - 1 else 0
    # The last point's ranking is tried first, if it still serves, and then a new one.
    is_new = False
    while bound < due_date and not is_new:
        is_new = t >= ranked_to or max(relaxation.reach_1, relaxation.reach_2) > jobs.reach_limit[k]
        if is_new:
            relaxation, ranked_to = relax(jobs, rows, k, due_date, relaxation), 0
            bound = proved_bound(relaxation.value, jobs.shift)
            if t < paused_to or not budget.tries_exchanges(n, effort):
                break
            cut, ranked_to = rank(jobs, rows, space, ranking, k, relaxation, kept), t + POINTS
        else:
            cut = one_fewer(rows, ranking, cut)
        most = budget.most_moves(n, is_new)
        due_date, proved = try_exchanges(
            jobs,
            rows,
            space,
            ranking,
            memory.exchanges,
            cut,
            relaxation.share,
            most,
            kept,
            due_date,
        )
        if proved:
            bound, pause = due_date, pause // 2
        else:
            pause = 2 * pause + 1 if is_new else pause
            ranked_to, paused_to = 0, t + pause * is_new

    # Unless the last point was searched and proved, its set may be far from the best ones.
    drifted = front.lower_bounds[t - 1] < front.due_dates[t - 1]
    if bound < due_date and may_rebuild and (drifted or not budget.visits_every_point(n, effort)):
        balanced_set(jobs, rows, k, relaxation, space.chosen, memory.spare)
        due_date = take_if_better(jobs, space.chosen, kept, due_date)
    space.credit[0] = max(space.credit[0], 0) + budget.allowance(effort)
    if bound < due_date:
        due_date, bound = close_gap(jobs, rows, space, k, relaxation, kept, due_date)
    front.due_dates[t], front.lower_bounds[t] = due_date, bound
    return relaxation, cut, _Pace(ranked_to, paused_to, pause)


@lean
def _finish(unit: int, due_dates: Ints, lower_bounds: Ints) -> None:
    """Go back to the input's unit. More jobs never end sooner, so a bound holds further up too."""
    bound = 0
    for t in range(len(due_dates) - 1, -1, -1):
        bound = max(bound, lower_bounds[t])
        due_dates[t], lower_bounds[t] = due_dates[t] * unit, bound * unit


@lean
def _record_step(
    jobs: Jobs, t: int, before: Flags, kept: Flags, swaps: Positions, cell: int, space: Space
) -> tuple[int, int]:
    """Write point t's swaps from `cell` on. Returns the job that turns tardy and the next cell.

    `kept` has one job fewer than `before`, which is then made equal to it. Where it only trades
    a job for an equal one, the trade is undone.
    """
    for job in range(len(kept)):
        space.marks[job] = kept[job] != before[job]
    changed, n_changed = space.free, 0
    for index in range(list_flagged(space.marks, changed)):
        job = changed[index]
        other = changed[unsigned(n_changed - 1)] if n_changed else job
        if kept[other] != kept[job] and alike(jobs, job, other):
            kept[job], kept[other] = before[job], before[other]
            n_changed -= 1
        else:
            changed[n_changed] = job
            n_changed += 1
    tardy, leaving, returning = -1, cell, cell
    for index in range(n_changed):
        job = changed[index]
        before[job] = kept[job]
        if kept[job]:
            swaps[returning], swaps[returning + 2] = t, jobs.position[job]
            returning += 3
        elif tardy < 0:
            tardy = jobs.position[job]
        else:
            swaps[leaving + 1] = jobs.position[job]
            leaving += 3
    return tardy, returning
