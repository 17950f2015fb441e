"""Sending shards, taking the workers' replies, and sending again what goes missing.

Nothing here trusts Redis to deliver. A shard that is neither queued, leased nor on disk for
a few seconds is sent again, whatever became of it.
"""

import contextlib
import heapq
import logging
import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import pyarrow as pa

from flowfront.errors import IncompleteError, InputError
from flowfront.runs.directory import RunDirectory
from flowfront.runs.fingerprint import InputChangedError
from flowfront.runs.journal import Attempt, JournalWriter, Outcome
from flowfront.runs.spans import Span
from flowfront.storage.outages import is_outage
from flowfront_producer.broker_client import BrokerClient, BrokerError
from flowfront_producer.embedded.cluster import EmbeddedCluster
from flowfront_producer.monitor import Clock, StallTimer, WorkerMonitor
from flowfront_producer.options import RunOptions
from flowfront_producer.sharding import Shard
from flowfront_worker.protocol.messages import Reply
from flowfront_worker.protocol.references import REFUSED_AS_TOO_NEW

log = logging.getLogger("flowfront.run")

_BYTES_IN_FLIGHT = 256 << 20
_POLL_SECONDS = 0.2
# While there are references to send, replies gather so long, which saves a round trip for each.
_LISTEN_SECONDS = 0.02
_CHECK_SECONDS = 0.5
_JOURNAL_SECONDS = 2.0
# A payload lost once or twice is bad luck; after this many losses it counts as a failure.
_FREE_LOSSES = 10

_FIRST_PAUSE = 0.25
_LONGEST_PAUSE = 30.0
_OUTAGE_PAUSE = 1.0
# A request to a store that is away blocks for seconds, in which no reply is read.
_STORE_REST_SECONDS = 10.0


@dataclass
class InFlightShard:
    """A shard that the dispatcher has taken on, until it is done or given up on."""

    shard: Shard
    # Kept until the shard is done, since Redis may lose its copy.
    payload: pa.Buffer | None = None
    send_count: int = 0
    failures: int = 0
    lost_payloads: int = 0
    met_outage: bool = False
    # It was lost on its way, and has waited its turn once already.
    urgent: bool = False
    # True from being sent until it is due to be sent again.
    sent: bool = False
    # Who started the current sending, and when.
    worker: str = ""
    started: float = 0.0
    # Since when it has been neither queued nor leased.
    missing_since: float | None = None


@dataclass(frozen=True)
class Failure:
    """A shard that was given up on. It is `unreadable` if the fault lies in the input."""

    span: Span
    cause: str
    unreadable: bool


