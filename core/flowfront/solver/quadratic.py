"""The same greedy without the tree: every true contribution, at every step. O(n^2)."""

from flowfront.solver.arrays import Jobs, Times
from flowfront.solver.jit import lean_kernel
from flowfront.solver.sorting import sort_jobs
from flowfront.solver.window import Workspace


@lean_kernel
def solve_quadratic(
    a: Times, b: Times, due_dates: Times, tardy_order: Jobs, work: Workspace
) -> None:
    n = len(a)
    jobs, later_makespan = work.by_a, work.b
    sort_jobs(a, jobs, due_dates, work.sorting)
    for n_tardy in range(n):
        kept = n - n_tardy
        makespan = load_2 = 0
        for place in range(kept - 1, -1, -1):
            later_makespan[place] = makespan
            load_2 += b[jobs[place]]
            makespan = a[jobs[place]] + max(makespan, load_2)
        due_dates[n_tardy] = makespan

        best, shortest = 0, makespan
        end_1 = end_2 = 0
        for place in range(kept):
            job = jobs[place]
            load_2 -= b[job]
            # Without this job, the longest path turns either before it or after it.
            without = max(end_2 + load_2, end_1 + later_makespan[place])
            if without <= shortest:
                best, shortest = place, without
            end_1 += a[job]
            end_2 = max(end_1, end_2) + b[job]
        tardy_order[n_tardy] = jobs[best]
        for place in range(best, kept - 1):
            jobs[place] = jobs[place + 1]
    due_dates[n] = 0
