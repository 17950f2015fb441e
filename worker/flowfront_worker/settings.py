"""What a worker is started with."""

from dataclasses import dataclass

from flowfront.runs.storage import Location
from flowfront_worker.broker import Broker


@dataclass(frozen=True, repr=False)
class WorkerSettings:
    broker: Broker
    queue: str
    concurrency: int
    roots: tuple[Location, ...] = ()
    # Send Celery's events and answer its remote control, as Flower needs.
    events: bool = False
    health_file: str | None = None
    log_format: str = "text"
    # Owned by one run, whose producer reports everything that the user needs to know.
    embedded: bool = False
