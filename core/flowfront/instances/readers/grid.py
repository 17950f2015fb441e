"""From the cells of a CSV file or a sheet to a table, without the rows that are not data."""

import functools
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.instances.columns import vocabulary
from flowfront.instances.columns.roles import find
from flowfront.instances.convert.numbers import looks_numeric
from flowfront.instances.messages import BROKEN_LINE, quoted
from flowfront.instances.raw import RawBatch, RawTable
from flowfront.instances.readers.header import (
    Header,
    Row,
    holds_numbers,
    holds_times,
    is_number_list,
)
from flowfront.instances.spool import Spool, Ticket
from flowfront.options.reading import InputOptions
from flowfront.values.arrow import split_texts

_TAIL_ROWS = 10
_ROW, _FAULT = "row", "fault"
_SKIPPED_COMMENTS = "skipped comment lines"
# A job's number, and the errors of a spreadsheet: #12, #N/A, #DIV/0!, #NAME?.
_NO_COMMENT = r"^#([0-9]+|N/[AD]|NV|[A-Z/0]+[!?])$"


@dataclass(frozen=True)
class Cells:
    """Some rows of text by column, with each row's number and fault."""

    columns: list[pa.Array]
    rows: pa.Array
    faults: pa.Array

    @classmethod
    def from_rows(cls, rows: Sequence[Row], width: int, *, exact: bool = False) -> "Cells":
        """A short row ends in blanks, unless `exact` says that a blank cannot be written."""
        faults: list[str | None] = []
        for number, cells in rows:
            broken = any(map(str.strip, cells[width:])) or (exact and 0 < len(cells) < width)
            fault = f"{BROKEN_LINE}: line {number} has {len(cells)} cells, not {width}"
            faults.append(fault if broken and not cells[0].startswith("# ") else None)
        columns = [
            pa.array([cells[i] if i < len(cells) else "" for _, cells in rows], pa.string())
            for i in range(width)
        ]
        numbers = pa.array([number for number, _ in rows], pa.int64())
        return cls(columns, numbers, pa.array(faults, pa.string()))


def grid_table(
    name: str, header: Header, body: Iterable[Cells], spool: Spool, word: str, options: InputOptions
) -> RawTable:
    notes = list(header.notes)
    tickets: list[Ticket] = []
    filled = [False] * len(header.names)
    integers = list(range(len(header.names)))
    n_rows = 0
    for batch in _without_footer((_clean(cells, header, notes) for cells in body), notes, word):
        filled = [was or batch.column(i).null_count < len(batch) for i, was in enumerate(filled)]
        integers = [i for i in integers if _are_integers(batch.column(i))]
        n_rows += len(batch)
        tickets.append(spool.put(batch))

    has_header = any(header.names)
    keys: dict[str, str] = {}
    for index, title in enumerate(header.names):
        if title or filled[index]:
            unnamed = f"Unnamed: {index}" if has_header else str(len(keys) + 1)
            keys[str(index)] = title or unnamed
    lists = _list_columns(spool.get(tickets[0]), keys, options) if tickets else {}

    def read(columns: Sequence[str]) -> Iterator[RawBatch]:
        asked = set(columns)
        wanted = [key for key, title in keys.items() if title in asked]
        for ticket in tickets:
            batch = spool.get(ticket, [*wanted, _ROW, _FAULT])
            data = batch.select(wanted).rename_columns([keys[key] for key in wanted])
            for index, key in enumerate(wanted):
                if key in lists:
                    split = _split_lists(data.column(index), lists[key])
                    data = data.set_column(index, keys[key], split)
            yield RawBatch(data, batch.column(_ROW), batch.column(_FAULT))

    text, texts = pa.string(), pa.list_(pa.string())
    schema = pa.schema([(title, texts if key in lists else text) for key, title in keys.items()])
    return RawTable(
        name,
        schema,
        read,
        n_rows,
        word,
        untyped=True,
        has_header=has_header,
        units=dict(zip(header.names, header.units, strict=False)),
        integers=frozenset(keys[str(i)] for i in integers if filled[i]),
        notes=notes,
        warnings=list(header.warnings),
    )


def _are_integers(cells: pa.Array) -> bool:
    """Knowing this as the cells go by saves going over them again for their type."""
    offsets, data = split_texts(cells)
    lengths = np.diff(offsets)
    if len(data) and (data.min() < ord("0") or data.max() > ord("9") or lengths.max() > 18):
        return False
    return not (data[offsets[:-1][lengths > 1]] == ord("0")).any()


def _clean(cells: Cells, header: Header, notes: list[str]) -> pa.RecordBatch:
    """Blank cells become null; blank rows, comments and repeats of the header go."""
    columns = list(map(_as_seen, cells.columns))
    blanks = [pc.equal(column, "") for column in columns]
    drop = pc.and_(functools.reduce(pc.and_, blanks), cells.faults.is_null())
    comments = pc.or_(pc.starts_with(columns[0], "#"), pc.starts_with(columns[0], "```"))
    if comments.true_count:
        # A job may be called "#A1", but then it has times.
        timed = [pc.match_substring_regex(c, r"^[-+\[]?[0-9.]") for c in columns[1:]]
        comments = functools.reduce(pc.and_not, timed, comments)
        comments = pc.and_not(comments, pc.match_substring_regex(columns[0], _NO_COMMENT))
        comments = pc.or_(comments, pc.match_substring_regex(columns[0], "^#( |$)"))
    if comments.true_count:
        if not any(note.startswith(_SKIPPED_COMMENTS) for note in notes):
            notes.append(f"{_SKIPPED_COMMENTS}, such as {quoted(columns[0].filter(comments)[0])}")
        drop = pc.or_(drop, comments)
    titled = [pair for pair in zip(columns, header.names, strict=True) if pair[1]]
    if titled and pc.equal(*titled[0]).true_count:
        repeats = functools.reduce(pc.and_, (pc.equal(*pair) for pair in titled))
        if repeats.true_count:
            notes.append("skipped repeats of the header")
            drop = pc.or_(drop, repeats)
    columns = [
        pc.if_else(blank, None, column) if blank.true_count else column
        for column, blank in zip(columns, blanks, strict=True)
    ]
    names = [*map(str, range(len(columns))), _ROW, _FAULT]
    batch = pa.RecordBatch.from_arrays([*columns, cells.rows, cells.faults], names)
    return batch.filter(pc.invert(drop)) if drop.true_count else batch


