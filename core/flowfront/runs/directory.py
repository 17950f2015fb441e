"""Reading a run directory, and writing the small files in it."""

import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass

from flowfront.errors import IncompleteError, InputError
from flowfront.runs.manifest import Manifest
from flowfront.runs.spans import Span, gaps_and_overlaps, parse_part_name, part_name
from flowfront.storage.atomic import write_atomically
from flowfront.storage.location import MANIFEST, Location

FRONTS = "fronts"
REJECTED = "rejected"
DIGESTS = "digests"
JOURNAL = "journal"
SUMMARY = "summary.json"
GROUPS = "groups.parquet"
REPORT = "report.html"
SUCCESS = "_SUCCESS"
LATEST = "latest"
STAGING_PREFIX = ".staging-"
# The folders that workers write to, and how the names of their files end.
SHARD_FOLDERS = {FRONTS: ".parquet", REJECTED: ".parquet", DIGESTS: ".digest"}


class RunReplacedError(IncompleteError):
    """The directory no longer holds the run that was opened."""


def among_results(files: Sequence[Location], run: Location) -> list[Location]:
    """Those places where a Parquet file would be taken for one that the run wrote."""
    ours = {(run / name).resolved for name in (FRONTS, REJECTED, GROUPS)}
    is_ours = functools.cache(lambda place: place.resolved in ours)
    return [file for file in files if is_ours(file) or is_ours(file.parent)]


@dataclass(frozen=True)
class Part:
    """A finished shard. `fronts` may have no rows; `rejected` exists only if it has some."""

    span: Span
    fronts: Location
    rejected: Location | None


@dataclass(frozen=True)
class RunDirectory:
    """An opened run: where it is, and its manifest."""

    location: Location
    manifest: Manifest

    @classmethod
    def open(cls, place: str | os.PathLike[str] | Location) -> "RunDirectory":
        location = place if isinstance(place, Location) else Location.parse(place)
        file = location / MANIFEST
        try:
            if location.name == LATEST and not location.is_local and location.is_file():
                # Where there are no links, a plan's `latest` is a file that names the run.
                location = location.parent / location.read_bytes().decode().strip()
                file = location / MANIFEST
            data = file.read_bytes()
        except (FileNotFoundError, NotADirectoryError):
            raise InputError(f"{location} is not a run directory: it has no {MANIFEST}") from None
        except OSError as error:
            raise InputError(f"cannot read {file}: {error}") from None
        if not data:
            raise InputError(f"{location} is not a run directory: its {MANIFEST} is empty")
        return cls(location, Manifest.from_json(data, str(file)))

    @property
    def staging(self) -> Location:
        """Where workers write local parts before publishing them. Only a producer makes it."""
        return self.location / f"{STAGING_PREFIX}{self.manifest.run_id}"

    def part_file(self, folder: str, span: Span) -> Location:
        name = part_name(span, self.manifest.run_id, SHARD_FOLDERS[folder])
        return self.location / folder / name

    def is_done(self, span: Span) -> bool:
        return self.part_file(FRONTS, span).has_content()

    def spans(self, folder: str = FRONTS) -> list[Span]:
        """The shards that have a part in `folder`, in input order."""
        names = (self.location / folder).names_with_content()
        parsed = (parse_part_name(name, SHARD_FOLDERS[folder]) for name in names)
        return [name[0] for name in parsed if name and name[1] == self.manifest.run_id]

    def parts(self) -> list[Part]:
        """The finished shards, in input order."""
        # A rejected part is published first, so it must be listed second.
        done = self.spans()
        rejected = set(self.spans(REJECTED))
        return [
            Part(
                span,
                self.part_file(FRONTS, span),
                self.part_file(REJECTED, span) if span in rejected else None,
            )
            for span in done
        ]

    def is_covered_by(self, spans: Sequence[Span]) -> bool:
        """Whether `spans` hold every instance once. Even an empty input has one shard."""
        return bool(spans) and gaps_and_overlaps(spans, self.manifest.instances) == ([], [])

    def check_current(self) -> None:
        """Raise if another run has taken this directory since it was opened."""
        file = self.location / MANIFEST
        try:
            current = Manifest.from_json(file.read_bytes(), str(file)).run_id
        except (FileNotFoundError, InputError):
            current = None
        if current != self.manifest.run_id:
            raise RunReplacedError(f"the run in {self.location} was removed or overwritten")

    def write(self, name: str, data: bytes) -> None:
        """Replace a small file such as the summary, atomically."""
        target = self.location / name
        try:
            self.check_current()
            write_atomically(target, data)
        except OSError as error:
            raise IncompleteError(f"cannot write {target}: {error}") from None
