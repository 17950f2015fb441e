"""A stable radix sort of jobs by time, most significant digit first.

Numba's own sorts are several times slower than all the rest of the solver.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64

from flowfront.solver.arrays import Jobs, Times
from flowfront.solver.jit import lean, lean_kernel

MAX_BUCKETS = 2048
# A bucket with more jobs than this is split again; a smaller one is sorted by insertion.
SMALL = 24


class SortSpace(NamedTuple):
    spare: Jobs
    ends: Jobs
    pending: Jobs


def sort_space(n: int) -> SortSpace:
    pending = 2 * (n // SMALL + 1)
    return SortSpace(*(np.empty(size, np.int32) for size in (n, MAX_BUCKETS, pending)))


@lean_kernel
def sort_jobs(times: Times, order: Jobs, space: SortSpace) -> None:
    """Fill the start of `order` with the jobs by rising time, equal ones in input order."""
    spare, ends, pending = space
    for job in range(len(times)):
        order[job] = job
    pending[0], pending[1] = 0, len(times)
    waiting = 2 if len(times) > 1 else 0
    while waiting:
        waiting -= 2
        start, stop = pending[waiting], pending[waiting + 1]
        jobs = order[start:stop]
        buckets, shift = _distribute(times, jobs, spare, ends)
        if shift == 0:
            continue
        # One insertion sort serves a whole run of small buckets.
        run = begin = 0
        for bucket in range(buckets):
            end = ends[bucket]
            if end - begin > SMALL:
                _insertion_sort(times, jobs[run:begin])
                pending[waiting], pending[waiting + 1] = start + begin, start + end
                waiting += 2
                run = end
            begin = end
        _insertion_sort(times, jobs[run:])


@lean
def _distribute(times: Times, jobs: Jobs, spare: Jobs, ends: Jobs) -> tuple[int, int]:
    """Sort by (time - least) >> shift, into about as many buckets as there are jobs."""
    least = most = times[jobs[0]]
    for i in range(len(jobs)):
        spare[i] = jobs[i]
        time = times[uint64(jobs[i])]
        least, most = min(least, time), max(most, time)
    shift = 0
    while (most - least) >> shift >= min(4 * len(jobs), MAX_BUCKETS):
        shift += 1
    buckets = ((most - least) >> shift) + 1
    for bucket in range(buckets):
        ends[bucket] = 0
    for i in range(len(jobs)):
        ends[uint64((times[uint64(spare[i])] - least) >> shift)] += 1
    filled = 0
    for bucket in range(buckets):
        ends[bucket], filled = filled, filled + ends[bucket]
    for i in range(len(jobs)):
        digit = uint64((times[uint64(spare[i])] - least) >> shift)
        jobs[uint64(ends[digit])] = spare[i]
        ends[digit] += 1
    return buckets, shift


@lean
def _insertion_sort(times: Times, jobs: Jobs) -> None:
    for i in range(1, len(jobs)):
        job = jobs[i]
        time = times[uint64(job)]
        place = i
        while place > 0 and times[uint64(jobs[uint64(place - 1)])] > time:
            jobs[uint64(place)] = jobs[uint64(place - 1)]
            place -= 1
        jobs[uint64(place)] = job
