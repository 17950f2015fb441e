"""Leaving out the rows of a column that only repeat the row before, where that is quick to see."""

import numpy as np
import pyarrow as pa

from flowfront.instances.raw import RawBatch
from flowfront.values.arrow import Integers, from_numpy, to_numpy


def changes(codes: Integers) -> Integers:
    """Place 0, and each place whose code is not the one before it."""
    is_new = np.ones(len(codes), np.bool_)
    np.not_equal(codes[1:], codes[:-1], out=is_new[1:])
    return np.flatnonzero(is_new)


def abridged(data: pa.RecordBatch, column: str, first_row: int) -> RawBatch:
    """Some of the rows, under their numbers, and among them all at which `column` changes."""
    cells = data.column(column) if column in data.schema.names else None
    if cells is not None and not cells.null_count:
        # Comparing codes, and decoding only where they change, is several times as fast.
        codes = cells.indices if pa.types.is_dictionary(cells.type) else cells
        if pa.types.is_integer(codes.type):
            places = changes(to_numpy(codes, f"i{codes.type.byte_width}"))
            kept = pa.record_batch({column: cells.take(from_numpy(places))})
            return RawBatch(kept, from_numpy(first_row + places))
    return RawBatch.numbered(data, first_row)
