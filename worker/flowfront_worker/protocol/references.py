"""Naming instances by their place in files, so that a worker reads them by itself."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from flowfront.errors import InputError
from flowfront.instances.discovery import InputFile
from flowfront.instances.job_slices import JobSlice
from flowfront.instances.parquet_source import ParquetSlice, Slice, describing_a_slice
from flowfront.runs.fingerprint import check_unchanged
from flowfront.runs.manifest import Manifest
from flowfront.runs.spans import Span
from flowfront_worker.protocol.cutting import READ_JOBS, cut_by_work, rows_of

# How a worker of version 0.1 refuses a reference that is not one plain `ParquetSlice`.
REFUSED_AS_TOO_NEW = "not a description of a Parquet slice: it has no 'groups'"


@dataclass(frozen=True)
class Reference:
    """Slices of the input, one after another."""

    slices: Sequence[Slice]
    # Parquet cannot seek to a row. So one task reads a row group of many shards from end to end,
    # and the worker cuts it.
    cut_by_worker: bool = False

    @property
    def files(self) -> list[InputFile]:
        return [file for each in self.slices for file in each.files]

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]:
        """Raises `InputChangedError` in place of anything that a changed file gave."""
        for each in self.slices:
            try:
                for batch in each.batches(jobs):
                    check_unchanged(each.files)
                    yield batch
            except InputError:
                check_unchanged(each.files)
                raise

    def read(self, skip: int, size: int, shard_jobs: int) -> list[pa.RecordBatch]:
        """`size` instances after the first `skip`, which must be read too."""
        # Twice the shard size takes whole row groups in one batch, which then needs no joining.
        kept = rows_of(self.batches(max(2 * shard_jobs, READ_JOBS)), skip, size)
        if sum(map(len, kept)) < size:
            raise self._too_short()
        return kept

    def read_shards(
        self, skip: int, span: Span, manifest: Manifest
    ) -> Iterator[tuple[Span, list[pa.RecordBatch]]]:
        """`span`, which starts after `skip` instances, in shards. These do not depend on `span`."""
        for whole, batches in cut_by_work(self.batches(READ_JOBS), span.first - skip, manifest):
            first, end = max(whole.first, span.first), min(whole.end, span.end)
            if first < end:
                yield Span(first, end - first), rows_of(batches, first - whole.first, end - first)
            if end == span.end:
                return
        raise self._too_short()

    def to_json(self) -> dict[str, Any]:
        match self:
            case Reference([ParquetSlice(is_plain=True) as only], cut_by_worker=False):
                return only.to_json()
        slices = [each.to_json() for each in self.slices]
        return {"slices": slices, "cut_by_worker": self.cut_by_worker}

    @classmethod
    def from_json(cls, obj: dict[str, Any]) -> "Reference":
        if "slices" not in obj:
            return cls([ParquetSlice.from_json(obj)])
        with describing_a_slice():
            slices: list[Slice] = [
                JobSlice.from_json(each) if "tables" in each else ParquetSlice.from_json(each)
                for each in obj["slices"]
            ]
            if not slices or type(obj["cut_by_worker"]) is not bool:
                raise ValueError("its slices are not valid")
        return cls(slices, obj["cut_by_worker"])

    def _too_short(self) -> InputError:
        return InputError(f"{self.files[-1].location} has fewer rows than its footer says")
