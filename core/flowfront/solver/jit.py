"""How kernels run: compiled, or as plain Python while that is quicker than compiling them.

A kernel whose build is on disk always uses it. Without one, a call with small inputs runs the
same source uncompiled, and Numba is not even imported. A process may spend only a few seconds
that way. The call that uses them up is undone and made again with compiled code, and so is one
in which a number overflows, since Python's arithmetic would then differ.

Kernels take their inputs as read-only arrays, and write only to arrays among their arguments.
"""

import contextlib
import contextvars
import functools
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator
from typing import Any, ParamSpec, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.kernel_cache import Builds

P = ParamSpec("P")
R = TypeVar("R")

# Half of what compiling the general solver takes, or less.
UNCOMPILED_SECONDS = 4.0
# The longest input that is tried uncompiled. Kernels that allocate are searches, and far slower.
_SMALL_INPUT = 20_000
_SMALL_SEARCH = 2_000
# Copying more than this, to be able to undo a call, is not worth it.
_UNDO_BYTES = 64 << 20


def _is_set(variable: str) -> bool:
    return os.environ.get(variable, "0") not in ("", "0")


# A check of bounds is of compiled code. Threads may lose an update here, which does no harm.
_seconds_left = 0.0 if _is_set("NUMBA_BOUNDSCHECK") else UNCOMPILED_SECONDS
# When the uncompiled call that this thread is in must end.
_deadline = contextvars.ContextVar("deadline", default=math.inf)


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile once for each install. The GIL is released so that a worker can renew its lease."""
    return _wrap(function, _Kernel(function, _SMALL_SEARCH))


def lean_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """A kernel that allocates nothing, and so need not count references to its arrays."""
    return _wrap(function, _Kernel(function, _SMALL_INPUT, _nrt=False))


def lean(function: Callable[P, R]) -> Callable[P, R]:
    """Compile into each kernel that calls it, for code that allocates nothing."""
    return _wrap(function, _Callee(function, _nrt=False, forceinline=True, error_model="numpy"))


def compile_at_once() -> None:
    """From now on no kernel of this process runs uncompiled."""
    global _seconds_left
    _seconds_left = 0.0


def would_wait(function: Callable[..., Any]) -> bool:
    """Whether a call of this kernel would wait for another process that is compiling it."""
    return isinstance(function, _Kernel) and function.would_wait()


def _wrap(function: Callable[P, R], wrapper: "_Callee") -> Callable[P, R]:
    if _is_set("NUMBA_DISABLE_JIT"):
        return function
    return cast(Callable[P, R], functools.update_wrapper(wrapper, function))


class _Callee:
    """A function that kernels call, whether they are compiled or not."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._function = function
        self._options = options

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if time.monotonic() > _deadline.get():
            raise TimeoutError
        return self._function(*arguments, **keywords)

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """Numba asks for this when it meets the function in a kernel."""
        from flowfront.solver.compiler import callee_type

        return callee_type(self._function, self._options)


class _Kernel(_Callee):
    """A function that Python calls too, and that then chooses whether to run compiled."""

    def __init__(self, function: Callable[..., Any], small: int, **options: Any) -> None:
        super().__init__(function, **options)
        self._small = small
        self._builds = Builds(function)
        self._compiled = False

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if _deadline.get() < math.inf:
            return super().__call__(*arguments, **keywords)
        if not self._compiled and self._can_do_without_compiling((*arguments, *keywords.values())):
            # Whatever goes wrong uncompiled, the compiled code has the last word.
            with contextlib.suppress(Exception), _trial((*arguments, *keywords.values())):
                return self._function(*arguments, **keywords)
        self._compiled = True
        return self._dispatcher(*arguments, **keywords)

    def would_wait(self) -> bool:
        return not self._compiled and self._builds.is_being_made()

    def _can_do_without_compiling(self, arguments: tuple[Any, ...]) -> bool:
        arrays = list(_arrays_in(arguments))
        inputs = [array for array in arrays if not array.flags.writeable] or arrays
        if (
            _seconds_left <= 0
            or any(array.size > self._small for array in inputs)
            or sum(array.nbytes for array in arrays) > _UNDO_BYTES
        ):
            return False
        if not self._builds.any_on_disk():
            return True
        from flowfront.solver.compiler import has_build

        # What is on disk may be for another processor, or another version of Numba.
        return not has_build(self._builds, arguments)

    @functools.cached_property
    def _dispatcher(self) -> Callable[..., Any]:
        from flowfront.solver.compiler import dispatcher

        return dispatcher(self._function, self._options, self._builds)


@contextlib.contextmanager
def _trial(arguments: tuple[Any, ...]) -> Iterator[None]:
    """Make an uncompiled call raise if it is slow or overflows, and then undo what it wrote."""
    global _seconds_left
    started = time.monotonic()
    saved = [(array, array.copy()) for array in _arrays_in(arguments) if array.flags.writeable]
    token = _deadline.set(started + _seconds_left)
    try:
        with np.errstate(all="ignore", over="raise", divide="raise"):
            yield
    except Exception:
        for array, before in saved:
            array[...] = before
        raise
    finally:
        _deadline.reset(token)
        _seconds_left -= time.monotonic() - started


def _arrays_in(values: Iterable[Any]) -> Iterator[NDArray[Any]]:
    for value in values:
        if isinstance(value, tuple):
            yield from _arrays_in(value)
        elif isinstance(value, np.ndarray):
            yield value