class _InFlight:
    """The shards in flight, and when each is due to be sent."""

    def __init__(
        self,
        journal: JournalWriter,
        clock: Clock,
        attempts: int,
        on_end: Callable[[Span, bool], None],
    ) -> None:
        """`on_end` is told of each shard that leaves, and whether it is done."""
        self._journal = journal
        self._clock = clock
        self._attempts = attempts
        self._on_end = on_end
        self._shards: dict[int, InFlightShard] = {}
        self._due: list[tuple[float, int]] = []
        self.bytes = 0
        self.failures: list[Failure] = []

    def __len__(self) -> int:
        return len(self._shards)

    def get(self, first: int) -> InFlightShard | None:
        return self._shards.get(first)

    def sent(self) -> list[InFlightShard]:
        return [entry for entry in self._shards.values() if entry.sent]

    def add(self, shard: Shard) -> InFlightShard:
        entry = self._shards[shard.span.first] = InFlightShard(shard)
        self.send_again(entry)
        return entry

    def load(self, entry: InFlightShard, payload: pa.Buffer | None) -> None:
        """Keep only what sending needs: the batches are several times the payload's size."""
        entry.shard = replace(entry.shard, batches=None)
        entry.payload = payload
        self.bytes += 0 if payload is None else payload.size

    def due(self) -> Iterator[InFlightShard]:
        """Shards to send now. One whose sending raises stays due."""
        while self._due and self._due[0][0] <= self._clock.monotonic():
            entry = self._shards.get(self._due[0][1])
            if entry and not entry.sent:
                entry.send_count += 1
                yield entry
                entry.sent = True
            heapq.heappop(self._due)

    def send_again(self, entry: InFlightShard, pause: float = 0.0, urgent: bool = False) -> None:
        entry.urgent = urgent
        entry.sent, entry.worker, entry.missing_since = False, "", None
        heapq.heappush(self._due, (self._clock.monotonic() + pause, entry.shard.span.first))

    def drop(self, entry: InFlightShard) -> None:
        """Forget a shard whose pieces take its place."""
        del self._shards[entry.shard.span.first]

    def finish(self, entry: InFlightShard, warning: str = "") -> None:
        if entry.worker:
            self._record(entry, "done", warning)
        self._remove(entry, True)

    def fail(
        self, entry: InFlightShard, outcome: Outcome, cause: str, unreadable: bool = False
    ) -> None:
        entry.failures += 1
        if entry.failures >= self._attempts:
            self.abandon(entry, f"{cause} (tried {entry.failures} times)", unreadable)
            return
        log.warning("%s: %s; trying again", entry.shard.span, cause)
        self._record(entry, outcome, cause)
        pause = min(_FIRST_PAUSE * 2 ** (entry.failures - 1), _LONGEST_PAUSE)
        self.send_again(entry, pause, urgent=outcome == "lost")

    def abandon(self, entry: InFlightShard, cause: str, unreadable: bool = False) -> None:
        log.warning("gave up on %s: %s", entry.shard.span, cause)
        self._record(entry, "abandoned", cause)
        self.failures.append(Failure(entry.shard.span, cause, unreadable))
        self._remove(entry, False)

    def _remove(self, entry: InFlightShard, done: bool) -> None:
        del self._shards[entry.shard.span.first]
        self.bytes -= 0 if entry.payload is None else entry.payload.size
        self._on_end(entry.shard.span, done)

    def _record(self, entry: InFlightShard, outcome: Outcome, cause: str) -> None:
        now = self._clock.time()
        started = entry.started if entry.worker else now
        first, size = entry.shard.span
        self._journal.add(Attempt(first, size, outcome, entry.worker, started, now, cause))


