"""A run from start to end: check, begin or continue, solve what is missing, report, seal."""

import contextlib
import json
import logging
import os
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import pyarrow as pa

import flowfront
from flowfront.batch.question import Question
from flowfront.errors import FlowfrontError, IncompleteError, InputError
from flowfront.instances.collection import Collection, open_collection
from flowfront.instances.discovery import InputFile, list_files, table_versions
from flowfront.instances.messages import listed
from flowfront.instances.parquet_source import RowGroupSource
from flowfront.options.question import QuestionOptions
from flowfront.runs.directory import FRONTS, SUCCESS, RunDirectory, among_results
from flowfront.runs.fingerprint import InputGrewError, check_unchanged, identify
from flowfront.runs.lifecycle import begin, erase, find_run, remember_question, seal
from flowfront.runs.manifest import InputRecord, Manifest, timestamp
from flowfront.runs.publish import publish
from flowfront.runs.spans import Span, SpanSet, gaps_and_overlaps
from flowfront.schema import batch_schema, carried_columns, format_of, fronts_schema, value_type
from flowfront.storage.location import Location
from flowfront.storage.outages import is_outage
from flowfront_aggregator.parts import Listing
from flowfront_aggregator.report import report
from flowfront_aggregator.summary.groups import check_group_by
from flowfront_producer.broker_client import BrokerClient
from flowfront_producer.dispatcher import Dispatcher, Failure
from flowfront_producer.embedded.cluster import EmbeddedCluster
from flowfront_producer.monitor import GaveUpError, StallTimer
from flowfront_producer.options import RunOptions
from flowfront_producer.result import RunResult
from flowfront_producer.sharding import cut_shards, default_shard_jobs
from flowfront_worker.protocol.broker import Broker
from flowfront_worker.protocol.server_check import check_server

log = logging.getLogger("flowfront.run")

_FIRST_CONTACT_SECONDS = 5.0
_FIRST_STORE_SECONDS = 30.0
# Parts can vanish under a run, as when someone deletes them; it then makes them again.
_PASSES = 3
_FAILURES_SHOWN = 10
_FORMAT_1_OPTIONS = ("id_column", "a_column", "b_column", "job_column", "machines")


def execute_run(
    inputs: Sequence[str],
    out: str | os.PathLike[str],
    options: RunOptions,
    workers: EmbeddedCluster | Broker,
    on_progress: Callable[[int, int], None] | None,
) -> RunResult:
    """A run can be continued from any point, so after a store's outage it simply starts again."""
    location, stall = Location.parse(out), StallTimer(options.wait, time)
    reached = -1

    def advance(done: int, total: int) -> None:
        nonlocal reached
        if done > reached:
            reached = done
            stall.moving()
        if on_progress:
            on_progress(done, total)

    began = time.monotonic()
    while True:
        try:
            return _execute(inputs, location, options, workers, advance)
        except (FlowfrontError, OSError) as error:
            # A store that never answered is more likely misnamed than away.
            never_there = reached < 0 and time.monotonic() - began > min(
                options.wait, _FIRST_STORE_SECONDS
            )
            if never_there or not is_outage(error) or isinstance(error, GaveUpError):
                raise
            stall.stalled("store", f"cannot use the object store: {error}")
        if reached >= 0:
            options = replace(options.only(RunOptions), overwrite=False)
        time.sleep(1)


