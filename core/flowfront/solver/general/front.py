"""A front for any instance: drop the longest job first, and bound by each machine's load."""

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.jit import kernel


@kernel
def solve_general(
    a: NDArray[np.int64],
    b: NDArray[np.int64],
    effort: int,
    due_dates: NDArray[np.int64],
    tardy_order: NDArray[np.int32],
    lower_bounds: NDArray[np.int64],
) -> NDArray[np.int32]:
    """Fill the three outputs and return the swaps as rows of (n_tardy, leaves, returns)."""
    n = len(a)
    key = np.empty(n, np.int64)
    for job in range(n):
        key[job] = a[job] - 2**62 if a[job] <= b[job] else 2**62 - b[job]
    johnson = np.argsort(key, kind="mergesort")
    longest = np.argsort(-(a + b), kind="mergesort")
    by_a = np.argsort(a + 0, kind="mergesort")
    by_b = np.argsort(b + 0, kind="mergesort")
    kept = np.ones(n, np.bool_)
    load_1, load_2 = a.sum(), b.sum()
    for t in range(n + 1):
        end_1 = end_2 = 0
        for job in johnson:
            if kept[job]:
                end_1 += a[job]
                end_2 = max(end_1, end_2) + b[job]
        due_dates[t] = end_2
        lower_bounds[t] = end_2 if t == 0 else max(load_1, load_2)
        if t < n:
            tardy_order[t] = longest[t]
            kept[longest[t]] = False
            load_1 -= a[by_a[n - 1 - t]]
            load_2 -= b[by_b[n - 1 - t]]
    return np.empty((0, 3), np.int32)
