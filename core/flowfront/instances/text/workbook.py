"""Excel and OpenDocument workbooks. Each sheet that holds a table is read."""

import datetime
import io
import itertools
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import ParseError

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from flowfront.errors import InputError
from flowfront.instances.columns.choice import choose_roles
from flowfront.instances.files import InputFile
from flowfront.instances.messages import quoted
from flowfront.instances.options import InputOptions
from flowfront.instances.raw import RawTable
from flowfront.instances.spool import Spool
from flowfront.instances.text.grid import Cells, grid_table, turned
from flowfront.instances.text.header import Row, find_header
from flowfront.instances.text.workbook_archive import MAX_BYTES, inspect_archive, too_large

_HEAD_ROWS = 200
_CHUNK_CELLS = 200_000
# Stands in each cell of a row that the library shows as blank, though it may be a job.
_UNREADABLE = "error or unsaved formula"


def workbook_tables(file: InputFile, options: InputOptions, spool: Spool) -> list[RawTable]:
    name = str(file.location)
    if file.size > MAX_BYTES:
        raise too_large(name, f"{MAX_BYTES:,} bytes")
    data = file.location.read_bytes()
    try:
        unreadable = inspect_archive(name, data)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
            return _tables(name, workbook, unreadable, options, spool)
    except InputError:
        raise
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        KeyError,
        ParseError,
        RuntimeError,
        ValueError,
    ) as error:
        remedy = "; unpack it first" if name.lower().endswith(".zip") else ""
        raise InputError(f"cannot read {name} as a workbook: {error}{remedy}") from None


def _tables(
    name: str,
    workbook: CalamineWorkbook,
    unreadable: dict[str, set[int]],
    options: InputOptions,
    spool: Spool,
) -> list[RawTable]:
    sheets = [about for about in workbook.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]
    tables, errors, notes = [], [], []
    for about in sheets:
        if about.visible != SheetVisibleEnum.Visible:
            notes.append(f"skipped the hidden sheet {quoted(about.name)}")
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if sheet.start is None:
            continue
        place = f"{name}[{about.name}]" if len(sheets) > 1 else name
        try:
            rows = _rows(sheet, unreadable.get(about.name, set()))
            table = _sheet_table(place, rows, options, spool)
            choose_roles(table, options)
            tables.append(table)
        except InputError as error:
            errors.append(str(error))
            notes.append(f"skipped the sheet {quoted(about.name)}: {error}")
    if not tables:
        raise InputError("\n".join(errors[:5]) or f"{name} has no visible sheet with any cells")
    tables[0].notes += notes
    if len(tables) > 1:
        for table in tables:
            table.notes.append("read as one of several sheets")
    return tables


def _sheet_table(place: str, rows: Iterator[Row], options: InputOptions, spool: Spool) -> RawTable:
    head = list(itertools.islice(rows, _HEAD_ROWS))
    header = find_header(place, head, options, "row")
    if len(head) < _HEAD_ROWS and (sideways := turned(head, header)):
        cells = Cells.from_rows(sideways[1], len(sideways[0].names))
        return grid_table(place, sideways[0], [cells], spool, "column")
    width = len(header.names)
    body = (row for row in itertools.chain(head, rows) if row[0] > header.last_row)
    chunks = iter(lambda: list(itertools.islice(body, _CHUNK_CELLS // width + 1)), [])
    return grid_table(place, header, (Cells.from_rows(c, width) for c in chunks), spool, "row")


def _rows(sheet: CalamineSheet, unreadable: set[int]) -> Iterator[Row]:
    """Rows that are not blank. A cell merged down over several rows counts in each."""
    assert sheet.start is not None
    merges: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top and 0 <= left - sheet.start[1] < sheet.width:
            merges.setdefault(top, []).append((left - sheet.start[1], bottom))
    running: list[tuple[int, int, str]] = []
    below = max(0, max(unreadable, default=0) - sheet.start[0] - sheet.height)
    blanks: Iterator[Sequence[object]] = itertools.repeat([""] * sheet.width, below)
    for index, values in enumerate(itertools.chain(sheet.iter_rows(), blanks)):
        cells = list(map(_text, values))
        running = [merge for merge in running if merge[1] >= index]
        if any(cells):
            for column, _, text in running:
                cells[column] = text
            yield index + 1, cells
        elif index + 1 in unreadable:
            yield index + 1, [_UNREADABLE] * len(cells)
        running += [(column, bottom, cells[column]) for column, bottom in merges.get(index, ())]


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else repr(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value).strip()
