"""Saying why a run stands still, and giving up when it has stood too long."""

import logging
import math
import time

from flowfront.errors import IncompleteError

log = logging.getLogger("flowfront.run")

_QUIET_SECONDS = 3.0
_REPEAT_SECONDS = 60.0


class Patience:
    def __init__(self, limit: float) -> None:
        self._limit = limit
        self._since: float | None = None
        self._said: dict[str, float] = {}

    def moving(self) -> None:
        if self._said:
            log.info("the run is moving again")
        self._since = None
        self._said.clear()

    def stalled(self, topic: str, cause: str, limit: float = math.inf) -> None:
        now = time.monotonic()
        if self._since is None:
            self._since = now
        waited, limit = now - self._since, min(limit, self._limit)
        if waited >= limit:
            raise IncompleteError(f"gave up after {waited:.0f} s: {cause}")
        if waited >= _QUIET_SECONDS and now - self._said.get(topic, -math.inf) >= _REPEAT_SECONDS:
            self._said[topic] = now
            log.warning("%s; waiting%s", cause, f" up to {limit:g} s" if limit < math.inf else "")
