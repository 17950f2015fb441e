import itertools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from flowfront import solve_table
from flowfront.solver.general.budget import EXCHANGE_JOBS
from tests.oracles.dynamic import dynamic_front
from tests.oracles.exhaustive import fronts_of_subsets, subset_makespans
from tests.solver.general.instances import FAMILIES, LARGEST_TOTAL, draw, run, solve, stretched

DEFAULT = 3


def assert_bracketed(a, b, effort, optimum):
    due_dates, bounds = solve(a, b, effort)
    assert (bounds <= optimum).all(), (a, b)
    assert (due_dates >= optimum).all(), (a, b)
    return bool((bounds == due_dates).all())


def assert_proved(a, b, optimum, effort=DEFAULT):
    due_dates, bounds = solve(a, b, effort)
    assert due_dates.tolist() == bounds.tolist() == list(optimum), (a, b)


def mean_gap(due_dates, bounds):
    return np.mean(1 - bounds[:-1] / due_dates[:-1])


@pytest.mark.parametrize(
    ("jobs", "front"),
    [
        ([], [0]),
        ([(0, 0)] * 3, [0, 0, 0, 0]),
        ([(1, 4), (2, 2), (4, 1)], [8, 6, 4, 0]),
        ([(1, 2), (1, 5), (4, 4)], [12, 8, 3, 0]),
        ([(0, 0), (0, 4), (3, 3)], [7, 4, 0, 0]),
        ([(1, 1), (3, 5), (1, 1), (2, 7)], [16, 10, 3, 2, 0]),
        ([(4, 5), (4, 1), (30, 4), (6, 30), (2, 3)], [47, 41, 12, 7, 5, 0]),
        ([(LARGEST_TOTAL, 0), (0, 0)], [LARGEST_TOTAL, 0, 0]),
        ([(2**62, 2**62 - 1), (0, 0)], [LARGEST_TOTAL, 0, 0]),
        ([(1, 0), (0, LARGEST_TOTAL - 1)], [LARGEST_TOTAL - 1, 1, 0]),
    ],
)
def test_known_fronts_are_proved_in_every_input_order(jobs, front):
    for order in itertools.permutations(jobs):
        assert_proved([job[0] for job in order], [job[1] for job in order], front)


def test_every_instance_of_four_short_jobs_matches_exhaustive_search():
    kinds = list(itertools.product(range(4), repeat=2))
    jobs = np.array(list(itertools.combinations_with_replacement(kinds, 4)))
    jobs = np.array([np.roll(instance, turn, axis=0) for turn, instance in enumerate(jobs)])
    fronts = fronts_of_subsets(subset_makespans(jobs[..., 0], jobs[..., 1]))
    for instance, front in zip(jobs, fronts, strict=True):
        assert_proved(*instance.T, front)
        assert_bracketed(*instance.T, 0, front)


@pytest.mark.parametrize("family", FAMILIES)
def test_exhaustive_search_confirms_proofs_and_the_lowest_efforts_bounds(family):
    rng = np.random.default_rng(1)
    for n in (2, 5, 8, 11):
        instances = [draw(rng, family, n, longest) for longest in (3, 99, 10**9, 2**50) * 10]
        instances += [stretched(rng, a, b) for a, b in instances[:20]]
        fronts = fronts_of_subsets(subset_makespans(*np.array(instances).swapaxes(0, 1)))
        for (a, b), front in zip(instances, fronts, strict=True):
            assert_proved(a, b, front)
            assert_bracketed(a, b, 0, front)


@pytest.mark.parametrize("family", FAMILIES)
def test_larger_instances_match_an_independent_dynamic_program(family):
    rng = np.random.default_rng(2)
    for n, longest in [(25, 99), (40, 60), (60, 20), (90, 8), (120, 3)]:
        a, b = draw(rng, family, n, longest)
        optimum = dynamic_front(a, b)
        assert_proved(a, b, optimum)
        assert_bracketed(a, b, 0, optimum)
        assert_bracketed(a, b, 1, optimum)


