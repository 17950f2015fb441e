"""A short claim on a shard, renewed for as long as its process lives."""

import contextlib
import secrets
import threading
from collections.abc import Iterator

import redis

_RENEWALS_A_LEASE = 5


@contextlib.contextmanager
def lease(client: redis.Redis, key: str, seconds: float) -> Iterator[bool]:
    """Say whether the claim was won, and hold it through the block if so.

    A lease only saves work. Two holders would write the same part, so no step here needs to
    be atomic, and an error from the broker never stops the shard.
    """
    token = secrets.token_hex(8).encode()
    milliseconds = int(seconds * 1000)
    if not client.set(key, token, px=milliseconds, nx=True):
        yield False
        return

    finished = threading.Event()

    def renew() -> None:
        while not finished.wait(seconds / _RENEWALS_A_LEASE):
            with contextlib.suppress(redis.RedisError, OSError):
                # SET and not EXPIRE, to bring the lease back on a server that restarted empty.
                client.set(key, token, px=milliseconds)

    renewer = threading.Thread(target=renew, daemon=True)
    renewer.start()
    try:
        yield True
    finally:
        finished.set()
        renewer.join()
        with contextlib.suppress(redis.RedisError, OSError):
            if client.get(key) == token:
                client.delete(key)
