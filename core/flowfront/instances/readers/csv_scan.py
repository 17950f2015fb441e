"""The producer's one pass over a regular CSV file of jobs.

A file is regular if it is UTF-8, is not compressed, and has only regular lines of data below its
header. The pass proves that, cuts the file into blocks and finds where the id changes. It keeps
only what the producer will ask for, and the rest is read by whoever solves it.
"""

import codecs
import io
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.errors import InputError
from flowfront.instances.allocator import keep_freed_memory
from flowfront.instances.batching import ahead, started_ahead
from flowfront.instances.columns.infer import choose_roles
from flowfront.instances.columns.roles import find
from flowfront.instances.formats import COMPRESSIONS, reading
from flowfront.instances.raw import SAMPLE_ROWS, RawBatch, RawTable
from flowfront.instances.readers.csv_blocks import BLOCK_BYTES, DELIMITERS, CsvBlocks
from flowfront.instances.readers.csv_cells import IrregularError, RegularLines, require
from flowfront.instances.readers.encoding import TextFile, count_lines
from flowfront.instances.readers.grid import Cells, grid_table
from flowfront.instances.readers.header import Header
from flowfront.instances.spool import Spool, Ticket
from flowfront.options.reading import InputOptions
from flowfront.storage.location import Location
from flowfront.values.arrow import from_numpy, one_text

_LONGEST_LINE = 1 << 16
# `grid_table` looks for a footer among fewer rows than these.
_LAST_ROWS = 20


class _Block(NamedTuple):
    """Some whole lines."""

    offset: int
    first_row: int
    n_rows: int
    data: bytes


@dataclass(kw_only=True)
class RegularTable(RawTable):
    """A regular CSV file."""

    csv: CsvBlocks
    # For the column that seemed to hold the ids: the rows, counted from 0, at which it changes.
    changes: dict[str, Callable[[], Iterator[RawBatch]]]

    @property
    def starts(self) -> list[int]:
        return self.csv.starts

    @property
    def is_whole(self) -> bool:
        """Whether no row has been skipped since, as a total."""
        return self.n_rows == self.starts[-1]


def regular_table(
    file: TextFile, delimiter: str, header: Header, options: InputOptions, spool: Spool
) -> RegularTable | None:
    """None unless the file is regular, and starts as a table of jobs grouped by instance."""
    location = file.location
    is_compressed = location.name.lower().rpartition(".")[2] in COMPRESSIONS
    if file.encoding != "utf-8" or is_compressed or delimiter not in DELIMITERS:
        return None
    try:
        with location.open() as stream:
            cut = _cut(io.BufferedReader(stream), stream.size(), header.last_row)
            return _Scan(location, delimiter, header, spool).table(cut, options)
    except IrregularError:
        return None


def _cut(stream: io.BufferedReader, size: int, skipped_lines: int) -> Iterator[_Block]:
    """The lines below the header, but for empty ones at the end."""
    row = offset = 0
    if stream.peek(3).startswith(codecs.BOM_UTF8):
        offset = len(stream.read(3))
    for _ in range(skipped_lines):
        above = stream.readline(_LONGEST_LINE)
        require(above.endswith(b"\n") and b"\r" not in above[:-2])
        offset += len(above)
    end, is_last = max(offset, BLOCK_BYTES), False
    while not is_last:
        # The last few lines go with the block before them.
        if is_last := size - end < BLOCK_BYTES // 4:
            data = stream.read(size - offset).rstrip(b"\r\n")
        else:
            data = stream.read(end - offset) + stream.readline(_LONGEST_LINE)
            require(data.endswith(b"\n"))
        count = count_lines(data) + is_last
        require(count >= _LAST_ROWS)
        yield _Block(offset, row, count, data)
        row, offset = row + count, offset + len(data)
        end = offset + BLOCK_BYTES


class _Seen(NamedTuple):
    """What the pass takes from a block other than the first."""

    block: _Block
    # Of the columns that may hold only integers, those that have a value, and those that fail.
    filled: set[str]
    not_integers: set[str]
    kept_columns: pa.RecordBatch
    changes: pa.RecordBatch


