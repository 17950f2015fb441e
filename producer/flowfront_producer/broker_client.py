"""One producer's use of Redis: send shards, take replies, and see what is still there."""

import contextlib
import re
import secrets
import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import msgspec
import pyarrow as pa
import redis
from kombu.exceptions import KombuError

import flowfront
from flowfront.runs.directory import RunDirectory
from flowfront_producer.sharding import Shard
from flowfront_worker.protocol.app import make_app
from flowfront_worker.protocol.broker import Broker
from flowfront_worker.protocol.keys import (
    KEY_SECONDS,
    SHARD_TASK,
    lease_key,
    payload_key,
    replies_key,
    running_key,
    wanted_key,
)
from flowfront_worker.protocol.messages import PRODUCER_VERSION, Reply, ShardMessage, run_key
from flowfront_worker.protocol.presence import listening

# Redis takes no value over 512 MB, and smaller pieces stay within the socket timeout.
_PIECE = 8 << 20
_REPLIES_AT_ONCE = 256
# How long the sign that a run is wanted outlives a killed producer, and how often it is set.
_WANTED_SECONDS = 10
_WANTED_EVERY = 1.0


class BrokerError(Exception):
    """The broker is away or full, which may pass."""


@dataclass(frozen=True)
class QueueState:
    """Shards are named by their first instance; workers come with their number of processes."""

    queued: set[int]
    leased: set[int]
    workers: dict[str, int]
    # Whether a shard of any run on this queue is leased.
    busy: bool


class BrokerClient:
    """One producer's connection to Redis. Every failure is raised as a `BrokerError`."""

    def __init__(self, broker: Broker, queue: str, run: RunDirectory, lease: float) -> None:
        self.broker = broker
        self.queue = queue
        self._run = run
        self._lease = lease
        self._producer_id = secrets.token_hex(8)
        self._run_key = run_key(run.location, run.manifest.run_id)
        self._task_id = re.compile(rf"{self._producer_id}-(\d+)-".encode())
        self._client: Any = broker.client()
        self._app = make_app(broker, queue)
        self._publisher: Any = None
        self._finished: list[int] = []
        self._stored: set[int] = set()
        self._keywords = {PRODUCER_VERSION: flowfront.__version__}
        self._closed = threading.Event()
        # A thread, since reading the input can keep the dispatcher away for long.
        self._renewer = threading.Thread(target=self._keep_wanting, daemon=True)

    def __enter__(self) -> Self:
        self._want()
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        """Take back what no worker has started. Whatever this misses expires or is harmless."""
        self._closed.set()
        self._renewer.join(_WANTED_EVERY)
        with contextlib.suppress(BrokerError), self._guard():
            pipeline = self._client.pipeline(transaction=False)
            for message in self._client.lrange(self.queue, 0, -1):
                if self._task_id.search(message):
                    pipeline.lrem(self.queue, 1, message)
            payloads = [payload_key(self._producer_id, first) for first in self._stored]
            # Another producer of this run sets the key again before any worker acts on it.
            pipeline.unlink(wanted_key(self._run_key), replies_key(self._producer_id), *payloads)
            pipeline.execute()
        self._disconnect()
        self._client.close()

    def send(self, shard: Shard, payload: pa.Buffer | None, send_count: int, urgent: bool) -> None:
        """An `urgent` shard goes to the front of the queue."""
        first, size = shard.span
        reference = shard.source.to_json() if payload is None and shard.source else None
        run_id, url = self._run.manifest.run_id, self._run.location.url
        message = ShardMessage(
            self._producer_id,
            first,
            send_count,
            size,
            url,
            run_id,
            self._lease,
            reference,
            shard.skip,
        )
        with self._guard():
            if payload is not None:
                self._store(first, memoryview(payload).cast("B"))
            if self._publisher is None:
                # The URL is given outright, or CELERY_BROKER_URL would outrank it.
                connection = self._app.connection_for_write(
                    self.broker.kombu_url, transport_options={"max_retries": 0}
                )
                self._publisher = self._app.amqp.Producer(connection, auto_declare=False)
            self._app.send_task(
                SHARD_TASK,
                [msgspec.to_builtins(message)],
                self._keywords,
                task_id=f"{self._producer_id}-{first}-{send_count}",
                queue=self.queue,
                producer=self._publisher,
                retry=False,
                ignore_result=True,
                # This is what logs and Flower show; the message itself may hold credentials.
                argsrepr=f"{shard.span} of {self._run.location}",
                kwargsrepr=repr(self._keywords),
            )
            # kombu adds only at the back. Should this move another's message, that does no harm.
            if urgent and (last := self._client.lpop(self.queue)):
                self._client.rpush(self.queue, last)

    def release(self, first: int) -> None:
        """Free a shard's payload with the next `receive`."""
        if first in self._stored:
            self._finished.append(first)

    def receive(self, timeout: float) -> list[Reply]:
        key = replies_key(self._producer_id)
        pipeline = self._client.pipeline(transaction=False)
        if self._finished:
            pipeline.unlink(*(payload_key(self._producer_id, first) for first in self._finished))
        with self._guard():
            waiting = pipeline.lpop(key, _REPLIES_AT_ONCE).execute()[-1] or []
            self._stored.difference_update(self._finished)
            self._finished.clear()
            if not waiting and timeout > 0 and (popped := self._client.blpop([key], timeout)):
                waiting = [popped[1]]
        return [reply for reply in map(Reply.from_json, waiting) if reply]

    def look(self, firsts: Sequence[int]) -> QueueState:
        pipeline = self._client.pipeline(transaction=False)
        # In the order in which a shard moves, so that one on its way is seen at least once.
        pipeline.lrange(self.queue, 0, -1)
        pipeline.exists(running_key(self.queue))
        for first in firsts:
            pipeline.exists(lease_key(self._run_key, first))
        for first in self._stored:
            pipeline.expire(payload_key(self._producer_id, first), KEY_SECONDS)
        with self._guard():
            messages, busy, *answers = pipeline.execute()
            workers = listening(self._client, self.queue)
        queued = {int(first) for first in self._task_id.findall(b"".join(messages))}
        leased = {first for first, held in zip(firsts, answers, strict=False) if held}
        return QueueState(queued, leased, workers, bool(busy))

    def _want(self) -> None:
        with contextlib.suppress(redis.RedisError, OSError):
            self._client.set(wanted_key(self._run_key), 1, ex=_WANTED_SECONDS)

    def _keep_wanting(self) -> None:
        while not self._closed.wait(_WANTED_EVERY):
            self._want()

    def _store(self, first: int, data: memoryview) -> None:
        key = payload_key(self._producer_id, first)
        self._stored.add(first)
        pipeline = self._client.pipeline().unlink(key)
        for start in range(0, len(data), _PIECE):
            pipeline.rpush(key, data[start : start + _PIECE])
        pipeline.expire(key, KEY_SECONDS).execute()

    @contextlib.contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except (redis.RedisError, KombuError, OSError) as error:
            self._disconnect()
            # redis-py quotes the failed command, which here can be a message or a payload.
            raise BrokerError(str(error).rpartition("caused error: ")[2][:300]) from None

    def _disconnect(self) -> None:
        publisher, self._publisher = self._publisher, None
        if publisher is not None:
            with contextlib.suppress(redis.RedisError, KombuError, OSError):
                publisher.connection.collect()
