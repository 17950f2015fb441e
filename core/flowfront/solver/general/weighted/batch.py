"""The general solver over a batch of instances with weights."""

import numpy as np

from flowfront.solver.arrays import Jobs, Offsets, Times
from flowfront.solver.general.jobs import (
    INFINITY,
    Flags,
    Ints,
    arrange,
    grown,
    stable_order,
)
from flowfront.solver.general.makespans import makespan
from flowfront.solver.general.weighted.points import (
    BITS,
    BOUND,
    DUE,
    SET,
    WEIGHT,
    count_changes,
)
from flowfront.solver.general.weighted.walk import NOTHING, solve_weighted
from flowfront.solver.jit import kernel

# After WEIGHT, DUE and BOUND, a point of the result says how many jobs change at it.
N_CHANGES = 3


@kernel
def solve_by_weight(
    offsets: Offsets,
    a: Times,
    b: Times,
    weights: Times,
    required: Flags,
    ready: Times,
    effort: int,
    makespans: Times,
    point_counts: Times,
) -> tuple[Ints, Jobs]:
    """Return the rows of all points, and all their changes.

    For each instance, `ready` has machine 1's ready time and machine 2's head start.
    """
    found, changes = np.empty(0, np.int64), np.empty(0, np.int32)
    n_found = n_changes = 0
    for i in range(len(makespans)):
        start, n = offsets[i], offsets[i + 1] - offsets[i]
        delay, head_start = ready[i, 0], ready[i, 1]
        # In this order the jobs that weigh nothing come first, and equal jobs end up together.
        given = np.empty((4, n), np.int64)
        n_weightless = n_required = 0
        for job in range(n):
            given[3, job] = INFINITY if required[start + job] else weights[start + job]
            n_required += required[start + job]
            n_weightless += given[3, job] == 0
        order = stable_order(given[3])
        for rank in range(n):
            job = start + order[rank]
            given[0, rank], given[1, rank] = a[job], b[job]
            given[2, rank] = 0 if required[job] else weights[job]
        jobs = arrange(given[0], given[1], given[2], head_start)
        everything = np.empty(n + 1, np.bool_)
        for job in range(n + 1):
            everything[job] = True
        span = makespan(jobs, everything[: len(jobs.a)])
        makespans[i] = delay + span * jobs.unit if n else 0
        if n_weightless:
            rest = slice(n_weightless, n)
            jobs = arrange(given[0][rest], given[1][rest], given[2][rest], head_start)

        points = solve_weighted(jobs, effort, not n_required and delay + head_start > 0)
        for row in range(len(points)):
            for cell in (DUE, BOUND):
                nothing = points[row, cell] == NOTHING
                points[row, cell] = 0 if nothing else delay + points[row, cell] * jobs.unit
        point_counts[i] = n_points = len(points)

        found = grown(found, 4 * n_found, 4 * n_points)
        changes = grown(changes, n_changes, n_weightless + count_changes(points, n_points))
        before = n_changes
        for rank in range(n_weightless):
            changes[n_changes] = order[rank]
            n_changes += 1
        for row in range(n_points):
            for cell in range(SET, points.shape[1] if row else 0):
                flips, job = points[row, cell] ^ points[row - 1, cell], (cell - SET) * BITS
                while flips:
                    if flips & 1:
                        changes[n_changes] = order[n_weightless + jobs.position[job]]
                        n_changes += 1
                    skipped = 1 if flips & 255 else 8
                    flips, job = flips >> skipped, job + skipped
            for cell in (WEIGHT, DUE, BOUND):
                found[4 * n_found + cell] = points[row, cell]
            found[4 * n_found + N_CHANGES] = n_changes - before
            n_found, before = n_found + 1, n_changes
    return found[: 4 * n_found], changes[:n_changes]
