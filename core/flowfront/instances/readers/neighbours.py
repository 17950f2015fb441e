"""Opening all the files of an input. Small neighbours with the same columns are read together."""

import contextlib
import functools
import itertools
from collections import deque
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from flowfront.instances.discovery import InputFile
from flowfront.instances.formats import TABLE_EXTENSIONS, reading
from flowfront.instances.raw import JoinedTables, RawBatch, RawTable
from flowfront.instances.readers.parquet import ParquetTable, read_whole
from flowfront.instances.readers.registry import folder_values, read_tables
from flowfront.instances.spool import Spool, Ticket
from flowfront.instances.unreadable import UnreadableFiles, passing_over_damage
from flowfront.options.reading import InputOptions
from flowfront.solver.arrays import offsets_of
from flowfront.values.arrow import from_numpy

_SMALL_BYTES = 64 << 10
_SMALL_ROWS = 2000
_FILES_TOGETHER = 256
# A small file may unpack to any size.
_MOST_BYTES_TOGETHER = 32 << 20
_TABLE_ENDINGS = tuple(f".{extension}" for extension in TABLE_EXTENSIONS)


def read_all_tables(
    files: Sequence[InputFile], options: InputOptions, spool: Spool
) -> list[tuple[InputFile, RawTable]]:
    """What `read_tables` gives for each file. One error names all that cannot be read."""
    opener = _Opener(options, spool)
    for start in range(0, len(files), _FILES_TOGETHER):
        opener.add(files[start : start + _FILES_TOGETHER])
    opener.unreadable.check()
    return opener.tables


class _Opener:
    """Gathers the tables of files, in order."""

    def __init__(self, options: InputOptions, spool: Spool) -> None:
        self.tables: list[tuple[InputFile, RawTable]] = []
        self.unreadable = UnreadableFiles()
        self._options, self._spool = options, spool
        self._tickets: list[tuple[Ticket, Ticket]] = []
        # Neighbours are read one after another, and must not each fetch the rows of all.
        self._fetch = functools.lru_cache(maxsize=2)(self._fetched)

    def add(self, files: Sequence[InputFile]) -> None:
        done = len(self.tables)
        contents = [(file, _small_csv(file) if len(files) > 1 else b"") for file in files]
        for line, alike in itertools.groupby(contents, lambda pair: pair[1].partition(b"\n")[0]):
            waiting = deque(alike)
            while waiting:
                file, data = waiting.popleft()
                found = self._add_alone(file)
                if line and waiting and len(found) == 1 and self._add_like(found[0], data, waiting):
                    break
        for parts in _small_parts([table for _, table in self.tables[done:]]):
            starts = offsets_of(np.array([table.n_rows for table in parts]))
            joined = JoinedTables(starts, self._reader_of(parts))
            for place, table in enumerate(parts):
                table.joined = (joined, place)

    def _add_alone(self, file: InputFile) -> list[RawTable]:
        tables = []
        with self.unreadable.noting(str(file.location)):
            tables = read_tables(file, self._options, self._spool)
        self.tables += [(file, table) for table in tables]
        return tables

    def _add_like(
        self, model: RawTable, data: bytes, others: Sequence[tuple[InputFile, bytes]]
    ) -> bool:
        """Adds CSV files that have the header of `model`, unless it is no model for any."""
        from flowfront.instances.readers.small_csv import simple_tables

        named = ((str(file.location), content) for file, content in others)
        tables = simple_tables(model, data, named, self._options, self._keep)
        if tables is None:
            return False
        for (file, _), table in zip(others, tables, strict=True):
            if table is None:
                self._add_alone(file)
            else:
                table.constants = folder_values(file, table)
                self.tables.append((file, table))
        return True

    def _reader_of(self, parts: Sequence[ParquetTable]) -> Callable[[], RawBatch | None]:
        """The files are read when their rows are first asked for."""

        @functools.cache
        def kept() -> Callable[[], RawBatch | None]:
            raw = _read_together(parts)
            return self._keep(raw) if raw else lambda: None

        return lambda: kept()()

    def _keep(self, raw: RawBatch) -> Callable[[], RawBatch]:
        beside = {"row": raw.rows} | ({} if raw.faults is None else {"fault": raw.faults})
        self._tickets.append((self._spool.put(raw.data), self._spool.put(pa.record_batch(beside))))
        return functools.partial(self._fetch, len(self._tickets) - 1)

    def _fetched(self, number: int) -> RawBatch:
        data, beside = map(self._spool.get, self._tickets[number])
        return RawBatch(data, *beside.columns)


def _small_csv(file: InputFile) -> bytes:
    """Its content, or nothing if it is some other file or cannot be read."""
    if file.size <= _SMALL_BYTES and file.location.name.lower().endswith(_TABLE_ENDINGS):
        with contextlib.suppress(OSError, pa.ArrowException), file.location.open() as stream:
            data = bytes(stream.read(file.size + 1))
            return data if len(data) == file.size else b""
    return b""


def _small_parts(tables: Sequence[RawTable]) -> Iterator[list[ParquetTable]]:
    """Runs of small Parquet files that have the same columns, of which none holds lists."""

    def schema_if_small(table: RawTable) -> pa.Schema | None:
        if not isinstance(table, ParquetTable) or not table.is_parquet:
            return None
        is_small = table.file.size <= _SMALL_BYTES and 0 < table.n_rows <= _SMALL_ROWS
        return table.schema if is_small else None

    for schema, run in itertools.groupby(tables, schema_if_small):
        if schema is not None and not any(map(pa.types.is_nested, schema.types)):
            parts = [table for table in run if isinstance(table, ParquetTable)]
            if len(parts) > 1 and len(set(schema.names)) == len(schema):
                yield parts


def _read_together(parts: Sequence[ParquetTable]) -> RawBatch | None:
    """None if they must go one by one, as when the error has to name one that is damaged."""
    with passing_over_damage(), reading(parts[0].name):
        held, size = [], 0
        for part in parts:
            held.append(read_whole(part))
            if (size := size + held[-1].get_total_buffer_size()) > _MOST_BYTES_TOGETHER:
                return None
        [data] = pa.concat_tables(held).combine_chunks().to_batches()
        return RawBatch(data, from_numpy(np.concatenate([np.arange(len(each)) for each in held])))
    return None
