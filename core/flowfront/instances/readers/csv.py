"""CSV, TSV and columns set apart by spaces."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.csv as pacsv

from flowfront.errors import InputError
from flowfront.instances.batching import ahead
from flowfront.instances.convert.numbers import looks_numeric
from flowfront.instances.raw import RawTable
from flowfront.instances.readers.blocks import HEAD_ROWS, MOST_ROWS, grid_tables
from flowfront.instances.readers.csv_scan import regular_table
from flowfront.instances.readers.encoding import MAX_LINE_CHARACTERS, TextFile, count_lines
from flowfront.instances.readers.grid import Cells
from flowfront.instances.readers.header import (
    Header,
    Row,
    check_width,
    find_header,
    holds_numbers,
    holds_times,
    is_known_header,
)
from flowfront.instances.spool import Spool
from flowfront.options.reading import InputOptions
from flowfront.values.arrow import from_numpy

if TYPE_CHECKING:
    from _csv import Reader

SPACES = " "
_MAX_CELL_LINES = 100_000
_SCORED_CHARACTERS = 20_000
_DELIMITERS = ("\t", ";", "|", ",", SPACES)


def delimited_tables(file: TextFile, options: InputOptions, spool: Spool) -> list[RawTable]:
    name, lines = str(file.location), file.head()
    delimiter = find_delimiter(lines, options)
    with contextlib.closing(file.texts()) as texts:  # type: ignore[type-var]
        text = next(texts, "")
        is_short = text.count("\n") <= MOST_ROWS and next(texts, None) is None
    is_whole = is_short and text.count("\n") == len(lines)
    if is_short and not is_whole and _may_hold_more_tables(text, lines, delimiter):
        lines, is_whole = text.split("\n")[:-1], True
    del text

    def body(header: Header) -> Iterator[Cells]:
        cells = _Body(name, file.texts(), delimiter, len(header.names)).cells(header.last_row)
        # One core parses while another cleans.
        return cells if is_short else ahead(cells)

    rows = head_rows(lines, delimiter)
    tables: list[RawTable] = []
    if not is_short and options.layout != "machines":
        header = find_header(name, rows[:HEAD_ROWS], options, "line")
        check_width(name, header, options)
        tables += filter(None, [regular_table(file, delimiter, header, options, spool)])
    tables = tables or grid_tables(name, rows, options, spool, "line", is_whole=is_whole, body=body)
    for table in tables:
        table.delimiter = delimiter
    return tables


def _may_hold_more_tables(text: str, head: list[str], delimiter: str) -> bool:
    """Whether it has a blank line or a blank column, which is quicker to see than to parse it."""
    mark = re.escape(delimiter)
    return bool(re.search(rf"\n[{mark} ]*\n[^\n]", text)) or delimiter * 2 in head[1 % len(head)]


def find_delimiter(lines: list[str], options: InputOptions) -> str:
    """What Excel's hint says, else what gives a known header, else what gives most digits."""
    if lines and (hint := re.fullmatch(r'"?sep=([^\w"])"?\W*', lines[0], re.IGNORECASE)):
        return hint[1]

    def score(delimiter: str) -> tuple[bool, int]:
        rows = [cells for _, cells in head_rows(lines, delimiter) if len(cells) > 1]
        counts = holds_numbers if delimiter == SPACES else holds_times
        numbers = [list(filter(counts, cells[:50])) for cells in rows]
        # Split at its space, `Job 1,100,200` has one number with its thousands set apart.
        least = 2 if delimiter == SPACES else 1
        digits = sum(len("".join(found)) for found in numbers if len(found) >= least)
        known = any(is_known_header(cells[:200], options) for cells in rows[:30])
        # Any sentence about jobs splits at its spaces into something like a header.
        return known and (delimiter != SPACES or any(numbers)), digits

    present = [mark for mark in _DELIMITERS if any(mark in line for line in lines)]
    if len(present) == 1:
        return present[0]
    lines = [line[:_SCORED_CHARACTERS] for line in lines]
    scores = {mark: score(mark) for mark in present}
    if SPACES in scores and any(digits for mark, (_, digits) in scores.items() if mark != SPACES):
        scores[SPACES] = (False, scores[SPACES][1])
    return max(scores, key=scores.__getitem__, default=",")


