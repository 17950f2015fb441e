"""A planned shard, and its instances as bytes if they must travel inline."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from flowfront.instances.parquet import ParquetSlice
from flowfront.runs.spans import Span
from flowfront_worker.payload import encode_payload
from flowfront_worker.slices import read_slice


@dataclass(frozen=True)
class Shard:
    span: Span
    # Row groups that hold it, after `skip` other instances; None if the input is not such a file.
    source: ParquetSlice | None = None
    skip: int = 0
    # Its instances, if planning had to read them.
    batches: Sequence[pa.RecordBatch] | None = None
    # Why it could not be read.
    fault: str = ""

    def narrowed(self, span: Span) -> "Shard":
        """The piece of this shard that `span` names."""
        if span == self.span:
            return self
        offset = span.first - self.span.first
        batches = self.batches
        if batches:
            batches = pa.Table.from_batches(batches).slice(offset, span.size).to_batches()
        return replace(self, span=span, skip=self.skip + offset, batches=batches)

    def payload(self, schema: pa.Schema, shard_jobs: int) -> pa.Buffer:
        if self.batches is not None:
            return encode_payload(schema, self.batches)
        assert self.source is not None
        return encode_payload(
            schema, read_slice(self.source, self.skip, self.span.size, shard_jobs)
        )
