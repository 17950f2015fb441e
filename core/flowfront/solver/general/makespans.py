"""The makespan of a set of jobs, and the one job whose absence shortens it most.

The makespan is the larger of machine 2's load plus its idle time, which the jobs with a <= b
cause, and the mirror image of that. Mostly a few jobs near each end settle the idle times.
"""

import numpy as np

from flowfront.solver.general.jobs import INFINITY, Flags, Ints, Jobs, copy, unsigned
from flowfront.solver.jit import lean, lean_kernel


@lean_kernel
def makespan(jobs: Jobs, kept: Flags) -> int:
    a, b = jobs.a, jobs.b
    load_1, load_2, longest = _totals(a, b, kept)
    idle_1 = _idle(b, a, kept, range(len(kept) - 1, jobs.split - 1, -1), longest)
    return max(load_1 + idle_1, load_2 + _idle(a, b, kept, range(jobs.split), longest))


@lean
def take_if_better(jobs: Jobs, chosen: Flags, kept: Flags, due_date: int) -> int:
    """Replace `kept`, which ends at `due_date`, if `chosen` ends earlier. Returns its makespan."""
    span = makespan(jobs, chosen)
    if span < due_date:
        copy(chosen, kept)
    return min(span, due_date)


@lean
def drop_best(jobs: Jobs, kept: Flags, idle_1: Ints, idle_2: Ints) -> int:
    """Return the makespan of the jobs left. The last two arguments are scratch."""
    a, b, n = jobs.a, jobs.b, len(kept)
    load_1, load_2, longest = _totals(a, b, kept)
    _idle_without(b, a, kept, n - 1, jobs.split - 1, -1, longest, idle_1)
    _idle_without(a, b, kept, 0, jobs.split, 1, longest, idle_2)
    spans, best_span, best = idle_1, INFINITY, 0
    for job in range(n):
        span = max(load_1 - a[job] + idle_1[job], load_2 - b[job] + idle_2[job])
        may_go = kept[job] & (jobs.weight[job] != 0)
        spans[job] = span if may_go else -1
        best_span = min(best_span, span if may_go else INFINITY)
    for job in range(n):
        best = max(best, job if spans[job] == best_span else 0)
    kept[best] = False
    return best_span


@lean
def _totals(a: Ints, b: Ints, kept: Flags) -> tuple[int, int, int]:
    """Each machine's load, and the longest that a machine can wait for one job."""
    load_1 = load_2 = longest = 0
    for job in range(len(kept)):
        time_1, time_2 = a[job] * kept[job], b[job] * kept[job]
        load_1, load_2 = load_1 + time_1, load_2 + time_2
        longest = max(longest, min(time_1, time_2))
    return load_1, load_2, longest


@lean
def _idle(first: Ints, second: Ints, kept: Flags, places: range, longest: int) -> int:
    """The second machine's idle time. `places` has the jobs with first <= second, as they run."""
    # Multiplying by a bool would compile to a branch that cannot be predicted.
    ones = kept.view(np.int8)
    lead = wait = 0
    for place in places:
        # Each kept job adds second - first to the second machine's lead.
        if lead + wait >= longest:
            break
        job = unsigned(place)
        wait = max(wait, (first[job] - lead) * ones[job])
        lead += (second[job] - first[job]) * ones[job]
    return wait


@lean
def _idle_without(
    first: Ints,
    second: Ints,
    kept: Flags,
    start: int,
    stop: int,
    step: int,
    longest: int,
    idle: Ints,
) -> None:
    """Set idle[j] to what `_idle` gives without job j, for range(start, stop, step)."""
    ones = kept.view(np.int8)
    lead = largest = wait = 0
    end = start
    # Once the lead is long enough without the job that added most, the machine never waits again.
    while end != stop and lead - largest < longest:
        job = unsigned(end)
        idle[job] = wait
        wait = max(wait, (first[job] - lead) * ones[job])
        gain = (second[job] - first[job]) * ones[job]
        lead, largest = lead + gain, max(largest, gain)
        end += step
    low, high = (end, len(kept)) if step == 1 else (0, end + 1)
    for job in range(unsigned(low), unsigned(high)):
        idle[job] = wait
    later = 0
    while end != start:
        end -= step
        job = unsigned(end)
        gain = (second[job] - first[job]) * ones[job]
        lead -= gain
        idle[job] = max(idle[job], later - lead)
        later = max(first[job] * ones[job], later - gain)
