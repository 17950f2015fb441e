"""The whole input of a run, in whatever formats, as one stream of batches with one schema."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import pyarrow as pa

from flowfront.errors import InputError
from flowfront.instances.agreement import agree, gathered_notes
from flowfront.instances.files import InputFile
from flowfront.instances.formats import format_of, reading
from flowfront.instances.list_source import ListSource
from flowfront.instances.messages import named, quoted
from flowfront.instances.options import InputOptions
from flowfront.instances.parquet import ParquetSource
from flowfront.instances.parquet_file import parquet_table
from flowfront.instances.raw import RawTable
from flowfront.instances.spool import Spool


class Source(Protocol):
    """A part of the input that is read by itself."""

    @property
    def files(self) -> Sequence[InputFile]: ...

    @property
    def n_instances(self) -> int: ...

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]:
        """Whole instances, about `jobs` jobs a batch, the same on every call."""


@dataclass
class Collection:
    schema: pa.Schema
    sources: list[Source]
    # What was chosen, widened, renamed or skipped.
    notes: list[str]
    _names: dict[str, str]
    _spool: Spool

    @property
    def n_instances(self) -> int:
        """Exact, and with those that will be rejected."""
        return sum(source.n_instances for source in self.sources)

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]:
        for source in self.sources:
            yield from source.batches(jobs)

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
    """Reads the footers of Parquet lists, and all of any other file."""
    spool = Spool()
    try:
        tables = [(file, table) for file in files for table in _tables(file, options, spool)]
        collection = collect(tables, options, spool)
    except BaseException:
        spool.close()
        raise
    collection.notes[:0] = [note for file in files for note in file.notes]
    return collection


def _tables(file: InputFile, options: InputOptions, spool: Spool) -> list[RawTable]:
    kind = format_of(file.location)
    with reading(str(file.location)):
        if kind == "parquet":
            tables = [parquet_table(file)]
        elif kind == "workbook":
            from flowfront.instances.text.workbook import workbook_tables

            tables = workbook_tables(file, options, spool)
        else:
            from flowfront.instances.text.dispatch import text_table

            tables = [text_table(file.location, options, spool)]
    for table in tables:
        # A column in the file itself counts for more than a folder's name.
        table.constants = {key: v for key, v in file.partitions if key not in table.schema.names}
    return tables


def collect(
    tables: Sequence[tuple[InputFile | None, RawTable]], options: InputOptions, spool: Spool
) -> Collection:
    """Tables of jobs that have ids make one source, since an instance may span them."""
    # Spark writes an empty partition as a part with no rows, at times with no columns.
    empty = [table for _, table in tables if not table.n_rows]
    for table in empty:
        table.notes.append("no rows")
    tables = [pair for pair in tables if pair[1].n_rows] or [tables[0]]
    agreement = agree([table for _, table in tables], options)
    groups: dict[object, list[int]] = {}
    for index, recipe in enumerate(agreement.recipes):
        roles = recipe.roles
        stands_alone = roles.lists or roles.id is None
        groups.setdefault(index if stands_alone else roles.stages, []).append(index)
    sources: list[Source] = []
    first = 0
    for indices in groups.values():
        files = tuple(dict.fromkeys(filter(None, (tables[index][0] for index in indices))))
        members = [
            (tables[i][1], replace(agreement.recipes[i], first_number=first)) for i in indices
        ]
        table, recipe = members[0]
        if not recipe.roles.lists:
            from flowfront.instances.jobs.rows import JobRows
            from flowfront.instances.jobs.source import JobSource

            sources.append(JobSource(files, JobRows(members), spool))
        elif table.is_parquet:
            sources.append(ParquetSource(files[0], recipe, table.n_rows))
        else:
            sources.append(ListSource(files, table, recipe))
        first += sources[-1].n_instances
    notes = gathered_notes([table for table in empty if table is not tables[0][1]])
    return Collection(agreement.schema, sources, agreement.notes + notes, agreement.names, spool)
