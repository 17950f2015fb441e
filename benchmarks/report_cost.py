"""The share of a run's time that its statistics and report take. Target: at most 10%.

python -m benchmarks.report_cost [--instances N] [--repeats N] [--workers N]

Most of that work overlaps the solving, so its cost is the difference from a run in which the
aggregator is replaced by nothing.
"""

import argparse
import contextlib
import math
import shutil
import sys
import time
from pathlib import Path

import duckdb
import numpy as np

from tests.cluster.processes import FLOWFRONT, Cluster
from tests.cluster.runs import journal, summary

WITHOUT_AGGREGATOR = """
import flowfront_cli.main, flowfront_cli.summary, flowfront_producer.api as api
enter = api.EmbeddedCluster.__enter__
def enter_and_replace(cluster):
    enter(cluster)
    import flowfront_producer.conduct as conduct
    conduct.report = lambda *_, **__: {"instances": 0, "solved": 0, "rejected": 0}
    return cluster
api.EmbeddedCluster.__enter__ = enter_and_replace
flowfront_cli.summary.print_summary = lambda *_: None
flowfront_cli.main.main()
"""


def timed(cluster, *words):
    started = time.perf_counter()
    cluster.spawn(words).ends_with(0, patience=3600)
    return time.perf_counter() - started


def check_against_sql(run):
    totals = summary(run)
    tradeoff = totals["tradeoff"]
    found = (totals["makespan"]["mean"], tradeoff["saved"]["10"]["share"], tradeoff["hypervolume"])
    (expected,) = duckdb.execute(
        "SELECT avg(makespan), avg(1 - due_dates[n_jobs // 10 + 1] / makespan), "
        "avg(1 - list_sum(due_dates) / makespan / n_jobs) FROM read_parquet(?)",
        [str(run / "fronts" / "*.parquet")],
    ).fetchall()
    if not all(map(math.isclose, found, expected)):
        sys.exit(f"the summary says {found}, but SQL says {expected}")


def one_round(cluster, file, run, workers):
    words = ("run", file, "--out", run, "--group-by", "scenario", "--workers", workers)
    shutil.rmtree(run, ignore_errors=True)
    bare = timed(cluster, sys.executable, "-c", WITHOUT_AGGREGATOR, *words, "--no-report")
    shutil.rmtree(run)
    whole = timed(cluster, FLOWFRONT, *words)
    tail = time.time() - max(entry["ended"] for entry in journal(run))
    during_run = summary(run)
    alone = timed(cluster, FLOWFRONT, "report", run)
    if summary(run) != during_run:
        sys.exit("`report` and `run` disagree")
    return whole, whole - bare, tail, alone


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=7)
    parser.add_argument("--workers", type=int, default=2)
    size = parser.parse_args()
    with contextlib.closing(Cluster()) as cluster:
        file, run = Path(cluster.folder, "input.parquet"), Path(cluster.folder, "run")
        timed(cluster, FLOWFRONT, "generate", file, "--instances", size.instances, "--jobs", 100)
        whole, *costs = np.array(
            [one_round(cluster, file, run, size.workers) for _ in range(size.repeats)]
        ).T
        check_against_sql(run)
    print(f"{size.instances:,} instances of 100 jobs, medians of {size.repeats} rounds")
    print(f"  {'flowfront run':<32}{np.median(whole):6.2f} s")
    names = (
        "added by the aggregator",
        "from the last shard to the exit",
        "flowfront report, alone",
    )
    for name, seconds in zip(names, costs, strict=True):
        shares = seconds / whole
        spread = f"{shares.min():.0%} to {shares.max():.0%}"
        print(f"  {name:<32}{np.median(seconds):6.2f} s{np.median(shares):7.1%}  ({spread})")


if __name__ == "__main__":
    main()
