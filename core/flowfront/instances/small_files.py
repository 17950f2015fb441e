"""Shaping the instances of many small files together, since shaping each has a fixed cost."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from flowfront.instances.batching import rebatch
from flowfront.instances.discovery import InputFile
from flowfront.instances.formats import reading
from flowfront.instances.jobs.rows import JobRows, are_joined
from flowfront.instances.jobs.source import JobSource, grouped_batches
from flowfront.instances.list_source import job_counts
from flowfront.instances.parquet_source import ParquetSource
from flowfront.instances.raw import RawBatch, with_constants
from flowfront.instances.readers.parquet import read_whole
from flowfront.instances.source import Source
from flowfront.instances.unreadable import passing_over_damage
from flowfront.schema import SOURCE
from flowfront.solver.arrays import MAX_JOBS, offsets_of
from flowfront.values.arrow import from_numpy, text_values

_JOBS_TOGETHER = 100_000
_BYTES_TOGETHER = 4 << 20
_FILES_TOGETHER = 256


@dataclass(frozen=True)
class JoinedFiles:
    """The instances of several small files, which have been read."""

    files: Sequence[InputFile]
    batch: pa.RecordBatch

    @property
    def n_instances(self) -> int:
        return len(self.batch)

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]:
        return rebatch([self.batch], jobs, job_counts)


def with_small_files_joined(sources: Iterable[Source]) -> Iterator[Source]:
    """The same instances in the same order."""
    return _with_jobs_joined(_with_lists_joined(sources))


def _with_jobs_joined(sources: Iterable[Source]) -> Iterator[Source]:
    """Tables of jobs that have no ids are a source each."""
    held: list[JobSource] = []
    for source in sources:
        if not isinstance(source, JobSource) or source.rows.mapping.roles.id is not None:
            yield from (*_joined_jobs(held), source)
            held = []
        elif held and not are_joined(held[-1].rows.members[0], source.rows.members[0]):
            yield from _joined_jobs(held)
            held = [source]
        else:
            held.append(source)
    yield from _joined_jobs(held)


def _joined_jobs(sources: Sequence[JobSource]) -> Sequence[Source]:
    if len(sources) > 1:
        rows = JobRows([source.rows.members[0] for source in sources])
        with passing_over_damage():
            [batch] = grouped_batches(rows, MAX_JOBS)
            return [JoinedFiles([file for source in sources for file in source.files], batch)]
    return sources


def _with_lists_joined(sources: Iterable[Source]) -> Iterator[Source]:
    held: list[ParquetSource] = []
    jobs = size = 0
    for source in sources:
        if not isinstance(source, ParquetSource):
            yield from (*_joined_lists(held), source)
            held, jobs, size = [], 0, 0
            continue
        jobs, size = jobs + source.n_jobs, size + source.table.file.size
        is_full = jobs > _JOBS_TOGETHER or size > _BYTES_TOGETHER or len(held) == _FILES_TOGETHER
        if held and (is_full or not _are_alike(held[0], source)):
            yield from _joined_lists(held)
            held, jobs, size = [], source.n_jobs, source.table.file.size
        held.append(source)
    yield from _joined_lists(held)


def _are_alike(one: ParquetSource, other: ParquetSource) -> bool:
    """Whether they differ in no more than their names and the values of their folders."""
    return one.table.schema == other.table.schema and one.mapping.is_like(other.mapping)


def _joined_lists(sources: Sequence[ParquetSource]) -> Sequence[Source]:
    if len(sources) > 1:
        # If one is damaged they go one by one, so that the error names it and costs no other.
        with passing_over_damage(), reading(sources[0].mapping.source):
            return [JoinedFiles([source.table.file for source in sources], _read(sources))]
    return sources


def _read(sources: Sequence[ParquetSource]) -> pa.RecordBatch:
    mappings = [source.mapping for source in sources]
    counts = np.array([source.n_instances for source in sources])
    owners = np.repeat(np.arange(len(sources)), counts)
    rows = np.arange(counts.sum()) - np.repeat(offsets_of(counts)[:-1], counts)
    [data] = pa.concat_tables(read_whole(s.table) for s in sources).combine_chunks().to_batches()
    data = with_constants(data, [mapping.constants for mapping in mappings], owners)
    batch = mappings[0].shape(RawBatch(data, from_numpy(rows)), 0)
    names = text_values([mapping.source for mapping in mappings])
    place = batch.schema.get_field_index(SOURCE)
    source = pa.DictionaryArray.from_arrays(from_numpy(owners.astype(np.int32)), names)
    return batch.set_column(place, SOURCE, source)
