"""What each effort allows. Everything is counted, nothing timed, so every machine agrees."""

from flowfront.solver.cost import (
    ALLOWANCE,
    EVERY_POINT_JOBS,
    EXCHANGE_JOBS,
    PAID_POINTS,
    POINTS_PER_JOB,
)
from flowfront.solver.jit import lean

# A search may borrow this many points' allowance, which small instances need most.
ADVANCE = 64
# Past this many swaps a job, the set is no longer rebuilt from nothing, which costs many.
SWAPS_PER_JOB = 16
# A fast-forward aims to drop one in this many of the kept jobs.
FAST_FORWARD = 8
MAX_WIDTH = 2**20

# Drawing a line costs as much as this many states a job, but the credit pays for FEWEST_LINES.
LINE_COST = 4
FEWEST_LINES = 128
# The 64-bit words that the sets of all points may fill, and the mean number of changes at one.
POINT_WORDS = 2**23
CHANGES_PER_POINT = 32
# A dense table takes 8 bytes a cell, and a bit for each update of one.
TABLE_CELLS = 2**24
UPDATES_PER_STATE = 16


@lean
def allowance(effort: int) -> int:
    """The credit, in states, that each visited point adds."""
    return ALLOWANCE << 2 * effort if effort else 0


@lean
def width(effort: int) -> int:
    """The states that one stage may hold. Each takes up to 344 bytes."""
    return min(4096 << effort, MAX_WIDTH)


@lean
def visits_every_point(n: int, effort: int) -> bool:
    """A visit costs O(n), so large instances get O(log n) visits and fast-forward between them."""
    return effort > 0 and n <= EVERY_POINT_JOBS << effort


@lean
def tries_exchanges(n: int, effort: int) -> bool:
    return n >= EXCHANGE_JOBS and visits_every_point(n, effort)


@lean
def most_moves(n: int, is_new: bool) -> int:
    """Past this many, the next way is cheaper: a new ranking, or else the dynamic program."""
    return 2 * n if is_new else n // 4


@lean
def weighted_credit(n: int, effort: int) -> int:
    """The states that a whole weighted front may take. At effort 0 it pays only for lines."""
    return (ALLOWANCE << 2 * effort) * min(POINTS_PER_JOB * (n + 1), PAID_POINTS)


@lean
def most_points(n: int, row_length: int, effort: int) -> int:
    """The points that a weighted front may keep, each in a row of that many words."""
    wanted = min(PAID_POINTS << min(effort, 5), 1 << min(n, 30))
    return max(min(wanted, POINT_WORDS // row_length), 16)


@lean
def most_changes(n: int, points: int) -> int:
    return 4 * n + CHANGES_PER_POINT * points


@lean
def affords_table(n: int, effort: int, cells: float, updates: float) -> bool:
    fits = cells <= TABLE_CELLS and updates <= 64 * TABLE_CELLS
    return effort > 0 and fits and updates <= UPDATES_PER_STATE * weighted_credit(n, effort)
