"""Settle a point by trying every exchange of jobs that could beat its set.

An exchange turns the cheapest set into another one: it drops some jobs and adds as many. Few
have so little regret that they matter, and listing those is quicker than the dynamic program.

The jobs nearest to the price are the *inner* ones. Only moves of the other, *outer* jobs are
listed. Each is then completed with all fitting subsets of the inner jobs at once, in a loop that
compiles to vector instructions.
"""

import itertools
import math

import numpy as np

from flowfront.solver.general.jobs import INFINITY, Flags, Ints, Jobs, copy, unsigned
from flowfront.solver.general.machine_bounds import WHOLE, Rows
from flowfront.solver.general.makespans import take_if_better
from flowfront.solver.general.ranking import Cut, Ranking
from flowfront.solver.general.workspace import Space
from flowfront.solver.jit import lean

INNER = 6
# Their subsets as bits, by size; where each size starts; and whole vectors for the commonest.
SUBSETS = np.array(sorted(range(2**INNER), key=int.bit_count))
STARTS = np.array([0, *itertools.accumulate(math.comb(INNER, size) for size in range(INNER + 1))])
WIDTH = -(-math.comb(INNER, INNER // 2) // 8) * 8
WIDTH_BITS = WIDTH.bit_length()

# A move of outer jobs. Its rows count no inner job. FLIPS has a bit for each job in which the set
# then differs from the cheapest, and from bit WANTED on, how many inner jobs would complete it.
REGRET, ROW_1, ROW_2, FLIPS, FIELDS = range(5)
WANTED = 56
MOST_MOVES = 1024
# A set whose rows are short enough costs a pass over all jobs to find its true makespan.
MOST_SETS = 16

# One array holds the loads of the inner subsets on each machine, and then the moves.
LOADS_2 = len(SUBSETS)
MOVES = 2 * LOADS_2
CELLS = MOVES + FIELDS * (2 * MOST_MOVES + 1)


@lean
def try_exchanges(
    jobs: Jobs,
    rows: Rows,
    space: Space,
    ranking: Ranking,
    cells: Ints,
    cut: Cut,
    share: int,
    most: int,
    kept: Flags,
    due_date: int,
) -> tuple[int, bool]:
    """Improve `kept`, which meets `due_date`. Returns its makespan, and if that is proved.

    Outer jobs are let in by rising regret, until there are over `most` moves.
    """
    if cut.last < INNER:
        return due_date, False
    value = share * cut.row_1 + (WHOLE - share) * cut.row_2
    if WHOLE * ((due_date - 1) >> jobs.shift) < value:
        return due_date, True
    costs, moved = ranking.cost, space.free
    price = (costs[cut.place] + costs[cut.place + 1]) // 2
    down = max(min(cut.place - INNER // 2, cut.last - INNER), 0)
    up = down + INNER + 1
    _start(rows, ranking.job, cut, down, moved, cells)
    n_moved, n_sets, start, end = INNER, 0, MOVES, MOVES + FIELDS
    while True:
        for move in range(start, end, FIELDS):
            tried = -1
            while True:
                tried = _next_completion(cells, move, tried)
                if tried >> WIDTH_BITS > (due_date - 1) >> jobs.shift:
                    break
                n_sets += 1
                if n_sets > MOST_SETS:
                    return due_date, False
                flips = cells[move + FLIPS]
                flips ^= SUBSETS[STARTS[flips >> WANTED] + tried % (1 << WIDTH_BITS)]
                copy(ranking.cheapest, space.chosen)
                for bit in range(n_moved):
                    space.chosen[unsigned(moved[bit])] ^= flips >> bit & 1 == 1
                due_date = take_if_better(jobs, space.chosen, kept, due_date)

        dropping, adding = price - costs[unsigned(down)], costs[unsigned(up)] - price
        regret, adds = min(dropping, adding), adding <= dropping
        room = WHOLE * ((due_date - 1) >> jobs.shift) - value - regret
        place = up if adds else down
        if room < 0 or not 1 <= place <= cut.last or end > MOVES + FIELDS * min(most, MOST_MOVES):
            return due_date, room < 0
        moved[n_moved] = job = ranking.job[unsigned(place)]
        sign = 2 * adds - 1
        load_1, load_2 = sign * rows.load_1[unsigned(job)], sign * rows.load_2[unsigned(job)]
        change = (regret, load_1, load_2, (1 << n_moved) - (sign << WANTED))
        start, end = end, _extend(cells, end, change, room)
        up, down, n_moved = up + adds, down + adds - 1, n_moved + 1


@lean
def _start(rows: Rows, ranked: Ints, cut: Cut, before: int, moved: Ints, cells: Ints) -> None:
    """List the inner jobs, which follow the place `before`, their loads and the empty move."""
    row_1, row_2, wanted = cut.row_1, cut.row_2, cut.place - before
    # A pass over the last subsets reads past them, and must meet nothing that could overflow.
    for cell in range(MOVES + WIDTH):
        cells[cell] = 0
    for bit in range(INNER):
        moved[bit] = job = ranked[unsigned(before + 1 + bit)]
        load_1, load_2 = rows.load_1[unsigned(job)], rows.load_2[unsigned(job)]
        row_1, row_2 = row_1 - load_1 * (bit < wanted), row_2 - load_2 * (bit < wanted)
        for subset in range(LOADS_2):
            has_it = SUBSETS[subset] & 1 << bit != 0
            cells[subset] += load_1 * has_it
            cells[LOADS_2 + subset] += load_2 * has_it
    cells[MOVES + REGRET], cells[MOVES + ROW_1], cells[MOVES + ROW_2] = 0, row_1, row_2
    cells[MOVES + FLIPS] = (wanted << WANTED) + (1 << wanted) - 1


@lean
def _next_completion(cells: Ints, move: int, tried: int) -> int:
    """The key of the move's best completion after the key `tried`, or INFINITY.

    A key is the longer of the set's rows, and then WIDTH_BITS that tell its inner subset.
    """
    row_1, row_2 = cells[unsigned(move + ROW_1)], cells[unsigned(move + ROW_2)]
    wanted = cells[unsigned(move + FLIPS)] >> WANTED
    if not 0 <= wanted <= INNER:
        return INFINITY
    first = STARTS[unsigned(wanted)]
    length, best = STARTS[unsigned(wanted + 1)] - first, INFINITY
    for index in range(WIDTH):
        load_1, load_2 = cells[unsigned(first + index)], cells[unsigned(LOADS_2 + first + index)]
        key = (max(row_1 + load_1, row_2 + load_2) << WIDTH_BITS) + index
        best = min(best, key if (key > tried) & (index < length) else INFINITY)
    return best


@lean
def _extend(cells: Ints, end: int, change: tuple[int, int, int, int], room: int) -> int:
    """Repeat, with one more job, each move whose regret is within `room`. Returns the new end."""
    for move in range(MOVES, end, FIELDS):
        regret = cells[unsigned(move + REGRET)]
        # Writing always and counting only the hits spares an unpredictable branch.
        cells[unsigned(end + REGRET)] = regret + change[REGRET]
        cells[unsigned(end + ROW_1)] = cells[unsigned(move + ROW_1)] + change[ROW_1]
        cells[unsigned(end + ROW_2)] = cells[unsigned(move + ROW_2)] + change[ROW_2]
        cells[unsigned(end + FLIPS)] = cells[unsigned(move + FLIPS)] + change[FLIPS]
        end += FIELDS * (regret <= room)
    return end
