"""Parsing small CSV files that have one header together, since each parse has a fixed cost.

Only a *simple* file is read so: its first line is a known header, and all its other lines are
full rows that need no cleaning and leave nothing to guess. `text_tables` would find in it just
one table, with nothing to note. Every other file is left to `text_tables`.
"""

import itertools
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pacsv

from flowfront.instances.columns import vocabulary
from flowfront.instances.raw import JoinedTables, RawBatch, RawTable
from flowfront.instances.readers.csv import find_delimiter, head_rows
from flowfront.instances.readers.encoding import head_lines
from flowfront.instances.readers.header import Header, find_header, holds_times, is_known_header
from flowfront.instances.readers.turning import may_have_machine_rows, rows_are_machines
from flowfront.options.reading import InputOptions
from flowfront.solver.arrays import offsets_of
from flowfront.values.arrow import Integers, Mask, from_numpy, numbers, text_values, to_mask

_MARKS = "\t;|,"
_MOST_COLUMNS = 20
# Letters that neither trimming nor Unicode normalisation changes.
_LETTERS = (
    "A-Za-z\u00c0-\u02af\u0388-\u03ce\u0400-\u0481\u3041-\u3096\u30a1-\u30fc\u4e00-\u9fff"
    "\uac00-\ud7a3"
)
_SIGN = rf"[{_LETTERS}0-9_./:+()&%#*'-]"
# No comment, no list of numbers, and no space at either end.
_TEXT = rf"[0-9.]+|[0-9.]*[{_LETTERS}_/:+-](?: *{_SIGN})*"

# Takes a batch, and returns a function that gives it back.
Keep = Callable[[RawBatch], Callable[[], RawBatch]]


def simple_tables(
    model: RawTable,
    model_data: bytes,
    files: Iterable[tuple[str, bytes]],
    options: InputOptions,
    keep: Keep,
) -> list[RawTable | None] | None:
    """For each name and content its table, or None if the file is not simple.

    All start with the same line as `model_data`, which `text_tables` has read as `model`.
    The result is None if the first two lines of the model are not those of a simple file.
    """
    form = _Form.of(model, model_data, options)
    if form is None:
        return None
    names, texts = zip(*((name, _text(data)) for name, data in files), strict=True)
    tables: list[RawTable | None] = [None] * len(names)
    bodies = [text.partition("\n")[2] for text in texts]
    fits = to_mask(pc.match_substring_regex(text_values(bodies), form.pattern))
    chosen = [i for i in np.flatnonzero(fits).tolist() if form.has_its_delimiter(texts[i])]
    if not chosen:
        return tables
    counts = np.array([bodies[i].count("\n") for i in chosen])
    starts = offsets_of(counts)
    data = form.parse("".join(bodies[i] for i in chosen))
    lines = from_numpy(np.arange(len(data)) - np.repeat(starts[:-1], counts) + 2)
    whole = RawBatch(data, lines, pa.nulls(len(data), pa.string()))
    joined = JoinedTables(starts, keep(whole), form.numbers, form.decimal_mark)
    integers = {name: _are_integers(data[name], joined) for name in data.schema.names}
    words = {name: _start_with_words(data[name], starts) for name in data.schema.names}
    for place, index in enumerate(chosen):
        if form.has_only_jobs(data.column(0)[starts[place] : starts[place + 1]]):
            tables[index] = RawTable(
                names[index],
                model.schema,
                joined.reader_of(place),
                int(counts[place]),
                model.row_word,
                untyped=True,
                delimiter=model.delimiter,
                integers=frozenset(name for name, found in integers.items() if found[place]),
                words=frozenset(name for name, found in words.items() if found[place]),
                joined=(joined, place),
            )
    return tables


def _text(data: bytes) -> str:
    """As `TextFile` gives it, without blank lines at the end. Empty unless it is UTF-8."""
    try:
        return data.decode("utf-8-sig").replace("\r\n", "\n").rstrip("\n") + "\n"
    except UnicodeDecodeError:
        return ""


