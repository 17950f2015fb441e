"""Opening Parquet files with a row for each job, of which the producer reads only the ids."""

import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace

from flowfront.instances.allocator import keep_freed_memory
from flowfront.instances.job_slices import sliced
from flowfront.instances.jobs.rows import JobRows
from flowfront.instances.jobs.source import JobSource
from flowfront.instances.jobs.starts import read_abridged
from flowfront.instances.mapping import ColumnMapping
from flowfront.instances.raw import RawBatch, RawTable
from flowfront.instances.readers.parquet import ParquetTable
from flowfront.instances.readers.parquet_runs import read_run_starts
from flowfront.instances.source import Source
from flowfront.instances.spool import Spool, Ticket

# A smaller input is read whole with its ids, which saves opening its files again.
_HELD_ROWS = 500_000


def job_source(members: Sequence[tuple[ParquetTable, ColumnMapping]], spool: Spool) -> Source:
    tables = [table for table, _ in members]
    files = [table.file for table in tables]
    if sum(table.n_rows for table in tables) <= _HELD_ROWS:
        held = [(_read_once(table, each.columns, spool), each) for table, each in members]
        source = JobSource(files, JobRows(held), spool)
    else:
        keep_freed_memory()
        source = JobSource(files, JobRows(list(members)), spool, _read_ids)
    return sliced(source, tables)


def _read_once(table: RawTable, columns: Sequence[str], spool: Spool) -> RawTable:
    @functools.cache
    def tickets() -> list[tuple[Ticket, int]]:
        return [(spool.put(raw.data), raw.rows[0].as_py()) for raw in table.read(columns)]

    def read(_: Sequence[str]) -> Iterator[RawBatch]:
        return (RawBatch.numbered(spool.get(ticket), row) for ticket, row in tickets())

    return replace(table, read=read)


def _read_ids(table: RawTable, column: str) -> Iterator[RawBatch]:
    if isinstance(table, ParquetTable) and column in table.schema.names:
        return read_run_starts(table.file, column)
    return read_abridged(table, column)
