"""Drives the general solver through its edge cases, in a process that checks every index."""

import os
from unittest import mock

import numpy as np

from flowfront.solver.general import budget, ranking, sweep
from tests.oracles.dynamic import dynamic_front
from tests.oracles.exhaustive import fronts_of_subsets, subset_makespans
from tests.oracles.shop import ends_by_table
from tests.solver.general.instances import FAMILIES, draw, solve, stretched
from tests.solver.general.shops import MIXES, check_against, draw_shop, near_the_limit


def check(a, b, effort):
    due_dates, bounds = solve(a, b, effort)
    optimum = dynamic_front(a, b)
    assert (bounds <= optimum).all()
    assert (due_dates >= optimum).all()
    return bool((bounds == due_dates).all())


def check_shops():
    rng = np.random.default_rng(2)
    for family in FAMILIES:
        for n, mix in zip(rng.permutation([0, 1, 2, 5, 9, 16, 30]), MIXES, strict=True):
            shop = draw_shop(rng, family, n, int(rng.choice([2, 9])), mix, heaviest=4)
            check_against(ends_by_table, shop, effort=0)
            assert check_against(ends_by_table, shop).optimal
        huge = near_the_limit(rng, draw_shop(rng, family, 7, 30, MIXES[-1], heaviest=2**59))
        assert check_against(ends_by_table, huge).optimal


def check_small_budgets():
    """Uncompiled, the budget can be cut until small instances meet each of its limits."""
    rng = np.random.default_rng(3)
    limits = [
        {"ADVANCE": 0, "ALLOWANCE": 1, "POINTS_PER_JOB": 1, "UPDATES_PER_STATE": 10**6},
        {"ADVANCE": 0, "ALLOWANCE": 4, "TABLE_CELLS": 0},
        {"MAX_WIDTH": 20, "TABLE_CELLS": 0},
        {"POINT_WORDS": 0, "CHANGES_PER_POINT": 0},
    ]
    for limit in limits:
        fronts = []
        with mock.patch.multiple(budget, **limit):
            for family in FAMILIES:
                shop = draw_shop(rng, family, 14, 9, MIXES[rng.integers(3, 7)])
                fronts.append(check_against(ends_by_table, shop, effort=1))
        # Only the dense table proves every front with so little.
        assert all(front.optimal for front in fronts) == ("UPDATES_PER_STATE" in limit)
        assert "POINT_WORDS" not in limit or max(len(front.due_dates) for front in fronts) <= 16


def check_exchanges():
    """Uncompiled, instances that exhaustive search can solve may try exchanges too."""
    rng, searches = np.random.default_rng(4), []
    for moves in (0, 1000):
        with (
            mock.patch.multiple(budget, EXCHANGE_JOBS=0, most_moves=lambda *_, most=moves: most),
            mock.patch.object(sweep, "close_gap", wraps=sweep.close_gap) as search,
        ):
            for family in FAMILIES:
                instances = [draw(rng, family, 12, longest) for longest in (2, 9, 99, 10**9)]
                instances += [stretched(rng, *instances[0]), stretched(rng, *instances[2])]
                fronts = fronts_of_subsets(subset_makespans(*np.array(instances).swapaxes(0, 1)))
                for (a, b), front in zip(instances, fronts, strict=True):
                    due_dates, bounds = solve(a, b, 3)
                    assert due_dates.tolist() == bounds.tolist() == list(front), (a, b)
        searches.append(search.call_count)
    assert searches[0] > 2 * searches[1], searches
    # A short ranking leaves jobs out on both sides, and too few to rank when most are required.
    with (
        mock.patch.object(budget, "EXCHANGE_JOBS", 0),
        mock.patch.multiple(ranking, SIDE=3, POINTS=2, LENGTH=8),
        mock.patch.object(sweep, "POINTS", 2),
    ):
        for family in FAMILIES * 2:
            assert check(*draw(rng, family, 24, 30), 3)
            shop = draw_shop(rng, family, 16, 9, (False, True, True))
            assert check_against(ends_by_table, shop, solver="general").optimal


def main():
    # Python checks the same indices as Numba, which spares compiling the weighted solver again.
    if os.environ.get("NUMBA_DISABLE_JIT"):
        check_shops()
        check_small_budgets()
        check_exchanges()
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
        if not os.environ.get("NUMBA_DISABLE_JIT"):
            assert check(*draw(rng, family, budget.EXCHANGE_JOBS, int(rng.choice([2, 30]))), 3)
            solve(*stretched(rng, *draw(rng, family, 200, 9)), 1)
    # These searches run out of credit, and the swaps outgrow their first array.
    due_dates, bounds = solve(*stretched(rng, *draw(rng, "constant", 60, 10**9)), 1)
    assert (bounds < due_dates).any()


if __name__ == "__main__":
    main()
