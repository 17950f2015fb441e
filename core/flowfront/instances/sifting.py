"""Which of the files in one folder are data, which are litter, and which show a fault."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

from flowfront.errors import InputError
from flowfront.instances.formats import PARQUET_EXTENSIONS, extension, has_data_name, is_prose
from flowfront.instances.messages import listed
from flowfront.storage.location import Location

_HEAD_BYTES = 4096
_COPY = re.compile(
    r"(?i)(.+?)(~|\.(tmp|temp|bak|backup|old|orig|part|partial|filepart|crdownload|_COPYING_))"
)
_TWO_NUMBERS = re.compile(rb"(?m)\d\]?[ \t,;|]+\[?\d+([.,]\d+)?\]?[ \t\r]*$")
_MOST_COMPARED = 20


@dataclass
class Sifted:
    """The outcome for some files. Those that are in neither list are not data."""

    data: list[Location] = field(default_factory=list)
    copies: list[Location] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def sift(sizes: Mapping[Location, int], asked_for: str) -> Sifted:
    """`asked_for` is the extension that a glob spelt out: such files are data by request."""
    sifted, heads = Sifted(), {}
    names = {file.name for file in sizes}
    names |= {file.name.rpartition(".")[0] for file in sizes if has_data_name(file)}
    for file, size in sizes.items():
        if has_data_name(file) or (asked_for and file.name.endswith(f".{asked_for}")):
            # Parquet is never empty unless its writer died, and that must not pass.
            if size or extension(file) in PARQUET_EXTENSIONS:
                sifted.data.append(file)
            else:
                sifted.warnings.append(f"{file} is empty, so its writer may have failed")
        elif _is_copy(file, names):
            sifted.copies.append(file)
        else:
            heads[file] = _head(file) if size else b""

    # Some writers give their parts no extension, so the content must tell.
    parts = [file for file, head in heads.items() if head.startswith(b"PAR1")]
    if dead := [str(file) for file, head in heads.items() if _is_dead(file, head, parts)]:
        raise InputError(
            f"{listed(dead)}: named like the Parquet parts beside it, but empty or not Parquet, "
            "so its rows are lost. Have it written again, or remove it"
        )
    texts = [file for file, head in heads.items() if "." not in file.name and _is_table(file, head)]
    sifted.data += parts + texts
    sifted.warnings += [
        f"{file} is read as data, though it is named like a temporary file or a backup"
        for file in parts
        if _COPY.fullmatch(file.name)
    ]
    sifted.warnings += _twins({file: sizes[file] for file in sifted.data})
    sifted.warnings += _in_two_formats(sifted.data)
    return sifted


def _is_copy(file: Location, names: set[str]) -> bool:
    if match := _COPY.fullmatch(file.name):
        return match[1] in names
    original = file.parent / file.name.rpartition(".")[0]
    # A checksum beside its file is no copy of it.
    is_beside = has_data_name(original) and original.name in names
    return is_beside and _head(file)[:4] == _head(original)[:4]


def _is_dead(file: Location, head: bytes, parts: list[Location]) -> bool:
    if head.startswith(b"PAR1") or not re.search(r"\d", file.name):
        return False
    if not head.strip(b"\0"):
        # Markers such as DONE are empty too, but have no number.
        beside = any(extension(part) == extension(file) for part in parts[:_MOST_COMPARED])
        return beside or (bool(head) and "." not in file.name)
    pattern = re.sub(r"\d+", "0", file.name)
    return any(re.sub(r"\d+", "0", part.name) == pattern for part in parts[:_MOST_COMPARED])


def _is_table(file: Location, head: bytes) -> bool:
    """Whether text starts like JSON, or has lines that end in two numbers."""
    if is_prose(file):
        return False
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n")
    rows = [line for line in text.splitlines() if len(re.findall(rb"[,;\t]\s*\"?\d", line)) >= 2]
    return bool(rows or _TWO_NUMBERS.search(text) or re.match(rb'\[?\s*\{\s*"', text))


def _twins(sizes: Mapping[Location, int]) -> list[str]:
    """Files such as `orders.csv` and `orders - Copy.csv`, which start with the same bytes."""
    by_size = defaultdict(list)
    for file, size in sizes.items():
        by_size[size].append(file)
    return [
        f"{other} looks like a copy of {file.name}, so its jobs count twice; if so, remove it"
        for files in by_size.values()
        if len(files) <= _MOST_COMPARED
        for file in files
        for other in files
        if _is_named_after(other.name, file.name) and _head(file) == _head(other)
    ]


def _is_named_after(name: str, original: str) -> bool:
    stem = original.partition(".")[0]
    # Compiling a pattern for each of thousands of files is slow, so that comes last.
    if len(name) <= len(original) or stem not in name:
        return False
    return re.search(rf"(^|[ _-]){re.escape(stem)}[ _.(-]", name) is not None


def _in_two_formats(files: list[Location]) -> list[str]:
    by_stem = defaultdict(list)
    for file in filter(has_data_name, files):
        by_stem[file.name.rpartition(f".{extension(file)}")[0] or file.name].append(file)
    return [
        f"{listed(map(str, same))} may be one table saved twice, so that its jobs count twice"
        for same in by_stem.values()
        if len(same) > 1
    ]


def _head(file: Location) -> bytes:
    try:
        with file.open() as stream:
            return bytes(stream.read(_HEAD_BYTES))
    except FileNotFoundError:
        return b""
