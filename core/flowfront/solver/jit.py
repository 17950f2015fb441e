"""How kernels are compiled and cached."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use. The GIL is released so that a worker can renew its lease."""
    return cast(Callable[P, R], numba.njit(cache=True, nogil=True)(function))


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Compile into each caller, where a call that passes arrays would cost too much."""
    return cast(Callable[P, R], numba.njit(inline="always")(function))