class Dispatcher:
    """Keeps a window of shards in flight until each has a part or has used up its attempts."""

    def __init__(
        self,
        run: RunDirectory,
        schema: pa.Schema,
        options: RunOptions,
        client: BrokerClient,
        *,
        cluster: EmbeddedCluster | None,
        memory_limit: int,
        on_done: Callable[[Span], None],
        clock: Clock = time,
    ) -> None:
        self._run = run
        self._clock = clock
        self._schema = schema
        self._client = client
        self._cluster = cluster
        self._on_done = on_done
        self._transport = options.transport
        self._memory_limit = memory_limit
        self._byte_budget = min(_BYTES_IN_FLIGHT, memory_limit // 4 or _BYTES_IN_FLIGHT)
        # Longer than a lease takes to be renewed on a server that lost it.
        self._grace = options.lease / 3 + 1
        self._journal = JournalWriter(run)
        self._in_flight = _InFlight(self._journal, clock, options.attempts, self._ended)
        self._stall = StallTimer(options.wait, clock)
        # A timer of its own, since a shard that cannot be stored is leased again and again.
        self._store_stall = StallTimer(options.wait, clock)
        # Why the dispatcher's own last request to the store failed, and when it may ask again.
        self._store_fault = ""
        self._next_store_try = 0.0
        self._monitor = WorkerMonitor(client, self._stall, clock, self._grace, cluster is not None)
        self._next_check = self._next_flush = self._next_listen = 0.0
        # Shards not yet in flight: the pieces of any that were split, and then the rest.
        self._waiting: deque[Iterator[Shard]] = deque()
        self._warned_of_input = False

    def run(self, shards: Iterator[Shard]) -> list[Failure]:
        """Return when every shard is done or given up on."""
        self._waiting.append(shards)
        try:
            while self._waiting or self._in_flight:
                if self._can_admit():
                    if (shard := next(self._waiting[0], None)) is None:
                        self._waiting.popleft()
                    else:
                        self._admit(shard)
                self._exchange(idle=bool(self._in_flight) and not self._can_admit())
        except BaseException:
            # Timings must not hide the error that ended the run.
            with contextlib.suppress(IncompleteError):
                self._journal.flush()
            raise
        self._finish_journal()
        return self._in_flight.failures

    def _finish_journal(self) -> None:
        """Wait for a store that is away. Any other fault shows when the summary is written."""
        while True:
            try:
                self._journal.flush()
            except IncompleteError as error:
                if is_outage(error):
                    self._store_is_away(str(error))
                    self._clock.sleep(_OUTAGE_PAUSE)
                    continue
            return

    def _ask_store(self, step: Callable[[], object]) -> object:
        """Take a step that comes round again, or return None while the store is away."""
        if self._clock.monotonic() < self._next_store_try:
            return None
        try:
            self._store_fault = ""
            return step()
        except (OSError, IncompleteError) as error:
            if not is_outage(error):
                raise
            self._store_fault = str(error)
            self._next_store_try = self._clock.monotonic() + _STORE_REST_SECONDS
            return None

    def _store_is_away(self, cause: str) -> None:
        # A shard that is still being solved may have a worker that reaches the store.
        hopeful = any(entry.worker and not entry.met_outage for entry in self._in_flight.sent())
        limit = math.inf if hopeful else None
        self._store_stall.stalled("store", f"the object store is away: {cause}", limit)

    def _can_admit(self) -> bool:
        return (
            bool(self._waiting)
            and len(self._in_flight) < self._monitor.window
            and self._in_flight.bytes < self._byte_budget
        )

    def _admit(self, shard: Shard) -> None:
        entry = self._in_flight.add(shard)
        if shard.fault:
            self._unreadable(entry, shard.fault)
        elif (
            self._transport == "inline"
            or (self._transport == "auto" and shard.batches is not None)
            or shard.source is None
        ):
            self._load(entry)
        else:
            self._in_flight.load(entry, None)

    def _load(self, entry: InFlightShard) -> None:
        if entry.shard.is_long:
            self._in_flight.drop(entry)
            self._waiting.appendleft(entry.shard.split(self._run.manifest))
            return
        try:
            payload = entry.shard.payload(self._schema, self._run.manifest.shard_jobs)
        except InputChangedError:
            raise
        except InputError as error:
            self._unreadable(entry, str(error))
            return
        self._in_flight.load(entry, payload)
        if self._memory_limit and payload.size > self._memory_limit // 2:
            cause = (
                f"its {payload.size:,} bytes do not fit the broker's maxmemory "
                f"({self._memory_limit:,}); raise that, or start again with a lower --shard-jobs"
            )
            self._in_flight.abandon(entry, cause)

    def _unreadable(self, entry: InFlightShard, cause: str) -> None:
        if is_outage(cause):
            # The input is sound, and the orchestrator reads it again when the store is back.
            raise IncompleteError(cause)
        self._in_flight.abandon(entry, cause, unreadable=True)

    def _exchange(self, idle: bool) -> None:
        if self._cluster:
            self._cluster.supervise()
        try:
            try:
                for entry in self._in_flight.due():
                    self._client.send(entry.shard, entry.payload, entry.send_count, entry.urgent)
            except BrokerError:
                # Replies are what frees a full server. Not in a `finally`, where a second
                # error from the broker would take the place of a Ctrl-C.
                self._listen(0)
                raise
            # Listening also frees finished payloads, which must not wait.
            if idle or self._in_flight.bytes or self._clock.monotonic() >= self._next_listen:
                self._listen(_POLL_SECONDS if idle else 0)
            if self._clock.monotonic() >= self._next_check:
                self._check_queue()
        except BrokerError as error:
            for entry in self._in_flight.sent():
                # What is lost with the broker is not the shard's fault.
                entry.worker, entry.missing_since = "", None
            self._stall.stalled("broker", f"cannot use the broker {self._client.broker}: {error}")
            self._clock.sleep(_POLL_SECONDS)
        if self._clock.monotonic() >= self._next_flush:
            # Also with nothing to write, or a run deleted during a long shard would go on.
            self._ask_store(self._run.check_current)
            self._ask_store(self._journal.flush)
            self._next_flush = self._clock.monotonic() + _JOURNAL_SECONDS

    def _listen(self, timeout: float) -> None:
        for reply in self._client.receive(timeout):
            self._take_reply(reply)
        self._next_listen = self._clock.monotonic() + _LISTEN_SECONDS

    def _take_reply(self, reply: Reply) -> None:
        entry = self._in_flight.get(reply.first)
        if entry is None:
            return
        worker = self._monitor.name(reply)
        if reply.kind in ("done", "found"):
            entry.worker = worker if reply.kind == "done" else ""
            entry.started = self._clock.time() - reply.seconds
            if reply.cause and not self._warned_of_input:
                self._warned_of_input = True
                log.warning("%s", reply.cause)
            self._in_flight.finish(entry, reply.cause)
        elif reply.send_count != entry.send_count or not entry.sent:
            return
        elif reply.kind == "started":
            self._monitor.accepted(reply.worker)
            entry.worker, entry.started = worker, self._clock.time() - reply.seconds
        elif is_outage(reply.cause):
            entry.met_outage = True
            self._in_flight.send_again(entry, _OUTAGE_PAUSE)
            self._store_is_away(f"worker {reply.worker}: {reply.cause}")
        elif reply.kind == "unwanted":
            # The broker lost our sign that the run is wanted, which is soon back.
            self._in_flight.send_again(entry, _FIRST_PAUSE)
        elif reply.kind in ("failed", "unreadable"):
            self._in_flight.fail(entry, "failed", reply.cause, reply.kind == "unreadable")
        elif reply.kind == "missed" and entry.lost_payloads >= _FREE_LOSSES:
            self._in_flight.fail(entry, "lost", "the broker keeps losing its data")
        elif reply.kind == "missed":
            entry.lost_payloads += 1
            self._in_flight.send_again(entry)
        elif reply.kind == "changed":
            raise InputChangedError(f"{reply.cause} (as worker {reply.worker} sees it)")
        elif reply.kind == "full":
            raise IncompleteError(reply.cause)
        else:
            self._refused(entry, reply)

    def _refused(self, entry: InFlightShard, reply: Reply) -> None:
        self._ask_store(self._run.check_current)
        self._in_flight.send_again(entry)
        kind, cause = reply.kind, reply.cause
        if cause == REFUSED_AS_TOO_NEW:
            kind, cause = "no-input", "its flowfront is too old to read this input by itself"
        if kind == "refused" or self._transport == "reference":
            self._monitor.refused(reply.worker, cause)
            return
        if self._transport == "auto":
            log.warning("worker %s: %s; sending shards inline instead", reply.worker, cause)
            self._transport = "inline"
        if entry.payload is None:
            self._load(entry)

    def _check_queue(self) -> None:
        entries = self._in_flight.sent()
        state = self._client.look([entry.shard.span.first for entry in entries])
        # A shard that ended just before this look has its reply waiting.
        self._listen(0)
        now = self._clock.monotonic()
        self._next_check = now + _CHECK_SECONDS
        for entry in entries:
            first = entry.shard.span.first
            if self._in_flight.get(first) is None or not entry.sent:
                continue
            if first in state.queued or first in state.leased:
                entry.missing_since = None
            else:
                self._missing(entry, now)
        if self._in_flight:
            if self._store_fault and not state.leased:
                self._store_is_away(self._store_fault)
            self._monitor.update(state, awaited=bool(entries) and not self._store_fault)

    def _missing(self, entry: InFlightShard, now: float) -> None:
        if entry.missing_since is None:
            entry.missing_since = now
        elif self._ask_store(lambda: self._run.is_done(entry.shard.span)):
            self._in_flight.finish(entry)
        elif now - entry.missing_since < self._grace:
            return
        elif entry.worker:
            cause = f"worker {entry.worker} went silent (killed, out of memory or cut off)"
            self._in_flight.fail(entry, "lost", cause)
        else:
            self._in_flight.send_again(entry, urgent=True)

    def _ended(self, span: Span, done: bool) -> None:
        self._client.release(span.first)
        if done:
            self._monitor.moving()
            self._store_stall.moving()
            self._on_done(span)