class _Scan:
    """The pass itself. The first block is kept whole, since samples are taken from it."""

    def __init__(self, location: Location, delimiter: str, header: Header, spool: Spool) -> None:
        self._location, self._delimiter, self._header = location, delimiter, header
        self._spool, self._first_line = spool, header.last_row + 1
        self._id = ""
        self._maybe_integers: set[str] = set()
        self._kept: list[str] = []
        self._kept_tickets: list[Ticket] = []
        self._change_tickets: list[Ticket] = []

    def table(self, cut: Iterator[_Block], options: InputOptions) -> RegularTable:
        lines = self._lines(last := next(cut))
        self._head = head = self._cleaned(last, lines, last.n_rows, options)
        self._names: list[str] = head.schema.names
        require(head.schema.types == [pa.string()] * len(self._header.names))
        offsets, starts, integers, others = [last.offset], [0], set(head.integers), set[str]()
        if (second := next(cut, None)) is not None:
            self._choose_columns(lines, options)
            keep_freed_memory()
            blocks = itertools.chain([second], cut)
            for [seen] in started_ahead(map(self._look_at, [block]) for block in blocks):
                last = seen.block
                offsets.append(last.offset)
                starts.append(last.first_row)
                integers, others = integers | seen.filled, others | seen.not_integers
                self._kept_tickets.append(self._spool.put(seen.kept_columns))
                self._change_tickets.append(self._spool.put(seen.changes))
            self._cleaned(last, self._lines(last), _LAST_ROWS, options)
        offsets.append(last.offset + len(last.data))
        starts.append(last.first_row + last.n_rows)
        self._csv = CsvBlocks(self._delimiter, self._names, self._first_line, offsets, starts)
        own = {"read": self._read, "n_rows": starts[-1], "integers": frozenset(integers - others)}
        fields: dict[str, Any] = vars(head) | own
        changes = {self._id: self._read_changes} if self._id else {}
        return RegularTable(**fields, csv=self._csv, changes=changes)

    def _lines(self, block: _Block) -> RegularLines:
        return RegularLines(block.data, self._delimiter, len(self._header.names))

    def _cleaned(
        self, block: _Block, lines: RegularLines, count: int, options: InputOptions
    ) -> RawTable:
        """The last `count` lines as the general reader has them. It must find no footer."""
        rows = np.arange(lines.n_rows - count, lines.n_rows)
        columns = [lines.texts(place, rows) for place in range(len(self._header.names))]
        columns = [pc.coalesce(column, one_text("")[0]) for column in columns]
        numbers = from_numpy(self._first_line + block.first_row + rows)
        cells = Cells(columns, numbers, pa.nulls(count, pa.string()))
        table = grid_table(str(self._location), self._header, [cells], self._spool, "line", options)
        require(table.n_rows == count)
        return table

    def _choose_columns(self, lines: RegularLines, options: InputOptions) -> None:
        """A wrong guess only costs time, since any column can be read again."""
        head, names = self._head, self._names
        trial = replace(head, delimiter=self._delimiter, notes=[], warnings=[], choices={})
        try:
            roles = choose_roles(trial, options)
        except InputError:
            raise IrregularError from None
        head.forget_samples()
        require(head.n_rows >= SAMPLE_ROWS and roles.id in names)
        self._id = roles.id or ""
        require(self._header.names[names.index(self._id)] or not head.has_header)
        changes = self._changes(lines, 0)
        # Sorting reads every column, and is quicker if they are all kept.
        require(len(pc.unique(changes["id"])) == len(changes))
        self._change_tickets.append(self._spool.put(changes))
        empty = {name for place, name in enumerate(names) if not lines.is_filled(place)}
        self._maybe_integers = empty | head.integers
        # The types and units of these are found by going over all their values.
        surveyed = {*roles.used, *(find(names, name) for name in options.keep)}
        surveyed -= {roles.id, roles.job, *head.integers.difference(roles.setups.values())}
        self._kept = [name for name in names if name in surveyed]

    def _changes(self, lines: RegularLines, first_row: int) -> pa.RecordBatch:
        place = self._names.index(self._id)
        rows = lines.changes(place)
        ids = lines.texts(place, rows)
        # So no row is blank or a repeat of the header, which cleaning would drop.
        title = one_text(self._header.names[place])[0]
        require(not ids.null_count and not pc.equal(ids, title).true_count)
        return pa.record_batch({"id": ids, "row": from_numpy(first_row + rows)})

    def _look_at(self, block: _Block) -> _Seen:
        lines = self._lines(block)
        places = {name: self._names.index(name) for name in self._maybe_integers}
        return _Seen(
            block,
            {name for name, place in places.items() if lines.is_filled(place)},
            {name for name, place in places.items() if not lines.are_integers(place)},
            pa.record_batch({name: lines.texts(self._names.index(name)) for name in self._kept}),
            self._changes(lines, block.first_row),
        )

    def _read(self, columns: Sequence[str]) -> Iterator[RawBatch]:
        yield from self._head.read(columns)
        own, starts = [name for name in self._names if name in columns], self._csv.starts
        if own and set(own).issubset(self._kept):
            for row, ticket in zip(starts[1:-1], self._kept_tickets, strict=True):
                yield RawBatch.numbered(self._spool.get(ticket, own), self._first_line + row)
        elif rest := range(starts[1], starts[-1]):
            with reading(str(self._location)):
                # One core finds the cells while another uses them.
                yield from ahead(self._csv.holding(rest).read(self._location, rest, own))

    def _read_changes(self) -> Iterator[RawBatch]:
        for changes in map(self._spool.get, self._change_tickets):
            yield RawBatch(pa.record_batch({self._id: changes["id"]}), changes["row"])
