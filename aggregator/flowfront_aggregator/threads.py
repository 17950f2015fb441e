"""Reading parts side by side. Arrow and NumPy release the interpreter's lock."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MAX_THREADS = 4


def map_in_threads(
    function: Callable[[Item], Result], items: Iterable[Item]
) -> Generator[Result, None, None]:
    """Results in order. Unlike Executor.map, it works only a few items ahead."""
    threads = min(_MAX_THREADS, os.cpu_count() or 1)
    pending: deque[Future[Result]] = deque()
    pool = ThreadPoolExecutor(threads, "flowfront-reader")
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > threads + 1:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
