"""`run`, the Python face of `flowfront run`."""

import contextlib
import os
from collections.abc import Callable, Sequence

from flowfront.errors import InputError
from flowfront.instances.options import InputOptions
from flowfront.solver.choices import DEFAULT_EFFORT
from flowfront_producer.embedded.cluster import EmbeddedCluster
from flowfront_producer.options import DEFAULT_ATTEMPTS, DEFAULT_LEASE, DEFAULT_WAIT, RunOptions
from flowfront_producer.result import RunResult
from flowfront_worker.broker import Broker
from flowfront_worker.cpus import usable_cpus
from flowfront_worker.keys import DEFAULT_QUEUE

Place = str | os.PathLike[str]


def run(
    inputs: Place | Sequence[Place],
    out: Place,
    *,
    workers: int | None = None,
    broker: str | None = None,
    queue: str = DEFAULT_QUEUE,
    shard_jobs: int | None = None,
    transport: str = "auto",
    solver: str = "auto",
    effort: int = DEFAULT_EFFORT,
    group_by: str | Sequence[str] = (),
    report: bool = True,
    overwrite: bool = False,
    attempts: int = DEFAULT_ATTEMPTS,
    lease: float = DEFAULT_LEASE,
    wait: float = DEFAULT_WAIT,
    id_column: str | None = None,
    a_column: str | None = None,
    b_column: str | None = None,
    job_column: str | None = None,
    keep: str | Sequence[str] = (),
    machines: tuple[int, int] | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> RunResult:
    """Solve every instance in `inputs` into the run directory `out`, or continue that run.

    The keywords are the flags of `flowfront run`. `on_progress` gets the number of finished
    instances and their total. Notes and warnings go to the `flowfront` logger.

    Raises `InputError` if the call or the input cannot be used, and `IncompleteError` if the
    run stopped short, in which case the same call continues it.
    """
    places = [inputs] if isinstance(inputs, str | os.PathLike) else list(inputs)
    if not places:
        raise InputError("no input was given")
    groups = _names(group_by)
    reading = InputOptions(
        id_column, a_column, b_column, job_column, _names((*_names(keep), *groups)), machines
    )
    options = RunOptions(
        reading=reading,
        workers=workers,
        broker=None if broker is None else Broker.parse(broker),
        queue=queue,
        shard_jobs=shard_jobs,
        transport=transport,
        solver=solver,
        effort=effort,
        group_by=groups,
        report=report,
        overwrite=overwrite,
        attempts=attempts,
        lease=lease,
        wait=wait,
    )
    with contextlib.ExitStack() as stack:
        cluster = None
        if options.broker is None:
            cluster = stack.enter_context(EmbeddedCluster(workers or usable_cpus(), queue))
        # Imported after the workers are launched, so that both load their libraries at once.
        from flowfront_producer.conduct import conduct

        return conduct([os.fspath(place) for place in places], out, options, cluster, on_progress)


def _names(names: str | Sequence[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(dict.fromkeys(names))
