"""A table as its file has it, before any column is given a meaning."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from flowfront.instances.convert.labels import plain_values
from flowfront.values.arrow import (
    Integers,
    Mask,
    flag_array,
    from_numpy,
    repeated_text,
    text_values,
)

SAMPLE_ROWS = 1000


@dataclass(frozen=True)
class RawBatch:
    """Some rows of a `RawTable`."""

    data: pa.RecordBatch
    # Each row's number in its file.
    rows: pa.Array
    # For each row, why it could not be parsed.
    faults: pa.Array | None = None

    @classmethod
    def numbered(cls, data: pa.RecordBatch, first_row: int) -> "RawBatch":
        return cls(data, from_numpy(np.arange(first_row, first_row + len(data), dtype=np.int64)))

    def only(self, wanted: Mask) -> "RawBatch":
        # Slices, since Arrow cannot filter some types, such as the text that Polars hands over.
        edges = np.flatnonzero(np.diff(wanted, prepend=False, append=False)).reshape(-1, 2)
        data = pa.concat_batches([self.data[:0], *(self.data[i:j] for i, j in edges.tolist())])
        mask = flag_array(wanted)
        faults = None if self.faults is None else self.faults.filter(mask)
        return RawBatch(data, self.rows.filter(mask), faults)

    def between(self, start: int, stop: int) -> "RawBatch":
        faults = None if self.faults is None else self.faults[start:stop]
        return RawBatch(self.data[start:stop], self.rows[start:stop], faults)

    def column(self, name: str, constants: Mapping[str, str | None]) -> pa.Array:
        """A column of the file, else the value of a Hive folder, else nulls."""
        if name in self.data.schema.names:
            return self.data.column(name)
        if constants.get(name) is not None:
            return repeated_text(constants[name], len(self.data)).dictionary_decode()
        return pa.nulls(len(self.data))


@dataclass(frozen=True, eq=False)
class JoinedTables:
    """The rows of small tables with the same columns, in one batch.

    Any step on a batch has a fixed cost, which thousands of files should not each pay.
    """

    # Where each table's rows start, and then the number of rows.
    starts: Integers
    # Gives None if the tables turn out to need reading one by one.
    read: Callable[[], RawBatch | None]
    # Columns of text in which every cell is digits, perhaps with this mark between them.
    numbers: frozenset[str] = frozenset()
    decimal_mark: str = "."

    def reader_of(self, place: int) -> Callable[[Sequence[str]], Iterator[RawBatch]]:
        """`RawTable.read` for one of the tables, if they have been read already."""

        def read(_: Sequence[str]) -> Iterator[RawBatch]:
            whole = self.read()
            assert whole is not None
            yield whole.between(*self.starts[place : place + 2].tolist())

        return read

    def any_of_each(self, rows: Mask) -> Mask:
        """For each table, whether any of its rows is true."""
        found: Mask = np.logical_or.reduceat(rows, self.starts[:-1])
        return found


@dataclass
class RawTable:
    """The columns of one file or sheet, and a way to read them in batches."""

    # The file, and the sheet if it has several.
    name: str
    schema: pa.Schema
    # Gives at least the columns asked for. Can be called again and again.
    read: Callable[[Sequence[str]], Iterator[RawBatch]]
    n_rows: int
    # What people call a row of this file.
    row_word: str = "row"
    # Columns that have one value for the whole file.
    constants: dict[str, str | None] = field(default_factory=dict)
    # Cells of CSV files and sheets are all text, and get their types from their content.
    untyped: bool = False
    is_parquet: bool = False
    has_header: bool = True
    delimiter: str = ""
    # The machines are already chosen, and are the columns a and b.
    paired: bool = False
    # The reader's own choices, as the input options that would make them again.
    choices: dict[str, object] = field(default_factory=dict)
    # What a row of units below the header says of each column.
    units: dict[str, str] = field(default_factory=dict)
    # For a column that a table with a row for each machine had: its new name for each machine.
    by_machine: dict[str, dict[str, str]] = field(default_factory=dict)
    # Columns of text that the reader has seen to hold only integers, written as Python would.
    integers: frozenset[str] = frozenset()
    # Columns of text that it has seen to hold something that is no number.
    words: frozenset[str] = frozenset()
    # The tables that it was read together with, and its place among them.
    joined: tuple[JoinedTables, int] | None = None
    # What was chosen or left out. A note on rows that are left out starts with "skipped".
    notes: list[str] = field(default_factory=list)
    # Doubts: readings that may be right, each with the other reading and its flag.
    warnings: list[str] = field(default_factory=list)
    _samples: dict[str, pa.Array] = field(default_factory=dict, repr=False)

    @property
    def names(self) -> list[str]:
        own: list[str] = self.schema.names
        return own + [name for name in self.constants if name not in own]

    def has_columns_of(self, other: "RawTable") -> bool:
        """Whether both are Parquet with the same columns, as the parts of one table are."""
        both = self.is_parquet and other.is_parquet
        return (
            both and self.constants.keys() == other.constants.keys() and self.schema == other.schema
        )

    def is_joined_with(self, other: "RawTable") -> bool:
        """Whether both were read together, and their folders give them the same columns."""
        if self.joined is None or other.joined is None:
            return False
        return self.joined[0] is other.joined[0] and list(self.constants) == list(other.constants)

    def type_of(self, name: str) -> pa.DataType:
        places = self.schema.get_all_field_indices(name)
        return self.schema.field(places[0]).type if places else pa.string()

    def values(self, name: str) -> Iterator[pa.Array]:
        for batch in self.read([name]):
            yield batch.column(name, self.constants)

    def sample(self, name: str) -> pa.Array:
        """The first values of a column."""
        if name not in self._samples:
            held, room = [], SAMPLE_ROWS
            for values in filter(len, self.values(name)):
                held.append(values.slice(0, room))
                room -= len(held[-1])
                # Parquet's columns break into batches at different rows, yet samples must pair up.
                if not room or not self.is_parquet or pa.types.is_nested(values.type):
                    break
            held = list(map(plain_values, held)) if len(held) > 1 else held
            # A copy, since a slice would keep the whole batch in memory.
            self._samples[name] = pa.concat_arrays(held or [pa.nulls(0)])
        return self._samples[name]

    def forget_samples(self) -> None:
        """An input may have thousands of tables, whose samples must not add up."""
        self._samples.clear()

    def skip(self, positions: Sequence[int]) -> None:
        """Leave out the rows at these places, counted from 0, from now on."""
        read, unwanted = self.read, np.array(positions, np.int64)

        def without(columns: Sequence[str]) -> Iterator[RawBatch]:
            done = 0
            for raw in read(columns):
                wanted = ~np.isin(np.arange(done, done + len(raw.rows)), unwanted)
                done += len(wanted)
                yield raw if wanted.all() else raw.only(wanted)

        self.read, self.n_rows, self.is_parquet = without, self.n_rows - len(unwanted), False
        self.joined = None
        self.forget_samples()


def with_constants(
    data: pa.RecordBatch, constants: Sequence[Mapping[str, str | None]], owners: Integers
) -> pa.RecordBatch:
    """Rows of several tables, with their constants as columns. `owners` are the rows' tables."""
    for name in constants[0]:
        values = text_values([each[name] for each in constants])
        data = data.append_column(name, values.take(from_numpy(owners)))
    return data
