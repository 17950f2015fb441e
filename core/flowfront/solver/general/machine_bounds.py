"""Two linear lower bounds on the makespan of a set of jobs, one for each machine.

If some kept job has a time of at least `reach`, machine 2 ends no earlier than `reach` plus the
kept jobs' b, each less the part of its interval a..b that lies below `reach`. So does machine 1,
with a and b exchanged. All times here are coarse.
"""

from typing import NamedTuple

import numpy as np

from flowfront.solver.general.jobs import Ints, Jobs
from flowfront.solver.jit import kernel, lean

# The rows are mixed as share : WHOLE - share. Every whole number up to 16 divides this one, so
# the mixes at which small whole times tie are met exactly.
WHOLE = 720720
SORT_DEPTH = 16


class Rows(NamedTuple):
    """Each machine's linear lower bound on the makespan, job by job, and their mix."""

    load_1: Ints  # what each job adds to machine 1's row
    load_2: Ints
    cost: Ints  # and to the mix of the two rows
    scratch: Ints
    more_scratch: Ints


@kernel
def new_rows(n: int) -> Rows:
    block = np.empty((5, n), np.int64)
    return Rows(block[0], block[1], block[2], block[3], block[4])


@lean
def _set_loads(own: Ints, other: Ints, shift: int, reach: int, load: Ints) -> None:
    """Write the row of the machine on which the jobs take the times `own`."""
    for job in range(len(own)):
        time = own[job] >> shift
        load[job] = time - max(0, min(time, reach) - (other[job] >> shift))


@lean
def set_rows(jobs: Jobs, rows: Rows, share: int, price: float, limit: int) -> tuple[int, int]:
    """Choose each machine's reach, write its row, and return the reaches."""
    reach_1 = _best_reach(jobs, rows, 1, share, price, limit)
    reach_2 = _best_reach(jobs, rows, 2, share, price, limit)
    _set_loads(jobs.a, jobs.b, jobs.shift, reach_1, rows.load_1)
    _set_loads(jobs.b, jobs.a, jobs.shift, reach_2, rows.load_2)
    return reach_1, reach_2


@lean
def set_costs(rows: Rows, share: int) -> None:
    load_1, load_2, cost = rows.load_1, rows.load_2, rows.cost
    for job in range(len(cost)):
        cost[job] = share * load_1[job] + (WHOLE - share) * load_2[job]


@lean
def _best_reach(jobs: Jobs, rows: Rows, machine: int, share: int, price: float, limit: int) -> int:
    """The reach in 0..limit that raises the mixed bound most, at `price` a unit of weight.

    Raising the reach gains 1, and loses 1 for each job whose interval it crosses. A job that
    costs more than its price loses nothing until it has come down to it, unless it is required.
    """
    machine_1 = machine == 1
    own, other = (jobs.a, jobs.b) if machine_1 else (jobs.b, jobs.a)
    own_share = share if machine_1 else WHOLE - share
    scale = 1.0 / max(own_share, 1)
    starts, lengths = rows.scratch, rows.more_scratch
    n, count, covered, end = len(own), 0, 0, limit
    for step in range(n):
        job = n - 1 - step if machine_1 else step
        low, high = other[job] >> jobs.shift, own[job] >> jobs.shift
        if low > high or low >= end:
            break
        excess = own_share * high + (WHOLE - own_share) * low - price * jobs.weight[job]
        excess *= jobs.weight[job] != 0
        start = low + int(min(max(excess, 0) * scale, float(limit)))
        if start >= min(high, end):
            continue
        # The starts come nearly sorted. Where they do not, the latest is given up as a candidate.
        if count >= SORT_DEPTH and starts[count - SORT_DEPTH] > start:
            count -= 1
            covered -= lengths[count]
            end = min(end, starts[count])
        slot = count
        while slot and starts[slot - 1] > start:
            starts[slot], lengths[slot] = starts[slot - 1], lengths[slot - 1]
            slot -= 1
        starts[slot], lengths[slot] = start, high - start
        count += 1
        covered += high - start
        if end - covered <= starts[0]:
            end = min(end, starts[count - 1])
    reach, gain, covered = 0, 0, 0
    for slot in range(count):
        if starts[slot] - covered > gain:
            reach, gain = starts[slot], starts[slot] - covered
        covered += lengths[slot]
    return end if end - covered > gain else reach
