import subprocess
import sys

import numpy as np
import pytest

from flowfront.solver.cost import expected_work

ORDERED, MIRRORED, MIXED = [(1, 2), (3, 3)] * 50, [(2, 1), (3, 3)] * 50, [(1, 2), (2, 1)] * 50


def work_of(instances, solver="auto", effort=3, **kinds):
    offsets = np.cumsum([0, *map(len, instances)], dtype=np.int32)
    a, b = np.array([job for jobs in instances for job in jobs]).reshape(-1, 2).T
    work = expected_work(offsets, a, b, solver, effort, **kinds)
    assert work.dtype == np.int64
    return work.tolist()


def test_an_instance_that_mbit_solves_or_rejects_weighs_its_jobs():
    assert work_of([ORDERED, [], MIRRORED]) == [100, 1, 100]
    assert work_of([MIXED], "mbit") == work_of([MIXED], "quadratic") == [100]


def test_a_mixed_instance_weighs_the_same_among_any_neighbours():
    (mixed,) = work_of([MIXED])
    assert mixed > 500
    assert work_of([[], MIXED, [], ORDERED, MIRRORED, MIXED, []]) == [
        1,
        mixed,
        1,
        100,
        100,
        mixed,
        1,
    ]


def test_weights_cost_most_and_required_jobs_as_much_as_mixed_ones():
    assert work_of([ORDERED], constrained=True) == work_of([MIXED])
    empty, small, large = work_of([[], ORDERED, ORDERED * 100], weighted=True)
    assert 1 <= empty < 10 * work_of([MIXED])[0] < small < large
    assert work_of([ORDERED * 100], effort=1, weighted=True) < [large]
    assert work_of([ORDERED], "mbit", weighted=True) == [100]


def test_jobs_outside_the_offsets_are_ignored():
    a, b = np.array([2, 1, 1, 2]), np.array([1, 2, 2, 1])
    assert expected_work(np.array([1, 3]), a, b, "auto", 3).tolist() == [2]


def test_forcing_a_slower_solver_on_an_ordered_instance_costs_more():
    large = ORDERED * 10
    assert len(large) < work_of([large], "quadratic")[0] < work_of([large], "general")[0]
    assert work_of([large], "general") < work_of([MIXED * 10], "general")


def test_the_cost_of_a_job_stops_growing_where_the_solver_fast_forwards():
    assert work_of([MIXED * 200])[0] == 2 * work_of([MIXED * 100])[0]
    assert work_of([MIXED * 100], effort=4)[0] > 10 * work_of([MIXED * 100])[0]
    assert work_of([MIXED * 50], effort=0)[0] < work_of([MIXED * 50])[0] / 5


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("solver", ["auto", "mbit", "quadratic", "general"])
def test_invalid_times_and_empty_batches_are_weighed_without_complaint(solver):
    assert work_of([], solver) == []
    assert min(work_of([[(np.nan, 1), (-1, np.inf), (2, 1)], []], solver)) >= 1


def test_weighing_loads_no_numba():
    script = "import sys, flowfront.solver.cost; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)
