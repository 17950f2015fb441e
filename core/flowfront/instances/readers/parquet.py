"""Streaming a Parquet file in bounded memory, however large its row groups are."""

import bisect
import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.parquet as pq

from flowfront.errors import InputError
from flowfront.instances.batching import joined
from flowfront.instances.discovery import InputFile
from flowfront.instances.formats import reading
from flowfront.instances.raw import RawBatch, RawTable
from flowfront.values.arrow import is_list

_LOCAL_BUFFER_BYTES = 1 << 16
_REMOTE_BUFFER_BYTES = 8 << 20
_SCAN_VALUES = 1 << 17
_LEAST_SCAN_VALUES = 1 << 12

# So many values may be read at once without knowing how they are spread over the rows.
_SAFE_VALUES = 8_000_000
_CAREFUL_ROWS = 32


@dataclass(frozen=True)
class Footer:
    """A Parquet file's metadata, with its row groups and columns indexed."""

    metadata: pq.FileMetaData
    schema: pa.Schema
    # The first row of each row group, and then the number of rows.
    starts: list[int]
    # For each column, its leaves among the file's physical columns.
    leaves: dict[str, range]
    # The columns that hold Spark's INT96 timestamps.
    int96_columns: frozenset[str]

    def count_values(self, group: int, columns: Sequence[str]) -> int:
        """The most values that one of `columns` has in a row group. An empty list counts as 1."""
        metadata = self.metadata.row_group(group)
        return max(int(metadata.column(self.leaves[name][0]).num_values) for name in columns)


def _count_leaves(type_: pa.DataType) -> int:
    if isinstance(type_, pa.BaseExtensionType):
        return _count_leaves(type_.storage_type)
    return sum(_count_leaves(type_.field(i).type) for i in range(type_.num_fields)) or 1


@functools.lru_cache(maxsize=8)
def read_footer(file: InputFile) -> Footer:
    """Cached, because a worker reads many slices of a file that may have 100,000 row groups."""
    with reading(f"{file.location} as Parquet"), file.location.open() as stream:
        parquet = _open(file, stream)
        metadata, schema = parquet.metadata, parquet.schema_arrow
    counts = []
    for index in range(metadata.num_row_groups):
        group = metadata.row_group(index)
        if group.num_rows <= 0 and group.num_columns and group.column(0).num_values:
            raise InputError(f"{file.location}: row group {index} has values but claims no rows")
        counts.append(group.num_rows)
    if metadata.num_rows > sum(counts):
        raise InputError(
            f"{file.location}: the footer counts {metadata.num_rows:,} rows, "
            f"but its row groups hold {sum(counts):,}"
        )
    edges = itertools.accumulate((_count_leaves(field.type) for field in schema), initial=0)
    leaves = dict(
        zip(schema.names, itertools.starmap(range, itertools.pairwise(edges)), strict=True)
    )
    int96_columns = frozenset(
        field.name
        for field in schema
        if "timestamp" in str(field.type)
        and any(metadata.schema.column(i).physical_type == "INT96" for i in leaves[field.name])
    )
    return Footer(metadata, schema, [0, *itertools.accumulate(counts)], leaves, int96_columns)


def _open(file: InputFile, stream: pa.NativeFile, **settings: object) -> pq.ParquetReader:
    _check_size(file, stream)
    reader = pq.ParquetReader()
    reader.open(
        stream,
        # Arrow's default would load each column of a row group whole.
        pre_buffer=False,
        page_checksum_verification=True,
        arrow_extensions_enabled=True,
        coerce_int96_timestamp_unit=file.int96_unit,
        **settings,
    )
    return reader


def _check_size(file: InputFile, stream: pa.NativeFile) -> None:
    if stream.size() != file.size:
        raise InputError(
            f"{file.location} changed while it was in use: it had {file.size:,} bytes "
            f"and now has {stream.size():,}"
        )


@dataclass(kw_only=True)
class ParquetTable(RawTable):
    """A Parquet file, with what is asked of its footer so often that it is worth keeping."""

    file: InputFile
    # As in `Footer`.
    starts: list[int]
    int96_columns: frozenset[str]
    # If the file is one row group, the number of values in each column of lists.
    only_group: dict[str, int]


def parquet_table(file: InputFile) -> RawTable:
    footer = read_footer(file)
    is_one_group = len(footer.starts) == 2
    lists = [field.name for field in footer.schema if is_one_group and is_list(field.type)]
    table = ParquetTable(
        str(file.location),
        footer.schema,
        functools.partial(_read_rows, file, range(footer.starts[-1]), _SCAN_VALUES),
        footer.starts[-1],
        is_parquet=True,
        file=file,
        starts=footer.starts,
        int96_columns=footer.int96_columns,
        only_group={name: footer.count_values(0, [name]) for name in lists},
    )
    if footer.metadata.num_rows != table.n_rows:
        table.notes.append(
            f"the footer counts {footer.metadata.num_rows:,} rows; "
            f"read the {table.n_rows:,} that its row groups hold"
        )
    return table


def parquet_rows(file: InputFile, rows: range, at_once: int) -> RawTable:
    """Some rows of a file, under their own numbers, read about so many at once."""
    values = min(_SCAN_VALUES, max(_LEAST_SCAN_VALUES, min(at_once, rows.stop)))
    read = functools.partial(_read_rows, file, rows, values)
    return RawTable(str(file.location), read_footer(file).schema, read, len(rows))


