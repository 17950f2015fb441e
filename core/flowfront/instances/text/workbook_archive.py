"""What only the XML inside a workbook shows: its size, and cells without a usable value."""

import io
import re
import zipfile
from collections import Counter
from typing import IO
from xml.etree import ElementTree

from flowfront.errors import InputError

# A sheet is held in memory whole, with all the empty cells between its corners.
MAX_CELLS = 10_000_000
MAX_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c\b[^>]*?\br="([A-Z]+)([0-9]+)"[^>]*(?<!/)>')
# An error, or a formula with no saved result. One that gives empty text has the type "str".
_UNREADABLE_CELL = re.compile(
    rb'<c r="([A-Z]+)([0-9]+)"(?:[^>]* t="e"|(?![^>]* t="str")[^>]*>'
    rb"<f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>|</c>))"
)


def too_large(name: str, limit: str) -> InputError:
    return InputError(f"{name} is past the limit of {limit} for a workbook; save it as CSV")


def inspect_archive(name: str, data: bytes) -> dict[str, set[int]]:
    """Refuses what is too large. Gives each sheet's rows that have several unreadable cells."""
    if not data.startswith(b"PK"):
        return {}
    found = {}
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise too_large(name, f"{MAX_UNPACKED_BYTES:,} bytes unpacked")
        for member in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", member):
                with archive.open(member) as sheet:
                    area, unreadable = _scan(sheet)
                if area > MAX_CELLS:
                    raise too_large(name, f"{MAX_CELLS:,} cells from A1 to the last one used")
                if unreadable:
                    found[_sheet_name(archive, member)] = unreadable
    return found


def _scan(sheet: IO[bytes]) -> tuple[int, set[int]]:
    """The area that holds every value (a stray cell can make it gigabytes), and those rows."""
    rows, columns, carry = 0, {b"A"}, b""
    unreadable: Counter[int] = Counter()
    while block := sheet.read(1 << 22):
        text = carry + block
        if cells := _FILLED_CELL.findall(text):
            rows = max(rows, int(cells[-1][1]))
            columns.update(letters for letters, _ in cells)
        if b"<f" in text or b't="e"' in text:
            fresh = (cell for cell in _UNREADABLE_CELL.finditer(text) if cell.end() > len(carry))
            unreadable.update(int(cell[2]) for cell in fresh)
        carry = block[-10_000:]
    last = max(columns, key=lambda letters: (len(letters), letters))
    width = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(last)))
    return rows * width, {row for row, count in unreadable.items() if count > 1}


def _sheet_name(archive: zipfile.ZipFile, member: str) -> str:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    own = {link.get("Id") for link in links if link.get("Target", "").endswith(member[3:])}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        if any(key.endswith("}id") and value in own for key, value in sheet.items()):
            return sheet.get("name", "")
    return ""
