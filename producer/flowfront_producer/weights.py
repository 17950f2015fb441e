"""The expected work of each instance in a batch that has not been validated."""

import numpy as np
import pyarrow as pa

from flowfront.buffers import Integers, Numbers, nulls, numbers, split_lists
from flowfront.solver.work import expected_work


def instance_work(batch: pa.RecordBatch, solver: str, effort: int) -> Integers:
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


def _flat(lists: pa.ListArray) -> tuple[Integers, Numbers]:
    offsets, values = split_lists(lists)
    times = numbers(values)
    # What lies under a null is undefined, and the plan must not depend on it.
    return offsets, np.where(nulls(values), 0, times) if values.null_count else times
