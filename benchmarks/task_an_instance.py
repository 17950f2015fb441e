"""The obvious design, as a rival: one Celery task and one JSON result for each instance."""

import os
import sys
import time

import pyarrow.parquet as pq
from celery import Celery

import flowfront

INSTANCES = 4000


def make_app(socket):
    url = f"redis+socket://{socket}"
    app = Celery("rival", broker=url, backend=url)

    @app.task(name="solve")
    def solve(a, b):
        return flowfront.solve(a, b).due_dates.tolist()

    return app


def task_an_instance_rate(cluster, part):
    """Instances a second on two warm workers. Start-up is left out, to the rival's advantage."""
    rows = pq.read_table(part, columns=["a", "b", "due_dates"]).slice(0, INSTANCES).to_pylist()
    server = cluster.server()
    cluster.spawn([sys.executable, "-m", "benchmarks.task_an_instance", server.socket])
    # Celery would prefer these to the server just started.
    for name in [name for name in os.environ if name.startswith("CELERY_")]:
        del os.environ[name]
    app = make_app(server.socket)

    def solve_all(rows):
        results = [app.send_task("solve", [row["a"], row["b"]]) for row in rows]
        return [result.get(timeout=300) for result in results]

    solve_all(rows[:100])
    started = time.perf_counter()
    fronts = solve_all(rows)
    seconds = time.perf_counter() - started
    if fronts != [row["due_dates"] for row in rows]:
        raise SystemExit("the rival disagrees")
    return len(rows) / seconds


if __name__ == "__main__":
    flowfront.solve([1], [2])
    make_app(sys.argv[1]).worker_main(["worker", "--concurrency", "2"])
