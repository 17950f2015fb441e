"""Cutting a collection into shards: a pure function of the input and the manifest."""

import bisect
import itertools
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from flowfront.errors import InputError
from flowfront.instances.batching import gathered, started_ahead
from flowfront.instances.collection import Collection
from flowfront.instances.parquet_source import ParquetSource, RowGroupSource
from flowfront.instances.small_files import with_small_files_joined
from flowfront.instances.source import Source
from flowfront.instances.unreadable import passing_over_damage
from flowfront.runs.fingerprint import InputChangedError, check_unchanged
from flowfront.runs.manifest import Manifest
from flowfront.runs.spans import Span, SpanSet
from flowfront_worker.protocol.cutting import READ_JOBS, cut_by_work, instance_work, rows_of
from flowfront_worker.protocol.references import Reference
from flowfront_worker.protocol.transport import encode_payload

_DEFAULT_SHARD_JOBS = 1_000_000
# A row group is one shard if it is at most this many shards' worth of work.
_OVERSIZE = 2
# Files of which a shard would hold so many are joined with their neighbours.
_SMALL_FILES_A_SHARD = 50
# Up to here the producer can read all of an input while the workers are starting.
_SMALL_INPUT_JOBS = 2_000_000
# About so many workers keep up with a producer that reads and sends ordered lists.
_FED_INLINE = 4
_PROBES = 5
_PROBE_JOBS = 2000
_LEAST_BATCH_BYTES = 1 << 20


@dataclass(frozen=True)
class Shard:
    """Neighbouring instances that one task solves, and where to get them."""

    span: Span
    # What holds it, after `skip` other instances; None if only the producer can read that.
    source: Reference | None = None
    skip: int = 0
    # Its instances, if cutting had to read them.
    batches: Sequence[pa.RecordBatch] | None = None
    # Why it could not be read.
    fault: str = ""

    @property
    def is_long(self) -> bool:
        """Whether the worker cuts it into several parts. To go inline, it must be `split`."""
        return self.source is not None and self.source.cut_by_worker

    def narrowed(self, span: Span) -> "Shard":
        """The piece of this shard that `span` names."""
        if span == self.span:
            return self
        offset = span.first - self.span.first
        batches = self.batches and rows_of(self.batches, offset, span.size)
        return replace(self, span=span, skip=self.skip + offset, batches=batches)

    def split(self, manifest: Manifest) -> Iterator["Shard"]:
        """Read a shard that has a source, and cut it as a worker would."""
        assert self.source is not None
        source, reached = replace(self.source, cut_by_worker=False), self.span.first
        try:
            for span, batches in source.read_shards(self.skip, self.span, manifest):
                yield Shard(span, source, self.skip + span.first - self.span.first, batches)
                reached = span.end
        except InputChangedError:
            raise
        except InputError as error:
            # A damaged page costs the rest of its row group, and no more.
            yield Shard(Span(reached, self.span.end - reached), fault=str(error))

    def payload(self, schema: pa.Schema, shard_jobs: int) -> pa.Buffer:
        if self.batches is not None:
            return encode_payload(schema, self.batches)
        assert self.source is not None
        return encode_payload(schema, self.source.read(self.skip, self.span.size, shard_jobs))


def default_shard_jobs(collection: Collection) -> int:
    """Larger shards spread their fixed cost, but the producer and Redis hold the inline ones."""
    doubled = 2 * _DEFAULT_SHARD_JOBS
    in_small_row_groups = all(
        isinstance(source, ParquetSource)
        and all(group.jobs <= doubled for group in source.row_groups)
        for source in collection.sources
    )
    return doubled if in_small_row_groups else _DEFAULT_SHARD_JOBS


def cut_shards(
    collection: Collection, manifest: Manifest, done: SpanSet
) -> Generator[Shard, None, None]:
    """The shards that `done` does not cover, in input order."""
    for shard in _Cutter(collection.sources, manifest, done).shards():
        yield from map(shard.narrowed, done.missing_from(shard.span))


