"""The shards in flight: what is held for each, and when each is due to be sent."""

import heapq
import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import pyarrow as pa

from flowfront.runs.journal import Attempt, JournalWriter, Outcome
from flowfront.runs.spans import Span
from flowfront_producer.shards import Shard

log = logging.getLogger("flowfront.run")

_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 30.0


@dataclass
class Flight:
    shard: Shard
    # Kept until the shard is done, since Redis may lose its copy.
    payload: pa.Buffer | None = None
    sending: int = 0
    failures: int = 0
    # True from being sent until it is due to be sent again.
    away: bool = False
    # Who started the current sending, and when.
    worker: str = ""
    started: float = 0.0
    # Since when it has been neither queued nor leased.
    missing_since: float | None = None


@dataclass(frozen=True)
class Failure:
    span: Span
    cause: str
    unreadable: bool


class Flights:
    def __init__(
        self, journal: JournalWriter, attempts: int, on_end: Callable[[Span, bool], None]
    ) -> None:
        """`on_end` is told of each shard that leaves, and whether it is done."""
        self._journal = journal
        self._attempts = attempts
        self._on_end = on_end
        self._flights: dict[int, Flight] = {}
        self._due: list[tuple[float, int]] = []
        self.bytes = 0
        self.failures: list[Failure] = []

    def __len__(self) -> int:
        return len(self._flights)

    def get(self, first: int) -> Flight | None:
        return self._flights.get(first)

    def away(self) -> list[Flight]:
        return [flight for flight in self._flights.values() if flight.away]

    def add(self, shard: Shard) -> Flight:
        flight = self._flights[shard.span.first] = Flight(shard)
        self.send_again(flight)
        return flight

    def load(self, flight: Flight, payload: pa.Buffer | None) -> None:
        """Keep only what sending needs: the batches are several times the payload's size."""
        flight.shard = replace(flight.shard, batches=None)
        flight.payload = payload
        self.bytes += 0 if payload is None else payload.size

    def due(self) -> Iterator[Flight]:
        """Flights to send now. One whose sending raises stays due."""
        while self._due and self._due[0][0] <= time.monotonic():
            flight = self._flights.get(self._due[0][1])
            if flight and not flight.away:
                flight.sending += 1
                yield flight
                flight.away = True
            heapq.heappop(self._due)

    def send_again(self, flight: Flight, pause: float = 0.0) -> None:
        flight.away, flight.worker, flight.missing_since = False, "", None
        heapq.heappush(self._due, (time.monotonic() + pause, flight.shard.span.first))

    def finish(self, flight: Flight) -> None:
        if flight.worker:
            self._record(flight, "done", "")
        self._remove(flight, True)

    def fail(self, flight: Flight, outcome: Outcome, cause: str, unreadable: bool = False) -> None:
        flight.failures += 1
        if flight.failures >= self._attempts:
            self.abandon(flight, f"{cause} (tried {flight.failures} times)", unreadable)
            return
        log.warning("%s: %s; trying again", flight.shard.span, cause)
        self._record(flight, outcome, cause)
        self.send_again(flight, min(_FIRST_PAUSE * 2 ** (flight.failures - 1), _LONGEST_PAUSE))

    def abandon(self, flight: Flight, cause: str, unreadable: bool = False) -> None:
        log.warning("gave up on %s: %s", flight.shard.span, cause)
        self._record(flight, "abandoned", cause)
        self.failures.append(Failure(flight.shard.span, cause, unreadable))
        self._remove(flight, False)

    def _remove(self, flight: Flight, done: bool) -> None:
        del self._flights[flight.shard.span.first]
        self.bytes -= 0 if flight.payload is None else flight.payload.size
        self._on_end(flight.shard.span, done)

    def _record(self, flight: Flight, outcome: Outcome, cause: str) -> None:
        now = time.time()
        started = flight.started if flight.worker else now
        first, size = flight.shard.span
        self._journal.add(Attempt(first, size, outcome, flight.worker, started, now, cause))
