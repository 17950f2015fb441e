"""Arrow arrays to and from NumPy. Arrow's own converters would import pandas, which is slow."""

from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

Integers = npt.NDArray[np.int64]
Mask = npt.NDArray[np.bool_]


def from_numpy(values: npt.NDArray[Any]) -> pa.Array:
    buffer = pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, buffer])


def to_numpy(array: pa.Array, dtype: npt.DTypeLike) -> npt.NDArray[Any]:
    """A view of the values, or of a list's first offsets. Nulls show as arbitrary values."""
    if not len(array):
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]


def to_mask(flags: pa.Array) -> Mask:
    """Null counts as false."""
    mask = to_numpy(flags.cast(pa.uint8()), np.uint8).astype(np.bool_)
    return mask & to_mask(flags.is_valid()) if flags.null_count else mask


def one_text(text: str | None) -> pa.Array:
    if text is None:
        return pa.nulls(1, pa.string())
    # A file name need not be valid UTF-8.
    data = text.encode(errors="backslashreplace")
    offsets = pa.py_buffer(np.array([0, len(data)], np.int32))
    return pa.Array.from_buffers(pa.string(), 1, [None, offsets, pa.py_buffer(data)])


def repeated_text(text: str | None, count: int) -> pa.Array:
    """A dictionary array."""
    return pa.DictionaryArray.from_arrays(from_numpy(np.zeros(count, np.int32)), one_text(text))


def is_list(type_: pa.DataType) -> bool:
    kinds = (pa.ListType, pa.LargeListType, pa.FixedSizeListType)
    views = (pa.ListViewType, pa.LargeListViewType)
    return isinstance(type_, kinds + views) and not pa.types.is_map(type_)


def list_lengths(lists: pa.Array) -> Integers:
    """A null list has length 0."""
    lengths = to_numpy(lists.value_lengths().cast(pa.int64()), np.int64)
    return np.where(to_mask(lists.is_valid()), lengths, 0) if lists.null_count else lengths


def offsets_of(lengths: Integers) -> Integers:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(lengths)])


def build_lists(offsets: Integers, values: pa.Array, nulls: pa.Array | None = None) -> pa.Array:
    narrow = from_numpy(offsets).cast(pa.int32())
    return pa.ListArray.from_arrays(narrow, values, pa.list_(values.type), mask=nulls)
