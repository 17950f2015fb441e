"""Seeing shards through: send them, hear how they end, and send again what goes missing.

Nothing here trusts Redis to deliver. A shard that is neither queued, leased nor on disk for
a few seconds is sent again, whatever became of it.
"""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator

import pyarrow as pa

from flowfront.errors import IncompleteError, InputError
from flowfront.runs.directory import RunDirectory
from flowfront.runs.identity import InputChangedError
from flowfront.runs.journal import JournalWriter
from flowfront.runs.spans import Span
from flowfront_producer.channel import BrokerError, Channel
from flowfront_producer.crew import Crew
from flowfront_producer.embedded.cluster import EmbeddedCluster
from flowfront_producer.flights import Failure, Flight, Flights
from flowfront_producer.options import RunOptions
from flowfront_producer.patience import Patience
from flowfront_producer.shards import Shard
from flowfront_worker.messages import Reply

log = logging.getLogger("flowfront.run")

_BYTES_IN_FLIGHT = 256 << 20
_POLL_SECONDS = 0.2
_SURVEY_SECONDS = 0.5
_JOURNAL_SECONDS = 2.0
# A payload lost once or twice is bad luck; after this many sendings it counts as a failure.
_FREE_SENDINGS = 10


class Dispatcher:
    def __init__(
        self,
        run: RunDirectory,
        schema: pa.Schema,
        options: RunOptions,
        channel: Channel,
        *,
        cluster: EmbeddedCluster | None,
        memory_limit: int,
        on_done: Callable[[Span], None],
    ) -> None:
        self._run = run
        self._schema = schema
        self._channel = channel
        self._cluster = cluster
        self._on_done = on_done
        self._transport = options.transport
        self._memory_limit = memory_limit
        self._byte_budget = min(_BYTES_IN_FLIGHT, memory_limit // 4 or _BYTES_IN_FLIGHT)
        # Longer than a lease takes to be renewed on a server that lost it.
        self._grace = options.lease / 3 + 1
        self._journal = JournalWriter(run)
        self._flights = Flights(self._journal, options.attempts, self._ended)
        self._patience = Patience(options.wait)
        self._crew = Crew(channel, self._patience, embedded=cluster is not None)
        self._next_survey = self._next_flush = 0.0

    def see_through(self, shards: Iterator[Shard]) -> list[Failure]:
        """Return when every shard is done or given up on."""
        try:
            more = True
            while more or self._flights:
                if more and self._has_room():
                    shard = next(shards, None)
                    more = shard is not None
                    if shard is not None:
                        self._admit(shard)
                self._exchange(idle=bool(self._flights) and not (more and self._has_room()))
        finally:
            # Timings must not hide the error that ended the run.
            with contextlib.suppress(IncompleteError):
                self._journal.flush()
        return self._flights.failures

    def _has_room(self) -> bool:
        return len(self._flights) < self._crew.window and self._flights.bytes < self._byte_budget

    def _admit(self, shard: Shard) -> None:
        flight = self._flights.add(shard)
        if shard.fault:
            self._flights.abandon(flight, shard.fault, unreadable=True)
        elif (
            self._transport == "inline"
            or (self._transport == "auto" and shard.batches is not None)
            or shard.source is None
        ):
            self._load(flight)
        else:
            self._flights.load(flight, None)

    def _load(self, flight: Flight) -> None:
        try:
            payload = flight.shard.payload(self._schema, self._run.manifest.shard_jobs)
        except InputChangedError:
            raise
        except InputError as error:
            self._flights.abandon(flight, str(error), unreadable=True)
            return
        self._flights.load(flight, payload)
        if self._memory_limit and payload.size > self._memory_limit // 2:
            cause = (
                f"its {payload.size:,} bytes do not fit the broker's maxmemory "
                f"({self._memory_limit:,}); raise that, or start again with a lower --shard-jobs"
            )
            self._flights.abandon(flight, cause)

    def _exchange(self, idle: bool) -> None:
        if self._cluster:
            self._cluster.supervise()
        try:
            try:
                for flight in self._flights.due():
                    self._channel.send(flight.shard, flight.payload, flight.sending)
            except BrokerError:
                # Replies are what frees a full server. Not in a `finally`, where a second
                # error from the broker would take the place of a Ctrl-C.
                self._listen(0)
                raise
            self._listen(_POLL_SECONDS if idle else 0)
            if time.monotonic() >= self._next_survey:
                self._survey()
        except BrokerError as error:
            for flight in self._flights.away():
                # What is lost with the broker is not the shard's fault.
                flight.worker, flight.missing_since = "", None
            self._patience.stalled(
                "broker", f"cannot use the broker {self._channel.broker}: {error}"
            )
            time.sleep(_POLL_SECONDS)
        if time.monotonic() >= self._next_flush:
            self._next_flush = time.monotonic() + _JOURNAL_SECONDS
            self._journal.flush()

    def _listen(self, timeout: float) -> None:
        for reply in self._channel.receive(timeout):
            self._hear(reply)

    def _hear(self, reply: Reply) -> None:
        flight = self._flights.get(reply.first)
        if flight is None:
            return
        worker = f"{reply.worker}/{reply.slot}"
        if reply.kind in ("done", "found"):
            self._patience.moving()
            flight.worker = worker if reply.kind == "done" else ""
            flight.started = time.time() - reply.seconds
            self._flights.finish(flight)
        elif reply.sending != flight.sending or not flight.away:
            return
        elif reply.kind == "started":
            self._crew.accepted(reply.worker)
            flight.worker, flight.started = worker, time.time() - reply.seconds
        elif reply.kind in ("failed", "unreadable"):
            self._flights.fail(flight, "failed", reply.cause, reply.kind == "unreadable")
        elif reply.kind == "missed" and flight.sending > _FREE_SENDINGS:
            self._flights.fail(flight, "lost", "the broker keeps losing its data")
        elif reply.kind == "missed":
            self._flights.send_again(flight)
        elif reply.kind == "changed":
            raise InputChangedError(f"{reply.cause} (as worker {reply.worker} sees it)")
        elif reply.kind == "full":
            raise IncompleteError(reply.cause)
        else:
            self._refused(flight, reply)

    def _refused(self, flight: Flight, reply: Reply) -> None:
        self._run.check_current()
        self._flights.send_again(flight)
        if reply.kind == "refused" or self._transport == "reference":
            self._crew.refused(reply.worker, reply.cause)
            return
        if self._transport == "auto":
            log.warning("worker %s: %s; sending shards inline instead", reply.worker, reply.cause)
            self._transport = "inline"
        self._load(flight)

    def _survey(self) -> None:
        flights = self._flights.away()
        survey = self._channel.survey([flight.shard.span.first for flight in flights])
        # A shard that ended just before the survey has its reply waiting.
        self._listen(0)
        now = time.monotonic()
        self._next_survey = now + _SURVEY_SECONDS
        for flight in flights:
            first = flight.shard.span.first
            if self._flights.get(first) is None or not flight.away:
                continue
            if first in survey.queued or first in survey.leased:
                flight.missing_since = None
            else:
                self._missing(flight, now)
        if self._flights:
            self._crew.update(survey)

    def _missing(self, flight: Flight, now: float) -> None:
        if flight.missing_since is None:
            flight.missing_since = now
        elif self._run.is_done(flight.shard.span):
            self._patience.moving()
            self._flights.finish(flight)
        elif now - flight.missing_since < self._grace:
            return
        elif flight.worker:
            cause = f"worker {flight.worker} went silent (killed, out of memory or cut off)"
            self._flights.fail(flight, "lost", cause)
        else:
            self._flights.send_again(flight)

    def _ended(self, span: Span, done: bool) -> None:
        self._channel.release(span.first)
        if done:
            self._on_done(span)
