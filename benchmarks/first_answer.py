"""What a fresh install waits for: a first small solve, and the compile of a first large run.

python -m benchmarks.first_answer [--repeats N] [--no-release]

The release is checked out from this repository's history, so that needs git and a full clone.
"""

import argparse
import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from benchmarks.general_families import as_table, draw

RELEASE = "e49f8e3"
PACKAGES = ("core", "worker", "producer", "aggregator", "cli")
ROOT = Path(__file__).parents[1]


def seconds(words, environment):
    started = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-P", *map(str, words)], env=environment, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"{words} failed:\n{done.stderr}")
    return time.perf_counter() - started


def without_builds(folder):
    empty = tempfile.mkdtemp(dir=folder)
    return os.environ | {"NUMBA_CACHE_DIR": empty, "XDG_CACHE_HOME": empty}


def first_solves(folder, repeats):
    a, b, weights = np.random.default_rng(1).integers(1, [[100], [100], [11]], (3, 40)).tolist()
    times = (",".join(map(str, each)) for each in (a, b))
    calls = {
        "the command": ["-m", "flowfront_cli", "solve", "--a", next(times), "--b", next(times)],
        "Python": ["-c", f"import flowfront; flowfront.solve({a}, {b})"],
        "Python, weights": [
            "-c",
            f"import flowfront; flowfront.solve({a}, {b}, weights={weights})",
        ],
    }
    seconds(["-m", "flowfront_worker.precompile"], os.environ)
    print("a first solve of 40 mixed jobs        fresh     warm  ratio (target: at most 2)")
    for name, words in calls.items():
        rounds = [
            (seconds(words, without_builds(folder)), seconds(words, os.environ))
            for _ in range(repeats)
        ]
        fresh, warm = np.median(rounds, axis=0)
        ratio = statistics.median(fresh / warm for fresh, warm in rounds)
        print(f"  {name:<33}{fresh:6.2f} s{warm:7.2f} s{ratio:7.2f}", flush=True)


def compile_wait(folder, file, source):
    """How much longer a run takes with no builds than it does straight after."""
    environment = without_builds(folder)
    environment["PYTHONPATH"] = os.pathsep.join(str(source / package) for package in PACKAGES)
    seconds(["-m", "compileall", "-q", *(source / package for package in PACKAGES)], environment)
    words = ["-m", "flowfront_cli", "run", file, "--no-report", "--out"]
    first, second = (seconds([*words, tempfile.mkdtemp(dir=folder)], environment) for _ in range(2))
    return first - second


def first_runs(folder):
    release = folder / "release"
    archive = subprocess.check_output(["git", "archive", RELEASE, *PACKAGES], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release, filter="data")
    mixed = draw("uniform", 20_000, 100)
    ordered = np.sort(mixed, axis=0)
    by_turns = np.where(np.arange(20_000)[:, None] % 2, mixed, ordered)
    cases = {"ordered": ordered, "mixed": mixed, "both kinds": by_turns}
    cases["both kinds, in one shard"] = by_turns[:, :1000]
    files = [folder / f"{number}.parquet" for number in range(len(cases))]
    for file, times in zip(files, cases.values(), strict=True):
        pq.write_table(as_table(times), file)
    # The release compiles every solver, whatever the input. It goes first and last, for the drift.
    before = compile_wait(folder, files[-1], release)
    waits = [compile_wait(folder, file, ROOT) for file in files]
    before = (before + compile_wait(folder, files[-1], release)) / 2
    print("the compile of a first large run        now  release  ratio (target: at most 0.5)")
    for name, wait in zip(cases, waits, strict=True):
        print(f"  {name:<33}{wait:6.1f} s{before:7.1f} s{wait / before:7.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--no-release", action="store_true", help="only the first solve")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        first_solves(Path(folder), options.repeats)
        if not options.no_release:
            first_runs(Path(folder))


if __name__ == "__main__":
    main()