@pytest.mark.parametrize("family", FAMILIES)
def test_exchanges_match_an_independent_dynamic_program(family):
    rng = np.random.default_rng(8)
    for longest in (1, 5, 12, 30, 30):
        a, b = draw(rng, family, EXCHANGE_JOBS + int(rng.integers(10)), longest)
        assert_proved(a, b, dynamic_front(a, b))


def test_an_instance_gets_the_same_sets_alone_as_after_others():
    rng = np.random.default_rng(9)
    instances = [draw(rng, "opposed", n, 99) for n in (300, 70, 5, 150, 100)]
    table = pa.table({"a": [a for a, _ in instances], "b": [b for _, b in instances]})
    together = solve_table(table).select(["tardy_order", "swaps"]).to_pylist()
    for row, found in enumerate(together):
        assert [found] == solve_table(table.slice(row, 1)).select(list(found)).to_pylist()


def test_a_search_that_runs_out_claims_no_proof_and_more_effort_finishes_it():
    # With a + b constant and long times, balancing the machines is number partitioning.
    a, b = draw(np.random.default_rng(3), "constant", 20, 10**9)
    optimum = dynamic_front(a, b)
    assert not assert_bracketed(a, b, 0, optimum)
    assert not assert_bracketed(a, b, 1, optimum)
    assert_proved(a, b, optimum, effort=9)


def test_every_reference_front_is_exact_and_proved(public_data):
    lines = (public_data / "expected-fronts.jsonl").read_text().splitlines()
    references = [json.loads(line) for line in lines]
    assert max(len(each["a"]) for each in references if each["kind"] == "general") == 500
    for reference in references:
        a, b, front = reference["a"], reference["b"], reference["due_dates"]
        assert_proved(a, b, front)
        assert_bracketed(a, b, 0, front)


@pytest.mark.parametrize("effort", [0, 1, DEFAULT])
@pytest.mark.parametrize("factor", [1440, 10**9 + 7, 2**48])
def test_a_common_factor_changes_nothing_but_the_unit(effort, factor):
    a, b = draw(np.random.default_rng(4), "opposed", 150, 99)
    due_dates, bounds, tardy_order, swaps = run(a, b, effort)
    expected = (due_dates * factor, bounds * factor, tardy_order, swaps)
    for found, wanted in zip(run(a * factor, b * factor, effort), expected, strict=True):
        np.testing.assert_array_equal(found, wanted)


@pytest.mark.parametrize("family", ["uniform", "correlated", "near-equal", "ordered", "kinds"])
@pytest.mark.parametrize("longest", [99, 10**9, 2**52])
def test_500_jobs_are_proved_with_few_swaps_whichever_machine_is_first(family, longest):
    a, b = draw(np.random.default_rng(5), family, 500, longest)
    due_dates, bounds = solve(a, b, DEFAULT)
    assert (due_dates == bounds).all()
    assert_proved(b, a, due_dates)
    assert len(run(a, b, DEFAULT)[3]) < 2 * len(a)


@pytest.mark.parametrize("family", FAMILIES)
def test_fast_forwards_bracket_the_front_that_a_search_of_every_point_finds(family):
    a, b = draw(np.random.default_rng(6), family, 2500, 30)
    searched, searched_bounds = solve(a, b, 2, replay_every=50)
    due_dates, bounds = solve(a, b, 1, replay_every=7)
    assert (bounds <= searched).all()
    assert (searched_bounds <= due_dates).all()


@pytest.mark.parametrize("family", ["uniform", "opposed"])
def test_100_000_jobs_get_real_schedules_and_a_small_gap(family):
    a, b = draw(np.random.default_rng(7), family, 100_000, 10**9)
    assert mean_gap(*solve(a, b, DEFAULT, replay_every=997)) < 0.001


@pytest.mark.parametrize("setting", ["NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT"])
def test_no_kernel_steps_outside_an_array_or_overflows(setting):
    module = "tests.solver.general.checked_run"
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", module]
    root = Path(__file__).parents[3]
    subprocess.run(command, cwd=root, env=os.environ | {setting: "1"}, check=True)