class _Cutter:
    """Cuts the sources of a collection into shards of about the manifest's size.

    Parquet is cut by its row groups, unread, and regular CSV by its blocks. Everything else is
    read and cut by its work, and so are files too small to make shards by themselves.
    """

    def __init__(self, sources: Sequence[Source], manifest: Manifest, done: SpanSet) -> None:
        self._sources = sources
        self._manifest = manifest
        self._done = done
        self._target = manifest.shard_jobs
        self._sliced_jobs = sum(s.n_jobs for s in sources if isinstance(s, RowGroupSource))

    def shards(self) -> Iterator[Shard]:
        first = 0
        for must_read, group in itertools.groupby(self._sources, self._must_read):
            neighbours = list(group)
            if must_read and (len(neighbours) > 1 or not isinstance(neighbours[0], ParquetSource)):
                yield from self._read_together(neighbours, first)
            else:
                sliced = [each for each in neighbours if isinstance(each, RowGroupSource)]
                yield from self._unread(sliced, first)
            first += sum(source.n_instances for source in neighbours)
        if first == 0:
            # One empty part, so that the fronts still open as a table.
            yield Shard(Span(0, 0), batches=[])

    def _must_read(self, source: Source) -> bool:
        if not isinstance(source, RowGroupSource):
            return True
        if not isinstance(source, ParquetSource) and self._sliced_jobs <= _SMALL_INPUT_JOBS:
            return True
        return source.n_jobs * _SMALL_FILES_A_SHARD <= self._target

    def _is_wanted(self, span: Span) -> bool:
        return span.size > 0 and bool(self._done.missing_from(span))

    def _unread(self, sources: Sequence[RowGroupSource], first: int) -> Iterator[Shard]:
        starts = itertools.accumulate((source.n_instances for source in sources), initial=first)
        wanted = [
            (source, start)
            for source, start in zip(sources, starts, strict=False)
            if self._is_wanted(Span(start, source.n_instances))
        ]
        probes = started_ahead(map(self._work_a_job, [source]) for source, _ in wanted)
        for (source, start), [factor] in zip(wanted, probes, strict=True):
            yield from self._from_row_groups(source, start, factor)

    def _from_row_groups(
        self, source: RowGroupSource, first: int, factor: float
    ) -> Iterator[Shard]:
        groups = source.row_groups
        work = [max(group.jobs, group.instances) * factor for group in groups]
        for chosen in _pack(work, self._target):
            span = Span(first, sum(groups[index].instances for index in chosen))
            first = span.end
            if not self._is_wanted(span):
                continue
            slices = [source.select(chosen)]
            if work[chosen.start] <= _OVERSIZE * self._target:
                yield Shard(span, Reference(slices))
            elif self._suits_one_worker(source, groups[chosen.start].jobs, factor):
                yield Shard(span, Reference(slices, cut_by_worker=True))
            else:
                yield from Shard(span, Reference(slices)).split(self._manifest)

    def _suits_one_worker(self, source: RowGroupSource, jobs: int, factor: float) -> bool:
        """Whether row groups of this size would occupy more workers than inline shards can."""
        # A row for each job takes several times as long to read as lists do.
        fed = (
            _FED_INLINE * factor if isinstance(source, ParquetSource) else max(_FED_INLINE, factor)
        )
        return self._sliced_jobs > _SMALL_INPUT_JOBS and jobs * fed <= self._sliced_jobs

    def _work_a_job(self, source: RowGroupSource) -> float:
        """A footer cannot tell mixed instances from ordered ones, so look at a few."""
        factor, options = 1.0, self._manifest.options
        last = len(source.row_groups) - 1
        for index in sorted({last * step // (_PROBES - 1) for step in range(_PROBES)}):
            with passing_over_damage():
                batch = source.select(range(index, index + 1)).first_times(_PROBE_JOBS)
                if batch is not None:
                    plain = instance_work(batch, "mbit", 0).sum()
                    work = instance_work(batch, options["solver"], options["effort"]).sum()
                    factor = max(factor, float(work / max(plain, 1)))
        return factor

    def _read_together(self, sources: Sequence[Source], first: int) -> Iterator[Shard]:
        stream = _Stream(sources, first)
        if not self._is_wanted(Span(first, stream.end - first)):
            return
        while stream.reached < stream.end:
            batches = gathered(stream.batches(), _LEAST_BATCH_BYTES)
            for span, held in cut_by_work(batches, stream.reached, self._manifest):
                yield Shard(span, *stream.reference(span), held)
            if stream.fault:
                yield stream.fault


class _Stream:
    """The instances of neighbouring sources, of which the first has the number `first`."""

    def __init__(self, sources: Sequence[Source], first: int) -> None:
        self._sources = sources
        self._starts = list(itertools.accumulate((s.n_instances for s in sources), initial=first))
        self.reached, self.end = first, self._starts[-1]
        # What a damaged Parquet file has cost, if that is why `batches` ended.
        self.fault: Shard | None = None

    def batches(self) -> Iterator[pa.RecordBatch]:
        """From where the last call ended."""
        self.fault = None
        left = self._sources[bisect.bisect_left(self._starts, self.reached) :]
        for source in with_small_files_joined(left):
            start, end = self.reached, self.reached + source.n_instances
            try:
                for batch in self._checked(source):
                    self.reached += len(batch)
                    yield batch
            except InputError as error:
                check_unchanged(source.files)
                if not isinstance(source, RowGroupSource) or self.reached == end:
                    raise
                self.fault = Shard(Span(self.reached, end - self.reached), fault=str(error))
                self.reached = end
                return
            if self.reached != end:
                raise InputError(
                    f"{source.files[0].location} gave {self.reached - start:,} of its "
                    f"{source.n_instances:,} instances"
                )

    def _checked(self, source: Source) -> Iterable[pa.RecordBatch]:
        for count, batch in enumerate(source.batches(READ_JOBS)):
            # Files other than Parquet were read whole before their first batch.
            if count == 0 or len(source.files) == 1 or isinstance(source, RowGroupSource):
                check_unchanged(source.files)
            yield batch

    def reference(self, span: Span) -> tuple[Reference | None, int]:
        """The sources that hold `span`, if a worker can read them, and the instances before it."""
        start = bisect.bisect_right(self._starts, span.first) - 1
        slices = []
        for source in self._sources[start : bisect.bisect_left(self._starts, span.end)]:
            if not isinstance(source, RowGroupSource):
                return None, 0
            slices.append(source.select(range(len(source.row_groups))))
        return Reference(slices), span.first - self._starts[start]


def _pack(work: Sequence[float], target: int) -> Iterator[range]:
    """Runs of neighbours that together stay within the target; a larger one stands alone."""
    start, total = 0, 0.0
    for index, amount in enumerate(work):
        if index > start and total + amount > target:
            yield range(start, index)
            start, total = index, 0.0
        total += amount
    if work:
        yield range(start, len(work))
