"""The expected work of each instance in a batch that has not been validated."""

from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from flowfront.solver.work import expected_work


def instance_work(batch: pa.RecordBatch, solver: str, effort: int) -> npt.NDArray[np.int64]:
    offsets, a = _flat(batch["a"])
    other_offsets, b = _flat(batch["b"])
    if not np.array_equal(offsets, other_offsets):
        # Unequal lists will be rejected; line the others up again without them.
        lengths, other_lengths = np.diff(offsets), np.diff(other_offsets)
        equal = lengths == other_lengths
        a, b = a[np.repeat(equal, lengths)], b[np.repeat(equal, other_lengths)]
        kept = np.concatenate(([0], np.cumsum(lengths * equal)))
        return np.where(equal, expected_work(kept, a, b, solver, effort), np.maximum(lengths, 1))
    return expected_work(offsets, a, b, solver, effort)


def _flat(lists: pa.ListArray) -> tuple[npt.NDArray[np.int64], npt.NDArray[Any]]:
    offsets = _view(lists.offsets, np.int32).astype(np.int64)
    values = lists.values.slice(offsets[0], offsets[-1] - offsets[0])
    times = _view(values, np.float64 if pa.types.is_floating(values.type) else np.int64)
    if values.null_count:
        # What lies under a null is undefined, and the plan must not depend on it.
        times = np.where(values.is_null().to_numpy(zero_copy_only=False), 0, times)
    return offsets - offsets[0], times


def _view(array: pa.Array, dtype: type[np.generic]) -> npt.NDArray[Any]:
    if len(array) == 0:
        return np.empty(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, array.offset + len(array))[array.offset :]
