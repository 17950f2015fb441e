"""The Celery task. It never raises: every ending becomes a reply to the producer."""

import contextlib
import functools
import logging
import os
import time

import redis
from billiard.process import current_process
from celery import Task, shared_task

from flowfront.errors import InputError
from flowfront_worker import shard
from flowfront_worker.broker import Broker
from flowfront_worker.keys import KEY_SECONDS, SHARD_TASK, lease_key, replies_key
from flowfront_worker.lease import lease
from flowfront_worker.messages import Reply, ReplyKind, ShardMessage, return_address, run_key
from flowfront_worker.settings import WorkerSettings
from flowfront_worker.shard import SetbackError

log = logging.getLogger("flowfront.worker")

# A worker that cannot serve a run sits out briefly, to leave its shards to one that can.
_REFUSAL_PAUSE = 0.5


class _Replies:
    def __init__(self, client: redis.Redis, worker: str, address: tuple[str, int, int]) -> None:
        self._client = client
        self._worker = worker
        self._caller, self._first, self._sending = address
        self._began = time.monotonic()

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._began

    def send(self, kind: ReplyKind, cause: str = "") -> None:
        slot = getattr(current_process(), "index", 0)
        reply = Reply(kind, self._first, self._sending, self._worker, slot, self.seconds, cause)
        key = replies_key(self._caller)
        # If this is lost, the producer finds the part or sends the shard again.
        with contextlib.suppress(redis.RedisError, OSError):
            pipeline = self._client.pipeline()
            pipeline.rpush(key, reply.to_json())
            pipeline.expire(key, KEY_SECONDS)
            pipeline.execute()


@functools.cache
def _client(pid: int, broker: Broker) -> redis.Redis:
    return broker.client()


def _run_task(task: Task, body: object = None, *_: object, **__: object) -> None:
    # Settings come through the app, since a spawned child inherits no globals.
    settings: WorkerSettings = task.app.conf.flowfront
    client = _client(os.getpid(), settings.broker)
    address = return_address(body)
    if address is None:
        log.warning("dropped a message that is not a shard")
        return
    replies = _Replies(client, task.request.hostname, address)
    try:
        _serve(body, client, settings, replies)
    except SetbackError as setback:
        replies.send(setback.kind, str(setback))
        if setback.kind != "missed":
            log.info("gave back the shard at instance %d: %s", address[1], setback)
        if setback.kind in ("refused", "no-input"):
            time.sleep(_REFUSAL_PAUSE)
    except redis.RedisError as error:
        log.info("gave back the shard at instance %d: lost the broker: %s", address[1], error)
    except Exception as error:
        # This includes MemoryError, for which Celery would stop the whole worker.
        replies.send("failed", f"{type(error).__name__}: {error}".rstrip(": ")[:2000])
        log.info("the shard at instance %d failed", address[1], exc_info=True)


def _serve(body: object, client: redis.Redis, settings: WorkerSettings, replies: _Replies) -> None:
    try:
        message = ShardMessage.from_json(body)
    except InputError as error:
        raise SetbackError("refused", error) from None
    roots = settings.roots
    run = shard.open_run(message, roots)
    if run.is_done(message.span):
        replies.send("found")
        return
    # All that a worker can refuse comes before "started", and costs the shard no attempt.
    shard.check_writable(run)
    source = shard.open_reference(run, message.reference, roots) if message.reference else None
    key = lease_key(run_key(run.location, message.plan_id), message.first)
    with lease(client, key, message.lease_seconds, settings.queue) as won:
        if not won:
            return  # The producer watches the lease, whoever holds it.
        replies.send("started")
        if source:
            batch = shard.load_reference(run, message, source)
        else:
            batch = shard.load_inline(message, client)
        shard.solve_shard(run, message.span, batch)
        replies.send("done")
    log.info("solved %s of %s in %.2f s", message.span, run.location, replies.seconds)


shard_task = shared_task(name=SHARD_TASK, bind=True, typing=False)(_run_task)
