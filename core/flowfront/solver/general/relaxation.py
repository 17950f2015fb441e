"""The lower bound for k kept jobs: the k smallest costs in the best mix of the two rows.

Floats only choose the mix. Any mix is valid, and its bound is summed in exact integers.
"""

from typing import NamedTuple

from flowfront.solver.general.jobs import Flags, Jobs
from flowfront.solver.general.machine_bounds import WHOLE, Rows, set_costs, set_rows
from flowfront.solver.general.selection import kth_smallest
from flowfront.solver.general.shares import MAX_MIXES, UNKNOWN, Tangent, bracket, next_share
from flowfront.solver.jit import lean


class Relaxation(NamedTuple):
    """WHOLE times a set's coarse makespan is at least `value` plus the set's regret.

    The regret is the sum of |cost - price| over the jobs that are kept though they cost more
    than the price, or dropped though they cost less.
    """

    value: int
    price: int  # the k-th smallest cost
    share: int  # of machine 1's row, out of WHOLE
    share_below: int  # the best share is between these two
    share_above: int
    reach_1: int
    reach_2: int
    base_1: int  # a row is its base plus the loads of the kept jobs
    base_2: int


@lean
def relax(jobs: Jobs, rows: Rows, k: int, due_date: int, last: Relaxation) -> Relaxation:
    """Improve on the last point's mix, given a set that meets `due_date`. Sets the costs."""
    share, price = last.share, last.price
    reach_1, reach_2 = set_rows(jobs, rows, share, price, jobs.reach_limit[k])
    # With their loads moved to the bases, the required jobs are always among the k cheapest.
    base_1, base_2 = reach_1, reach_2
    for job in jobs.required:
        base_1, base_2 = base_1 + rows.load_1[job], base_2 + rows.load_2[job]
        rows.load_1[job] = rows.load_2[job] = 0

    enough = WHOLE * ((due_date - 1) >> jobs.shift)
    below = above = Tangent(UNKNOWN, 0, 0.0)
    best_value, best_share, best_price = -1, share, price
    step = WHOLE // (2 * k + 2) + 1
    evaluated = share
    for _ in range(MAX_MIXES):
        value, price, slope = _evaluate(rows, k, share, price, base_1, base_2)
        evaluated = share
        if value > best_value:
            best_value, best_share, best_price = value, share, price
        below, above = bracket(below, above, Tangent(share, value, slope))
        share = next_share(below, above, step, best_value, enough)
        if value > enough or share == UNKNOWN:
            break
        step = min(4 * step, WHOLE)
    if evaluated != best_share:
        set_costs(rows, best_share)
    return Relaxation(
        best_value,
        best_price,
        best_share,
        below.share,
        above.share,
        reach_1,
        reach_2,
        base_1,
        base_2,
    )


@lean
def proved_bound(value: int, shift: int) -> int:
    """The least makespan, in exact time, that a mixed value allows."""
    return ((value + WHOLE - 1) // WHOLE) << shift


@lean
def balanced_set(
    jobs: Jobs, rows: Rows, k: int, relaxation: Relaxation, chosen: Flags, other: Flags
) -> None:
    """Choose k cheap jobs that load both rows alike. `other` is scratch.

    The cheapest sets on either side of the best share overload one row each: walk between them.
    """
    _cheapest(jobs, rows, k, max(relaxation.share_below - 1, 0), relaxation.price, chosen)
    _cheapest(jobs, rows, k, min(relaxation.share_above + 1, WHOLE), relaxation.price, other)
    set_costs(rows, relaxation.share)
    excess = relaxation.base_1 - relaxation.base_2
    for job in range(len(chosen)):
        excess += (rows.load_1[job] - rows.load_2[job]) * chosen[job]
    enters = 0
    for leaves in range(len(chosen)):
        if chosen[leaves] and not other[leaves]:
            while chosen[enters] or not other[enters]:
                enters += 1
            change = rows.load_1[enters] - rows.load_2[enters]
            change -= rows.load_1[leaves] - rows.load_2[leaves]
            if abs(excess + change) < abs(excess):
                chosen[leaves], chosen[enters] = False, True
                excess += change
            enters += 1


@lean
def _cheapest(jobs: Jobs, rows: Rows, k: int, share: int, guess: int, chosen: Flags) -> None:
    set_costs(rows, share)
    price = kth_smallest(rows.cost, k, guess)
    for job in range(len(chosen)):
        chosen[job] = (rows.cost[job] < price) | (jobs.weight[job] == 0)
        k -= chosen[job]
    for job in range(len(chosen)):
        if k and rows.cost[job] == price and not chosen[job]:
            chosen[job] = True
            k -= 1


@lean
def _evaluate(
    rows: Rows, k: int, share: int, guess: int, base_1: int, base_2: int
) -> tuple[int, int, float]:
    """The value and the price at this share, and the value's slope."""
    set_costs(rows, share)
    load_1, load_2, cost = rows.load_1, rows.load_2, rows.cost
    price = kth_smallest(cost, k, guess)
    cheaper = sum_1 = sum_2 = tied = tied_excess = 0
    for job in range(len(cost)):
        time_1, time_2 = load_1[job], load_2[job]
        cheaper += cost[job] < price
        sum_1 += time_1 if cost[job] < price else 0
        sum_2 += time_2 if cost[job] < price else 0
        tied += cost[job] == price
        tied_excess += time_1 - time_2 if cost[job] == price else 0
    row_1, row_2 = base_1 + sum_1, base_2 + sum_2
    value = share * row_1 + (WHOLE - share) * row_2 + (k - cheaper) * price
    return value, price, row_1 - row_2 + (k - cheaper) / tied * tied_excess
