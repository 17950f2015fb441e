"""How many shards a second one producer and one Redis can feed, and so how many workers.

python -m benchmarks.feeding [--jobs N]

A sink stands in for the workers: it fetches each shard and answers at once, solving nothing.
For folders of files, all that the producer does counts, from listing them to the last answer.
"""

import argparse
import base64
import contextlib
import json
import math
import shutil
import statistics
import sys
import time
from pathlib import Path
from unittest import mock

import pyarrow.parquet as pq

import flowfront_producer
from benchmarks.job_tables import job_table, write_csv
from benchmarks.pipeline import JOBS, make_inputs
from flowfront import __version__
from flowfront.runs import fingerprint
from flowfront_worker.protocol.broker import Broker
from flowfront_worker.protocol.keys import payload_key, replies_key
from flowfront_worker.protocol.messages import Reply
from flowfront_worker.protocol.presence import announce
from tests.cluster.processes import Cluster
from tests.cluster.runs import journal, ordered_table, summary

SINK_SLOTS = 16
FILES = 20
ROUNDS = 5


def sink(url):
    client, announced = Broker.parse(url).client(), 0.0
    while True:
        if time.monotonic() - announced > 1:
            announce(client, "flowfront", "sink", SINK_SLOTS)
            announced = time.monotonic()
        if popped := client.brpop("flowfront", 1):
            message = json.loads(base64.b64decode(json.loads(popped[1])["body"]))[0][0]
            caller, first = message["caller"], message["first"]
            if not (message["reference"] or client.lrange(payload_key(caller, first), 0, -1)):
                raise SystemExit("a shard came with no instances")
            replies = (
                Reply(kind, first, message["sending"], "sink", 0, version=__version__)
                for kind in ("started", "done")
            )
            client.rpush(replies_key(caller), *(reply.to_json() for reply in replies))


class AllFedError(Exception):
    """Ends the run before the producer notices that the sink wrote nothing."""


def feed(url, file, **options):
    """The moments of the call, of the start of feeding, and of each shard's end."""
    moments = [time.perf_counter()]

    def note(done, total):
        moments.append(time.perf_counter())
        if done == total:
            raise AllFedError

    out = file.with_suffix(f".{options['transport']}")
    with contextlib.suppress(AllFedError):
        flowfront_producer.run(
            file, out, broker=url, on_progress=note, report=False, overwrite=True, **options
        )
    return moments


def feed_rate(url, file, **options):
    _, *moments = feed(url, file, **options)
    return (len(moments) - 1) / (moments[-1] - moments[0])


def task_seconds(file, jobs):
    """What each task takes one real worker."""
    out = file.with_suffix(".solved")
    flowfront_producer.run(file, out, workers=1, report=False)
    if summary(out)["solved"] != jobs // JOBS:
        raise SystemExit(f"{out} does not hold the instances of its input")
    return [entry["ended"] - entry["started"] for entry in journal(out)]


def one_file(cluster, url, jobs):
    many, one = make_inputs(cluster, jobs // JOBS)
    # A reference costs the same whatever its row groups hold, so small ones give a long run.
    small = Path(cluster.folder, "small.parquet")
    pq.write_table(ordered_table(jobs // 10_000, 10), small, row_group_size=1)
    for transport, solved, fed, options in (
        ("reference", many, small, {"shard_jobs": 10}),
        ("inline", one, one, {}),
    ):
        solving = statistics.median(task_seconds(solved, jobs))
        rate = feed_rate(url, fed, transport=transport, **options)
        print(
            f"{transport:<10}{rate:6,.0f} shards a second; a default shard takes "
            f"{solving * 1000:.0f} ms to solve, so that feeds {rate * solving:,.1f} processes"
        )


def job_tables(jobs):
    """The name and the rows of each file. Instances span the files."""
    size = jobs // FILES + 1
    for first in range(0, jobs, size):
        yield first, job_table(min(size, jobs - first), first)


def write_job_tables(folder, jobs):
    """As pandas writes them, in row groups of 2^20 rows."""
    for name, table in job_tables(jobs):
        pq.write_table(table, folder / f"{name}.parquet")


def write_csv_job_tables(folder, jobs):
    for name, table in job_tables(jobs):
        write_csv(table, folder / f"{name}.csv")


def write_giant_row_groups(folder, jobs):
    for number in range(FILES):
        table = ordered_table(jobs // JOBS // FILES, JOBS, number)
        pq.write_table(table, folder / f"{number}.parquet")


def feeding_seconds(url, folder):
    seconds = {}
    for kind, limit in (("hashed whole", math.inf), ("not hashed, as above 1 GiB", 0)):
        with mock.patch.object(fingerprint, "_HASHED_WHOLE", limit):
            rounds = [feed(url, folder, transport="auto") for _ in range(ROUNDS)]
        seconds[kind] = [moments[-1] - moments[0] for moments in rounds]
    return seconds


def many_files(cluster, url, jobs):
    for name, write, size, target in (
        ("grouped job tables", write_job_tables, jobs, " (target: 50 processes or more)"),
        ("giant row groups", write_giant_row_groups, jobs, " (target: 50 processes or more)"),
        ("grouped CSV job tables", write_csv_job_tables, jobs // 5, ""),
    ):
        folder = Path(cluster.folder, name)
        folder.mkdir()
        write(folder, size)
        # Feeding is timed on both sides of solving, because the machine's speed drifts.
        before = feeding_seconds(url, folder)
        solving = sum(task_seconds(folder, size))
        after = feeding_seconds(url, folder)
        print(f"{FILES} files of {name}, {solving:.1f} s to solve{target}")
        for kind in before:
            feeding = statistics.median(before[kind] + after[kind])
            print(f"  {kind:<28}{feeding:5.2f} s, which feeds {solving / feeding:,.0f} processes")
        shutil.rmtree(folder)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=100_000_000, help="in whole 10,000s")
    jobs = parser.parse_args().jobs // 10_000 * 10_000
    with contextlib.closing(Cluster()) as cluster:
        server = cluster.server()
        cluster.spawn([sys.executable, "-m", "benchmarks.feeding", "sink", server.url])
        one_file(cluster, server.url, jobs)
        many_files(cluster, server.url, jobs)


if __name__ == "__main__":
    sink(sys.argv[2]) if sys.argv[1:2] == ["sink"] else main()
