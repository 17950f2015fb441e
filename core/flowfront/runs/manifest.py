"""`run.json`: what a run was asked to do, and what identifies its input."""

import functools
import hashlib
import json
import time
from dataclasses import asdict, dataclass, field
from typing import Any

from flowfront.errors import InputError

FORMAT_VERSION = 2


def timestamp(seconds: float) -> str:
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


@dataclass(frozen=True)
class InputRecord:
    """What identifies one input file."""

    path: str
    size: int
    fingerprint: str


@dataclass(frozen=True)
class Manifest:
    """The contents of run.json, of which only the question can change once a run has begun."""

    inputs: tuple[InputRecord, ...]
    # Only options that change results: a run cannot be continued with other ones.
    options: dict[str, Any]
    shard_jobs: int
    instances: int
    group_by: tuple[str, ...]
    # What the readers said of their choices.
    notes: tuple[str, ...]
    created: str
    flowfront_version: str
    # What the readers had doubts about.
    warnings: tuple[str, ...] = ()
    # The `QuestionOptions` of the last call of `run`, under the names of carried columns.
    question: dict[str, Any] = field(default_factory=dict)
    # The version of each Delta table in the input, so that a continued run reads the same.
    table_versions: tuple[int, ...] = ()
    # 2 if the run has weights, required jobs or ready times.
    format_version: int = 1

    @functools.cached_property
    def run_id(self) -> str:
        """Equal for two runs exactly when their parts are interchangeable."""
        basis = [list(map(vars, self.inputs)), self.options, self.shard_jobs]
        return hashlib.sha256(json.dumps(basis, sort_keys=True).encode()).hexdigest()[:12]

    def to_json(self) -> bytes:
        head = {"format": "flowfront-run", "format_version": self.format_version}
        return json.dumps(head | asdict(self), indent=2).encode() + b"\n"

    @classmethod
    def from_json(cls, data: bytes, place: str) -> "Manifest":
        try:
            fields = json.loads(data)
            if fields["format"] != "flowfront-run":
                raise ValueError(f"its format is {fields['format']!r}")
            if fields["format_version"] <= FORMAT_VERSION:
                return cls(
                    inputs=tuple(InputRecord(**record) for record in fields["inputs"]),
                    options=dict(fields["options"]),
                    shard_jobs=int(fields["shard_jobs"]),
                    instances=int(fields["instances"]),
                    group_by=tuple(fields["group_by"]),
                    notes=tuple(fields["notes"]),
                    created=fields["created"],
                    flowfront_version=fields["flowfront_version"],
                    warnings=tuple(fields.get("warnings", ())),
                    question=dict(fields.get("question", {})),
                    table_versions=tuple(fields.get("table_versions", ())),
                    format_version=fields["format_version"],
                )
        except (ValueError, KeyError, TypeError) as error:
            cause = f"it has no {error}" if isinstance(error, KeyError) else error
            raise InputError(f"{place} is not the manifest of a flowfront run: {cause}") from None
        raise InputError(
            f"{place} has run format version {fields['format_version']}, but this flowfront "
            f"reads up to version {FORMAT_VERSION}; upgrade flowfront"
        )
