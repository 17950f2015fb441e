"""From rows that are already together to one row for each instance, with lists.

The columns stay those of `JobRows`: a, b, job and origin become lists, and the others take
the value of the instance's first row.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.buffers import Mask, from_numpy, list_array, to_mask, to_numpy
from flowfront.instances.jobs.rows import JobRows
from flowfront.instances.messages import TOO_MANY_JOBS, VARYING_COLUMN, quoted
from flowfront.instances.recipe import fault_column
from flowfront.solver.arrays import MAX_JOBS

_LARGE = 1_000_000
_PER_JOB = ("a", "b", "job", "origin")


def assemble(rows: JobRows, batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Each run of rows with one id is an instance, however many batches it spans."""
    last: _OpenInstance | None = None
    for batch in filter(len, batches):
        runs = _runs(rows, batch)
        if last is not None and last.head.column("id").equals(runs.column("id").slice(0, 1)):
            last.extend(runs.slice(0, 1))
            runs = runs.slice(1)
        if len(runs):
            if last is not None:
                yield last.close()
            if len(runs) > 1:
                yield runs.slice(0, len(runs) - 1)
            last = _OpenInstance(rows, runs.slice(len(runs) - 1))
    if last is not None:
        yield last.close()


def _differ(one: pa.Array, other: pa.Array) -> Mask:
    """Null equals null, and NaN equals NaN."""
    if pa.types.is_nested(one.type) or isinstance(one.type, pa.BaseExtensionType):
        pairs = zip(one.to_pylist(), other.to_pylist(), strict=True)
        return np.array([repr(x) != repr(y) for x, y in pairs], np.bool_)
    if pa.types.is_floating(one.type):
        one, other = one.cast(pa.float64()), other.cast(pa.float64())
        unequal = to_mask(
            pc.and_not(pc.not_equal(one, other), pc.and_(pc.is_nan(one), pc.is_nan(other)))
        )
    else:
        unequal = to_mask(pc.not_equal(one, other))
    return unequal | (to_mask(one.is_null()) ^ to_mask(other.is_null()))


def _varies(rows: JobRows, column: int, before: pa.RecordBatch, after: pa.RecordBatch) -> str:
    """Both batches start with the row in question."""
    sides = [
        f"{quoted(batch.column(str(column))[0])} at "
        + rows.place(batch.column("table")[0].as_py(), batch.column("row")[0].as_py())
        for batch in (before, after)
    ]
    cause = f"{quoted(rows.recipe.carried[column])} is {sides[0]} but {sides[1]}"
    remedy = "" if rows.recipe.roles.id else "; if it tells instances apart, give it to --id-column"
    return f"{VARYING_COLUMN}: {cause}{remedy}"


def _runs(rows: JobRows, batch: pa.RecordBatch) -> pa.RecordBatch:
    count = len(batch)

    def changes(name: str) -> Mask:
        return _differ(batch.column(name).slice(0, count - 1), batch.column(name).slice(1))

    new_id = changes("id")
    offsets = np.concatenate([[0], np.flatnonzero(new_id) + 1, [count]])

    def first_of_each_run(flags: Mask) -> Iterator[tuple[int, int]]:
        places = np.flatnonzero(flags)
        runs, firsts = np.unique(np.searchsorted(offsets, places, "right") - 1, return_index=True)
        return zip(runs.tolist(), places[firsts].tolist(), strict=True)

    reasons = batch.column("fault")
    faults = {run: reasons[i].as_py() for run, i in first_of_each_run(to_mask(reasons.is_valid()))}
    for column in range(len(rows.recipe.carried)):
        for run, i in first_of_each_run(changes(str(column)) & ~new_id):
            faults.setdefault(run, _varies(rows, column, batch.slice(i), batch.slice(i + 1)))
    starts = from_numpy(offsets[:-1])
    columns = {
        name: list_array(offsets, values) if name in _PER_JOB else values.take(starts)
        for name, values in zip(batch.schema.names, batch.columns, strict=True)
    }
    return pa.record_batch(columns | {"fault": fault_column(len(starts), faults)})


class _OpenInstance:
    """The last instance of a batch, which the next batch may go on with."""

    def __init__(self, rows: JobRows, run: pa.RecordBatch) -> None:
        self._rows, self.head = rows, run
        self._pieces: dict[str, list[pa.Array]] = {name: [] for name in _PER_JOB}
        self._fault: str | None = None
        self._jobs = 0
        self.extend(run)

    def extend(self, run: pa.RecordBatch) -> None:
        self._fault = self._fault or run.column("fault")[0].as_py()
        for column in range(len(self._rows.recipe.carried)):
            if not self._fault and _differ(self.head[str(column)], run[str(column)])[0]:
                self._fault = _varies(self._rows, column, self.head, run)
        origin = to_numpy(run.column("origin").flatten(), np.int32)
        is_operations = self._rows.recipe.roles.machine is not None
        self._jobs += int(np.count_nonzero(origin == 0)) if is_operations else len(origin)
        if self._jobs > MAX_JOBS:
            self._fault = self._fault or f"{TOO_MANY_JOBS}: the limit is {MAX_JOBS:,}"
        for name, pieces in self._pieces.items():
            pieces.append(run.column(name).flatten())
            if self._fault:
                # A rejected instance needs no jobs, and may have any number of them.
                pieces[:] = [pieces[0].slice(0, 0)]

    def close(self) -> pa.RecordBatch:
        columns = dict(zip(self.head.schema.names, self.head.columns, strict=True))
        for name in _PER_JOB:
            values = pa.concat_arrays(self._pieces.pop(name))
            columns[name] = list_array(np.array([0, len(values)]), values)
            if len(values) > _LARGE:
                # Arrow would keep the pieces' memory, though it is too scattered to be of use.
                pa.default_memory_pool().release_unused()
        return pa.record_batch(
            columns | {"fault": fault_column(1, {0: self._fault} if self._fault else {})}
        )
