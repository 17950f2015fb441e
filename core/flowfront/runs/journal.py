"""The journal: who tried which shard, when, and how it ended.

It feeds timings and failure causes only. A killed producer loses its last few entries, so
nothing about results or completeness may be drawn from it.
"""

import json
import secrets
import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Literal

from flowfront.runs.directory import JOURNAL, RunDirectory

# Object stores cannot append, so the open file is rewritten; this bounds that cost.
_ENTRIES_A_FILE = 1000

Outcome = Literal["done", "failed", "lost", "abandoned"]


@dataclass(frozen=True)
class Attempt:
    """`failed` and `lost` are tried again; `abandoned` is the last failure of a shard."""

    first: int
    size: int
    outcome: Outcome
    worker: str
    # Seconds since 1970.
    started: float
    ended: float
    cause: str = ""


class JournalWriter:
    """The entries of one call of `run`, in files that no other call writes."""

    def __init__(self, run: RunDirectory) -> None:
        self._run = run
        self._call = f"{time.strftime('%Y%m%dT%H%M%SZ', time.gmtime())}-{secrets.token_hex(4)}"
        self._file_number = 0
        self._lines: list[str] = []
        self._written = 0

    def add(self, attempt: Attempt) -> None:
        self._lines.append(json.dumps(asdict(attempt)) + "\n")

    def flush(self) -> None:
        if len(self._lines) == self._written:
            return
        name = f"{JOURNAL}/{self._call}.{self._file_number:06d}.jsonl"
        self._run.write(name, "".join(self._lines).encode())
        if len(self._lines) >= _ENTRIES_A_FILE:
            self._file_number += 1
            self._lines = []
        self._written = len(self._lines)


def read_journal(run: RunDirectory) -> Iterator[tuple[str, Attempt]]:
    """Every attempt, oldest call first, with a name for the call of `run` that made it."""
    folder = run.location / JOURNAL
    for name in folder.names():
        if not name.endswith(".jsonl") or name.startswith("."):
            continue
        for line in (folder / name).read_bytes().splitlines():
            try:
                yield name.partition(".")[0], Attempt(**json.loads(line))
            except (ValueError, TypeError):
                continue  # A damaged timing must not keep anyone from their results.
