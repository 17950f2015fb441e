"""Tables with a row for each job and each instance's rows together, in slices that workers read.

The producer reads only the ids. That tells it in which row each instance starts, so a slice is
a range of rows, which may go on into the next row group or file. The blocks of a regular CSV file
serve as its row groups.
"""

import bisect
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa

from flowfront.instances.discovery import InputFile
from flowfront.instances.jobs.rows import JobRows
from flowfront.instances.jobs.source import JobSource, first_batch, grouped_batches
from flowfront.instances.mapping import ColumnMapping
from flowfront.instances.parquet_source import (
    RowGroup,
    RowGroupSource,
    describing_a_slice,
    range_from_json,
    range_to_json,
)
from flowfront.instances.raw import RawTable
from flowfront.instances.readers.csv_blocks import CsvBlocks
from flowfront.instances.readers.csv_scan import RegularTable
from flowfront.instances.readers.parquet import ParquetTable, parquet_rows
from flowfront.instances.source import Source
from flowfront.solver.arrays import offsets_of


@dataclass(frozen=True)
class RowRange:
    """Some rows of a file, counted from 0, and how to read them."""

    file: InputFile
    rows: range
    mapping: ColumnMapping
    # The blocks that hold them, or None in Parquet.
    csv: CsvBlocks | None = None

    def table(self, at_once: int) -> RawTable:
        if self.csv is None:
            return parquet_rows(self.file, self.rows, at_once)
        return self.csv.table(self.file.location, self.rows)

    def table_of_times(self, at_once: int) -> RawTable:
        """Without carried columns, and with the names of jobs only where they pair operations."""
        table, roles = self.table(at_once), self.mapping.roles
        columns = [name for name in roles.used if name != roles.job or roles.machine]
        # A job of an untyped table would be blamed for having no name.
        return replace(table, read=lambda _: table.read(columns), untyped=False)

    def to_json(self) -> dict[str, Any]:
        if self.csv is None:
            return range_to_json(self.file, "rows", self.rows, self.mapping)
        # Under another key, so that a worker which knows no CSV cannot take it for Parquet.
        own = range_to_json(self.file, "csv_rows", self.rows, self.mapping)
        return own | {"csv": msgspec.to_builtins(self.csv)}

    @classmethod
    def from_json(cls, obj: Any) -> "RowRange":
        if "csv" not in obj:
            return cls(*range_from_json(obj, "rows"))
        return cls(*range_from_json(obj, "csv_rows"), msgspec.convert(obj["csv"], CsvBlocks))


@dataclass(frozen=True)
class JobSlice:
    """The `Slice` of some rows of tables of jobs, which hold whole instances."""

    ranges: Sequence[RowRange]
    # As in `JobRows`.
    has_other_tables: bool

    @property
    def files(self) -> Sequence[InputFile]:
        return [each.file for each in self.ranges]

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]:
        members = [(each.table(jobs), each.mapping) for each in self.ranges]
        yield from grouped_batches(JobRows(members, self.has_other_tables), jobs)

    def first_times(self, jobs: int) -> pa.RecordBatch | None:
        members = [(each.table_of_times(jobs), each.mapping) for each in self.ranges]
        return first_batch(JobRows(members), jobs)

    def to_json(self) -> dict[str, Any]:
        tables = [each.to_json() for each in self.ranges]
        return {"tables": tables, "has_other_tables": self.has_other_tables}

    @classmethod
    def from_json(cls, obj: Any) -> "JobSlice":
        with describing_a_slice():
            ranges = [RowRange.from_json(table) for table in obj["tables"]]
            if not ranges or type(obj["has_other_tables"]) is not bool:
                raise ValueError("its tables are not valid")
        return cls(ranges, obj["has_other_tables"])


class SlicedJobSource(RowGroupSource):
    """The instances of tables of jobs, by the row group in which each starts."""

    def __init__(self, source: JobSource, tables: Sequence[ParquetTable | RegularTable]) -> None:
        self.files, self.n_instances, self.ids = source.files, source.n_instances, source.ids
        self._source, self._tables = source, tables
        self._mappings = [mapping for _, mapping in source.rows.members]
        # Rows are numbered through all the files.
        self._file_starts = list(itertools.accumulate((t.n_rows for t in tables), initial=0))
        edges = offsets_of(np.concatenate([np.diff(table.starts) for table in tables]))
        counts, firsts = np.zeros((2, len(edges) - 1), np.int64)
        for rows in source.first_rows():
            before = np.searchsorted(rows, edges)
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
            table, (first, end) = self._tables[index], edges[index : index + 2]
            rows = range(max(start, first) - first, min(stop, end) - first)
            csv = table.csv.holding(rows) if isinstance(table, RegularTable) else None
            ranges.append(RowRange(self.files[index], rows, self._mappings[index], csv))
        return JobSlice(ranges, len(ranges) < len(self.files))


def sliced(source: JobSource, tables: Sequence[ParquetTable | RegularTable]) -> Source:
    """Workers can read the tables only if each instance's rows lie together."""
    # Where only some files name their jobs, how a file is read depends on the others.
    are_alike = len({mapping.roles.job is None for _, mapping in source.rows.members}) == 1
    is_sliceable = source.n_instances and source.is_grouped and are_alike
    return SlicedJobSource(source, tables) if is_sliceable else source
