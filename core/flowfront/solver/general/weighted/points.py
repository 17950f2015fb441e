"""The best points found so far, by rising tardy weight and falling due date.

A point is a row: WEIGHT, DUE, BOUND, and from SET on a bit for each tardy job. No set with less
tardy weight than the next point ends before BOUND.
"""

from flowfront.solver.general.jobs import Flags, Ints, unsigned
from flowfront.solver.general.workspace import JOB, SIZE, Space
from flowfront.solver.jit import lean, lean_kernel

WEIGHT, DUE, BOUND, SET = range(4)
# A set that is offered has, in place of a bound, a bit for each stage whose jobs it drops.
DROPPED = BOUND
# The bits of a word that are used, which leaves out the sign.
BITS = 63


@lean
def row_length(n: int) -> int:
    return SET + n // BITS + 1


@lean
def locate(points: Ints, n_points: int, weight: int) -> int:
    """The last point with at most that tardy weight."""
    low, high = 0, n_points - 1
    while low < high:
        middle = (low + high + 1) // 2
        if points[middle, WEIGHT] <= weight:
            low = middle
        else:
            high = middle - 1
    return low


@lean_kernel
def unpack(point: Ints, kept: Flags) -> None:
    for job in range(len(kept)):
        kept[job] = not point[SET + job // BITS] >> job % BITS & 1


@lean
def pack(kept: Flags, point: Ints) -> None:
    for word in range(len(point) - SET):
        bits = 0
        for bit in range(min(BITS, len(kept) - word * BITS)):
            bits |= int(not kept[unsigned(word * BITS + bit)]) << bit
        point[SET + word] = bits


@lean
def copy_point(source: Ints, row: int, target: Ints, place: int) -> None:
    for cell in range(source.shape[1]):
        target[unsigned(place), cell] = source[unsigned(row), cell]


@lean_kernel
def merge(points: Ints, n_points: int, spare: Ints, offers: Ints, space: Space) -> int:
    """Take in the offers that no point dominates, and return the new number of points.

    The offers are sorted as points are. Each drops the jobs of its stages from `space.chosen`.
    """
    start = locate(points, n_points, offers[0, WEIGHT])
    n_old = n_points - start
    for row in range(n_old):
        copy_point(points, start + row, spare, row)
    pack(space.chosen, spare[n_old])
    last, old, offer = start, 1, 0
    while offer < len(offers) or old < n_old:
        if offer == len(offers) or (old < n_old and spare[old, WEIGHT] <= offers[offer, WEIGHT]):
            if spare[old, DUE] < points[last, DUE]:
                last += 1
                copy_point(spare, old, points, last)
            points[last, BOUND] = spare[old, BOUND]
            old += 1
            continue
        weight, due_date = offers[offer, WEIGHT], offers[offer, DUE]
        if due_date < points[last, DUE]:
            last += weight > points[last, WEIGHT]
            copy_point(spare, n_old, points, last)
            point = points[last]
            point[WEIGHT], point[DUE], point[BOUND] = weight, due_date, spare[old - 1, BOUND]
            dropped, stage = offers[offer, DROPPED], 0
            while dropped:
                first = space.stages[stage, JOB]
                for job in range(first, first + space.stages[stage, SIZE] * (dropped & 1)):
                    point[SET + job // BITS] |= 1 << job % BITS
                dropped, stage = dropped >> 1, stage + 1
        offer += 1
    return last + 1


@lean_kernel
def thin(points: Ints, n_points: int, grain: int) -> int:
    """Drop the points, but for the last, that gain no more than `grain` on the one before."""
    last = 0
    for row in range(1, n_points):
        if points[last, DUE] - points[row, DUE] > grain or row == n_points - 1:
            last += 1
            copy_point(points, row, points, last)
        points[last, BOUND] = points[row, BOUND]
    return last + 1


@lean
def count_changes(points: Ints, n_points: int) -> int:
    """How many jobs flip between neighbouring points, in all."""
    count = 0
    for row in range(1, n_points):
        for cell in range(SET, points.shape[1]):
            flips = points[row, cell] ^ points[row - 1, cell]
            while flips:
                count, flips = count + 1, flips & (flips - 1)
    return count
