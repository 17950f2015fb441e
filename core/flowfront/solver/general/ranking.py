"""The jobs that cost about the price, sorted once for several points."""

from typing import NamedTuple

import numpy as np

from flowfront.solver.general.jobs import (
    INFINITY,
    Flags,
    Ints,
    Jobs,
    count_ranks,
    list_flagged,
    unsigned,
)
from flowfront.solver.general.machine_bounds import WHOLE, Rows
from flowfront.solver.general.relaxation import Relaxation
from flowfront.solver.general.selection import kth_smallest
from flowfront.solver.general.workspace import Space
from flowfront.solver.jit import kernel, lean

# A ranking serves this many points, and has SIDE jobs on either side of the price of each.
POINTS = 16
SIDE = 12
LENGTH = POINTS + 2 * SIDE
# Every cost is below this.
BEYOND = 2**61


class Ranking(NamedTuple):
    """Places 1 and up hold jobs by rising cost.

    The costs at place 0 and just after the last job bound those of all jobs that were left out.
    """

    job: Ints
    cost: Ints
    cheapest: Flags  # the cheapest set of as many jobs as the present point keeps


class Cut(NamedTuple):
    """Where the cheapest set ends in a ranking, and its two rows."""

    place: int  # of its dearest job
    last: int  # the place of the ranking's last job, or 0 if no ranking could be made
    row_1: int
    row_2: int


@kernel
def new_ranking(n: int) -> Ranking:
    return Ranking(
        np.empty(LENGTH + 1, np.int64), np.empty(LENGTH + 2, np.int64), np.empty(n, np.bool_)
    )


@lean
def rank(
    jobs: Jobs,
    rows: Rows,
    space: Space,
    ranking: Ranking,
    k: int,
    relaxation: Relaxation,
    kept: Flags,
) -> Cut:
    """Rank the jobs that k kept jobs, and the next few smaller numbers, leave in doubt."""
    n, keys = len(rows.cost), rows.scratch
    n_tied = 0
    for job in range(n):
        n_tied += abs(rows.cost[job] - relaxation.price) < WHOLE // 4
    # Among so many of about one cost, the windows of the dynamic program find better sets.
    if n_tied > max(SIDE, n // 6):
        return Cut(0, 0, 0, 0)
    bits = _set_keys(jobs, rows.cost, kept, keys)
    price = relaxation.price << bits
    step = price // (2 * k + SIDE)
    low = kth_smallest(keys, max(k + 2 - POINTS - SIDE, 1), max(price - (POINTS + SIDE) * step, 0))
    high = kth_smallest(keys, min(k + SIDE + 1, n), price + SIDE * step)

    cheapest, marks, near = ranking.cheapest, space.marks, space.free
    n_cheaper = 0
    for job in range(n):
        cheapest[job] = is_cheaper = (keys[job] < low) | (jobs.weight[job] == 0)
        marks[job] = (keys[job] <= high) & (not is_cheaper)
        n_cheaper += is_cheaper
    last = list_flagged(marks, near)
    if last > LENGTH:
        last = 0
    ranked, costs = ranking.job, ranking.cost
    for index in range(LENGTH):
        costs[index] = keys[unsigned(near[index])] if index < last else INFINITY
    count_ranks(costs[:LENGTH], ranked[1:])
    for place in range(1, last + 1):
        ranked[place] = job = near[unsigned(ranked[place])]
        costs[place] = rows.cost[unsigned(job)]
        cheapest[unsigned(job)] = n_cheaper + place <= k
    costs[0] = low >> bits if n_cheaper > len(jobs.required) else -BEYOND
    costs[last + 1] = high >> bits if n_cheaper + last < n else 2 * BEYOND

    row_1, row_2 = relaxation.base_1, relaxation.base_2
    for job in range(n):
        row_1 += rows.load_1[job] * cheapest[job]
        row_2 += rows.load_2[job] * cheapest[job]
    return Cut(k - n_cheaper, last, row_1, row_2)


@lean
def one_fewer(rows: Rows, ranking: Ranking, cut: Cut) -> Cut:
    """Take the dearest job out of the cheapest set."""
    job = unsigned(ranking.job[cut.place])
    ranking.cheapest[job] = False
    return Cut(cut.place - 1, cut.last, cut.row_1 - rows.load_1[job], cut.row_2 - rows.load_2[job])


@lean
def _set_keys(jobs: Jobs, cost: Ints, kept: Flags, keys: Ints) -> int:
    """A key is a cost and then some bits, as many as is returned, that decide between equal costs.

    The kept jobs come first. Within each kind, neighbours lie far apart in Johnson's order, and
    so lean to different machines. Huge costs leave too few bits to tell all jobs apart.
    """
    n = len(cost)
    bits, above = 0, WHOLE * jobs.reach_limit[n] + 1
    while 1 << bits < 2 * n and above << bits < BEYOND // 2:
        bits += 1
    half = 1 << bits >> 1
    stride = int(0.618 * half) | 1
    for job in range(n):
        keys[job] = (cost[job] << bits) + (0 if kept[job] else half)
        keys[job] += job * stride & max(half - 1, 0)
    for job in jobs.required:
        keys[job] = 0
    return bits
