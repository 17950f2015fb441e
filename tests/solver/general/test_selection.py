import numpy as np

from flowfront.solver.general.selection import kth_smallest


def test_every_rank_is_found_from_any_guess():
    select = getattr(kth_smallest, "py_func", kth_smallest)
    rng = np.random.default_rng(1)
    for spread in (1, 3, 1000, 2**61):
        for values in rng.integers(0, spread, (4, 12)) >> rng.integers(0, 2, (4, 12)) * 40:
            for guess in (0, spread // 2, 2**61):
                found = [select(values, k + 1, guess) for k in range(len(values))]
                assert found == sorted(values)
