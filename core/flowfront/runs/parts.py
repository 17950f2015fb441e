"""Publishing a shard's results as Parquet parts."""

import pyarrow as pa
import pyarrow.parquet as pq

from flowfront.instances.shape import carried_columns
from flowfront.runs.atomic import write_atomically
from flowfront.runs.directory import FRONTS, REJECTED, RunDirectory, RunReplacedError
from flowfront.runs.spans import Span

# The footer repeats the part's name, so that `verify` notices one part copied over another.
NAME_KEY = b"flowfront.part"

_LONG_LISTS = ("a", "b", "due_dates", "tardy_order", "lower_bounds")


def publish(run: RunDirectory, span: Span, fronts: pa.Table, rejected: pa.Table) -> None:
    """The fronts go last: a shard is done when they exist, even if they have no rows."""
    tables = {REJECTED: rejected, FRONTS: fronts} if rejected.num_rows else {FRONTS: fronts}
    for folder, table in tables.items():
        target = run.part_file(folder, span)
        data = encode(table, target.name)
        if target.is_local:
            # Overwriting a run removes its staging folder, which shuts out late tasks.
            write_atomically(target, data, staging=run.staging, exclusive=True)
            continue
        # An object store has no folder to remove, so look before, and again after.
        run.check_current()
        write_atomically(target, data, staging=run.location, exclusive=True)
        try:
            run.check_current()
        except RunReplacedError:
            target.remove()
            raise


def encode(table: pa.Table, name: str) -> pa.Buffer:
    lists = [field for field in table.schema if field.name in _LONG_LISTS]
    short = [column for column in table.column_names if column not in _LONG_LISTS]
    sink = pa.BufferOutputStream()
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="zstd",
        compression_level=1,
        use_dictionary=["solver", "source", "reason", *carried_columns(table.schema)],
        column_encoding={
            f"{field.name}.list.element": "DELTA_BINARY_PACKED"
            for field in lists
            if not pa.types.is_floating(field.type.value_type)
        },
        write_statistics=short,
        write_page_checksum=True,
    ) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata({NAME_KEY: name})
    return sink.getvalue()
