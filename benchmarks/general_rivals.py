"""Other exact methods for mixed instances. They find due dates only, and no schedules."""

import numba
import numpy as np

UNREACHED = 2**30


def in_johnson_order(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.lexsort((np.where(a <= b, a, -b), a > b))
    return a[order], b[order]


def dense_front(a: np.ndarray, b: np.ndarray, trimmed: bool = False) -> np.ndarray:
    """A table of machine 2's earliest end by jobs kept and machine 1's load, in vector code.

    Each job updates the loads up to the sum so far or, if `trimmed`, only those between the least
    and the most that each number of jobs can reach.
    """
    return _dense(*in_johnson_order(a, b), trimmed)


@numba.njit
def _dense(a, b, trimmed):
    n = len(a)
    ends = np.full((n + 1, a.sum() + 1), UNREACHED, np.int32)
    ends[0, 0] = 0
    least, most = np.full(n + 1, UNREACHED), np.zeros(n + 1, np.int64)
    least[0] = total = 0
    for job in range(n):
        first, second = a[job], np.int32(b[job])
        for kept in range(job, -1, -1):
            start, stop = (least[kept], most[kept] + 1) if trimmed else (0, total + 1)
            source, target = ends[kept, start:stop], ends[kept + 1, start + first : stop + first]
            for cell in range(len(source)):
                end = np.int32(max(source[cell], np.int32(start + first + cell)) + second)
                target[cell] = min(target[cell], end)
            least[kept + 1] = min(least[kept + 1], least[kept] + first)
            most[kept + 1] = max(most[kept + 1], most[kept] + first)
        total += first
    front = np.empty(n + 1, np.int64)
    for kept in range(n + 1):
        front[n - kept] = ends[kept, least[kept] : most[kept] + 1].min()
    return front


def cp_sat_front(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """The 0/1 model with a row for each job in Johnson's order: one thread, one solve a point."""
    from ortools.sat.python import cp_model

    first, second = (times.tolist() for times in in_johnson_order(a, b))
    n = len(first)
    model = cp_model.CpModel()
    kept = [model.new_bool_var(f"kept_{job}") for job in range(n)]
    due_date = model.new_int_var(0, sum(first) + sum(second), "due_date")
    for turn in range(n):
        path = [*first[:turn], first[turn] + second[turn], *second[turn + 1 :]]
        model.add(cp_model.LinearExpr.weighted_sum(kept, path) <= due_date)
    model.minimize(due_date)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    front = []
    for tardy in range(n + 1):
        point = model.clone()
        point.add(sum(kept) == n - tardy)
        if solver.solve(point) != cp_model.OPTIMAL:
            raise RuntimeError(f"CP-SAT did not prove the point with {tardy} tardy jobs")
        front.append(solver.value(due_date))
    return np.array(front)
