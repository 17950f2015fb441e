"""Finding the rows at which the id changes, by reading the ids alone."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa

from flowfront.instances.abridging import abridged
from flowfront.instances.batching import gathered, started_ahead
from flowfront.instances.convert.labels import differ
from flowfront.instances.formats import reading
from flowfront.instances.jobs.rows import JobRows
from flowfront.instances.raw import RawBatch, RawTable
from flowfront.instances.unreadable import UnreadableFiles
from flowfront.values.arrow import flag_array, from_numpy, to_numpy

_BATCH_BYTES = 1 << 20
# Below this many rows a table, threads cost more than they save.
_THREADED_ROWS = 50_000

# Gives a column's rows, numbered from 0, but may leave out those that repeat the row before.
ReadAbridged = Callable[[RawTable, str], Iterable[RawBatch]]


def read_abridged(table: RawTable, column: str) -> Iterator[RawBatch]:
    """The `ReadAbridged` that suits any table."""
    row = 0
    for raw in table.read([column]):
        if raw.faults is None:
            yield abridged(raw.data, column, row)
        else:
            yield replace(RawBatch.numbered(raw.data, row), faults=raw.faults)
        row += len(raw.data)


def changes_of_id(rows: JobRows, read: ReadAbridged) -> Iterator[pa.RecordBatch]:
    """The `id`, and the `row` among all tables, of each row whose id is not the one before it."""
    if rows.mapping.roles.id is not None:
        yield from gathered(_without_repeats(_of_all_tables(rows, read)), _BATCH_BYTES)
    elif rows.n_rows:
        number = from_numpy(np.full(1, rows.mapping.first_number))
        ids = number.cast(rows.schema.field("instance_id").type)
        yield pa.record_batch({"id": ids, "row": from_numpy(np.zeros(1, np.int64))})


def _of_all_tables(rows: JobRows, read: ReadAbridged) -> Iterator[pa.RecordBatch]:
    firsts = itertools.accumulate((table.n_rows for table, _ in rows.members[:-1]), initial=0)
    streams: Iterable[Iterator[pa.RecordBatch]] = (
        gathered(_without_repeats(_of_table(rows, index, first, read)), _BATCH_BYTES)
        for index, first in enumerate(firsts)
    )
    if len(rows.members) > 1 and rows.n_rows > _THREADED_ROWS * len(rows.members):
        streams = started_ahead(streams)
    unreadable = UnreadableFiles()
    for name, stream in zip(rows.names, streams, strict=True):
        with unreadable.noting(name), reading(name):
            yield from (batch for batch in stream if not unreadable)
    unreadable.check()


def _of_table(
    rows: JobRows, index: int, first: int, read: ReadAbridged
) -> Iterator[pa.RecordBatch]:
    """The first row of each batch counts as a change."""
    table, mapping = rows.members[index]
    assert mapping.roles.id is not None
    for raw in read(table, mapping.roles.id):
        if len(raw.data):
            ids = rows.ids_of(index, raw)
            places = first + to_numpy(raw.rows, np.int64)
            found = pa.record_batch({"id": ids, "row": from_numpy(places)})
            is_new = np.r_[True, differ(ids[:-1], ids[1:])]
            yield found if is_new.all() else found.filter(flag_array(is_new))


def _without_repeats(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Drops a batch's first id if the batch before ended with it."""
    last = None
    for batch in batches:
        yield batch[1:] if last is not None and last.equals(batch["id"][:1]) else batch
        last = batch["id"][-1:]
