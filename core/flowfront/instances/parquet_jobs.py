"""Parquet with a row for each job and each instance's rows together, which workers can read.

The producer reads only the ids. That tells it in which row each instance starts, so a slice is
a range of rows, which may go on into the next row group or file.
"""

import bisect
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from flowfront.instances.columns.roles import Roles
from flowfront.instances.discovery import InputFile
from flowfront.instances.jobs.rows import JobRows
from flowfront.instances.jobs.source import JobSource, first_batch, grouped_batches
from flowfront.instances.jobs.starts import read_abridged
from flowfront.instances.mapping import ColumnMapping
from flowfront.instances.parquet_source import (
    RowGroup,
    RowGroupSource,
    describing_a_slice,
    range_from_json,
    range_to_json,
)
from flowfront.instances.raw import RawBatch, RawTable
from flowfront.instances.readers.parquet import ParquetTable, parquet_rows
from flowfront.instances.readers.parquet_runs import read_run_starts
from flowfront.instances.spool import Spool, Ticket
from flowfront.solver.arrays import offsets_of

# A smaller input is read whole with its ids, which saves opening its files again.
_HELD_ROWS = 500_000


@dataclass(frozen=True)
class JobSlice:
    """The `Slice` of some rows of tables of jobs, which hold whole instances."""

    ranges: Sequence[tuple[InputFile, range, ColumnMapping]]
    # As in `JobRows`.
    has_other_tables: bool

    @property
    def files(self) -> Sequence[InputFile]:
        return [file for file, _, _ in self.ranges]

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]:
        members = [(parquet_rows(file, rows, jobs), each) for file, rows, each in self.ranges]
        yield from grouped_batches(JobRows(members, self.has_other_tables), jobs)

    def first_times(self, jobs: int) -> pa.RecordBatch | None:
        members = [
            (_without_labels(parquet_rows(file, rows, jobs), each.roles), each)
            for file, rows, each in self.ranges
        ]
        return first_batch(JobRows(members), jobs)

    def to_json(self) -> dict[str, Any]:
        tables = [range_to_json(file, "rows", rows, each) for file, rows, each in self.ranges]
        return {"tables": tables, "has_other_tables": self.has_other_tables}

    @classmethod
    def from_json(cls, obj: Any) -> "JobSlice":
        with describing_a_slice():
            ranges = [range_from_json(table, "rows") for table in obj["tables"]]
            if not ranges or type(obj["has_other_tables"]) is not bool:
                raise ValueError("its tables are not valid")
        return cls(ranges, obj["has_other_tables"])


class ParquetJobSource(RowGroupSource):
    """The instances of Parquet files of jobs, by the row group in which each starts."""

    def __init__(self, source: JobSource, tables: Sequence[ParquetTable]) -> None:
        self.files, self.n_instances, self.ids = source.files, source.n_instances, source.ids
        self._source = source
        self._mappings = [mapping for _, mapping in source.rows.members]
        # Rows are numbered through all the files.
        self._file_starts: list[int] = offsets_of(np.array([t.n_rows for t in tables])).tolist()
        ends = np.cumsum(np.concatenate([np.diff(table.starts) for table in tables]))
        counts, firsts = np.zeros(len(ends), np.int64), ends.copy()
        for rows in source.first_rows():
            before = np.searchsorted(rows, np.concatenate([[0], ends]))
            own = np.diff(before)
            is_first = (own > 0) & (counts == 0)
            firsts[is_first] = rows[before[:-1][is_first]]
            counts += own
        self._starts: list[int] = [*firsts[counts > 0].tolist(), self._file_starts[-1]]
        jobs = np.diff(self._starts).tolist()
        self._row_groups = list(map(RowGroup, counts[counts > 0].tolist(), jobs))

    @property
    def row_groups(self) -> list[RowGroup]:
        return self._row_groups

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]:
        return self._source.batches(jobs)

    def select(self, groups: range) -> JobSlice:
        start, stop = self._starts[groups.start], self._starts[groups.stop]
        edges, ranges = self._file_starts, []
        for index in range(bisect.bisect_right(edges, start) - 1, bisect.bisect_left(edges, stop)):
            first, end = edges[index : index + 2]
            rows = range(max(start, first) - first, min(stop, end) - first)
            ranges.append((self.files[index], rows, self._mappings[index]))
        return JobSlice(ranges, len(ranges) < len(self.files))


def job_source(
    members: Sequence[tuple[ParquetTable, ColumnMapping]], spool: Spool
) -> JobSource | ParquetJobSource:
    """Workers can read the tables only if each instance's rows lie together."""
    tables = [table for table, _ in members]
    files = [table.file for table in tables]
    if sum(table.n_rows for table in tables) <= _HELD_ROWS:
        held = [(_read_once(table, each.columns, spool), each) for table, each in members]
        source = JobSource(files, JobRows(held), spool)
    else:
        source = JobSource(files, JobRows(list(members)), spool, _read_ids)
    # Where only some files name their jobs, how a file is read depends on the others.
    are_alike = len({mapping.roles.job is None for _, mapping in members}) == 1
    is_sliceable = source.n_instances and source.is_grouped and are_alike
    return ParquetJobSource(source, tables) if is_sliceable else source


def _without_labels(table: RawTable, roles: Roles) -> RawTable:
    """The names of jobs stay where they pair operations."""
    columns = [name for name in roles.used if name != roles.job or roles.machine]
    return replace(table, read=lambda _: table.read(columns))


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