def head_rows(lines: list[str], delimiter: str) -> list[Row]:
    """Each row has the number of its last line."""
    if delimiter == SPACES:
        # numpy.savetxt puts "# " before the header, which here would be a cell.
        lines = [re.sub(r"^# +(?=\D)", "#", line) for line in lines]
    reader = _reader(lines, delimiter, strict=False)
    return [(reader.line_num, [" ".join(cell.split()) for cell in cells]) for cells in reader]


def _reader(lines: Iterable[str], delimiter: str, *, strict: bool) -> "Reader":
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_CHARACTERS))
    if delimiter == SPACES:
        lines = (" ".join(line.split()) for line in lines)
    ended = (line + "\n" for line in lines)
    return csv.reader(ended, delimiter=delimiter, skipinitialspace=True, strict=strict)


class _Body:
    """Arrow parses blocks in which each line is one full row; Python's csv parses the others."""

    def __init__(self, name: str, texts: Iterator[str], delimiter: str, width: int) -> None:
        self._name, self._texts, self._delimiter, self._width = name, texts, delimiter, width
        self._lines_done = 0
        self._left_over = ""

    def cells(self, skip: int) -> Iterator[Cells]:
        while text := self._left_over or next(self._texts, ""):
            self._left_over = ""
            if self._lines_done < skip:
                *skipped, text = text.split("\n", skip - self._lines_done)
                self._lines_done += len(skipped)
            if text:
                yield self._quickly(text) or self._carefully(text)

    def _quickly(self, text: str) -> Cells | None:
        if self._delimiter == SPACES or not self._delimiter.isascii():
            return None
        if '"' in text:
            last_line = text[text.rfind("\n", 0, -1) + 1 :]
            spaced = ' "' in text and re.search(rf'(?m)(^|{re.escape(self._delimiter)}) +"', text)
            if spaced or _is_open(last_line, self._delimiter):
                return None
        data = text.encode()
        count = count_lines(data)
        names = list(map(str, range(self._width)))
        try:
            table = pacsv.read_csv(
                pa.py_buffer(data),
                pacsv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
                pacsv.ParseOptions(delimiter=self._delimiter, ignore_empty_lines=False),
                pacsv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return None
        if table.num_rows != count:
            return None
        rows = from_numpy(np.arange(count, dtype=np.int64) + self._lines_done + 1)
        self._lines_done += count
        columns = [column.combine_chunks() for column in table.columns]
        return Cells(columns, rows, pa.nulls(count, pa.string()))

    def _carefully(self, text: str) -> Cells:
        lines = text.split("\n")[:-1]
        own_lines = len(lines)
        rows: list[Row] = []
        done = 0

        def feed() -> Iterator[str]:
            for index in itertools.count():
                if index == len(lines):
                    # Only a quoted cell that is still open asks for more.
                    more = next(self._texts, None)
                    if more is None or index - done > _MAX_CELL_LINES:
                        raise self._unclosed(done)
                    lines.extend(more.split("\n")[:-1])
                yield lines[index]

        reader = _reader(feed(), self._delimiter, strict=False)
        while done < own_lines:
            cells = next(reader)
            if reader.line_num > done + 1 and self._swallows_rows(lines[done : reader.line_num]):
                raise self._unclosed(done)
            rows.append((self._lines_done + done + 1, cells))
            done = reader.line_num
        self._lines_done += done
        self._left_over = "".join(line + "\n" for line in lines[done:])
        return Cells.from_rows(rows, self._width, exact=self._delimiter == SPACES)

    def _swallows_rows(self, lines: list[str]) -> bool:
        """Whether a cell of several lines is really two stray quotes with rows between them."""
        try:
            list(_reader(lines, self._delimiter, strict=True))
        except csv.Error:
            return True
        rows = [line.split(self._delimiter) for line in lines]
        full = [cells for cells in rows if len(cells) == self._width]
        return sum(sum(map(looks_numeric, cells)) >= 2 for cells in full) > 1

    def _unclosed(self, index: int) -> InputError:
        line = self._lines_done + index + 1
        return InputError(f"{self._name}: line {line} opens a quote that is not closed")


def _is_open(line: str, delimiter: str) -> bool:
    """Whether the line ends inside a quoted cell."""
    reader = _reader([line.removesuffix("\n"), ""], delimiter, strict=False)
    next(reader)
    return reader.line_num > 1