def _execute(
    inputs: Sequence[str],
    location: Location,
    options: RunOptions,
    workers: EmbeddedCluster | Broker,
    on_progress: Callable[[int, int], None],
) -> RunResult:
    # Everything that can refuse the call comes before anything is written or erased.
    earlier = find_run(location)
    continued = None if options.overwrite else earlier
    files = _input_files(inputs, continued)
    if ours := among_results([file.location for file in files], location):
        raise InputError(f"{ours[0]} belongs to the run in {location}; use another --out")
    memory_limit = 0
    if isinstance(workers, Broker):
        memory_limit = check_server(
            workers, min(options.wait, _FIRST_CONTACT_SECONDS), queue=options.queue
        )
    with ThreadPoolExecutor(1) as thread:
        hashing = thread.submit(identify, files, continued.manifest.inputs if continued else ())
        collection = open_collection(files, options.reading)

    with collection:
        records = hashing.result()
        for note in collection.notes:
            log.info("note: %s", note)
        for warning in collection.warnings:
            log.warning("%s", warning)
        wanted = replace(
            _manifest(records, collection, options), table_versions=table_versions(files)
        )
        question = QuestionOptions(**wanted.question)
        Question(question, collection.schema)
        check_unchanged(files)
        run = begin(location, wanted, overwrite=options.overwrite)
        if options.shard_jobs not in (None, run.manifest.shard_jobs):
            log.info("this run keeps its own --shard-jobs, %d", run.manifest.shard_jobs)
        run = remember_question(run, question.over(run.manifest.question).changed())
        _warn_of_another_reading(run, wanted)
        if run.manifest.inputs != records:
            # Workers read only the paths in the manifest.
            log.info("note: the input has moved since this run began, so shards travel inline")
            options = replace(options.only(RunOptions), transport="inline")
        if options.report:
            from flowfront_aggregator.page.environment import load_templates

            # Now, while embedded workers are still starting.
            load_templates()
        try:
            failures = _solve(run, collection, options, workers, memory_limit, on_progress)
        except OSError as error:
            raise IncompleteError(f"cannot go on with {location}: {error}") from None
        check_unchanged(files)
    _check_nothing_arrived(inputs, files)

    if failures and all(failure.unreadable for failure in failures) and not run.spans():
        # It holds nothing, and would stand in the way once the input is mended.
        erase(run)
        raise InputError(failures[0].cause)
    if isinstance(workers, EmbeddedCluster) and not failures:
        workers.dismiss()
    group_by = wanted.group_by or run.manifest.group_by
    summary = report(run, group_by=group_by, full=options.report)
    if failures:
        raise IncompleteError(_describe(failures, run))
    seal(run)
    return _result(location, summary)


def write_empty_run(location: Location, options: RunOptions, like: Location) -> RunResult:
    """A complete run of no instances, for a slot that has no data.

    It has the columns of the run at `like`, if there is one, so that exports can be read together.
    """
    schema = fronts_schema(batch_schema(dict.fromkeys(("instance_id", "a", "b"), pa.int64())))
    # With no instances, one due date is as good as another.
    asks = options.due_date is not None or options.due_date_column is not None
    question = {"due_date": "0"} if asks else {}
    with contextlib.suppress(InputError):
        earlier = RunDirectory.open(like)
        if not asks or earlier.manifest.question.keys() & {"due_date", "due_date_column"}:
            schema, question = Listing.of(earlier).schema() or schema, earlier.manifest.question
    manifest = Manifest(
        inputs=(),
        options={},
        shard_jobs=1,
        instances=0,
        group_by=(),
        notes=("the input has no data files",),
        created=timestamp(time.time()),
        flowfront_version=flowfront.__version__,
        question=question,
        format_version=format_of(schema),
    )
    run = begin(location, manifest, overwrite=False)
    if not run.spans():
        publish(run, Span(0, 0), schema.empty_table(), pa.table({}))
    summary = report(run, full=options.report)
    seal(run)
    return _result(location, summary)


def _result(location: Location, summary: dict[str, Any]) -> RunResult:
    counts = {name: summary[name] for name in ("instances", "solved", "rejected")}
    return RunResult(out=str(location), summary=summary, **counts)


def _input_files(inputs: Sequence[str], earlier: RunDirectory | None) -> list[InputFile]:
    """As `earlier` read them, if that run is to be continued."""
    if earlier is None:
        return list_files(inputs)
    # A complete run is compared with the table as it is now, or it would pass for current.
    is_sealed = (earlier.location / SUCCESS).is_file()
    files = list_files(inputs, () if is_sealed else earlier.manifest.table_versions)
    if "int96_unit" in earlier.manifest.options:
        return files
    # Version 0.1 wrote nanoseconds, and all the parts of a run must share a schema.
    return [replace(file, int96_unit="ns") for file in files]


def _warn_of_another_reading(run: RunDirectory, wanted: Manifest) -> None:
    """An earlier version may have misread the same files, as by taking a total for a job."""
    began_with = run.manifest.flowfront_version
    said_then = {*run.manifest.notes, *run.manifest.warnings}
    if began_with != wanted.flowfront_version and not said_then >= {
        *wanted.notes,
        *wanted.warnings,
    }:
        log.warning(
            "flowfront %s began this run, and did not say all of the above about the input. "
            "Its parts are kept; if it read the input wrongly, use --overwrite",
            began_with,
        )


