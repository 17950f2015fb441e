"""Solving one shard: load it by either transport, solve it, publish its parts."""

import errno
import os
from collections.abc import Sequence
from typing import Any

import pyarrow as pa
import redis

from flowfront.errors import InputError
from flowfront.fronts import solve_instances
from flowfront.instances.parquet import ParquetSlice
from flowfront.runs.directory import (
    FRONTS,
    MANIFEST,
    REJECTED,
    SHARD_FOLDERS,
    RunDirectory,
    RunReplacedError,
)
from flowfront.runs.identity import InputChangedError
from flowfront.runs.parts import publish
from flowfront.runs.spans import Span
from flowfront.runs.storage import Location
from flowfront.solver.choices import check_choices
from flowfront_worker.keys import payload_key
from flowfront_worker.messages import ReplyKind, ShardMessage
from flowfront_worker.payload import decode_payload, one_batch
from flowfront_worker.roots import OutsideRootsError, confine
from flowfront_worker.slices import read_slice

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class SetbackError(Exception):
    """A shard stopped for a cause that the producer knows how to answer."""

    def __init__(self, kind: ReplyKind, cause: object = "") -> None:
        super().__init__(str(cause))
        self.kind = kind


def open_run(message: ShardMessage, roots: Sequence[Location]) -> RunDirectory:
    """The run that the message is for. A worker writes only where such a run already is."""
    location = Location.parse(message.run)
    try:
        confine(location, roots)
        for name in (MANIFEST, *SHARD_FOLDERS):
            confine(location / name, roots)
        if not (location / MANIFEST).is_file():
            raise SetbackError("refused", f"it cannot see the run directory {location}")
    except (InputError, OSError) as error:
        raise SetbackError("refused", error) from None
    try:
        run = RunDirectory.open(location)
        confine(run.staging, roots)
        check_choices(run.manifest.options["solver"], run.manifest.options["effort"])
    except InputError as error:
        raise SetbackError("refused", error) from None
    if run.manifest.plan_id != message.plan_id or message.span.end > run.manifest.instances:
        raise SetbackError("refused", f"it sees another run in {location}")
    return run


def check_writable(run: RunDirectory) -> None:
    if run.location.is_local:
        for folder in (run.staging, run.location / FRONTS, run.location / REJECTED):
            if not os.access(folder.path, os.W_OK):
                why = "it is read-only to this worker, or gone"
                raise SetbackError("refused", f"it cannot write to {folder}: {why}")


def open_reference(
    run: RunDirectory, reference: dict[str, Any], roots: Sequence[Location]
) -> ParquetSlice:
    try:
        source = ParquetSlice.from_json(reference)
    except InputError as error:
        raise SetbackError("refused", error) from None
    place = source.file.location
    if all(record.path != str(place) for record in run.manifest.inputs):
        raise SetbackError("refused", f"{place} is not an input of the run")
    try:
        confine(place, roots)
        place.open().close()
    except OutsideRootsError as error:
        raise SetbackError("no-input", error) from None
    except (InputError, OSError) as error:
        raise SetbackError("no-input", f"it cannot see the input {place}: {error}") from None
    return source


def load_inline(message: ShardMessage, client: redis.Redis) -> pa.RecordBatch:
    pieces: Any = client.lrange(payload_key(message.caller, message.first), 0, -1)
    if not pieces:
        raise SetbackError("missed")
    return decode_payload(b"".join(pieces))


def load_reference(
    run: RunDirectory, message: ShardMessage, source: ParquetSlice
) -> pa.RecordBatch:
    try:
        batches = read_slice(source, message.skip, message.size, run.manifest.shard_jobs)
    except InputChangedError as error:
        raise SetbackError("changed", error) from None
    except InputError as error:
        raise SetbackError("unreadable", error) from None
    return one_batch(batches[0].schema, batches)


def solve_shard(run: RunDirectory, span: Span, batch: pa.RecordBatch) -> None:
    if batch.num_rows != span.size:
        raise SetbackError("failed", f"{batch.num_rows:,} instances came, not {span.size:,}")
    options = run.manifest.options
    fronts, rejected = solve_instances(batch, options["solver"], options["effort"])
    try:
        publish(run, span, fronts, rejected)
    except (OSError, RunReplacedError) as error:
        if run.is_done(span):
            return  # Another copy finished the run, and took the staging folder away.
        full = isinstance(error, OSError) and error.errno in _NO_ROOM
        cause = f"cannot write to {run.location}: {error}"
        raise SetbackError("full" if full else "failed", cause) from None
