"""Solve whole collections on Celery workers. Only the names in `__all__` are public."""

from flowfront_producer.api import run
from flowfront_producer.result import RunResult

__all__ = ["RunResult", "run"]
