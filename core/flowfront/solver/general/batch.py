"""The general solver over the chosen instances of a batch."""

import numpy as np

from flowfront.solver.arrays import Jobs, Offsets, Times
from flowfront.solver.general.jobs import arrange
from flowfront.solver.general.sweep import Front, solve_general
from flowfront.solver.jit import kernel


@kernel
def solve_by_general(
    offsets: Offsets,
    a: Times,
    b: Times,
    optional: Times,
    head_starts: Times,
    chosen: Times,
    effort: int,
    due_dates: Times,
    tardy_order: Jobs,
    bounds: Times,
    swap_counts: Times,
    bound_counts: Times,
) -> Jobs:
    """Pack the bounds of unproved instances into `bounds`; return all swaps, flat, plus slack.

    `optional` is 0 for a required job and 1 for any other. It is empty if none is required.
    """
    swaps = np.empty(0, np.int32)
    swap_cells = bound_cells = 0
    for i in chosen:
        start, stop = offsets[i], offsets[i + 1]
        jobs = arrange(a[start:stop], b[start:stop], optional[start:stop], head_starts[i])
        due = due_dates[start + i : start + i + len(jobs.a) - len(jobs.required) + 1]
        lower = bounds[bound_cells : bound_cells + len(due)]
        front = Front(due, lower, tardy_order[start:stop])
        swaps, end = solve_general(jobs, effort, front, swaps, swap_cells)
        swap_counts[i], swap_cells = (end - swap_cells) // 3, end
        for point in range(len(due)):
            if lower[point] != due[point]:
                bound_counts[i] = len(due)
        bound_cells += bound_counts[i]
    return swaps
