"""Write the step from one point's set to the next as a tardy job and swaps."""

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.general.jobs import Flags, Jobs, list_flagged, same_times, unsigned
from flowfront.solver.general.space import Space
from flowfront.solver.jit import kernel, lean

Positions = NDArray[np.int32]


@lean
def record_step(
    jobs: Jobs, t: int, before: Flags, kept: Flags, swaps: Positions, space: Space
) -> tuple[int, int]:
    """Return the job that turns tardy at point t, and how many rows of `swaps` were written.

    `kept` has one job fewer than `before`. Where it only trades a job for an equal one, the trade
    is undone.
    """
    for job in range(len(kept)):
        space.marks[job] = kept[job] != before[job]
    changed, n_changed = space.free, 0
    for index in range(list_flagged(space.marks, changed)):
        job = changed[index]
        other = changed[unsigned(n_changed - 1)] if n_changed else job
        if kept[other] != kept[job] and same_times(jobs, job, other):
            kept[job], kept[other] = before[job], before[other]
            n_changed -= 1
        else:
            changed[n_changed] = job
            n_changed += 1
    tardy, n_left, n_returned = -1, 0, 0
    for index in range(n_changed):
        job = changed[index]
        if kept[job]:
            swaps[n_returned, 0], swaps[n_returned, 2] = t, jobs.position[job]
            n_returned += 1
        elif tardy < 0:
            tardy = jobs.position[job]
        else:
            swaps[n_left, 1] = jobs.position[job]
            n_left += 1
    return tardy, n_returned


@kernel
def doubled(swaps: Positions, n_swaps: int) -> Positions:
    larger = np.empty((2 * len(swaps), 3), np.int32)
    for row in range(n_swaps):
        for column in range(3):
            larger[row, column] = swaps[row, column]
    return larger
