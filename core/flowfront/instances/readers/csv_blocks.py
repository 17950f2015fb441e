"""Blocks of lines in a regular CSV file, which any process can read by themselves."""

import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import pyarrow as pa

from flowfront.errors import InputError
from flowfront.instances.raw import RawBatch, RawTable
from flowfront.instances.readers.csv_cells import IrregularError, RegularLines, require
from flowfront.storage.location import Location

DELIMITERS = (",", ";", "\t", "|")
BLOCK_BYTES = 1 << 21
_MOST_BLOCK_BYTES = 2 * BLOCK_BYTES


@dataclass(frozen=True)
class CsvBlocks:
    """Neighbouring blocks of a file, and all that reading them needs."""

    delimiter: str
    names: list[str]
    # The line of the file's row 0.
    first_line: int
    # The byte and the row at which each block starts, and then those at which the last ends.
    offsets: list[int]
    starts: list[int]

    def __post_init__(self) -> None:
        if not (
            self.delimiter in DELIMITERS
            and self.names
            and len(self.offsets) == len(self.starts) > 1
            and self.offsets[0] >= 0
            and all(0 < end - start <= _MOST_BLOCK_BYTES for start, end in pairwise(self.offsets))
        ):
            raise ValueError("its blocks are not valid")

    def holding(self, rows: range) -> "CsvBlocks":
        first = bisect.bisect_right(self.starts, rows.start) - 1
        own = slice(first, bisect.bisect_left(self.starts, rows.stop) + 1)
        return replace(self, offsets=self.offsets[own], starts=self.starts[own])

    def table(self, location: Location, rows: range) -> RawTable:
        """Those of the blocks' rows that are among `rows`."""

        def read(columns: Sequence[str]) -> Iterator[RawBatch]:
            return self.read(location, rows, columns)

        schema = pa.schema([(name, pa.string()) for name in self.names])
        return RawTable(str(location), schema, read, len(rows), "line", untyped=True)

    def read(self, location: Location, rows: range, columns: Sequence[str]) -> Iterator[RawBatch]:
        """A batch for each block."""
        # Some column must be read for the rows to be counted.
        places = [place for place, name in enumerate(self.names) if name in columns] or [0]
        with location.open() as stream:
            for (offset, end), (start, stop) in zip(
                pairwise(self.offsets), pairwise(self.starts), strict=True
            ):
                data = stream.read_at(end - offset, offset)
                try:
                    require(len(data) == end - offset)
                    lines = RegularLines(data, self.delimiter, len(self.names))
                    require(lines.n_rows == stop - start)
                except (IrregularError, UnicodeError):
                    raise InputError(f"{location} changed while it was in use") from None
                first, last = max(start, rows.start), min(stop, rows.stop)
                if first < last:
                    own = slice(first - start, last - start)
                    cells = {self.names[place]: lines.texts(place, own) for place in places}
                    yield RawBatch.numbered(pa.record_batch(cells), self.first_line + first)
