"""Between Arrow and NumPy through buffers, since pyarrow's own converters import pandas."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Numbers = NDArray[Any]


def to_numpy(array: pa.Array) -> Numbers:
    """Booleans, signed integers, float64 or durations (as counts of their unit), without nulls."""
    if pa.types.is_boolean(array.type):
        return to_numpy(array.cast(pa.int8())).view(np.bool_)
    kind = "f" if pa.types.is_floating(array.type) else "i"
    dtype = np.dtype(f"{kind}{array.type.byte_width}")
    if len(array) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def to_arrow(values: Numbers, valid: NDArray[np.bool_] | None = None) -> pa.Array:
    kind = pa.from_numpy_dtype(values.dtype)
    data = _bits(values) if values.dtype == np.bool_ else pa.py_buffer(np.ascontiguousarray(values))
    return pa.Array.from_buffers(kind, len(values), [None if valid is None else _bits(valid), data])


def flatten(lists: pa.ListArray) -> tuple[Integers, Numbers]:
    """The offsets, from 0, and the values of a column of lists."""
    offsets = to_numpy(lists.offsets).astype(np.int64)
    return offsets - offsets[0], to_numpy(lists.values)[offsets[0] : offsets[-1]]


def _bits(flags: NDArray[np.bool_]) -> pa.Buffer:
    return pa.py_buffer(np.packbits(flags, bitorder="little"))
