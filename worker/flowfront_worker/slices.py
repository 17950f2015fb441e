"""Reading the instances that a reference names."""

import pyarrow as pa

from flowfront.errors import InputError
from flowfront.instances.parquet import ParquetSlice
from flowfront.runs.identity import check_unchanged


def read_slice(source: ParquetSlice, skip: int, size: int, shard_jobs: int) -> list[pa.RecordBatch]:
    """`size` instances after the first `skip`. Parquet cannot seek to a row, so skipping reads."""
    kept = []
    try:
        # Twice the shard size takes whole row groups in one batch, which then needs no joining.
        for batch in source.batches(2 * shard_jobs):
            if skip < batch.num_rows:
                kept.append(batch.slice(skip, size))
                size -= kept[-1].num_rows
                if size == 0:
                    return kept
            skip = max(0, skip - batch.num_rows)
    finally:
        # Also after an error, which a file rewritten under us would explain.
        check_unchanged([source.file])
    raise InputError(f"{source.file.location} has fewer rows than its footer says")
