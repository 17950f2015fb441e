"""A lower bound on the due date that falls in a straight line as the tardy weight rises.

Floats only choose the share and the price. Any choice is valid, and its bound is summed in
integers, with every product of price and weight rounded to the safe side.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.general.jobs import INFINITY, Ints, Jobs, stable_order
from flowfront.solver.general.machine_bounds import WHOLE, Rows, set_costs, set_rows
from flowfront.solver.general.shares import MAX_MIXES, UNKNOWN, Tangent, bracket, next_share
from flowfront.solver.jit import kernel, lean

# Above the cost of all jobs together.
PRICELESS = 2**61
# Read as integers, two floats that differ by about 6% are this far apart.
FIRST_STRIDE = 2**48


class Line(NamedTuple):
    """WHOLE times a set's coarse makespan is at least `value`, less the worth of its tardy weight.

    It is higher still by the set's regret: the sum of |cost - worth| over the jobs that are kept
    though they cost more than they are worth, or dropped though they cost less.
    """

    value: int
    price: float  # what one unit of weight is worth
    share: int  # of machine 1's row, out of WHOLE
    reach_1: int
    reach_2: int
    most: int  # the rows hold for sets with at most this tardy weight


class Weighing(NamedTuple):
    """What `draw_line` needs besides the rows. Only the ratios change."""

    divisors: NDArray[np.float64]  # the weights, with infinity for a required job
    longer_weight: Ints  # element k is the weight of all jobs but the k with the least longer time
    ratios: NDArray[np.float64]  # each job's cost for a unit of weight, and one cell of scratch
    keys: Ints  # the same memory read as integers, which sort alike and vectorise better


@kernel
def new_weighing(jobs: Jobs) -> Weighing:
    n = len(jobs.a)
    divisors, longer = np.empty(n, np.float64), np.empty(n, np.int64)
    for job in range(n):
        divisors[job] = jobs.weight[job] if jobs.weight[job] else np.inf
        longer[job] = max(jobs.a[job], jobs.b[job])
    order, total = stable_order(longer), 0
    for rank in range(n - 1, -1, -1):
        total += jobs.weight[order[rank]]
        longer[rank] = total
    ratios = np.empty(n + 1, np.float64)
    return Weighing(divisors, longer, ratios, ratios.view(np.int64))


@lean
def worth(price: float, weight: int) -> int:
    """Rounded down, as each job's is."""
    return int(min(price * weight, float(PRICELESS)))


@lean
def full_worth(price: float, weight: int) -> int:
    """No less than the worths of any jobs of that total weight, whatever their rounding."""
    return int(min(price * weight * (1 + 2.0**-50), 2.0 * PRICELESS)) + 1


@lean
def draw_line(jobs: Jobs, rows: Rows, weighing: Weighing, goal: int, most: int, last: Line) -> Line:
    """A line that is high at the tardy weight `goal`, and holds at least up to `most`.

    Both are less than the weight of all jobs. Each job's cost is left less its worth.
    """
    # A set that gives up less than some jobs weigh together keeps one of them.
    low, high = 0, len(jobs.a) - 1
    while low < high:
        middle = (low + high + 1) // 2
        if weighing.longer_weight[middle] > most:
            low = middle
        else:
            high = middle - 1
    share, price = last.share, last.price
    reach_1, reach_2 = set_rows(jobs, rows, share, price, jobs.reach_limit[low + 1])

    below = above = Tangent(UNKNOWN, 0, 0.0)
    best_value, best_share, best_price = -1, share, price
    step = WHOLE // (len(jobs.a) + 2) + 1
    for _ in range(MAX_MIXES):
        value, price, slope = _evaluate(jobs, rows, weighing, goal, share, price, reach_1, reach_2)
        if value > best_value:
            best_value, best_share, best_price = value, share, price
        below, above = bracket(below, above, Tangent(share, value, slope))
        share = next_share(below, above, step, best_value, best_value + WHOLE)
        if share == UNKNOWN:
            break
        step = min(4 * step, WHOLE)

    set_costs(rows, best_share)
    value, reach = best_share * reach_1 + (WHOLE - best_share) * reach_2, max(reach_1, reach_2)
    reaching = 0
    for job in range(len(jobs.a)):
        own = worth(best_price, jobs.weight[job]) if jobs.weight[job] else PRICELESS
        value += min(rows.cost[job], own)
        rows.cost[job] -= own
        reaching += jobs.weight[job] * (max(jobs.a[job], jobs.b[job]) >> jobs.shift >= reach)
    most = INFINITY if reach <= jobs.reach_limit[0] else reaching - 1
    return Line(value, best_price, best_share, reach_1, reach_2, most)


@lean
def set_ratios(rows: Rows, weighing: Weighing, share: int) -> None:
    """Only required jobs get 0."""
    load_1, load_2, ratios = rows.load_1, rows.load_2, weighing.ratios
    for job in range(len(load_1)):
        cost = float(share) * load_1[job] + float(WHOLE - share) * load_2[job]
        ratios[job] = max(cost, 2.0**-20) / weighing.divisors[job]


@lean
def _evaluate(
    jobs: Jobs,
    rows: Rows,
    weighing: Weighing,
    goal: int,
    share: int,
    guess: float,
    row_1: int,
    row_2: int,
) -> tuple[int, float, float]:
    """The bound at `goal` if parts of jobs could be dropped, the price, and the bound's slope."""
    n, weight, keys = len(jobs.a), jobs.weight, weighing.keys
    set_ratios(rows, weighing, share)
    weighing.ratios[n] = guess
    keys[n] = key = _last_dropped(keys, weight, goal, keys[n])
    price = weighing.ratios[n]
    dearer = tied = tied_excess = 0
    for job in range(n):
        time_1, time_2 = rows.load_1[job], rows.load_2[job]
        row_1 += time_1 if keys[job] < key else 0
        row_2 += time_2 if keys[job] < key else 0
        dearer += weight[job] if keys[job] > key else 0
        tied += weight[job] if keys[job] == key else 0
        tied_excess += time_1 - time_2 if keys[job] == key else 0
    spared = dearer + tied - goal
    value = share * row_1 + (WHOLE - share) * row_2 + worth(price, spared)
    return value, price, row_1 - row_2 + spared / tied * tied_excess


@lean
def _last_dropped(keys: Ints, weight: Ints, goal: int, guess: int) -> int:
    """The key at which the weight, added up by falling key, passes `goal`."""
    low, high, stride = 0, INFINITY, FIRST_STRIDE
    while True:
        dearer, under, over = 0, INFINITY, INFINITY
        for job in range(len(weight)):
            rise = keys[job] - guess
            dearer += weight[job] if rise > 0 else 0
            # As in `kth_smallest`, the mask stands in for a condition.
            under = min(under, -rise & INFINITY)
            over = min(over, (rise - 1) & INFINITY)
        if dearer > goal:
            low = guess + 1 + over
        else:
            high = guess - under
        if low == high:
            return low
        if high == INFINITY:
            guess = low + min(stride, (INFINITY - low) // 2)
        else:
            guess = max(low + (high - low) // 2, high - stride)
        stride = min(2 * stride, 2**60)
