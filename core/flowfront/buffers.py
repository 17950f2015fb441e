"""Between Arrow arrays and NumPy arrays, through their buffers.

pyarrow's own conversions import pandas when it is installed, which would slow every start.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from flowfront.instances.buffers import Mask, from_numpy, to_numpy
from flowfront.solver.arrays import Offsets, offsets_of


def numbers(array: pa.Array) -> NDArray[Any]:
    """A view of signed integers, floats or durations (as int64). A null reads as anything."""
    kind = "f" if pa.types.is_floating(array.type) else "i"
    return to_numpy(array, f"{kind}{array.type.byte_width}")


def nulls(array: pa.Array) -> Mask:
    if array.null_count in (0, len(array)):
        return np.full(len(array), array.null_count > 0)
    return ~_bits(array, 0)


def flags(array: pa.Array) -> Mask:
    return _bits(array, 1) if len(array) else np.empty(0, np.bool_)


def split_lists(lists: pa.ListArray) -> tuple[Offsets, pa.Array]:
    """The offsets from 0, and the values of just these lists, even if they are a slice."""
    if len(lists) == 0:
        return np.zeros(1, np.int64), lists.values.slice(0, 0)
    offsets = np.frombuffer(lists.buffers()[1], np.int32, len(lists) + 1, 4 * lists.offset)
    first, last = int(offsets[0]), int(offsets[-1])
    return offsets.astype(np.int64) - first, lists.values.slice(first, last - first)


def holding_nulls(offsets: Offsets, values: pa.Array) -> Mask:
    """Which lists have a null element."""
    found = np.zeros(len(offsets) - 1, np.bool_)
    if values.null_count:
        found[np.searchsorted(offsets, np.flatnonzero(nulls(values)), side="right") - 1] = True
    return found


def number_array(values: NDArray[Any], arrow_type: pa.DataType) -> pa.Array:
    return from_numpy(values).view(arrow_type)


def flag_array(values: Mask) -> pa.Array:
    return pa.Array.from_buffers(pa.bool_(), len(values), [None, _bitmap(values)])


def list_array(offsets: Offsets, values: pa.Array, *, null_if_empty: bool = False) -> pa.Array:
    valid = _bitmap(np.diff(offsets) > 0) if null_if_empty else None
    buffers = [valid, _int32_offsets(offsets)]
    return pa.Array.from_buffers(
        pa.list_(values.type), len(offsets) - 1, buffers, children=[values]
    )


def text_array(texts: Sequence[str], choices: NDArray[Any]) -> pa.Array:
    """`texts[choice]` for each choice. The texts are few, and hold no NUL."""
    encoded = [text.encode() for text in texts]
    padded = np.array(encoded, np.bytes_)[choices].view(np.uint8)
    offsets = offsets_of(np.array([len(text) for text in encoded])[choices])
    buffers = [None, _int32_offsets(offsets), pa.py_buffer(padded[padded != 0])]
    return pa.Array.from_buffers(pa.string(), len(choices), buffers)


def _int32_offsets(offsets: Offsets) -> pa.Buffer:
    if offsets[-1] >= 2**31:
        raise OverflowError("a batch cannot hold 2^31 list elements")
    return pa.py_buffer(offsets.astype(np.int32))


def _bits(array: pa.Array, buffer: int) -> Mask:
    first, skipped = divmod(array.offset, 8)
    packed = np.frombuffer(array.buffers()[buffer], np.uint8)[first:]
    return np.unpackbits(packed, count=skipped + len(array), bitorder="little")[skipped:].view(bool)


def _bitmap(values: Mask) -> pa.Buffer:
    return pa.py_buffer(np.packbits(values, bitorder="little"))
