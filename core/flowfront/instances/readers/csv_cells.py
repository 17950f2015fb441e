"""Where the cells lie in regular lines of CSV, found several times as fast as they can be parsed.

Lines are regular if each has every cell, and no cell needs the cleaning of `grid.py` or the
unescaping of a parser. A cell may be in quotes, but holds no quote, delimiter or line break.
"""

import re
import unicodedata

import numpy as np
import pyarrow as pa

from flowfront.values.arrow import Integers, Mask, flag_array, from_numpy

_LONGEST_COMPARED = 256
_LONGEST_INTEGER = 18
# Spaces beyond ASCII, which cleaning changes or trims, and the byte-order mark.
_ODD_SPACE = re.compile("[\x85\xa0\u1680\u180e\u2000-\u200b\u2028\u2029\u202f\u205f\u3000\ufeff]")
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


class IrregularError(Exception):
    """The file is for the reader that takes any CSV."""


def require(condition: object) -> None:
    if not condition:
        raise IrregularError


class RegularLines:
    """Some whole lines of `width` cells each. The last need not have its line end."""

    def __init__(self, data: bytes, delimiter: str, width: int) -> None:
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n")
        if not data.isascii():
            text = data.decode()
            require(unicodedata.is_normalized("NFC", text) and not _ODD_SPACE.search(text))
        # Words of eight bytes are read from the start of each cell.
        ending = b"" if data.endswith(b"\n") else b"\n"
        self._data = b"".join([data, ending, b"~" * (_LONGEST_COMPARED + 8)])
        codes = self._codes = np.frombuffer(self._data, np.uint8)
        is_end = codes < ord(" ")
        is_end |= codes == ord(delimiter)
        ends = np.flatnonzero(is_end)
        self.n_rows, left = divmod(len(ends), width)
        require(not left and codes.take(ends).tobytes() == self.n_rows * _ends(delimiter, width))
        starts = np.empty_like(ends)
        starts[0] = 0
        np.add(ends[:-1], 1, out=starts[1:])
        if b'"' in data:
            is_quoted = codes.take(starts) == ord('"')
            starts, ends = starts + is_quoted, ends - is_quoted
            is_closed = (codes.take(ends) == ord('"')) & (starts <= ends)
            require(np.array_equal(is_closed, is_quoted))
            require(np.count_nonzero(codes == ord('"')) == 2 * np.count_nonzero(is_quoted))
        if b" " in data:
            require(b" " not in codes.take(starts).tobytes() + codes.take(ends - 1).tobytes())
        self._starts, self._ends = starts.reshape(-1, width), ends.reshape(-1, width)
        # These may start a comment.
        firsts = codes.take(self._starts[:, 0]).tobytes()
        require(b"#" not in firsts and b"`" not in firsts)

    def is_filled(self, column: int) -> bool:
        """Whether any cell is not empty."""
        starts, ends = self._starts[:, column], self._ends[:, column]
        return bool(starts[0] < ends[0] or (starts < ends).any())

    def texts(self, column: int, rows: Integers | slice = slice(None)) -> pa.Array:
        """An empty cell is null."""
        starts, ends = self._starts[rows, column], self._ends[rows, column]
        # Taken as texts, the cells and what lies between them alternate.
        offsets = np.empty(2 * len(starts), np.int32)
        offsets[::2], offsets[1::2] = starts, ends
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(self._data)]
        both = pa.Array.from_buffers(pa.string(), len(offsets) - 1, buffers)
        places = from_numpy(np.arange(0, len(offsets), 2, dtype=np.int32))
        if not (is_filled := starts < ends).all():
            buffers = [flag_array(is_filled).buffers()[1], places.buffers()[1]]
            places = pa.Array.from_buffers(places.type, len(places), buffers)
        return both.take(places)

    def changes(self, column: int) -> Integers:
        """Row 0, and each row whose cell is not the one above it."""
        is_new: Mask = np.zeros(self.n_rows, np.bool_)
        is_new[0] = True
        starts, lengths = self._places(column)
        require((longest := int(lengths.max())) <= _LONGEST_COMPARED)
        unaligned = np.ndarray(len(self._data) - 7, "<u8", self._data, strides=1)
        for done in range(0, longest, 8):
            words = unaligned[done:][starts]
            if lengths.min() < done + 8:
                words &= _FIRST_BYTES.take(lengths - done, mode="clip")
            is_new[1:] |= words[1:] != words[:-1]
        return np.flatnonzero(is_new)

    def are_integers(self, column: int) -> bool:
        """As `RawTable.integers` has them, or empty."""
        starts, lengths = self._places(column)
        if (longest := int(lengths.max())) > _LONGEST_INTEGER:
            return False
        lengths = lengths.astype(np.uint8)
        for place in range(longest):
            digits = self._codes[place:].take(starts) - ord("0")
            is_padded = place == 0 and ((digits == 0) & (lengths > 1)).any()
            if is_padded or ((digits > 9) & (lengths > place)).any():
                return False
        return True

    def _places(self, column: int) -> tuple[Integers, Integers]:
        """The start and the length of each cell."""
        starts = np.ascontiguousarray(self._starts[:, column])
        return starts, self._ends[:, column] - starts


def _ends(delimiter: str, width: int) -> bytes:
    """What follows each cell of a line. No other control character may occur."""
    return (delimiter * (width - 1) + "\n").encode()
