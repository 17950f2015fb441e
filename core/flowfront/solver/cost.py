"""What solving is expected to cost, so that shards can be sized. This loads no Numba."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# The general solver's budget at effort e. It is here so that it can be read without Numba.
ALLOWANCE = 256  # states a point, times 4**e
EVERY_POINT_JOBS = 1024  # times 2**e: the largest instance whose every point is searched
# Exchanges and the dynamic program choose differently among equally good sets. Smaller instances
# are quick enough without exchanges, and so keep the schedules that version 0.1 gave them.
EXCHANGE_JOBS = 64
# A weighted front is given the allowance of this many points a job, up to PAID_POINTS.
POINTS_PER_JOB = 32
PAID_POINTS = 8192


def expected_work(
    offsets: NDArray[np.integer[Any]],
    a: NDArray[Any],
    b: NDArray[Any],
    solver: str,
    effort: int,
    weighted: bool = False,
    constrained: bool = False,
) -> NDArray[np.int64]:
    """The cost of each instance, where one job of an ordered instance costs 1.

    Instance i holds the jobs offsets[i]:offsets[i + 1] of a and b, which need not be valid times.
    `constrained` says that there may be required jobs or ready times.
    The figures fit independent times from 1 to 99; `python -m benchmarks.general_work` checks them.
    """
    jobs = np.diff(offsets).astype(np.int64)
    work: NDArray[np.int64] = np.maximum(jobs, 1)
    if solver == "mbit" or not len(jobs):
        return work
    if weighted:
        # The greedy solvers reject these unsolved.
        return work if solver == "quadratic" else _weighted_work(work, effort)
    mixed = _mixed(offsets, a, b) | (constrained and solver != "quadratic")
    if solver == "quadratic":
        # It rejects a mixed instance unsolved.
        work[~mixed] += jobs[~mixed] ** 2 // 140
        return work
    if solver == "general":
        work[~mixed] *= np.where(_every_point(jobs[~mixed], effort), 4 + jobs[~mixed] // 128, 6)
    sizes = jobs[mixed]
    searched = np.where(sizes < EXCHANGE_JOBS, 13 + sizes // 16, 6 + sizes // 48)
    per_job = np.where(_every_point(sizes, effort), searched, 16)
    work[mixed] *= np.minimum(4 + sizes // 5, per_job)
    return work


def _weighted_work(jobs: NDArray[np.int64], effort: int) -> NDArray[np.int64]:
    """About what independent weights take. Those that follow the times take far more."""
    states = (ALLOWANCE << 2 * effort) * np.minimum(POINTS_PER_JOB * (jobs + 1), PAID_POINTS)
    whole_budget = states // (8 if effort else 256)
    few = np.minimum(jobs, 100_000)
    work: NDArray[np.int64] = 30 * jobs + np.minimum(5 * few**2 // 2 + few**3 // 140, whole_budget)
    return work


def _every_point(jobs: NDArray[np.int64], effort: int) -> NDArray[np.bool_]:
    return jobs <= (EVERY_POINT_JOBS << effort if effort else 0)


def _mixed(
    offsets: NDArray[np.integer[Any]], a: NDArray[Any], b: NDArray[Any]
) -> NDArray[np.bool_]:
    """Which instances have both a job with a > b and a job with a < b."""
    mixed = np.zeros(len(offsets) - 1, np.bool_)
    a, b = a[offsets[0] : offsets[-1]], b[offsets[0] : offsets[-1]]
    longer_first = a > b
    if longer_first.any():
        # reduceat misreads an empty span, so instances with no jobs are left out.
        filled = offsets[1:] > offsets[:-1]
        starts = offsets[:-1][filled] - offsets[0]
        mixed[filled] = np.logical_or.reduceat(longer_first, starts) & np.logical_or.reduceat(
            a < b, starts
        )
    return mixed
