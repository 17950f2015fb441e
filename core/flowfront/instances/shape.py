"""The one batch shape in which every reader ends: one row for each instance.

Times are int64, float64 or a duration. A batch may hold bad instances (nulls, negative
times, unequal lists); validation rejects them later, one by one.
"""

from collections.abc import Sequence

import pyarrow as pa

# Where an instance came from: its file, and its first row or line there.
SOURCE = "__source"
SOURCE_ROW = "__source_row"
# Null, unless the reader already knows why the instance must be rejected.
FAULT = "__fault"

FRONT_COLUMNS = (
    "instance_id",
    "n_jobs",
    "a",
    "b",
    "job_ids",
    "makespan",
    "due_dates",
    "tardy_order",
    "swaps",
    "optimal",
    "lower_bounds",
    "solver",
)
RESERVED = frozenset((*FRONT_COLUMNS, SOURCE, SOURCE_ROW, FAULT))


def batch_schema(
    id_type: pa.DataType,
    time_type: pa.DataType,
    job_id_type: pa.DataType | None = None,
    carried: Sequence[pa.Field] = (),
) -> pa.Schema:
    """`carried` must not use a reserved name; readers rename such columns."""
    job_ids = [] if job_id_type is None else [pa.field("job_ids", pa.list_(job_id_type))]
    return pa.schema(
        [
            pa.field("instance_id", id_type),
            pa.field("a", pa.list_(time_type)),
            pa.field("b", pa.list_(time_type)),
            *job_ids,
            *carried,
            pa.field(SOURCE, pa.dictionary(pa.int32(), pa.string())),
            pa.field(SOURCE_ROW, pa.int64()),
            pa.field(FAULT, pa.string()),
        ]
    )


def carried_columns(schema: pa.Schema) -> list[str]:
    """The user's own columns in a batch or in a table of fronts."""
    return [name for name in schema.names if name not in RESERVED]
