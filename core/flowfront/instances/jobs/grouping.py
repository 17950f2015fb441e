"""Bringing each instance's rows together: instances by first appearance, jobs in input order.

This is an external merge sort. A row's key is the place, among all rows, of the first row that
has its id. The input is read in chunks that fit in memory, each chunk is sorted and spooled in
pieces, and the chunks are merged while the result is read.
"""

import itertools
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from flowfront.instances.batching import ahead, gathered
from flowfront.instances.jobs import ids
from flowfront.instances.jobs.assembly import assemble
from flowfront.instances.jobs.id_index import IdIndex
from flowfront.instances.jobs.rows import JobRows
from flowfront.instances.spool import Spool, Ticket
from flowfront.values.arrow import Integers, from_numpy, numbers, to_numpy

_BATCH_BYTES = 4 << 20
_CHUNK_BYTES = 48 << 20
_LEAST_PIECE_ROWS = 1024
# Ids are slow to move, so the key stands in for the id until the instances are assembled.
_KEY = "instance_id"


class _Piece(NamedTuple):
    """Some neighbouring rows of a sorted chunk."""

    last_key: int
    chunk: int
    ticket: Ticket


class SortedRows:
    """The rows of tables of jobs, with each instance's together. It reads them all when made."""

    def __init__(self, rows: JobRows, spool: Spool) -> None:
        self._rows, self._spool = rows, spool
        self._chunks: list[list[_Piece]] = []
        self._piece_rows = 0
        # The id of each instance, in order.
        self.starts: list[Ticket] = []
        with ThreadPoolExecutor(1) as thread:
            keeping = None
            for chunk in gathered(self._keyed(), _CHUNK_BYTES):
                if keeping:
                    keeping.result()
                keeping = thread.submit(self._keep, chunk)
            if keeping:
                keeping.result()

    def instances(self) -> Iterator[pa.RecordBatch]:
        """As `assemble` gives them."""
        names = _Column(self.starts, self._spool)
        for runs in assemble(self._rows, self._merged()):
            yield _with_column(runs, _KEY, names.take(len(runs)))

    def _keyed(self) -> Iterator[pa.RecordBatch]:
        """The rows with keys for ids. The id of each instance goes to `starts`."""
        done = 0
        for batch, keys in _with_keys(self._rows, self._spool):
            if len(firsts := np.flatnonzero(keys == np.arange(done, done + len(batch)))):
                new = pa.record_batch({"id": batch[_KEY].take(from_numpy(firsts))})
                self.starts.append(self._spool.put(new))
            done += len(batch)
            yield _with_column(batch, _KEY, from_numpy(keys))

    def _keep(self, chunk: pa.RecordBatch) -> None:
        if not self._chunks:
            # The merge holds a piece of each chunk, so more chunks need smaller pieces.
            n_chunks = -(-self._rows.n_rows // len(chunk))
            self._piece_rows = max(len(chunk) // (2 * n_chunks - 1), _LEAST_PIECE_ROWS)
        keys, order = _sorted(_keys(chunk))
        others = chunk.drop_columns(_KEY)
        columns = [_narrowed(values).take(from_numpy(order)) for values in others.columns]
        columns.insert(chunk.schema.get_field_index(_KEY), _narrowed(from_numpy(keys)))
        # One column of structs, since the spool has a fixed cost for each column.
        whole = pa.StructArray.from_arrays(columns, chunk.schema.names)
        pieces = []
        for start in range(0, len(chunk), self._piece_rows):
            piece = whole[start : start + self._piece_rows]
            ticket = self._spool.put(pa.record_batch({"rows": piece}))
            pieces.append(_Piece(int(keys[start + len(piece) - 1]), len(self._chunks), ticket))
        self._chunks.append(pieces)

    def _merged(self) -> Iterator[pa.RecordBatch]:
        """Each step uses up the pieces that end first, and takes the same keys from the others."""
        chunks = [_Cursor(pieces, self._spool) for pieces in self._chunks]
        ends = sorted(piece[:2] for pieces in self._chunks for piece in pieces)
        schema = self._rows.schema
        schema = schema.set(schema.get_field_index(_KEY), pa.field(_KEY, pa.int64()))
        used_up = np.zeros(len(chunks), np.int64)
        for start in range(0, len(ends), len(chunks) or 1):
            step = ends[start : start + len(chunks)]
            np.add.at(used_up, [number for _, number in step], 1)
            key, last = step[-1]
            # Of rows with that very key, those of later chunks must wait.
            taken = [
                chunk.take(used_up[number], key + (number < last))
                for number, chunk in enumerate(chunks)
            ]
            merged = _joined(itertools.chain(*taken))
            _, order = _sorted(_keys(merged).astype(np.int64))
            yield merged.take(from_numpy(order)).cast(schema)


class _Cursor:
    """How far the merge has come in one sorted chunk."""

    def __init__(self, pieces: list[_Piece], spool: Spool) -> None:
        self._pieces = (
            pa.RecordBatch.from_struct_array(spool.get(piece.ticket)["rows"]) for piece in pieces
        )
        self._rest = next(self._pieces, None)
        self._used_up = 0

    def take(self, pieces: int, below: int) -> Iterator[pa.RecordBatch]:
        """What is left of the first so many pieces, then the rows whose keys are `below`."""
        while self._used_up < pieces:
            yield self._rest
            self._rest = next(self._pieces, None)
            self._used_up += 1
        if self._rest is not None:
            count = int(np.searchsorted(_keys(self._rest), below))
            yield self._rest.slice(0, count)
            self._rest = self._rest.slice(count)


class _Column:
    """The values of spooled batches of one column, to be taken in any amounts."""

    def __init__(self, tickets: Iterable[Ticket], spool: Spool) -> None:
        self._pieces = (spool.get(ticket).column(0) for ticket in tickets)
        self._held = next(self._pieces, pa.nulls(0))

    def take(self, count: int) -> pa.Array:
        while len(self._held) < count:
            self._held = pa.concat_arrays([self._held, next(self._pieces)])
        taken, self._held = self._held[:count], self._held[count:]
        return taken


def _with_column(batch: pa.RecordBatch, name: str, values: pa.Array) -> pa.RecordBatch:
    return batch.set_column(batch.schema.get_field_index(name), name, values)


def _keys(batch: pa.RecordBatch) -> Integers:
    return numbers(batch.column(_KEY))


def _sorted(keys: Integers) -> tuple[Integers, Integers]:
    """The keys in order, and where each was. Equal keys keep their order.

    Sorting keys that end in their own positions is several times as fast as an argsort.
    """
    bits = len(keys).bit_length()
    packed = keys << bits
    packed |= np.arange(len(keys))
    packed.sort()
    return packed >> bits, packed & ((1 << bits) - 1)


def _narrowed(values: pa.Array) -> pa.Array:
    """The same values in fewer bytes. Moving bytes is most of what the sort costs."""
    if values.type == pa.string() and values.null_count == len(values):
        return pa.nulls(len(values))
    if values.null_count or not pa.types.is_signed_integer(values.type):
        return values
    whole = numbers(values)
    # A signed type holds a number if it holds the negative one with the opposite bits.
    lowest = min(int(whole.min()), ~int(whole.max()))
    return from_numpy(whole.astype(np.min_scalar_type(lowest)))


def _joined(narrowed: Iterable[pa.RecordBatch]) -> pa.RecordBatch:
    """Each column gets the widest of the types that `_narrowed` gave its pieces."""
    tables = [pa.Table.from_batches([batch]) for batch in narrowed]
    [whole] = pa.concat_tables(tables, promote_options="permissive").combine_chunks().to_batches()
    return whole


def _with_keys(rows: JobRows, spool: Spool) -> Iterator[tuple[pa.RecordBatch, Integers]]:
    batches = ahead(gathered(rows.batches(), _BATCH_BYTES))
    index, done = IdIndex(), 0
    for batch in batches:
        if (keys := index.first_rows(batch.column(_KEY))) is None:
            break
        yield batch, keys
        done += len(batch)
    else:
        return
    del index
    pa.default_memory_pool().release_unused()
    # Spooled, so that DuckDB and the sort do not need their memory at the same time.
    places = ids.first_places(rows.ids, rows.schema.field(_KEY).type, done)
    later = _Column([spool.put(pa.record_batch({_KEY: each})) for each in places], spool)
    for rest in itertools.chain([batch], batches):
        yield rest, to_numpy(later.take(len(rest)), np.int64)
