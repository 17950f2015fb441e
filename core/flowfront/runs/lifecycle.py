"""Beginning, continuing, sealing and erasing a run directory."""

import contextlib
import os
import re
import secrets
import shutil
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pyarrow.fs as pafs

from flowfront.errors import IncompleteError, InputError
from flowfront.runs.directory import (
    GROUPS,
    JOURNAL,
    REJECTED,
    REPORT,
    SHARD_FOLDERS,
    STAGING_PREFIX,
    SUCCESS,
    SUMMARY,
    RunDirectory,
)
from flowfront.runs.fingerprint import InputGrewError, input_differences
from flowfront.runs.manifest import Manifest
from flowfront.runs.spans import parse_part_name
from flowfront.storage.atomic import TEMPORARY_SUFFIX, write_atomically
from flowfront.storage.location import MANIFEST, Location

_JOURNAL_FILE = re.compile(r"\d{8}T\d{6}Z-[0-9a-f]{8}\.\d{6}\.jsonl")
_DIFFERENCES_SHOWN = 5


def find_run(location: Location) -> RunDirectory | None:
    """The run at `location`, or None if the place is free. Anything else there is an error."""
    try:
        if location.info().type == pafs.FileType.File:
            raise InputError(f"{location} is a file; --out needs a new or empty folder")
        # A fresh volume or a file manager leaves such entries in a folder that is empty to us.
        names = [name for name in location.names() if name[0] != "." and name != "lost+found"]
    except OSError as error:
        raise InputError(f"cannot use {location} for the run: {error}") from None
    if not names:
        return None
    if not (location / MANIFEST).is_file():
        raise InputError(
            f"{location} is not a run directory and is not empty (it holds {names[0]}); "
            "flowfront leaves it alone, so give --out a new or empty folder"
        )
    return RunDirectory.open(location) if (location / MANIFEST).has_content() else None


def begin(location: Location, wanted: Manifest, *, overwrite: bool) -> RunDirectory:
    """Make the run, or open it if the same one is there, ready for workers to write into."""
    existing = find_run(location)
    try:
        if existing and overwrite:
            _erase_results(location)
            write_atomically(location / MANIFEST, wanted.to_json())
        elif not existing:
            location.make_folder()
            # Of two producers that start together, one wins and both read its manifest.
            write_atomically(location / MANIFEST, wanted.to_json(), exclusive=True)
        run = RunDirectory.open(location)
        _check_same(run, wanted)
        if not run.is_covered_by(run.spans()):
            (location / SUCCESS).remove()
            for folder in (*SHARD_FOLDERS, JOURNAL):
                (location / folder).make_folder()
            if location.is_local:
                run.staging.make_folder()
    except OSError as error:
        raise InputError(f"cannot write the run to {location}: {error}") from None
    return run


def remember_question(run: RunDirectory, question: dict[str, Any]) -> RunDirectory:
    """The one part of a manifest that can change, since no part depends on it."""
    if question == run.manifest.question:
        return run
    manifest = replace(run.manifest, question=question)
    run.write(MANIFEST, manifest.to_json())
    return replace(run, manifest=manifest)


def seal(run: RunDirectory) -> None:
    """Sweep up after killed and late tasks, then mark the run complete."""
    try:
        run.check_current()
        _remove_staging(run.location)
        _remove_parts(run.location, but_of_run=run.manifest.run_id)
        _remove_lone_rejections(run)
    except OSError as error:
        raise IncompleteError(f"cannot finish the run in {run.location}: {error}") from None
    run.write(SUCCESS, b"")


def erase(run: RunDirectory) -> None:
    """Remove what flowfront wrote, and the folders that this leaves empty."""
    location = run.location
    _erase_results(location)
    for folder in (*SHARD_FOLDERS, JOURNAL):
        _remove_if_empty(location / folder)
    (location / MANIFEST).remove()
    _remove_if_empty(location)


def _check_same(run: RunDirectory, wanted: Manifest) -> None:
    found = input_differences(run.manifest.inputs, wanted.inputs)
    for name in wanted.options | run.manifest.options:
        before, value = run.manifest.options.get(name), wanted.options.get(name)
        if before != value:
            label = "the carried columns" if name == "carried" else f"--{name.replace('_', '-')}"
            found.append(f"{label}: was {_shown(before)}, is now {_shown(value)}")
    if not found and run.manifest.instances != wanted.instances:
        found.append(f"it has {run.manifest.instances:,} instances, not {wanted.instances:,}")
    if len(found) > _DIFFERENCES_SHOWN:
        found[_DIFFERENCES_SHOWN:] = [f"and {len(found) - _DIFFERENCES_SHOWN} more"]
    if found:
        grew = set(run.manifest.inputs) < set(wanted.inputs)
        raise (InputGrewError if grew else InputError)(
            f"{run.location} holds a different run: {'; '.join(found)}. "
            "Use another --out, or --overwrite to start again"
        )


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value)) or "none"
    return "not given" if value is None else str(value)


def _erase_results(location: Location) -> None:
    # In this order, what an interruption leaves is still a sound partial run.
    for name in (SUCCESS, SUMMARY, GROUPS, REPORT):
        (location / name).remove()
    _remove_staging(location)
    _remove_parts(location)
    for place in (location / JOURNAL, location):
        _remove_matching(place, lambda name: name.endswith(TEMPORARY_SUFFIX))
    _remove_matching(location / JOURNAL, _JOURNAL_FILE.fullmatch)


def _remove_parts(location: Location, but_of_run: str | None = None) -> None:
    def is_doomed(suffix: str, name: str) -> bool:
        parsed = parse_part_name(name, suffix)
        return parsed is not None and parsed[1] != but_of_run

    for folder, suffix in SHARD_FOLDERS.items():
        _remove_matching(location / folder, partial(is_doomed, suffix))


def _remove_lone_rejections(run: RunDirectory) -> None:
    """An interrupted shard can leave its rejections, and a later version may cut it otherwise."""
    rejected, finished = run.spans(REJECTED), run.spans()
    if run.is_covered_by(finished):
        for span in set(rejected) - set(finished):
            run.part_file(REJECTED, span).remove()


def _remove_staging(location: Location) -> None:
    if not location.is_local:
        return
    for name in location.names():
        if name.startswith(STAGING_PREFIX):
            # Renamed first, so that no task can add a file while the folder is emptied.
            doomed = location / f"{STAGING_PREFIX}old-{secrets.token_hex(4)}"
            with contextlib.suppress(FileNotFoundError):
                os.rename((location / name).path, doomed.path)
                shutil.rmtree(doomed.path, ignore_errors=True)


def _remove_matching(folder: Location, matches: Callable[[str], object]) -> None:
    for name in folder.names():
        if matches(name):
            (folder / name).remove()


def _remove_if_empty(folder: Location) -> None:
    if folder.info().type == pafs.FileType.Directory and not folder.names():
        if folder.is_local:
            os.rmdir(folder.path)
        else:
            folder.fs.delete_dir(folder.path)
