"""The MBIT solver beside the quadratic greedy and CP-SAT, on ordered times 1..99.

python -m benchmarks.kernel_rivals [--plot FILE] [--largest N]
"""

import argparse
import sys
import time

import numpy as np
from matplotlib.figure import Figure
from ortools.sat.python import cp_model

import flowfront
from benchmarks.kernel import best_seconds, table_of
from flowfront.instances.generators import draw_times

SIZES = (100, 300, 1000, 3000, 10_000, 30_000, 100_000)
# Small instances are solved many at a time, so that the cost of a call does not hide theirs.
BATCH_JOBS = 10**6
QUADRATIC_STEPS = 2 * 10**9

# For each solver, the seconds that one instance takes by its number of jobs.
Timings = dict[str, dict[int, float]]


def cp_sat_front(a: list[int], b: list[int]) -> list[int]:
    """The 0/1 model over the jobs in Johnson's order: one thread, and one solve a point."""
    a, b = zip(*sorted(zip(a, b, strict=True)), strict=True)
    weighted = cp_model.LinearExpr.weighted_sum
    front = []
    for n_tardy in range(len(a) + 1):
        model = cp_model.CpModel()
        kept = [model.new_bool_var("") for _ in a]
        due_date = model.new_int_var(0, sum(a) + sum(b), "")
        model.add(sum(kept) == len(a) - n_tardy)
        for turn in range(len(a)):
            path = weighted(kept[: turn + 1], a[: turn + 1]) + weighted(kept[turn:], b[turn:])
            model.add(path <= due_date)
        model.minimize(due_date)
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        if solver.solve(model) != cp_model.OPTIMAL:
            sys.exit(f"CP-SAT did not prove the point with {n_tardy} tardy jobs")
        front.append(solver.value(due_date))
    return front


def measure(sizes: list[int]) -> Timings:
    bits = np.random.PCG64(1)
    timings: Timings = {"mbit": {}, "quadratic": {}, "CP-SAT": {}}
    for solver in ("mbit", "quadratic"):
        flowfront.solve([1], [2], solver=solver)
    for n in sizes:
        instances = max(1, min(BATCH_JOBS // n, QUADRATIC_STEPS // n**2))
        a, b = draw_times("ordered", bits, instances * n)
        table = table_of(a, b, n)
        found = {}
        for solver, turns in (("mbit", 9), ("quadratic", 3 if n < 1000 else 1)):

            def solve(solver: str = solver, table: object = table, found: dict = found) -> None:
                found[solver] = flowfront.solve_table(table, solver=solver)["due_dates"]

            timings[solver][n] = best_seconds({solver: solve}, turns)[solver] / instances
        if not found["mbit"].equals(found["quadratic"]):
            sys.exit(f"the MBIT and the quadratic greedy disagree at {n:,} jobs")
        if n == SIZES[0]:
            started = time.process_time()
            front = cp_sat_front(a[:n].tolist(), b[:n].tolist())
            timings["CP-SAT"][n] = time.process_time() - started
            if front != found["mbit"][0].as_py():
                sys.exit("the MBIT and CP-SAT disagree")
    return timings


def plot(timings: Timings, file: str) -> None:
    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    for (solver, seconds), marker in zip(timings.items(), "osD", strict=True):
        axes.loglog(list(seconds), list(seconds.values()), marker=marker, label=solver)
    axes.set(xlabel="jobs", ylabel="seconds an instance", title="The whole front, on one core")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")
    figure.savefig(file)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the timings into this file")
    parser.add_argument("--largest", type=int, default=SIZES[-1], help="the most jobs to try")
    options = parser.parse_args()
    timings = measure([n for n in SIZES if n <= max(options.largest, SIZES[0])])
    print(f"{'jobs':>8}  {'mbit, ms':>10}  {'quadratic / mbit':>16}  {'CP-SAT / mbit':>14}")
    for n, seconds in timings["mbit"].items():
        cp_sat = f"{timings['CP-SAT'][n] / seconds:14,.0f}" if n in timings["CP-SAT"] else ""
        print(
            f"{n:8,}  {seconds * 1e3:10.4f}  {timings['quadratic'][n] / seconds:16,.1f}  {cp_sat}"
        )
    if options.plot:
        plot(timings, options.plot)


if __name__ == "__main__":
    main()
