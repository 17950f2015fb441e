"""The whole input of a run, in whatever formats, as one stream of batches with one schema."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from flowfront.errors import InputError
from flowfront.instances import doubts
from flowfront.instances.csv_jobs import general_job_source
from flowfront.instances.discovery import InputFile
from flowfront.instances.job_slices import SlicedJobSource
from flowfront.instances.jobs.rows import JobRows
from flowfront.instances.jobs.source import JobSource
from flowfront.instances.list_source import ListSource, job_counts
from flowfront.instances.mapping import ColumnMapping
from flowfront.instances.messages import named, quoted
from flowfront.instances.parquet_jobs import job_source
from flowfront.instances.parquet_source import ParquetSource
from flowfront.instances.raw import RawTable
from flowfront.instances.readers.neighbours import read_all_tables
from flowfront.instances.readers.parquet import ParquetTable
from flowfront.instances.small_files import with_small_files_joined
from flowfront.instances.source import Source
from flowfront.instances.spool import Spool
from flowfront.instances.unify import gathered_notes, unify
from flowfront.instances.unreadable import naming_all_damage, passing_over_damage
from flowfront.options.reading import InputOptions


@dataclass
class Collection:
    """An opened input. Close it to free its temporary file."""

    schema: pa.Schema
    sources: list[Source]
    # What was chosen, widened, renamed or skipped.
    notes: list[str]
    # Doubts about the reading, which the user should check.
    warnings: list[str]
    # Each table that was read, in input order, with the meaning given to its columns.
    tables: list[tuple[RawTable, ColumnMapping]]
    _names: dict[str, str]
    _spool: Spool

    @property
    def n_instances(self) -> int:
        """Exact, and with those that will be rejected."""
        return sum(source.n_instances for source in self.sources)

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]:
        for source in with_small_files_joined(self.sources):
            yield from source.batches(jobs)

    @property
    def int96_unit(self) -> str | None:
        """The unit of Spark's INT96 timestamps, or None if no such column is read."""
        for table, mapping in self.tables:
            if isinstance(table, ParquetTable) and table.int96_columns & set(mapping.columns):
                return table.file.int96_unit
        return None

    def carried_name(self, name: str) -> str:
        """What a column of the input is called in the results."""
        if name not in self._names:
            raise InputError(
                f"column {quoted(name)} is not carried; these are: {named(self._names)}"
            )
        return self._names[name]

    def close(self) -> None:
        self._spool.close()

    def __enter__(self) -> "Collection":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def open_collection(files: Sequence[InputFile], options: InputOptions) -> Collection:
    """Reads little more than the footers and ids of Parquet files, and all of any other."""
    spool = Spool()
    try:
        collection = collect(read_all_tables(files, options, spool), options, spool)
    except BaseException:
        spool.close()
        raise
    collection.notes[:0] = [note for file in files for note in file.notes]
    collection.warnings[:0] = [warning for file in files for warning in file.warnings]
    return collection


def collect(
    tables: Sequence[tuple[InputFile | None, RawTable]], options: InputOptions, spool: Spool
) -> Collection:
    """Tables of jobs that have ids make one source, since an instance may span them."""
    # Spark writes an empty partition as a part with no rows, at times with no columns.
    empty = [table for _, table in tables if not table.n_rows]
    for table in empty:
        table.notes.append("no rows")
    tables = [pair for pair in tables if pair[1].n_rows] or [tables[0]]
    with naming_all_damage([table for _, table in tables]):
        unified = unify([table for _, table in tables], options)
    groups: dict[object, list[int]] = {}
    for index, mapping in enumerate(unified.mappings):
        roles = mapping.roles
        stands_alone = roles.lists or roles.id is None
        groups.setdefault(index if stands_alone else roles.stages, []).append(index)
    sources: list[Source] = []
    first = 0
    for indices in groups.values():
        files = tuple(dict.fromkeys(filter(None, (tables[index][0] for index in indices))))
        members = [
            (tables[i][1], replace(unified.mappings[i], first_number=first)) for i in indices
        ]
        table, mapping = members[0]
        in_parquet = [(t, m) for t, m in members if isinstance(t, ParquetTable) and t.is_parquet]
        if in_parquet and mapping.roles.lists:
            sources.append(ParquetSource(*in_parquet[0]))
        elif len(in_parquet) == len(members):
            sources.append(job_source(in_parquet, spool))
        elif not mapping.roles.lists:
            sources.append(general_job_source(files, JobRows(members), spool))
        else:
            sources.append(ListSource(files, table, mapping))
        first += sources[-1].n_instances
    notes = gathered_notes([table for table in empty if table is not tables[0][1]])
    warnings = gathered_notes([table for _, table in tables], "warnings")
    mapped = [(table, m) for (_, table), m in zip(tables, unified.mappings, strict=True)]
    warnings += _doubts(unified.schema, sources, mapped)
    return Collection(
        unified.schema, sources, unified.notes + notes, warnings, mapped, unified.names, spool
    )


def _doubts(
    schema: pa.Schema, sources: Sequence[Source], tables: Sequence[tuple[RawTable, ColumnMapping]]
) -> Iterator[str]:
    if schema.field("instance_id").type == pa.string():
        yield from doubts.alike_ids_of_lists([pair for pair in tables if pair[1].roles.lists])
        for source in sources:
            if isinstance(source, JobSource | SlicedJobSource) and source.n_instances > 1:
                yield from doubts.alike_ids(source.ids)
    if "job_ids" in schema.names and (repeat := doubts.repeated_job(_sample(sources))):
        yield repeat


def _sample(sources: Sequence[Source]) -> Iterator[pa.RecordBatch]:
    """The first instances, which are all of a small input."""
    room = doubts.SAMPLE_JOBS
    for source in with_small_files_joined(sources[: doubts.SAMPLE_TABLES]):
        is_lists = isinstance(source, ParquetSource)
        with passing_over_damage() if is_lists else contextlib.nullcontext():
            for batch in source.batches(doubts.SAMPLE_JOBS // 4):
                yield batch
                if (room := room - int(job_counts(batch).sum())) <= 0:
                    return