@dataclass(frozen=True)
class _Form:
    """What the simple files under one header look like."""

    header: Header
    schema: pa.Schema
    delimiter: str
    decimal_mark: str
    # The columns that must have a number in every row.
    numbers: frozenset[str]
    options: InputOptions
    may_be_turned: bool

    @classmethod
    def of(cls, model: RawTable, data: bytes, options: InputOptions) -> "_Form | None":
        lines, delimiter = _text(data).split("\n", 2)[:-1], model.delimiter
        if len(lines) < 2 or delimiter not in tuple(_MARKS) or options.layout == "machines":
            return None
        # A modelling language has = in it.
        if "=" in lines[0] or not lines[0].replace("\t", "").isprintable():
            return None
        head = head_rows(lines, delimiter)
        if len(head) < 2 or not len(head[0][1]) == len(head[1][1]) <= _MOST_COLUMNS:
            return None
        (_, titles), (_, cells) = head
        if not is_known_header(titles, options) or any(map(holds_times, titles)):
            return None
        mark = "," if delimiter == ";" else "."
        are_numbers = [bool(re.fullmatch(_number(mark), cell)) for cell in cells]
        if not any(are_numbers):
            return None
        header = find_header(model.name, head, options, model.row_word)
        # pandas gives its index no name.
        names = [header.names[0] or "Unnamed: 0", *header.names[1:]]
        if model.schema != pa.schema(dict.fromkeys(names, pa.string())) or not all(names):
            return None
        numbers = frozenset(itertools.compress(names, are_numbers))
        may_be_turned = may_have_machine_rows(header.names, options)
        return cls(header, model.schema, delimiter, mark, numbers, options, may_be_turned)

    @property
    def pattern(self) -> str:
        """Of all the lines below the header."""
        cells: list[str] = []
        for name in self.schema.names:
            is_number = name in self.numbers
            cell = _number(self.decimal_mark) if is_number else _TEXT
            cell += "|" if cells and not is_number else ""
            cells.append(f'(?:{cell}|"(?:{cell})")')
        return rf"\A(?:{f'[{self.delimiter}]'.join(cells)}\n)+\z"

    def has_its_delimiter(self, text: str) -> bool:
        """Spaces never win against a known header with numbers below it, but other marks may."""
        if not any(mark in text for mark in _MARKS if mark != self.delimiter):
            return True
        return find_delimiter(head_lines(text), self.options) == self.delimiter

    def has_only_jobs(self, labels: pa.Array) -> bool:
        """Whether a file with this first column has no footer, and no rows that may be machines."""
        if vocabulary.among([labels[-1].as_py()], vocabulary.TOTAL):
            return False
        if not self.may_be_turned:
            return True
        header = replace(self.header, warnings=[])
        return not (rows_are_machines(header, labels.to_pylist(), self.options) or header.warnings)

    def parse(self, text: str) -> pa.RecordBatch:
        data = text.encode()
        table = pacsv.read_csv(
            pa.py_buffer(data),
            pacsv.ReadOptions(
                column_names=self.schema.names, use_threads=False, block_size=len(data) + 1
            ),
            pacsv.ParseOptions(delimiter=self.delimiter),
            pacsv.ConvertOptions(
                column_types=self.schema, null_values=[""], strings_can_be_null=True
            ),
        )
        [batch] = table.combine_chunks().to_batches()
        return batch


def _number(mark: str) -> str:
    return rf"[0-9]{{1,15}}(?:[{mark}][0-9]{{1,20}})?"


def _are_integers(cells: pa.Array, joined: JoinedTables) -> Mask:
    """For each file, whether the column belongs in `RawTable.integers`."""
    given, lengths = to_mask(cells.is_valid()), numbers(pc.binary_length(cells))
    is_padded = to_mask(pc.starts_with(cells, "0")) & (lengths > 1)
    is_other = given & (~to_mask(pc.ascii_is_decimal(cells)) | is_padded | (lengths > 18))
    return joined.any_of_each(given) & ~joined.any_of_each(is_other)


def _start_with_words(cells: pa.Array, starts: Integers) -> Mask:
    """For each file, whether the first cell has a character that no number is printed with."""
    return to_mask(pc.match_substring_regex(cells.take(from_numpy(starts[:-1])), "[^-+.0-9aefin]"))
