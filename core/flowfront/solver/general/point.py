"""Close the gap at one point of the front, as far as the credit allows."""

import numpy as np

from flowfront.solver.general.jobs import Flags, Ints, Jobs, copy
from flowfront.solver.general.relaxation import Relaxation, proved_bound
from flowfront.solver.general.rows import WHOLE, Rows
from flowfront.solver.general.search import Space, search
from flowfront.solver.general.selection import kth_smallest
from flowfront.solver.jit import kernel

FIRST_CORE = 10
WINDOW = 10
PATIENCE = 4


@kernel
def close_gap(
    jobs: Jobs, rows: Rows, space: Space, k: int, relaxation: Relaxation, kept: Flags, due_date: int
) -> tuple[int, int]:
    """Improve `kept`, which meets `due_date`, and return its makespan and a proved bound.

    A set that ends before a target has little regret, so it can differ from the lightest set only
    in the core: the jobs that weigh about the price. Searching the core finds the optimum or
    proves the target. Each target is set to let in a few more jobs.
    """
    weight, price, value = rows.weight, relaxation.price, relaxation.value
    bound = proved_bound(value, jobs.shift)
    distance = rows.starts
    for job in range(len(weight)):
        distance[job] = abs(weight[job] - price)
    size, polished = FIRST_CORE, False
    radius = 0
    while bound < due_date and space.credit[0] > 0:
        target = due_date
        slack = WHOLE * ((target - 1) >> jobs.shift) - value
        if _count_within(distance, slack) > size + 2:
            radius = kth_smallest(distance, size + 1, max(radius, slack // 2))
            target = min(max(proved_bound(value + radius, jobs.shift), bound + 1), due_date)
            slack = WHOLE * ((target - 1) >> jobs.shift) - value
        n_free, wanted = _fix_by_weight(weight, price, slack, space, k)
        if n_free > max(size, 2 * WINDOW) and not polished:
            due_date = _polish(jobs, weight, relaxation, space, kept, due_date, bound)
            polished = True
            continue
        found = search(jobs, weight, price, slack, space, n_free, wanted)
        if found < 0:
            break
        if found < due_date:
            due_date = found
            copy(space.chosen, kept)
        bound = min(target, due_date)
        size = max(size, n_free) * 3 // 2
    return due_date, bound


@kernel
def _count_within(distance: Ints, slack: int) -> int:
    count = 0
    for job in range(len(distance)):
        count += distance[job] <= slack
    return count


@kernel
def _fix_by_weight(weight: Ints, price: int, slack: int, space: Space, k: int) -> tuple[int, int]:
    """Free the core, and return its size and how many of its jobs are to be kept."""
    free, chosen = space.free, space.chosen
    for job in range(len(weight)):
        chosen[job] = weight[job] < price - slack
        k -= chosen[job]
    n_free = 0
    for job in range(len(weight)):
        free[np.uint64(n_free)] = job
        n_free += abs(weight[job] - price) <= slack
    return n_free, k


@kernel
def _polish(
    jobs: Jobs,
    weight: Ints,
    relaxation: Relaxation,
    space: Space,
    kept: Flags,
    due_date: int,
    bound: int,
) -> int:
    """Search a few jobs at a time around `kept`: ties make a core large, but optima common."""
    price, free = relaxation.price, space.free
    seed, failures = due_date % 65521, 0
    while due_date > bound and failures < PATIENCE:
        slack = WHOLE * ((due_date - 1) >> jobs.shift) - relaxation.value
        # The half-windows of kept and of dropped jobs.
        n_in = n_out = 0
        near = WHOLE * ((bound) >> jobs.shift) - relaxation.value
        near = max(near, 0)
        for job in range(len(kept)):
            n_in += kept[job] & (weight[job] >= price - near)
            n_out += (not kept[job]) & (weight[job] <= price + near)
        copy(kept, space.chosen)
        n_free = wanted = 0
        want_in = want_out = WINDOW // 2
        for job in range(len(kept)):
            regret = weight[job] - price if kept[job] else price - weight[job]
            if regret < -near:
                continue
            seed = (seed * 48271 + 1) % 2147483647
            if kept[job]:
                take = seed * n_in < want_in * 2147483647
                want_in -= take
                n_in -= 1
            else:
                take = seed * n_out < want_out * 2147483647
                want_out -= take
                n_out -= 1
            if take or (regret > near and n_free < 2 * WINDOW):
                free[n_free] = job
                n_free += 1
                wanted += kept[job]
                space.chosen[job] = False
        found = search(jobs, weight, price, slack, space, n_free, wanted)
        if found < 0:
            break
        failures += 1
        if found < due_date:
            due_date, failures = found, 0
            copy(space.chosen, kept)
    return due_date
