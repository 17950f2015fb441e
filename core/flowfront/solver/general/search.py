"""Dynamic programming over the free jobs in Johnson's order, with every other job fixed.

A state is a choice among the free jobs so far. It is dropped when another with as many jobs ends
no later on both machines, or when its regret is bound to pass the slack.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.general.jobs import INFINITY, Flags, Ints, Jobs
from flowfront.solver.jit import kernel

# The columns of a state.
COUNT, END_1, END_2, REGRET, TRAIL = range(5)
# The columns of a stage: the fixed jobs before a free job, then the free jobs from it on.
RUN_1, RUN_2, RUN_SPAN, N_LIGHT, CHEAPEST_DROP, CHEAPEST_KEEP = range(6)
# The lists of states.
CURRENT, DROPPED, KEPT = range(3)


class Space(NamedTuple):
    """The memory of a search, and the work that searches may still do."""

    free: Ints  # the free jobs, rising
    chosen: Flags  # the fixed jobs that are kept
    stages: Ints
    states: Ints
    trail: NDArray[np.int32]  # (a kept free job, the entry of the one before or -1)
    credit: Ints  # one number


@kernel
def new_space(n: int, width: int) -> Space:
    width = min(width, 1 << min(n, 30))
    credit = np.empty(1, np.int64)
    credit[0] = 0
    return Space(
        np.empty(n + 1, np.int64),
        np.empty(n, np.bool_),
        np.empty((n + 1, 6), np.int64),
        np.empty((3, width + 1, 5), np.int64),
        np.empty((16 * width, 2), np.int32),
        credit,
    )


@kernel
def search(
    jobs: Jobs, weight: Ints, price: int, slack: int, space: Space, n_free: int, wanted: int
) -> int:
    """Add `wanted` of the free jobs to `space.chosen`, and return the makespan.

    No choice does better, unless it ends as late as a regret above `slack` implies. Returns
    INFINITY if no choice is left, and -1 if credit or memory ran out.
    """
    stages, states, trail = space.stages, space.states, space.trail
    _plan_stages(jobs, weight, price, space, n_free)
    space.credit[0] -= n_free + len(weight) // 8
    for column in range(5):
        states[CURRENT, 0, column] = -1 if column == TRAIL else 0
    n_states, n_trail = 1, 0
    for stage in range(n_free):
        job = space.free[stage]
        a, b, excess = jobs.a[job], jobs.b[job], weight[job] - price
        run_1, run_2, run_span = stages[stage, RUN_1], stages[stage, RUN_2], stages[stage, RUN_SPAN]
        n_light, n_later = stages[stage + 1, N_LIGHT], n_free - stage - 1
        drop, keep = stages[stage + 1, CHEAPEST_DROP], stages[stage + 1, CHEAPEST_KEEP]
        n_dropped = n_kept = 0
        for state in range(n_states):
            count, regret = states[CURRENT, state, COUNT], states[CURRENT, state, REGRET]
            end_1, end_2 = states[CURRENT, state, END_1], states[CURRENT, state, END_2]
            end_1, end_2 = end_1 + run_1, max(end_2 + run_2, end_1 + run_span)
            missing = wanted - count
            # Both children are written, and kept only by counting them: this spares branches.
            states[DROPPED, n_dropped, COUNT] = count
            states[DROPPED, n_dropped, END_1] = end_1
            states[DROPPED, n_dropped, END_2] = end_2
            states[DROPPED, n_dropped, REGRET] = regret + max(-excess, 0)
            states[DROPPED, n_dropped, TRAIL] = states[CURRENT, state, TRAIL]
            to_come = max(missing - n_light, 0) * keep + max(n_light - missing, 0) * drop
            n_dropped += (missing <= n_later) & (regret + max(-excess, 0) + to_come <= slack)
            missing -= 1
            states[KEPT, n_kept, COUNT] = count + 1
            states[KEPT, n_kept, END_1] = end_1 + a
            states[KEPT, n_kept, END_2] = max(end_1 + a, end_2) + b
            states[KEPT, n_kept, REGRET] = regret + max(excess, 0)
            states[KEPT, n_kept, TRAIL] = states[CURRENT, state, TRAIL]
            to_come = max(missing - n_light, 0) * keep + max(n_light - missing, 0) * drop
            n_kept += (missing >= 0) & (regret + max(excess, 0) + to_come <= slack)
        space.credit[0] -= n_dropped + n_kept
        too_large = n_dropped + n_kept >= states.shape[1] or n_trail + n_kept > len(trail)
        if too_large or space.credit[0] < 0:
            return -1
        n_states, n_trail = _merge(states, n_dropped, n_kept, trail, n_trail, job)

    best, entry = INFINITY, -1
    for state in range(n_states):
        span = max(
            states[CURRENT, state, END_2] + stages[n_free, RUN_2],
            states[CURRENT, state, END_1] + stages[n_free, RUN_SPAN],
        )
        if span < best:
            best, entry = span, states[CURRENT, state, TRAIL]
    while entry >= 0:
        space.chosen[trail[entry, 0]] = True
        entry = trail[entry, 1]
    return best


@kernel
def _plan_stages(jobs: Jobs, weight: Ints, price: int, space: Space, n_free: int) -> None:
    stages, free, chosen = space.stages, space.free, space.chosen
    free[n_free] = len(chosen)
    start = 0
    for stage in range(n_free + 1):
        load_1 = load_2 = span = 0
        for job in range(np.uint64(start), np.uint64(free[stage])):
            load_1 += jobs.a[job] * chosen[job]
            load_2 += jobs.b[job] * chosen[job]
            span = max(load_1, span) + jobs.b[job] * chosen[job]
        stages[stage, RUN_1], stages[stage, RUN_2], stages[stage, RUN_SPAN] = load_1, load_2, span
        start = free[stage] + 1
    n_light, drop, keep = 0, INFINITY, INFINITY
    for stage in range(n_free, -1, -1):
        if stage < n_free:
            excess = weight[free[stage]] - price
            n_light += excess < 0
            drop = min(drop, -excess if excess < 0 else INFINITY)
            keep = min(keep, INFINITY if excess < 0 else excess)
        stages[stage, N_LIGHT] = n_light
        stages[stage, CHEAPEST_DROP] = 0 if drop == INFINITY else drop
        stages[stage, CHEAPEST_KEEP] = 0 if keep == INFINITY else keep


@kernel
def _merge(
    states: Ints, n_dropped: int, n_kept: int, trail: NDArray[np.int32], n_trail: int, job: int
) -> tuple[int, int]:
    """Merge the children by (count, end on machine 1), leaving out the dominated ones."""
    states[DROPPED, n_dropped, COUNT] = states[KEPT, n_kept, COUNT] = INFINITY
    dropped = kept = n_states = 0
    last_count = last_1 = last_2 = -1
    for _ in range(n_dropped + n_kept):
        lead = states[DROPPED, dropped, COUNT] - states[KEPT, kept, COUNT]
        earlier = states[KEPT, kept, END_1] < states[DROPPED, dropped, END_1]
        takes = (lead > 0) | ((lead == 0) & earlier)
        side, state = (KEPT, kept) if takes else (DROPPED, dropped)
        kept += takes
        dropped += 1 - takes
        count, end_1 = states[side, state, COUNT], states[side, state, END_1]
        end_2, entry = states[side, state, END_2], states[side, state, TRAIL]
        if count == last_count:
            if end_2 >= last_2:
                continue
            n_states -= end_1 == last_1
        if takes:
            trail[n_trail, 0], trail[n_trail, 1] = job, entry
            entry = n_trail
            n_trail += 1
        states[CURRENT, n_states, COUNT] = count
        states[CURRENT, n_states, END_1] = end_1
        states[CURRENT, n_states, END_2] = end_2
        states[CURRENT, n_states, REGRET] = states[side, state, REGRET]
        states[CURRENT, n_states, TRAIL] = entry
        n_states += 1
        last_count, last_1, last_2 = count, end_1, end_2
    return n_states, n_trail
