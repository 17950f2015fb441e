"""From what the user typed (files, folders, globs, URLs) to data files in a stable order."""

import fnmatch
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from urllib.parse import unquote

import pyarrow.fs as pafs

from flowfront.errors import IncompleteError, InputError
from flowfront.instances.formats import extension, has_data_name, reading
from flowfront.instances.messages import listed
from flowfront.instances.sifting import sift
from flowfront.instances.table_formats import (
    DELTA,
    HUDI,
    ICEBERG,
    MARKERS,
    Snapshot,
    check_hudi,
    check_iceberg,
    compacted_files,
    delta_snapshot,
    is_iceberg_metadata,
)
from flowfront.storage.location import MANIFEST, Location
from flowfront.storage.outages import is_outage

_WILDCARD = re.compile(r"[*?\[]")
_HIVE_FOLDER = re.compile(r"([^=]+)=(.*)", re.DOTALL)
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
# The folders in which Spark and Hadoop keep parts until a job commits.
_UNCOMMITTED = ("_temporary", "__magic", ".spark-staging-")
# How browsers and file-transfer programs end the name of a file until it is whole.
_ARRIVING = ("partial", "part", "crdownload", "filepart")

_Found = Iterator[tuple[Location, pafs.FileInfo]]


@dataclass(frozen=True)
class InputFile:
    """A data file, as it was when the input was listed."""

    location: Location
    size: int
    mtime_ns: int
    # The `key=value` folders above the file.
    partitions: tuple[tuple[str, str | None], ...] = ()
    # What the listing passed over near this file, for the collection to report.
    notes: tuple[str, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    # The Delta table that it belongs to, and the version that was listed.
    table: tuple[str, int] | None = field(default=None, compare=False)
    # The unit in which Spark's INT96 timestamps are read. Nanoseconds overflow after 2262.
    int96_unit: str = "us"


class NotReadyError(IncompleteError):
    """A writer has not yet finished the input."""


class NoDataError(InputError):
    """A folder is there, but holds no data files."""


def table_versions(files: Sequence[InputFile]) -> tuple[int, ...]:
    """What `list_files` needs to give the same files of Delta tables again."""
    return tuple(dict(file.table for file in files if file.table).values())


def without_compacted(files: Sequence[InputFile], version: int) -> list[InputFile]:
    """Without the files into which a Delta table has only moved rows since that version."""
    roots = {
        replace(file.location, key=Location.parse(file.table[0]).key)
        for file in files
        if file.table
    }
    compacted = {key for root in roots for key in compacted_files(root, version)}
    return [file for file in files if file.location.key not in compacted]


def list_files(inputs: Sequence[str], versions: Sequence[int] = ()) -> list[InputFile]:
    """Inputs keep their order; the files of a folder or a glob are sorted by path."""
    if not inputs:
        raise InputError("no input was given")
    files: dict[Location, InputFile] = {}
    repeated = []
    lister = _Lister(versions)
    for text in inputs:
        location = Location.parse(text)
        with reading(str(location)):
            for file in lister.expand(location):
                if files.setdefault(file.location, file) is not file:
                    repeated.append(str(file.location))
    first, *rest = files.values()
    if repeated:
        note = f"named more than once, and read once: {listed(repeated)}"
        first = replace(first, notes=(*first.notes, note))
    return [first, *rest]


class _Lister:
    """Lists inputs, and remembers which folders are the roots of tables."""

    def __init__(self, versions: Sequence[int]) -> None:
        self._versions = iter(versions)
        self._markers: dict[Location, set[str]] = {}
        self._snapshots: dict[Location, Snapshot | None] = {}
        self._warnings: list[str] = []

    def expand(self, location: Location) -> list[InputFile]:
        info = location.info()
        if info.type == pafs.FileType.File:
            return [_input_file(location, info, location.parent)]
        if info.type == pafs.FileType.Directory:
            if _is_run(location):
                raise InputError(f"{location} is a run directory, not an input")
            root, found = location, dict(self._walk(location, ()))
        elif _WILDCARD.search(location.key):
            root, patterns = _split_glob(location)
            found = dict(self._glob(root, patterns))
        elif info.type == pafs.FileType.NotFound:
            raise InputError(f"{location}: no such file or folder")
        else:
            raise InputError(f"{location} is not a regular file; save it to a file first")

        asked_for = location.name.rpartition(".")[2] if root != location else ""
        files, skipped = self._choose(found, root, asked_for)
        if root == location:
            self._check_tables_are_whole(root, found)
        notes = [f"{why}: {listed(names)}" for why, names in skipped.items()]
        if not files:
            # A glob in a folder that is not there yet has not come out empty.
            kind = NoDataError if root.info().type == pafs.FileType.Directory else InputError
            raise kind("; ".join([f"{location}: no data files found", *notes]))
        notes += [f"read version {v} of the Delta table" for v in table_versions(files)]
        warnings, self._warnings = tuple(self._warnings), []
        files[0] = replace(files[0], notes=tuple(f"{root}: {n}" for n in notes), warnings=warnings)
        return files

    def _choose(
        self, found: dict[Location, pafs.FileInfo], root: Location, asked_for: str
    ) -> tuple[list[InputFile], dict[str, list[str]]]:
        """The data files, and the names of the others by why they were left out."""
        folders: dict[Location, dict[Location, int]] = defaultdict(dict)
        parents = {place: place.parent for place in found}
        for place, entry in found.items():
            folders[parents[place]][place] = entry.size
        data, copies = set(), set()
        for sizes in folders.values():
            sifted = sift(sizes, asked_for)
            data.update(sifted.data)
            copies.update(sifted.copies)
            self._warnings += sifted.warnings
        files, skipped = [], defaultdict(list)
        for place in sorted(found, key=lambda place: _natural(place.key)):
            name = place.key.removeprefix(root.key).lstrip("/")
            if place not in data:
                why = (
                    "as a copy of the file beside it" if place in copies else "as empty or not data"
                )
                skipped[f"skipped {why}"].append(name)
                continue
            file = _input_file(place, found[place], root)
            snapshot = self._snapshot(parents[place]) if extension(place) == "parquet" else None
            if snapshot is None:
                files.append(file)
            elif place.key in snapshot.files:
                # The log's values count only where folders do not give them, as they may not.
                values = dict(file.partitions)
                values |= {k: v for k, v in snapshot.files[place.key] if k not in values}
                table = (str(snapshot.root), snapshot.version)
                files.append(replace(file, partitions=tuple(values.items()), table=table))
        return files, skipped

    def _snapshot(self, folder: Location) -> Snapshot | None:
        """Of the Delta table around a folder. A table of another format is only checked."""
        if folder not in self._snapshots:
            markers, snapshot = self._markers_in(folder), None
            if DELTA in markers:
                snapshot = delta_snapshot(folder, next(self._versions, None))
            elif HUDI in markers:
                check_hudi(folder)
            elif ICEBERG in markers and is_iceberg_metadata((folder / ICEBERG).names()):
                check_iceberg(folder)
            elif folder.parent != folder:
                snapshot = self._snapshot(folder.parent)
            self._snapshots[folder] = snapshot
        return self._snapshots[folder]

    def _markers_in(self, folder: Location) -> set[str]:
        if folder in self._markers:
            return self._markers[folder]
        try:
            infos = folder.fs.get_file_info([(folder / name).path for name in MARKERS])
        except OSError as error:
            if is_outage(error):
                raise
            return set()  # Above the input we may not be allowed to look.
        return {info.base_name for info in infos if info.type == pafs.FileType.Directory}

    def _check_tables_are_whole(self, root: Location, found: Iterable[Location]) -> None:
        present = {place.key for place in found}
        if DELTA in self._markers.get(root, ()):
            self._snapshot(root)
        for snapshot in {s.root: s for s in self._snapshots.values() if s}.values():
            wanted = (key for key in snapshot.files if key.startswith(f"{root.key}/"))
            if missing := [key for key in wanted if key not in present]:
                raise InputError(
                    f"version {snapshot.version} of the Delta table {snapshot.root} needs files "
                    f"that are gone: {listed(missing, 3)}"
                )

    def _entries(self, folder: Location) -> list[pafs.FileInfo]:
        selector = pafs.FileSelector(folder.path or "/", allow_not_found=True)
        entries = {entry.base_name: entry for entry in folder.fs.get_file_info(selector)}
        if MANIFEST in entries and _is_run(folder):
            return []
        if folder.name == ICEBERG and is_iceberg_metadata(entries):
            return []
        self._markers[folder] = {n for n in MARKERS if n in entries and not entries[n].is_file}
        for name in (name for name in entries if name.startswith(_UNCOMMITTED)):
            if "_SUCCESS" not in entries:
                raise NotReadyError(
                    f"{folder} is still being written: it has {name} and no _SUCCESS. "
                    f"If its writer has died, write it again, or remove {name} to use it as it is"
                )
            self._warnings.append(f"{folder} has {name}, so a writer may still be adding to it")
        for name in entries:
            whole, _, suffix = name.rpartition(".")
            is_arriving = suffix == "_COPYING_" or (
                suffix in _ARRIVING and has_data_name(folder / whole)
            )
            if is_arriving and whole not in entries and not _is_hidden(entries[name]):
                raise NotReadyError(
                    f"{folder / name} is still being copied; remove it if its writer has died"
                )
        return list(entries.values())

    def _walk(self, folder: Location, above: tuple[Location, ...]) -> _Found:
        if len(above) > 32:
            raise InputError(
                f"{above[0]}: folders nest more than 32 deep; is a link in it circular?"
            )
        for entry in self._entries(folder):
            if not _is_hidden(entry):
                yield from self._files_at(folder / entry.base_name, entry, (*above, folder))

    def _files_at(
        self, place: Location, entry: pafs.FileInfo, above: tuple[Location, ...]
    ) -> _Found:
        if entry.type == pafs.FileType.Directory:
            yield from self._walk(place, above)
        elif entry.type == pafs.FileType.File:
            yield place, entry
        elif entry.type == pafs.FileType.NotFound:
            raise InputError(f"{place} is a link to a file that does not exist")

    def _glob(self, folder: Location, patterns: Sequence[str]) -> _Found:
        pattern, *rest = patterns
        if pattern == "**":
            for place, entry in self._walk(folder, ()):
                if _matches(place.key.removeprefix(folder.key).strip("/").split("/"), patterns):
                    yield place, entry
            return
        for entry in self._entries(folder):
            if _is_hidden(entry) and entry.base_name[0] != pattern[0]:
                continue
            if fnmatch.fnmatchcase(entry.base_name, pattern):
                if not rest:
                    yield from self._files_at(folder / entry.base_name, entry, ())
                elif entry.type == pafs.FileType.Directory:
                    yield from self._glob(folder / entry.base_name, rest)


def _input_file(location: Location, info: pafs.FileInfo, root: Location) -> InputFile:
    # Above the root only an unbroken chain counts, so `data/site=4` given alone keeps its site.
    below_root = location.key.count("/") - root.key.count("/") - 1
    partitions: dict[str, str | None] = {}
    for depth, folder in enumerate(reversed(location.key.split("/")[:-1])):
        if match := _HIVE_FOLDER.fullmatch(folder):
            value = None if match[2] == _HIVE_NULL else unquote(match[2])
            partitions.setdefault(unquote(match[1]), value)
        elif depth >= below_root:
            break
    # Some S3 stores list milliseconds, but give whole seconds when asked for one object.
    mtime_ns = (info.mtime_ns or 0) // 10**9 * 10**9 if location.scheme == "s3" else info.mtime_ns
    return InputFile(location, info.size, mtime_ns or 0, tuple(reversed(partitions.items())))


def _is_run(folder: Location) -> bool:
    manifest = folder / MANIFEST
    if not manifest.is_file():
        return False
    with manifest.open() as file:
        return b'"flowfront-run"' in file.read(200)


def _is_hidden(entry: pafs.FileInfo) -> bool:
    # `~$` starts the lock file of an open workbook. `_key=1` is a partition all the same.
    is_partition = entry.type == pafs.FileType.Directory and "=" in entry.base_name
    return bool(entry.base_name.startswith((".", "~$") if is_partition else (".", "~$", "_")))


def _split_glob(location: Location) -> tuple[Location, list[str]]:
    patterns: list[str] = []
    while _WILDCARD.search(location.key) and location.info().type != pafs.FileType.Directory:
        patterns.insert(0, location.name)
        location = location.parent
    return location, patterns


def _matches(names: Sequence[str], patterns: Sequence[str]) -> bool:
    """Whether the patterns match the path or a folder on it."""
    if not patterns or not names:
        return not patterns
    if patterns[0] == "**":
        return _matches(names, patterns[1:]) or _matches(names[1:], patterns)
    return fnmatch.fnmatchcase(names[0], patterns[0]) and _matches(names[1:], patterns[1:])


def _natural(path: str) -> tuple[list[str | int], str]:
    """A sort key that puts part-2 before part-10."""
    pieces = re.split(r"([0-9]+)", path)
    return [int(piece) if index % 2 else piece for index, piece in enumerate(pieces)], path
