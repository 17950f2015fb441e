"""Drives the general solver through its edge cases, in a process that checks every index."""

import numpy as np

from tests.oracles.dynamic import dynamic_front
from tests.solver.general.instances import FAMILIES, draw, solve, stretched


def check(a, b, effort):
    due_dates, bounds = solve(a, b, effort)
    optimum = dynamic_front(a, b)
    assert (bounds <= optimum).all()
    assert (due_dates >= optimum).all()
    return bool((bounds == due_dates).all())


def main():
    rng = np.random.default_rng(1)
    for family in FAMILIES:
        for n in (0, 1, 2, 3, 7, 8, 9, 16, 40):
            a, b = draw(rng, family, n, int(rng.choice([2, 9, 40])))
            check(a, b, 0)
            assert check(a, b, 3)
            if 0 < n < 10:
                check(*stretched(rng, a, b), 0)
                assert check(*stretched(rng, a, b), 3)
        solve(*stretched(rng, *draw(rng, family, 150, 99)), 0)
    # These searches run out of credit, and the swaps outgrow their first array.
    due_dates, bounds = solve(*stretched(rng, *draw(rng, "constant", 60, 10**9)), 1)
    assert (bounds < due_dates).any()


if __name__ == "__main__":
    main()
