"""Compiled kernels on disk, and the wait for one that is not there yet.

Numba's own cache will not read a folder that it cannot write, misses changes to the files
that a kernel calls into, and mixes bounds-checked builds with normal ones. Here a build is one
file whose name is a hash of all that went into it, and looking for one needs no Numba.
"""

import contextlib
import functools
import hashlib
import logging
import os
import re
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

COMPILING = "compiling a solver for this machine; this happens once for each install"

_PACKAGE = Path(__file__).absolute().parents[1]
_IMPORT = re.compile(rb"^\s*(?:from|import) flowfront\.([\w.]+)(?: import (\([^)]*\)|.*))?", re.M)

# Called, and dropped, when a kernel is about to be compiled.
_listeners: list[Callable[[], None]] = [lambda: logging.getLogger("flowfront").warning(COMPILING)]
_waits: list[float] = []


@contextlib.contextmanager
def announcing(on_compile: Callable[[], None]) -> Iterator[None]:
    """In this block the first compile calls `on_compile`, and none is logged."""
    previous = _listeners[:]
    _listeners[:] = [on_compile]
    try:
        yield
    finally:
        _listeners[:] = previous


def seconds_compiling() -> float:
    """How long this process has waited for compiles, its own or those of others."""
    return sum(_waits)


def has_builds() -> bool:
    """Whether any kernel was ever compiled for this install."""
    return _on_disk("*.kernel")


class Builds:
    """The builds of one kernel. A variant is a text that tells one of them from the others."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__}.{function.__qualname__}"
        # Hashed now, while the files still say what was imported.
        self._sources = _hash_sources(Path(function.__code__.co_filename))
        self._prefix = f"{self._name}-{self._sources}-"
        self._lock_name = f"{self._name}.lock"

    def any_on_disk(self) -> bool:
        return _on_disk(f"{self._prefix}*.kernel")

    def read(self, variant: str) -> bytes | None:
        """None if the file is missing or damaged."""
        for folder in _folders():
            with contextlib.suppress(OSError):
                data = (folder / self._file_name(variant)).read_bytes()
                if hashlib.sha256(data[32:]).digest() == data[:32]:
                    return data[32:]
        return None

    def write(self, variant: str, data: bytes) -> None:
        if self._sources is None:
            return
        for folder in _folders():
            with contextlib.suppress(OSError):
                _write(folder / self._file_name(variant), hashlib.sha256(data).digest() + data)
                for file in folder.glob(f"{self._name}-*.kernel"):
                    if not file.name.startswith(self._prefix):
                        file.unlink(missing_ok=True)
                return

    @contextlib.contextmanager
    def making(self, variant: str) -> Iterator[None]:
        """Around loading or compiling a build; this waits while another process compiles it."""
        if self.read(variant):
            yield
            return
        if _listeners:
            _listeners.pop()()
        started = time.monotonic()
        with _locked(self._lock_name):
            yield
        _waits.append(time.monotonic() - started)

    def is_being_made(self) -> bool:
        """Whether another process is compiling a build now."""
        for folder in _folders():
            with contextlib.suppress(ImportError, OSError):
                import fcntl

                with (folder / self._lock_name).open("rb") as lock:
                    try:
                        fcntl.lockf(lock, fcntl.LOCK_SH | fcntl.LOCK_NB)
                    except (BlockingIOError, PermissionError):
                        return True
        return False

    def _file_name(self, variant: str) -> str:
        return f"{self._prefix}{_digest(variant.encode())}.kernel"


@contextlib.contextmanager
def _locked(name: str) -> Iterator[None]:
    """The lock only saves work, so where none can be had, as on Windows, go on without."""
    with contextlib.ExitStack() as stack:
        for folder in _folders():
            with contextlib.suppress(ImportError, OSError):
                import fcntl

                folder.mkdir(parents=True, exist_ok=True)
                # Unlike flock's, this lock does not pass to a process that is forked meanwhile.
                fcntl.lockf(stack.enter_context((folder / name).open("ab")), fcntl.LOCK_EX)
                break
        yield


def _on_disk(pattern: str) -> bool:
    for folder in _folders():
        with contextlib.suppress(OSError):
            if any(folder.glob(pattern)):
                return True
    return False


def _folders() -> Iterator[Path]:
    """Where builds are looked for; the first that can be written takes new ones."""
    install = f"flowfront-{_digest(os.fsencode(_PACKAGE))}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, install)
    else:
        yield _PACKAGE / "solver" / "__pycache__"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if os.path.isabs(user_cache):
        yield Path(user_cache, "flowfront", install)


def _write(file: Path, data: bytes) -> None:
    file.parent.mkdir(parents=True, exist_ok=True)
    temporary = file.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        temporary.write_bytes(data)
        temporary.replace(file)
    finally:
        temporary.unlink(missing_ok=True)


@functools.cache
def _hash_sources(file: Path) -> str | None:
    """Hash `file` and all that it imports as `flowfront.x`, however indirectly."""
    files = [file]
    try:
        for source in files:
            files.extend(other for other in _imports(source) if other not in files)
        return _digest(b"\0".join(map(_read, files)))
    except OSError:
        return None


@functools.cache
def _imports(file: Path) -> list[Path]:
    found = []
    for module, names in _IMPORT.findall(_read(file)):
        path = _PACKAGE.joinpath(*module.decode().split("."))
        for stem in (path, *(path / name.decode() for name in re.findall(rb"\w+", names))):
            found += [stem.with_suffix(".py"), stem / "__init__.py"]
    return [path for path in dict.fromkeys(found) if os.path.isfile(path)]


@functools.cache
def _read(file: Path) -> bytes:
    return file.read_bytes()


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
