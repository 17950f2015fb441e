"""The whole input of a run, in whatever formats, as one stream of batches with one schema."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import pyarrow as pa

from flowfront.errors import InputError
from flowfront.instances.agreement import agree
from flowfront.instances.files import InputFile
from flowfront.instances.messages import named, quoted
from flowfront.instances.options import InputOptions
from flowfront.instances.parquet import ParquetSource
from flowfront.instances.parquet_file import parquet_table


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
    _resources: contextlib.ExitStack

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
        self._resources.close()

    def __enter__(self) -> "Collection":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()


def open_collection(files: Sequence[InputFile], options: InputOptions) -> Collection:
    tables = [parquet_table(file) for file in files]
    for file, table in zip(files, tables, strict=True):
        table.constants = dict(file.partitions)
    agreement = agree(tables, options)
    sources: list[Source] = []
    first = 0
    for file, table, recipe in zip(files, tables, agreement.recipes, strict=True):
        sources.append(ParquetSource(file, replace(recipe, first_number=first), table.n_rows))
        first += table.n_rows
    notes = [note for file in files for note in file.notes] + agreement.notes
    return Collection(agreement.schema, sources, notes, agreement.names, contextlib.ExitStack())
