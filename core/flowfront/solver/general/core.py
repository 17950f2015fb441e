"""Choose the jobs that a search may keep or drop, and fix the others."""

from flowfront.solver.general.jobs import Flags, Ints, Jobs, list_flagged, same_times, signed
from flowfront.solver.general.rows import Rows
from flowfront.solver.general.selection import kth_smallest
from flowfront.solver.general.space import Space
from flowfront.solver.jit import lean


@lean
def free_core(jobs: Jobs, weight: Ints, price: int, slack: int, space: Space) -> tuple[int, int]:
    """Free what a set with a regret of at most `slack` may change in the lightest set.

    Returns the number of free jobs, and about how many stages they need.
    """
    free, chosen = space.free, space.chosen
    for job in range(len(weight)):
        chosen[job] = weight[job] < price - slack
        space.marks[job] = abs(weight[job] - price) <= slack
    n_near = list_flagged(space.marks, free)
    # Equal jobs can stand in for each other, so only as many are free as the slack pays for.
    n_free = n_stages = signed(0)
    regret = copies = 0
    last = free[0]
    for index in range(n_near):
        job = free[index]
        if not same_times(jobs, job, last):
            regret = copies = 0
        last = job
        regret = min(regret + abs(weight[job] - price), slack + 1)
        if regret > slack:
            chosen[job] = weight[job] < price
            continue
        free[n_free] = job
        n_free += 1
        copies += 1
        n_stages += copies & (copies - 1) == 0
    return n_free, n_stages


@lean
def free_window(
    rows: Rows, price: int, slack: int, kept: Flags, size: int, seed: int, space: Space
) -> int:
    """Free about `size` jobs and fix the others as in `kept`.

    Jobs with much regret come first, then a scattering of the core that changes with the seed.
    """
    weight, keys, free, chosen = rows.weight, rows.scratch, space.free, space.chosen
    grain = (slack >> 17) + 1
    for job in range(len(weight)):
        regret = weight[job] - price if kept[job] else price - weight[job]
        # Fibonacci hashing spreads the window evenly over Johnson's order.
        scatter = ((job + seed) * 2654435769 >> 16) & 65535
        keys[job] = max((slack - regret) // 4, 0) + scatter * grain
    threshold = kth_smallest(keys, size, slack // 2)
    for job in range(len(weight)):
        chosen[job] = kept[job] & (keys[job] > threshold)
        space.marks[job] = keys[job] <= threshold
    return list_flagged(space.marks, free)
