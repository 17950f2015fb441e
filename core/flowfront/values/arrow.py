"""Between Arrow arrays and NumPy arrays, through their buffers.

pyarrow's own conversions import pandas when it is installed, which would slow every start.
"""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from flowfront.solver.arrays import Offsets, offsets_of

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Numbers = NDArray[Any]
Mask = NDArray[np.bool_]


def from_numpy(values: NDArray[Any]) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def to_numpy(array: pa.Array, dtype: DTypeLike) -> NDArray[Any]:
    """A view of the values, or of a list's first offsets. Nulls show as arbitrary values."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def numbers(array: pa.Array) -> NDArray[Any]:
    """A view of signed integers, floats or durations (as int64). A null reads as anything."""
    kind = "f" if pa.types.is_floating(array.type) else "i"
    return to_numpy(array, f"{kind}{array.type.byte_width}")


def nulls(array: pa.Array) -> Mask:
    if array.null_count in (0, len(array)):
        return np.full(len(array), array.null_count > 0)
    return ~_bits(array, 0)


def to_mask(flags: pa.Array) -> Mask:
    """Null counts as false."""
    if flags.null_count == len(flags):
        return np.zeros(len(flags), np.bool_)
    return _bits(flags, 1) & _bits(flags, 0) if flags.null_count else _bits(flags, 1)


def is_list(type_: pa.DataType) -> bool:
    kinds = (pa.ListType, pa.LargeListType, pa.FixedSizeListType)
    views = (pa.ListViewType, pa.LargeListViewType)
    return isinstance(type_, kinds + views) and not pa.types.is_map(type_)


def list_lengths(lists: pa.Array) -> Integers:
    """A null list has length 0."""
    lengths = to_numpy(lists.value_lengths().cast(pa.int64()), np.int64)
    return np.where(nulls(lists), 0, lengths) if lists.null_count else lengths


def split_lists(lists: pa.ListArray) -> tuple[Offsets, pa.Array]:
    """The offsets from 0, and the values of just these lists, even if they are a slice."""
    if len(lists) == 0:
        return np.zeros(1, np.int64), lists.values.slice(0, 0)
    offsets = np.frombuffer(lists.buffers()[1], np.int32, len(lists) + 1, 4 * lists.offset)
    first, last = int(offsets[0]), int(offsets[-1])
    return offsets.astype(np.int64) - first, lists.values.slice(first, last - first)


def flatten(lists: pa.ListArray) -> tuple[Offsets, Numbers]:
    """As `split_lists`, for lists of numbers."""
    offsets, values = split_lists(lists)
    return offsets, numbers(values)


def holding_nulls(offsets: Offsets, values: pa.Array) -> Mask:
    """Which lists have a null element."""
    found = np.zeros(len(offsets) - 1, np.bool_)
    if values.null_count:
        found[np.searchsorted(offsets, np.flatnonzero(nulls(values)), side="right") - 1] = True
    return found


def number_array(values: NDArray[Any], arrow_type: pa.DataType) -> pa.Array:
    return from_numpy(values).view(arrow_type)


def flag_array(values: Mask) -> pa.Array:
    bits = pa.py_buffer(np.packbits(values, bitorder="little"))
    return pa.Array.from_buffers(pa.bool_(), len(values), [None, bits])


def list_array(offsets: Offsets, values: pa.Array, nulls: pa.Array | None = None) -> pa.Array:
    return pa.ListArray.from_arrays(_narrowed(offsets), values, pa.list_(values.type), mask=nulls)


def list_or_null_array(offsets: Offsets, values: pa.Array) -> pa.Array:
    """Null in place of each empty list."""
    return list_array(offsets, values, flag_array(np.diff(offsets) == 0))


def split_texts(texts: pa.Array) -> tuple[NDArray[np.int32], NDArray[np.uint8]]:
    """The offsets of the texts, from 0, and the bytes that these cut."""
    if not len(texts):
        return np.zeros(1, np.int32), np.zeros(0, np.uint8)
    offsets = np.frombuffer(texts.buffers()[1], np.int32, len(texts) + 1, 4 * texts.offset)
    data = np.frombuffer(texts.buffers()[2] or b"", np.uint8)[offsets[0] : offsets[-1]]
    return offsets - offsets[0] if offsets[0] else offsets, data


def text_array(texts: Sequence[str], choices: NDArray[Any]) -> pa.Array:
    """`texts[choice]` for each choice. The texts are few, and hold no NUL."""
    encoded = [text.encode() for text in texts]
    padded = np.array(encoded, np.bytes_)[choices].view(np.uint8)
    offsets = offsets_of(np.array([len(text) for text in encoded])[choices])
    buffers = [None, _narrowed(offsets).buffers()[1], pa.py_buffer(padded[padded != 0])]
    return pa.Array.from_buffers(pa.string(), len(choices), buffers)


def text_values(texts: Sequence[str | None]) -> pa.Array:
    # A file name need not be valid UTF-8.
    encoded = [(text or "").encode(errors="backslashreplace") for text in texts]
    offsets = np.array([0, *itertools.accumulate(map(len, encoded))], np.int32)
    given = flag_array(np.array([t is not None for t in texts])) if None in texts else None
    buffers = [
        None if given is None else given.buffers()[1],
        pa.py_buffer(offsets),
        pa.py_buffer(b"".join(encoded)),
    ]
    return pa.Array.from_buffers(pa.string(), len(texts), buffers)


def one_text(text: str | None) -> pa.Array:
    return text_values([text])


def repeated_text(text: str | None, count: int) -> pa.Array:
    """A dictionary array."""
    return pa.DictionaryArray.from_arrays(from_numpy(np.zeros(count, np.int32)), one_text(text))


def _narrowed(offsets: Offsets) -> pa.Array:
    if offsets[-1] >= 2**31:
        raise pa.ArrowCapacityError("a batch cannot hold 2^31 list elements")
    return from_numpy(offsets.astype(np.int32))


def _bits(array: pa.Array, buffer: int) -> Mask:
    first, skipped = divmod(array.offset, 8)
    packed = np.frombuffer(array.buffers()[buffer], np.uint8)[first:]
    return np.unpackbits(packed, count=skipped + len(array), bitorder="little")[skipped:].view(bool)
