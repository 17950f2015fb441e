"""A worker's sign of life, given from the loop that takes messages, so that it cannot lie."""

import contextlib
import logging
from pathlib import Path
from typing import Any

import redis
from celery import bootsteps

from flowfront_worker.presence import BEAT_SECONDS, announce, withdraw
from flowfront_worker.settings import WorkerSettings

log = logging.getLogger("flowfront.worker")


class Heartbeat(bootsteps.StartStopStep):  # type: ignore[misc]
    requires = ("celery.worker.consumer.tasks:Tasks",)

    def __init__(self, consumer: Any, **options: Any) -> None:
        super().__init__(consumer, **options)
        self._settings: WorkerSettings = consumer.app.conf.flowfront
        self._client = self._settings.broker.client()
        self._entry = (self._settings.queue, consumer.hostname, self._settings.concurrency)
        self._timer: Any = None

    def start(self, consumer: Any) -> None:
        log.info(
            "%s is ready on queue %s of %s with %d processes",
            consumer.hostname,
            self._settings.queue,
            self._settings.broker,
            self._settings.concurrency,
        )
        self._beat()
        self._timer = consumer.timer.call_repeatedly(BEAT_SECONDS, self._beat)

    def stop(self, consumer: Any) -> None:
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
            with contextlib.suppress(redis.RedisError, OSError):
                withdraw(self._client, *self._entry)

    shutdown = stop

    def _beat(self) -> None:
        with contextlib.suppress(redis.RedisError, OSError):
            announce(self._client, *self._entry)
            if self._settings.health_file:
                Path(self._settings.health_file).touch()