def _as_seen(cells: pa.Array) -> pa.Array:
    """Ids that look the same must be the same, or an instance would be split in two."""
    data = np.frombuffer(cells.buffers()[2] or b"", np.uint8)
    if len(data) and data.min() > ord(" ") and data.max() <= ord("~"):
        return cells
    if pc.string_is_ascii(cells).false_count:
        cells = pc.replace_substring_regex(cells, "[\u00a0\u202f]", " ")
        cells = pc.utf8_normalize(pc.replace_substring(cells, "\u200b", ""), "NFC")
    return pc.utf8_trim_whitespace(cells)


def _without_footer(
    batches: Iterable[pa.RecordBatch], notes: list[str], word: str
) -> Iterator[pa.RecordBatch]:
    """Leave out a last row of totals, and remarks that a blank row sets apart."""
    last = None
    for batch in filter(len, batches):
        if last is not None and len(batch) < _TAIL_ROWS:
            batch = pa.concat_batches([last, batch])
        elif last is not None:
            yield last
        last = batch
    if last is None:
        return
    tail = last.slice(max(0, len(last) - _TAIL_ROWS)).to_pylist()
    rows = [(row.pop(_ROW), [c for k, c in row.items() if c and k != _FAULT]) for row in tail]
    end = len(rows)
    for index in range(len(rows) - 1, 0, -1):
        # A lone word is more likely the id of an instance whose times are missing.
        cells = rows[index][1]
        is_data = any(map(holds_numbers, cells)) or sum(map(holds_times, cells)) > 1
        if is_data or " " not in "".join(cells):
            break
        if rows[index][0] > rows[index - 1][0] + 1:
            end = index
    label = rows[end - 1][1][:1]
    if end > 1 and label != rows[end - 2][1][:1] and not any(map(is_number_list, rows[end - 1][1])):
        end -= len(vocabulary.among(label, vocabulary.TOTAL))
    if end < len(rows):
        number, cells = rows[end]
        notes.append(f"skipped the footer from {word} {number}, {quoted(' '.join(cells))}")
    yield last.slice(0, len(last) - len(rows) + end)


def _list_columns(
    first: pa.RecordBatch, keys: dict[str, str], options: InputOptions
) -> dict[str, str | None]:
    """Columns with a list in each cell, as pandas and DuckDB write a table of instances.

    Each has the pattern that parts its values, if the commas in them are decimal marks.
    """
    samples = {key: first.column(key).slice(0, 100).drop_null().to_pylist() for key in keys}
    numbers = {
        k for k, cells in samples.items() if 2 * sum(map(is_number_list, cells)) > len(cells)
    }
    if len(numbers) < 2:
        return {}
    names = list(keys.values())
    others = [
        *vocabulary.among(names, vocabulary.JOB),
        *(find(names, n) for n in options.value_columns),
    ]
    bracketed = {k for k, cells in samples.items() if cells and all(c[0] == "[" for c in cells)}
    cells = [cell for key in numbers for cell in samples[key]]
    with_commas = [cell for cell in cells if re.search("[0-9],[0-9]", cell)]
    parting = None
    for pattern in (r"\s*[;|]\s*", r",\s+", r"\s+"):
        values = (re.split(pattern, cell.strip("[]{}() ")) for cell in with_commas)
        split = [parts for parts in values if len(parts) > 1]
        # Between commas and spaces, 1,2 is a number only if others like it stand beside it.
        least = 1 if ";" in pattern else 2
        is_sound = all(map(looks_numeric, itertools.chain.from_iterable(split)))
        if is_sound and any(sum("," in part for part in parts) >= least for parts in split):
            parting = pattern
            break
    lists: dict[str, str | None] = {key: None for key in bracketed if keys[key] in others}
    return lists | dict.fromkeys(numbers, parting)


def _split_lists(cells: pa.Array, parting: str | None) -> pa.Array:
    inside = pc.replace_substring_regex(cells, r"(?s)^[\[{(]\s*(.*?)\s*[\]})]$", r"\1")
    # Spaces part numbers, as NumPy prints them, but not names that have commas between them.
    lists = pc.if_else(
        pc.match_substring_regex(inside, parting or "[,;|]"),
        pc.split_pattern_regex(inside, parting or r"\s*[,;|]\s*"),
        pc.utf8_split_whitespace(inside),
    )
    if parting is None:
        # Commas that the first rows did not have are decimal marks too, beside semicolons.
        by_semicolons = pc.split_pattern_regex(inside, r"\s*;\s*")
        lists = pc.if_else(pc.match_substring(inside, ";"), by_semicolons, lists)
    lists = pc.if_else(pc.equal(inside, ""), pa.scalar([], lists.type), lists)
    return pa.ListArray.from_arrays(
        lists.offsets, pc.utf8_trim(lists.values, "'\""), mask=cells.is_null()
    )
