"""Whether a run of very many shards slows down as it goes. Real workers, one instance a shard.

python -m benchmarks.many_shards [--shards N]
"""

import argparse
import itertools
import tempfile
import time
from pathlib import Path

import psutil
import pyarrow.parquet as pq

import flowfront_producer
from tests.cluster.runs import ordered_table


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shards", type=int, default=100_000)
    shards = parser.parse_args().shards
    tenth, marks = shards // 10, []

    def note(done, total):
        # From the first shard's end, to leave out the start-up.
        if done == 1 or (done and done % tenth == 0):
            marks.append((done, time.perf_counter(), psutil.Process().memory_info().rss / 1e6))

    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "input.parquet")
        pq.write_table(ordered_table(shards, 10), file)
        result = flowfront_producer.run(
            file, Path(folder, "run"), workers=2, shard_jobs=10, report=False, on_progress=note
        )
        ended = time.perf_counter()
    if result.solved != shards:
        raise SystemExit(f"{result.solved} of {shards} instances were solved")
    rates = [(b[0] - a[0]) / (b[1] - a[1]) for a, b in itertools.pairwise(marks)]
    print(f"{shards:,} shards, by tenth of the run")
    print("  shards a second " + "".join(f"{rate:6.0f}" for rate in rates))
    print("  producer MB     " + "".join(f"{mark[2]:6.0f}" for mark in marks[1:]))
    print(f"last tenth / first: {rates[-1] / rates[0]:.2f}; summary: {ended - marks[-1][1]:.0f} s")


if __name__ == "__main__":
    main()
