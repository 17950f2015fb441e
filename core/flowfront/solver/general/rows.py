"""Two linear lower bounds on the makespan of a set of jobs, one for each machine.

If some kept job has a time of at least `reach`, machine 2 ends no earlier than `reach` plus the
kept jobs' b, each less the part of its interval a..b that lies below `reach`. So does machine 1,
with a and b exchanged. All times here are coarse.
"""

from typing import NamedTuple

import numpy as np

from flowfront.solver.general.jobs import Ints, Jobs, stable_order
from flowfront.solver.jit import kernel

# The rows are mixed as share : WHOLE - share. Every whole number up to 16 divides this one, so
# the mixes at which small whole times tie are met exactly.
WHOLE = 720720
SORT_DEPTH = 16


class Rows(NamedTuple):
    load_1: Ints  # what each job adds to machine 1's row
    load_2: Ints
    weight: Ints  # and to the mix of the two rows
    reach_limit: Ints  # every set of k jobs has a time of at least reach_limit[k]
    starts: Ints  # scratch
    lengths: Ints


@kernel
def new_rows(jobs: Jobs) -> Rows:
    n = len(jobs.a)
    longer = np.empty(n, np.int64)
    for job in range(n):
        longer[job] = max(jobs.a[job], jobs.b[job]) >> jobs.shift
    order = stable_order(longer)
    reach_limit = np.empty(n + 1, np.int64)
    reach_limit[0] = 0
    for rank in range(n):
        reach_limit[rank + 1] = longer[order[rank]]
    return Rows(
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        np.empty(n, np.int64),
        reach_limit,
        np.empty(n, np.int64),
        np.empty(n, np.int64),
    )


@kernel
def set_loads(own: Ints, other: Ints, shift: int, reach: int, load: Ints) -> None:
    """Write the row of the machine on which the jobs take the times `own`."""
    for job in range(len(own)):
        time = own[job] >> shift
        load[job] = time - max(0, min(time, reach) - (other[job] >> shift))


@kernel
def best_reach(jobs: Jobs, rows: Rows, machine_1: bool, share: int, price: int, limit: int) -> int:
    """The reach in 0..limit that raises the mixed bound most, if jobs are kept up to `price`.

    Raising the reach gains 1, and loses 1 for each job whose interval it crosses. A job that
    weighs more than the price loses nothing until it has come down to it.
    """
    own, other = (jobs.a, jobs.b) if machine_1 else (jobs.b, jobs.a)
    own_share = share if machine_1 else WHOLE - share
    scale = 1.0 / max(own_share, 1)
    starts, lengths = rows.starts, rows.lengths
    n, count, covered, end = len(own), 0, 0, limit
    for step in range(n):
        job = n - 1 - step if machine_1 else step
        low, high = other[job] >> jobs.shift, own[job] >> jobs.shift
        if low > high or low >= end:
            break
        excess = own_share * high + (WHOLE - own_share) * low - price
        start = low + int(min(max(excess, 0) * scale, float(limit)))
        if start >= min(high, end):
            continue
        # The starts come nearly sorted, and a poor reach would only weaken the bound.
        slot = count
        while slot > max(0, count - SORT_DEPTH) and starts[slot - 1] > start:
            starts[slot], lengths[slot] = starts[slot - 1], lengths[slot - 1]
            slot -= 1
        starts[slot], lengths[slot] = start, high - start
        count += 1
        covered += high - start
        if covered >= 2 * limit:
            end = min(end, starts[count - 1])
    reach, gain, covered = 0, 0, 0
    for slot in range(count):
        if starts[slot] - covered > gain:
            reach, gain = starts[slot], starts[slot] - covered
        covered += lengths[slot]
    return limit if limit - covered > gain else reach
