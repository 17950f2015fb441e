"""Close the gap at one point of the front, as far as the credit allows."""

from flowfront.solver.general.core import free_core, free_window
from flowfront.solver.general.jobs import Flags, Ints, Jobs, copy, signed
from flowfront.solver.general.relaxation import Relaxation, proved_bound
from flowfront.solver.general.rows import WHOLE, Rows
from flowfront.solver.general.search import GAVE_UP, search
from flowfront.solver.general.selection import kth_smallest
from flowfront.solver.general.space import Space
from flowfront.solver.jit import lean

FIRST_SIZE = 13


@lean
def close_gap(
    jobs: Jobs, rows: Rows, space: Space, k: int, relaxation: Relaxation, kept: Flags, due_date: int
) -> tuple[int, int]:
    """Improve `kept`, which meets `due_date`, and return its makespan and a proved bound.

    A set that ends before a target has little regret, so it can differ from the lightest set only
    in the core: the jobs that weigh about the price. Searching the core finds the optimum or
    proves the target. Each round sets the target so as to let in more jobs.
    """
    weight, price, value = rows.weight, relaxation.price, relaxation.value
    bound = proved_bound(value, jobs.shift)
    size = signed(FIRST_SIZE)
    while bound < due_date and space.credit[0] > 0:
        target = due_date
        slack = WHOLE * ((target - 1) >> jobs.shift) - value
        radius = _core_radius(weight, price, slack, size, rows.scratch)
        if radius < slack:
            target = max(proved_bound(value + radius, jobs.shift), bound + 1)
            slack = WHOLE * ((target - 1) >> jobs.shift) - value
        n_free, n_stages = free_core(jobs, weight, price, slack, space)
        # Ties can swell even the smallest core, but then a part of it often holds an optimum.
        whole_core = n_stages <= size + size // 2
        if not whole_core:
            n_free = free_window(rows, price, slack, kept, size, k * size, space)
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
def _core_radius(weight: Ints, price: int, slack: int, size: int, distance: Ints) -> int:
    """The slack, or less if that is needed to leave about `size` jobs in the core."""
    within = 0
    for job in range(len(weight)):
        distance[job] = abs(weight[job] - price)
        within += distance[job] <= slack
    if within <= size + 5:
        return slack
    return kth_smallest(distance, size + 1, slack // within * size)
