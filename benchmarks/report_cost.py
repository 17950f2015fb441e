"""The share of a run's time that its full report takes. Target: at most 10%.

python -m benchmarks.report_cost [--instances N] [--jobs N]
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import duckdb

TARGET = 0.10
REPEATS = 5

# As at the end of a run: the code and the templates were loaded while the workers started.
TIMED_REPORT = """
import sys, time
from flowfront.runs.directory import RunDirectory
from flowfront_aggregator.page.render import load_templates
from flowfront_aggregator.report import report
load_templates()
started = time.perf_counter()
report(RunDirectory.open(sys.argv[1]), full=sys.argv[2] == "full")
print(time.perf_counter() - started)
"""


def python(*arguments: object) -> str:
    done = subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def seconds_of_command(*arguments: object) -> float:
    started = time.perf_counter()
    python("-m", "flowfront_cli", *arguments)
    return time.perf_counter() - started


def check_against_sql(run: Path) -> None:
    summary = json.loads((run / "summary.json").read_text())
    tradeoff = summary["tradeoff"]
    found = (summary["makespan"]["mean"], tradeoff["saved"]["10"]["share"], tradeoff["hypervolume"])
    (expected,) = duckdb.execute(
        "SELECT avg(makespan), avg(1 - due_dates[n_jobs // 10 + 1] / makespan), "
        "avg(1 - list_sum(due_dates) / makespan / n_jobs) FROM read_parquet(?)",
        [str(run / "fronts" / "*.parquet")],
    ).fetchall()
    if not all(map(math.isclose, found, expected)):
        sys.exit(f"the summary says {found}, but SQL says {expected}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=1_000_000)
    parser.add_argument("--jobs", type=int, default=100)
    size = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="flowfront-benchmark-") as folder:
        file, run = Path(folder, "input.parquet"), Path(folder, "run")
        seconds_of_command("generate", file, "--instances", size.instances, "--jobs", size.jobs)
        # Compiling, if it is due, must not count as the run's time.
        seconds_of_command("solve", "--a", 1, "--b", 2)
        whole_run = ("run", file, "--out", run, "--group-by", "scenario", "--overwrite")
        turns = [
            (seconds_of_command(*whole_run, "--no-report"), seconds_of_command(*whole_run))
            for _ in range(REPEATS)
        ]
        without, whole = map(min, zip(*turns, strict=True))
        check_against_sql(run)
        full, short = (
            min(float(python("-c", TIMED_REPORT, run, kind)) for _ in range(REPEATS))
            for kind in ("full", "short")
        )
        alone = min(seconds_of_command("report", run) for _ in range(REPEATS))
    print(f"flowfront run, {size.instances:,} instances of {size.jobs} jobs: {whole:.2f} s")
    for name, seconds in (
        ("full report", full),
        ("summary of --no-report", short),
        ("run, less run --no-report", whole - without),
        ("flowfront report, with start-up", alone),
    ):
        print(f"  {name:<32}{seconds:6.2f} s {seconds / whole:7.1%}")
    verdict = "met" if full <= TARGET * whole else "missed"
    print(f"target of {TARGET:.0%} for the full report: {verdict}")


if __name__ == "__main__":
    main()
