"""A hash table from each id to the row in which it first occurs, asked for many ids at once.

Arrow's hash tables last for only one call, and wait for memory at every row once they outgrow
the processor's cache. Here each step of a search is taken for all rows together, so that the
waits overlap. Ids are compared in full, and collisions go to the next slot.
"""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from flowfront.instances.jobs.ids import fit_in_memory
from flowfront.values.arrow import Integers, Mask, nulls, to_numpy

# A row of 64-bit words for each id.
_Words = NDArray[np.uint64]

_LONGEST_ID = 256
_ROWS_AT_ONCE = 1 << 15
_SLOTS_AN_ID = 4
_EMPTY = -1
# UTF-8 has no such byte, so different ids stay different when they are padded with it.
_PADDING = b"\xff"
# 2^64 divided by the golden ratio.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class IdIndex:
    """The ids of the rows so far, which are integers or valid text. Null counts as an id."""

    def __init__(self) -> None:
        self._n_rows = self._n_ids = 0
        self._width = 1
        self._first_null: int | None = None
        # For each id its words and then its first row, which one access to memory fetches.
        self._entries: _Words = np.zeros((1, 2), np.uint64)
        self._slots = np.full(2, _EMPTY, np.int32)

    def first_rows(self, ids: pa.Array) -> Integers | None:
        """Takes the ids of the next rows. None if the ids so far no longer fit in memory."""
        longest = _longest(ids)
        width = max(-(-longest // 8), self._width)
        if longest > _LONGEST_ID:
            return None
        rows = np.arange(self._n_rows, self._n_rows + len(ids))
        self._n_rows += len(ids)
        firsts = np.empty_like(rows)
        given: Mask | slice = slice(None)
        if ids.null_count:
            is_null = nulls(ids)
            if self._first_null is None:
                self._first_null = int(rows[is_null][0])
            firsts[is_null], given = self._first_null, ~is_null
            ids, rows = ids.drop_null(), rows[given]
        found = np.empty_like(rows)
        for start in range(0, len(ids), _ROWS_AT_ONCE):
            if not fit_in_memory(self._n_ids, 8 * width * self._n_ids):
                return None
            part = slice(start, start + _ROWS_AT_ONCE)
            self._make_room(len(rows[part]), width)
            found[part] = self._find_or_add(_words(ids[part], width), rows[part])
        firsts[given] = found
        return firsts

    def _make_room(self, count: int, width: int) -> None:
        needed = self._n_ids + count
        if needed <= len(self._entries) and width == self._width:
            return
        old, size = self._entries[: self._n_ids], 1 << (needed - 1).bit_length()
        # NumPy fetches rows of 16 or 32 bytes several times as fast as rows of 24.
        self._entries = np.empty((size, 4 if width == 2 else width + 1), np.uint64)
        self._slots = np.full(size * _SLOTS_AN_ID, _EMPTY, np.int32)
        self._n_ids, old_width, self._width = 0, self._width, width
        for start in range(0, len(old), _ROWS_AT_ONCE):
            some = old[start : start + _ROWS_AT_ONCE]
            words = np.frombuffer(_PADDING * 8 * width * len(some), np.uint64)
            words = words.reshape(-1, width).copy()
            words[:, :old_width] = some[:, :old_width]
            self._find_or_add(words, some[:, -1].view(np.int64))

    def _find_or_add(self, words: _Words, rows: Integers) -> Integers:
        firsts, pending = np.empty_like(rows), np.arange(len(rows))
        slots = _hashes(words, len(self._slots).bit_length() - 1)
        while len(pending):
            numbers = self._slots.take(slots)
            if len(free := np.flatnonzero(numbers == _EMPTY)):
                # Rows with one id reach a slot in the same step, and the earliest takes it.
                new = free[np.unique(slots[free], return_index=True)[1]]
                added = np.arange(self._n_ids, self._n_ids + len(new))
                self._entries[added, : self._width] = words[new]
                self._entries[added, -1] = rows[pending[new]]
                self._slots[slots[new]] = added
                self._n_ids += len(new)
                numbers[free] = self._slots[slots[free]]
            entries = self._entries.take(numbers, axis=0)
            firsts[pending] = entries[:, -1].view(np.int64)
            missed = np.flatnonzero(_differ(entries, words))
            pending, words = pending[missed], words.take(missed, axis=0)
            slots = (slots[missed] + 1) % len(self._slots)
        return firsts


def _longest(ids: pa.Array) -> int:
    """In bytes."""
    return 8 if pa.types.is_integer(ids.type) else pc.max(pc.binary_length(ids)).as_py() or 0


def _words(ids: pa.Array, width: int) -> _Words:
    if pa.types.is_integer(ids.type):
        return to_numpy(ids, f"u{ids.type.byte_width}").astype(np.uint64)[:, None]
    padded = pc.ascii_rpad(ids, 8 * width, _PADDING)
    return np.frombuffer(padded.buffers()[2], np.uint64, width * len(ids)).reshape(-1, width)


def _hashes(words: _Words, bits: int) -> Integers:
    hashes = np.zeros(len(words), np.uint64)
    for column in words.T:
        hashes ^= column
        hashes *= _MULTIPLIER
        # A product carries only upwards, and the ids of a series differ in their last bytes.
        hashes ^= hashes >> np.uint64(32)
    hashes *= _MULTIPLIER
    return (hashes >> np.uint64(64 - bits)).view(np.int64)


def _differ(entries: _Words, words: _Words) -> Mask:
    """Column by column, since NumPy is slow along short rows."""
    found: Mask = entries[:, 0] != words[:, 0]
    for column in range(1, words.shape[1]):
        found |= entries[:, column] != words[:, column]
    return found