def _check_nothing_arrived(inputs: Sequence[str], files: Sequence[InputFile]) -> None:
    known = {file.location for file in files}
    now = list_files(inputs, table_versions(files))
    if new := [str(file.location) for file in now if file.location not in known]:
        raise InputGrewError(
            f"{listed(new, 3)} arrived while the run was reading its input, so the run is not "
            "complete; use --overwrite to start again with all the files"
        )


def _manifest(
    records: tuple[InputRecord, ...], collection: Collection, options: RunOptions
) -> Manifest:
    if options.transport == "reference":
        for source in collection.sources:
            if not isinstance(source, RowGroupSource):
                raise InputError(
                    f"{source.files[0].location}: --transport reference needs Parquet, or "
                    "regular CSV of over 5,000 lines, in which each instance's rows lie "
                    "together, with no totals among them; "
                    "use --transport auto"
                )
    # Later options stand here only if they are set, so that a plain run keeps its id.
    reading = dict.fromkeys(_FORMAT_1_OPTIONS) | options.reading.changed()
    # What was carried matters to the results, not which flag asked for it.
    reading.pop("keep", None)
    if not pa.types.is_duration(value_type(collection.schema, "a")):
        # It then only names the unit, and is part of the question.
        reading.pop("time_unit", None)
    reading = json.loads(json.dumps(reading))
    if collection.int96_unit == "us":
        reading["int96_unit"] = "us"
    carried = carried_columns(collection.schema)
    group_by = tuple(map(collection.carried_name, options.group_by))
    check_group_by(collection.schema, group_by)
    return Manifest(
        inputs=records,
        options={"solver": options.solver, "effort": options.effort, "carried": carried} | reading,
        shard_jobs=options.shard_jobs or default_shard_jobs(collection),
        instances=collection.n_instances,
        group_by=group_by,
        notes=tuple(collection.notes),
        created=timestamp(time.time()),
        flowfront_version=flowfront.__version__,
        warnings=tuple(collection.warnings),
        question=options.only(QuestionOptions).renamed(collection.carried_name).changed(),
        format_version=format_of(collection.schema),
    )


def _solve(
    run: RunDirectory,
    collection: Collection,
    options: RunOptions,
    workers: EmbeddedCluster | Broker,
    memory_limit: int,
    on_progress: Callable[[int, int], None],
) -> list[Failure]:
    broker, cluster = (workers, None) if isinstance(workers, Broker) else (workers.broker, workers)
    total, finished = run.manifest.instances, 0

    def advance(span: Span) -> None:
        nonlocal finished
        finished += span.size
        on_progress(finished, total)

    spans = run.spans()
    if spans:
        skipped = f"{len(spans):,} finished shards ({sum(span.size for span in spans):,}"
        log.info("continuing %s: skipped %s of %s instances)", run.location, skipped, f"{total:,}")
    for _ in range(_PASSES):
        if run.is_covered_by(spans):
            return []
        _check_no_overlap(run, spans)
        finished = sum(span.size for span in spans)
        on_progress(finished, total)
        with (
            BrokerClient(broker, options.queue, run, options.lease) as client,
            contextlib.closing(cut_shards(collection, run.manifest, SpanSet(spans))) as shards,
        ):
            failures = Dispatcher(
                run,
                collection.schema,
                options,
                client,
                cluster=cluster,
                memory_limit=memory_limit,
                on_done=advance,
            ).run(shards)
        run.check_current()
        spans = run.spans()
        # A copy that was thought lost may have finished after all.
        done = SpanSet(spans)
        if failures := [failure for failure in failures if done.missing_from(failure.span)]:
            return failures
    if run.is_covered_by(spans):
        return []
    raise IncompleteError(
        f"workers report parts that are not in {run.location}: "
        "do they see the same storage under that path?"
    )


def _check_no_overlap(run: RunDirectory, spans: Sequence[Span]) -> None:
    if overlaps := gaps_and_overlaps(spans, run.manifest.instances)[1]:
        raise InputError(
            f"two parts in {run.location / FRONTS} hold {overlaps[0]}; "
            "delete both and run again, or use --overwrite"
        )


def _describe(failures: Sequence[Failure], run: RunDirectory) -> str:
    lines = [f"{failure.span}: {failure.cause}" for failure in failures[:_FAILURES_SHOWN]]
    if len(failures) > _FAILURES_SHOWN:
        lines.append(
            f"and {len(failures) - _FAILURES_SHOWN:,} more, which `flowfront status` lists"
        )
    count = "1 shard" if len(failures) == 1 else f"{len(failures):,} shards"
    return "\n  ".join([f"{run.location} is not complete: {count} failed", *lines])
