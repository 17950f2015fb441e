"""`flowfront run` on a row for each job beside Polars, and on thousands of files beside one.

python -m benchmarks.job_tables [--jobs N] [--files N] [--repeats N]

Polars reads the same file, groups its rows into lists and writes them, on two threads. The
instances are ordered, so that reading dominates, except in the last run.
"""

import argparse
import contextlib
import os
import shutil
import statistics
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pacsv
import pyarrow.parquet as pq

from benchmarks.pipeline import JOBS, print_ratio, timed_run
from tests.cluster.processes import Cluster
from tests.cluster.runs import ordered_table, parts

POLARS = """
import sys, time, polars as pl
started = time.perf_counter()
table = (pl.read_csv if sys.argv[1].endswith(".csv") else pl.read_parquet)(sys.argv[1])
table.group_by("instance_id", maintain_order=True).agg(pl.all()).write_parquet(sys.argv[2])
print(time.perf_counter() - started)
"""


def job_table(jobs, first=0, ordered=True):
    """Instances that each have their rows together. Ids and job names are text."""
    rows = np.arange(first, first + jobs)
    times = np.random.default_rng(first).integers(1, 100, (2, jobs))

    def labels(prefix, numbers):
        digits = pc.utf8_lpad(pa.array(numbers).cast(pa.string()), 8, "0")
        return pc.binary_join_element_wise(prefix, digits, "-")

    columns = {"instance_id": labels("order", rows // JOBS), "job_id": labels("job", rows)}
    a, b = np.sort(times, axis=0) if ordered else times
    return pa.table(columns | {"a": a, "b": b})


def write_csv(table, file):
    pacsv.write_csv(table, file, pacsv.WriteOptions(quoting_style="none"))


def write_job_tables(folder, jobs):
    table = job_table(jobs)
    files = [folder / name for name in ("grouped.parquet", "grouped.csv", "shuffled.parquet")]
    pq.write_table(table, files[0])
    write_csv(table, files[1])
    pq.write_table(table.take(np.random.default_rng(1).permutation(jobs)), files[2])
    return files


def polars_seconds(file, target):
    words = [sys.executable, "-c", POLARS, file, target]
    return float(subprocess.check_output(words, env=os.environ | {"POLARS_MAX_THREADS": "2"}))


def check_instances(run, expected):
    found = pa.concat_tables(
        pq.ParquetFile(part).read(expected.schema.names) for part in parts(run)
    )
    if not found.equals(expected.cast(found.schema)):
        raise SystemExit(f"{run} does not hold the instances of its input")


def beside_polars(cluster, jobs, repeats):
    folder = Path(cluster.folder)
    run, lists = folder / "run", folder / "lists.parquet"
    print(f"{jobs:,} jobs, a row each: the run's time to that of Polars")
    for file in write_job_tables(folder, jobs):
        rounds = [
            (timed_run(cluster, file, run, 2), polars_seconds(file, lists)) for _ in range(repeats)
        ]
        check_instances(run, pq.read_table(lists).rename_columns({"job_id": "job_ids"}))
        seconds = statistics.median(ours for ours, _ in rounds)
        print_ratio(f"  {file.name}, {seconds:.1f} s", [a / b for a, b in rounds], "at most 2.5")


def beside_one_file(cluster, count, repeats):
    folder = Path(cluster.folder)
    many, run = folder / "many", folder / "run"
    lists, jobs = ordered_table(2 * count, JOBS), job_table(2 * count * JOBS)
    grouped = jobs.group_by("instance_id", use_threads=False).aggregate(
        [(name, "list") for name in ("job_id", "a", "b")]
    )
    grouped = grouped.rename_columns(["instance_id", "job_ids", "a", "b"]).sort_by("instance_id")
    print(f"{count:,} files of two instances each: the run's time to that for one file of them all")
    for name, table, write, suffix, expected in (
        ("Parquet lists", lists, pq.write_table, "parquet", lists.select(["a", "b"])),
        ("Parquet jobs", jobs, pq.write_table, "parquet", grouped),
        ("CSV jobs", jobs, write_csv, "csv", grouped),
    ):
        one, rows = folder / f"one.{suffix}", len(table) // count
        write(table, one)
        many.mkdir()
        for number in range(count):
            write(table.slice(rows * number, rows), many / f"part-{number}.{suffix}")
        rounds = [[timed_run(cluster, f, run, 2) for f in (one, many)] for _ in range(repeats)]
        check_instances(run, expected)
        seconds = statistics.median(b for _, b in rounds)
        title = f"  {name}, {seconds:.1f} s, parts: {len(parts(run))}"
        print_ratio(title, [b / a for a, b in rounds], "at most 3")
        shutil.rmtree(many)


def mixed_instances(cluster, jobs):
    file, run = Path(cluster.folder, "mixed.parquet"), Path(cluster.folder, "run")
    pq.write_table(job_table(jobs, ordered=False), file)
    seconds = timed_run(cluster, file, run, 2)
    optimal = pq.read_table(run / "fronts", columns=["optimal"])["optimal"]
    print(f"{len(optimal):,} mixed instances from a grouped Parquet job table: {seconds:.1f} s")
    print(f"  {pc.sum(optimal).as_py():,} proved optimal")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=20_000_000)
    parser.add_argument("--files", type=int, default=3000)
    parser.add_argument("--repeats", type=int, default=3)
    size = parser.parse_args()
    with contextlib.closing(Cluster()) as cluster:
        beside_polars(cluster, size.jobs, size.repeats)
        beside_one_file(cluster, size.files, size.repeats)
        mixed_instances(cluster, size.jobs // 2)


if __name__ == "__main__":
    main()
