"""The options of a run, checked before any work starts."""

import math
from dataclasses import dataclass, field

from flowfront.errors import InputError
from flowfront.instances.options import InputOptions
from flowfront.solver.choices import DEFAULT_EFFORT, check_choices
from flowfront_worker.broker import Broker
from flowfront_worker.keys import DEFAULT_QUEUE, LEASE_RANGE, check_queue_name

TRANSPORTS = ("auto", "inline", "reference")
MAX_SHARD_JOBS = 50_000_000
DEFAULT_ATTEMPTS = 5
DEFAULT_LEASE = 10.0
DEFAULT_WAIT = 1800.0


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    reading: InputOptions = field(default_factory=InputOptions)
    workers: int | None = None
    broker: Broker | None = None
    queue: str = DEFAULT_QUEUE
    shard_jobs: int | None = None
    transport: str = "auto"
    solver: str = "auto"
    effort: int = DEFAULT_EFFORT
    group_by: tuple[str, ...] = ()
    report: bool = True
    overwrite: bool = False
    attempts: int = DEFAULT_ATTEMPTS
    lease: float = DEFAULT_LEASE
    wait: float = DEFAULT_WAIT

    def __post_init__(self) -> None:
        check_choices(self.solver, self.effort)
        check_queue_name(self.queue)
        if self.transport not in TRANSPORTS:
            choices = ", ".join(TRANSPORTS)
            raise InputError(f"transport must be one of {choices}, not {self.transport!r}")
        if self.workers is not None and self.broker is not None:
            raise InputError(
                "give --workers (an embedded cluster) or --broker (your own workers), not both"
            )
        if self.workers is not None:
            _check_number("workers", self.workers, 1, 1024, whole=True)
        if self.shard_jobs is not None:
            _check_number("shard-jobs", self.shard_jobs, 1, MAX_SHARD_JOBS, whole=True)
        _check_number("attempts", self.attempts, 1, 1000, whole=True)
        _check_number("lease", self.lease, *LEASE_RANGE)
        _check_number("wait", self.wait, 0, math.inf)


def _check_number(name: str, value: object, low: float, high: float, whole: bool = False) -> None:
    is_number = isinstance(value, int if whole else int | float) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):  # type: ignore[operator]
        kind = "a whole number" if whole else "a number of seconds"
        limit = f"from {low:g} up" if high == math.inf else f"from {low:,.0f} to {high:,.0f}"
        raise InputError(f"--{name} must be {kind} {limit}, not {value!r}")
