"""Telling whether input files are the ones that a run began with."""

import hashlib
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import takewhile
from typing import TYPE_CHECKING

import xxhash

from flowfront.errors import InputError
from flowfront.runs.manifest import InputRecord

if TYPE_CHECKING:
    from flowfront.instances.discovery import InputFile

# Hashing everything lets a touched file pass as the same.
_HASHED_WHOLE = 1 << 30
# Version 0.1 knows only SHA-256, which above this size would keep workers waiting.
_HASHED_BY_SHA256 = 64 << 20
# After each block a thread must wait for the interpreter, which the caller is using.
_BLOCK = 8 << 20
# On an object store each read is a request.
_REMOTE_BLOCK = 32 << 20
_END = 1 << 16
_THREADS = 8


class InputChangedError(InputError):
    """A file was rewritten or removed while a run was reading it."""


class InputGrewError(InputError):
    """The input has all the files that a run began with, and more."""


def identify(
    files: Sequence["InputFile"], like: Sequence[InputRecord] = ()
) -> tuple[InputRecord, ...]:
    """`like` are the records of a run to be continued, which must be made in the same way."""
    size = sum(file.size for file in files)
    if size > _HASHED_WHOLE:
        kind = "ends"
    elif size <= _HASHED_BY_SHA256 or (like and like[0].fingerprint.startswith("sha256:")):
        kind = "sha256"
    else:
        kind = "xxh128"
    threads = _THREADS
    if kind == "xxh128" and files[0].location.is_local:
        # It is quick enough to leave a core to the caller, who opens the input meanwhile.
        threads = max(1, min(threads, (os.cpu_count() or 1) - 1))
    with ThreadPoolExecutor(threads) as pool:
        return tuple(pool.map(lambda file: _record(file, kind), files))


def _record(file: "InputFile", kind: str) -> InputRecord:
    digest = xxhash.xxh3_128() if kind == "xxh128" else hashlib.sha256()
    try:
        with file.location.open() as stream:
            if kind == "ends":
                digest.update(stream.read(_END))
                stream.seek(max(0, file.size - _END))
                digest.update(stream.read(_END))
                fingerprint = f"ends:{digest.hexdigest()}:mtime:{file.mtime_ns}"
            else:
                size = _BLOCK if file.location.is_local else _REMOTE_BLOCK
                while block := stream.read(size):
                    digest.update(block)
                fingerprint = f"{kind}:{digest.hexdigest()}"
    except OSError as error:
        raise InputError(f"cannot read {file.location}: {error}") from None
    return InputRecord(str(file.location), file.size, fingerprint)


def check_unchanged(files: Iterable["InputFile"]) -> None:
    for file in files:
        info = file.location.info()
        # Discovery keeps whole seconds for S3, where a listing may give more.
        grain = 10**9 if file.location.scheme == "s3" else 1
        if (info.size, (info.mtime_ns or 0) // grain) != (file.size, file.mtime_ns // grain):
            what = "changed" if info.is_file else "was removed"
            raise InputChangedError(f"{file.location} {what} while the run was reading it")


def input_differences(then: Sequence[InputRecord], now: Sequence[InputRecord]) -> list[str]:
    """Nothing if it is the same input, even if that has been moved."""
    if _wherever(then) == _wherever(now):
        return []
    old, new = ({record.path: record for record in records} for records in (then, now))
    found = [f"{path} is no longer in the input" for path in old if path not in new]
    for path, record in new.items():
        if path not in old:
            found.append(f"{path} is new in the input")
        elif record.size != old[path].size:
            found.append(f"{path} changed from {old[path].size:,} to {record.size:,} bytes")
        elif record.fingerprint != old[path].fingerprint:
            found.append(f"{path} changed")
    if not found and list(then) != list(now):
        found.append("the input files come in another order")
    return found


def _wherever(records: Sequence[InputRecord]) -> list[tuple[object, ...]]:
    """All that decides the results: the bytes, the Hive folders, and the files' own names."""
    paths = [record.path.split("/") for record in records]
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, zip(*paths, strict=False))))
    return [
        (
            record.size,
            record.fingerprint,
            [p for p in path[:-1] if "=" in p],
            path[shared:],
        )
        for record, path in zip(records, paths, strict=True)
    ]