def _read_rows(
    file: InputFile, rows: range, values: int, columns: Sequence[str]
) -> Iterator[RawBatch]:
    starts = read_footer(file).starts
    if not rows:
        return
    first = bisect.bisect_right(starts, rows.start) - 1
    groups, row = range(first, bisect.bisect_left(starts, rows.stop)), starts[first]
    for batch in read_groups(file, groups, columns, values):
        start, stop = max(row, rows.start), min(row + len(batch), rows.stop)
        if start < stop:
            yield RawBatch.numbered(batch.slice(start - row, stop - start), start)
        row += len(batch)
        if row >= rows.stop:
            return


def read_whole(table: ParquetTable) -> pa.Table:
    """For a small file, this is several times as fast as `read_groups`."""
    file = table.file
    with reading(table.name), file.location.open() as stream:
        data = _open(file, stream).read_all(use_threads=False)
    if len(data) != table.n_rows:
        raise InputError(f"{table.name} has {len(data):,} of the {table.n_rows:,} rows it counts")
    return data


def read_groups(
    file: InputFile, groups: range, columns: Sequence[str], values: int, *, encoded: bool = False
) -> Iterator[pa.RecordBatch]:
    """Batches in which the longest column of lists has about `values` values.

    If `encoded`, text comes as dictionary arrays.
    """
    footer = read_footer(file)
    if groups.stop >= len(footer.starts):
        raise InputError(f"{file.location} has no row group {groups.stop - 1}")
    # Some column must be read for the rows to be counted.
    present = [name for name in footer.leaves if name in columns] or footer.schema.names[:1]
    leaves = [leaf for name in present for leaf in footer.leaves[name]]
    lists = [name for name in present if is_list(footer.schema.field(name).type)]

    def count(batch: pa.RecordBatch) -> int:
        return max([len(batch), *(len(batch.column(name).values) for name in lists)])

    with reading(str(file.location)), file.location.open() as stream:
        reader = _open(
            file,
            stream,
            metadata=footer.metadata,
            buffer_size=_LOCAL_BUFFER_BYTES if file.location.is_local else _REMOTE_BUFFER_BYTES,
            read_dictionary=leaves if encoded else None,
        )
        for run, total in _runs(footer, groups, lists, values):
            rows = footer.starts[run[-1] + 1] - footer.starts[run[0]]
            pace = Pace(rows, total, values, count if total > rows else len)
            yield from read_paced(reader, run, leaves, pace)
            if pace.rows_left:
                raise InputError(
                    f"{file.location}: the footer counts {rows:,} rows from row group {run[0]} "
                    f"to {run[-1]}, but there are {rows - pace.rows_left:,}"
                )


def _runs(
    footer: Footer, groups: range, lists: list[str], values: int
) -> Iterator[tuple[list[int], int]]:
    """Row groups to read in one go, and their values. Tiny ones are slow to read one by one."""
    # Arrow cannot join nested dictionaries, of which each row group has its own.
    nested = [field.type for field in footer.schema if pa.types.is_nested(field.type)]
    most = 0 if any("dictionary<" in str(type_) for type_ in nested) else values
    run: list[int] = []
    total = 0
    for group in groups:
        if rows := footer.starts[group + 1] - footer.starts[group]:
            size = footer.count_values(group, lists) if lists else rows
            if run and total + size > most:
                yield run, total
                run, total = [], 0
            run.append(group)
            total += size
    if run:
        yield run, total


@dataclass
class Pace:
    """How many rows to read next. Arrow reads by rows, and the footer has only their total size."""

    rows_left: int
    values_left: int
    target: int
    count: Callable[[pa.RecordBatch], int]
    rows_seen: int = 0
    values_seen: int = 0
    latest_mean: float = 1.0

    def add(self, batch: pa.RecordBatch) -> None:
        values = self.count(batch)
        self.rows_left -= len(batch)
        self.values_left -= values
        self.rows_seen += len(batch)
        self.values_seen += values
        self.latest_mean = values / max(len(batch), 1)

    def rows(self) -> int:
        mean_left = self.values_left / max(self.rows_left, 1)
        rows = max(1, int(self.target / max(mean_left, 1)))
        if self.values_left - self.rows_left <= _SAFE_VALUES:
            return rows
        # What the rows to come hold beyond rows like those so far may sit in a few huge ones.
        usual = max(self.values_seen / max(self.rows_seen, 1), self.latest_mean)
        if self.values_left - usual * self.rows_left > max(_SAFE_VALUES, self.values_left / 50):
            rows = min(rows, _CAREFUL_ROWS)
        return max(1, min(rows, int(2 * self.target / max(self.latest_mean, 1))))


def read_paced(
    reader: pq.ParquetReader, groups: list[int], leaves: list[int], pace: Pace
) -> Iterator[pa.RecordBatch]:
    held, given = [], 0
    for batch in reader.iter_batches(pace.rows(), groups, leaves, use_threads=False):
        pace.add(batch)
        held.append(batch)
        # Careful reads are tiny, and each batch costs its reader some work.
        if len(batch) != _CAREFUL_ROWS or pace.values_seen - given >= pace.target / 2:
            yield from _merged(held)
            given = pace.values_seen
        reader.set_batch_size(pace.rows())
    yield from _merged(held)


def _merged(held: list[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Empties `held`. The last batch may be huge, so it is not copied."""
    if len(held) > 1:
        yield joined(held[:-1])
    yield from held[-1:]
    held.clear()
