"""Excel and OpenDocument workbooks. Each sheet that holds a table is read."""

import datetime
import io
import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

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

# A sheet is held in memory whole, with all the empty cells between its corners.
MAX_CELLS = 10_000_000
MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
_HEAD_ROWS = 200
_CHUNK_CELLS = 200_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+)([0-9]+)"[^>]*(?<!/)>')


def workbook_tables(file: InputFile, options: InputOptions, spool: Spool) -> list[RawTable]:
    name = str(file.location)
    if file.size > MAX_BYTES:
        raise _too_large(name, f"{MAX_BYTES:,} bytes")
    data = file.location.read_bytes()
    try:
        _check_size(name, data)
        with CalamineWorkbook.from_filelike(io.BytesIO(data)) as workbook:
            return _tables(name, workbook, options, spool)
    except InputError:
        raise
    except (
        CalamineError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        RuntimeError,
        ValueError,
    ) as error:
        remedy = "; unpack it first" if name.lower().endswith(".zip") else ""
        raise InputError(f"cannot read {name} as a workbook: {error}{remedy}") from None


def _tables(
    name: str, workbook: CalamineWorkbook, options: InputOptions, spool: Spool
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
            table = _sheet_table(place, sheet, options, spool)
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


def _sheet_table(place: str, sheet: CalamineSheet, options: InputOptions, spool: Spool) -> RawTable:
    rows = _rows(sheet)
    head = list(itertools.islice(rows, _HEAD_ROWS))
    header = find_header(place, head, options, "row")
    if len(head) < _HEAD_ROWS and (sideways := turned(head, header)):
        cells = Cells.from_rows(sideways[1], len(sideways[0].names))
        return grid_table(place, sideways[0], [cells], spool, "column")
    width = len(header.names)
    body = (row for row in itertools.chain(head, rows) if row[0] > header.last_row)
    chunks = iter(lambda: list(itertools.islice(body, _CHUNK_CELLS // width + 1)), [])
    return grid_table(place, header, (Cells.from_rows(c, width) for c in chunks), spool, "row")


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    """Rows that are not blank. A cell merged down over several rows counts in each."""
    assert sheet.start is not None
    merges: dict[int, list[tuple[int, int]]] = {}
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if bottom > top and 0 <= left - sheet.start[1] < sheet.width:
            merges.setdefault(top, []).append((left - sheet.start[1], bottom))
    running: list[tuple[int, int, str]] = []
    for index, values in enumerate(sheet.iter_rows()):
        cells = list(map(_text, values))
        running = [merge for merge in running if merge[1] >= index]
        if any(cells):
            for column, _, text in running:
                cells[column] = text
            yield index + 1, cells
        running += [(column, bottom, cells[column]) for column, bottom in merges.get(index, ())]


def _text(value: object) -> str:
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 2**53 else repr(value)
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return str(value.date())
    return str(value).strip()


def _too_large(name: str, limit: str) -> InputError:
    return InputError(f"{name} is past the limit of {limit} for a workbook; save it as CSV")


def _check_size(name: str, data: bytes) -> None:
    if not data.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise _too_large(name, f"{MAX_UNPACKED_BYTES:,} bytes unpacked")
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                with archive.open(member) as sheet:
                    if _area(sheet) > MAX_CELLS:
                        raise _too_large(name, f"{MAX_CELLS:,} cells from A1 to the last one used")


def _area(sheet: IO[bytes]) -> int:
    """Of the rectangle that holds every value. One stray cell far out can make it gigabytes."""
    rows, columns, carry = 0, {b"A"}, b""
    while block := sheet.read(1 << 22):
        if cells := _FILLED_CELL.findall(carry + block):
            rows = max(rows, int(cells[-1][1]))
            columns.update(letters for letters, _ in cells)
        carry = block[-200:]
    last = max(columns, key=lambda letters: (len(letters), letters))
    return rows * sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last)))
