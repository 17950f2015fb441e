"""Close the gap at one point of the front, as far as the credit allows."""

from flowfront.solver.general.dp import GAVE_UP, search
from flowfront.solver.general.jobs import Flags, Ints, Jobs, alike, copy, list_flagged
from flowfront.solver.general.machine_bounds import WHOLE, Rows
from flowfront.solver.general.relaxation import Relaxation, proved_bound
from flowfront.solver.general.selection import kth_smallest
from flowfront.solver.general.workspace import Space
from flowfront.solver.jit import lean

FIRST_SIZE = 13


@lean
def close_gap(
    jobs: Jobs, rows: Rows, space: Space, k: int, relaxation: Relaxation, kept: Flags, due_date: int
) -> tuple[int, int]:
    """Improve `kept`, which meets `due_date`, and return its makespan and a proved bound.

    A set that ends before a target has little regret, so it can differ from the cheapest set only
    in the core: the jobs that cost about the price. Searching the core finds the optimum or
    proves the target. Each round sets the target so as to let in more jobs.
    """
    cost, price, value = rows.cost, relaxation.price, relaxation.value
    bound = proved_bound(value, jobs.shift)
    size = FIRST_SIZE
    while bound < due_date and space.credit[0] > 0:
        target = due_date
        slack = WHOLE * ((target - 1) >> jobs.shift) - value
        radius = core_radius(cost, price, slack, size, rows.scratch)
        if radius < slack:
            target = max(proved_bound(value + radius, jobs.shift), bound + 1)
            slack = WHOLE * ((target - 1) >> jobs.shift) - value
        n_free, n_stages = free_core(jobs, cost, price, slack, space)
        # Ties can swell even the smallest core, but then a part of it often holds an optimum.
        whole_core = n_stages <= size + size // 2
        if not whole_core:
            n_free = free_window(jobs, rows, price, slack, kept, size, k * size, space)
            target = due_date
        found = search(jobs, rows, relaxation, space, n_free, k, target)
        if found == GAVE_UP:
            break
        improved = found < due_date
        if improved:
            due_date = found
            copy(space.chosen, kept)
        if whole_core:
            bound = min(target, due_date)
            size = max(size, n_free)
        if whole_core or not improved:
            size += size // 2
    return due_date, bound


@lean
def core_radius(cost: Ints, price: int, slack: int, size: int, distance: Ints) -> int:
    """The slack, or less if that is needed to leave about `size` jobs in the core."""
    within = 0
    for job in range(len(cost)):
        distance[job] = abs(cost[job] - price)
        within += distance[job] <= slack
    if within <= size + 5:
        return slack
    return kth_smallest(distance, size + 1, slack // within * size)


@lean
def free_core(jobs: Jobs, cost: Ints, price: int, slack: int, space: Space) -> tuple[int, int]:
    """Free what a set with a regret of at most `slack` may change in the cheapest set.

    Returns the number of free jobs, and about how many stages they need.
    """
    free, chosen = space.free, space.chosen
    for job in range(len(cost)):
        chosen[job] = cost[job] < price - slack
        space.marks[job] = abs(cost[job] - price) <= slack
    n_near = _list_free(jobs, space)
    # Equal jobs can stand in for each other, so only as many are free as the slack pays for.
    n_free = n_stages = 0
    regret = copies = 0
    last = free[0]
    for index in range(n_near):
        job = free[index]
        if not alike(jobs, job, last):
            regret = copies = 0
        last = job
        regret = min(regret + abs(cost[job] - price), slack + 1)
        if regret > slack:
            chosen[job] = cost[job] < price
            continue
        free[n_free] = job
        n_free += 1
        copies += 1
        n_stages += copies & (copies - 1) == 0
    return n_free, n_stages


@lean
def free_window(
    jobs: Jobs, rows: Rows, price: int, slack: int, kept: Flags, size: int, seed: int, space: Space
) -> int:
    """Free about `size` jobs and fix the others as in `kept`.

    Jobs with much regret come first, then a scattering of the core that changes with the seed.
    """
    cost, keys, chosen = rows.cost, rows.scratch, space.chosen
    grain = (slack >> 17) + 1
    for job in range(len(cost)):
        regret = cost[job] - price if kept[job] else price - cost[job]
        # Fibonacci hashing spreads the window evenly over Johnson's order.
        scatter = ((job + seed) * 2654435769 >> 16) & 65535
        keys[job] = max((slack - regret) // 4, 0) + scatter * grain
    threshold = kth_smallest(keys, size, slack // 2)
    for job in range(len(cost)):
        chosen[job] = kept[job] & (keys[job] > threshold)
        space.marks[job] = keys[job] <= threshold
    return _list_free(jobs, space)


@lean
def _list_free(jobs: Jobs, space: Space) -> int:
    """List the marked jobs, but keep the required ones."""
    for job in jobs.required:
        space.chosen[job], space.marks[job] = True, False
    return list_flagged(space.marks, space.free)
