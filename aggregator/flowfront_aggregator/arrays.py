"""Columns of a part as NumPy arrays, and back."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from flowfront import buffers

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Numbers = NDArray[Any]


def to_numpy(array: pa.Array) -> Numbers:
    """Durations come as counts of their unit."""
    return buffers.to_mask(array) if pa.types.is_boolean(array.type) else buffers.numbers(array)


def to_arrow(values: Numbers) -> pa.Array:
    if values.dtype == np.bool_:
        return buffers.flag_array(values)
    return buffers.number_array(values, pa.from_numpy_dtype(values.dtype))


def flatten(lists: pa.ListArray) -> tuple[Integers, Numbers]:
    """The offsets, from 0, and the values of a column of lists."""
    offsets, values = buffers.split_lists(lists)
    return offsets, buffers.numbers(values)
