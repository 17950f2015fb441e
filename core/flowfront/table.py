"""`flowfront.solve_table`: a table of instances in this process, with no broker."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

import pyarrow as pa

from flowfront.errors import InputError
from flowfront.fronts import solve_instances
from flowfront.instances.options import InputOptions
from flowfront.instances.tables import table_to_batches
from flowfront.solver.choices import DEFAULT_EFFORT, check_choices

logger = logging.getLogger("flowfront")


def solve_table(
    table: Any,
    *,
    solver: str = "auto",
    effort: int = DEFAULT_EFFORT,
    id_column: str | None = None,
    a_column: str | None = None,
    b_column: str | None = None,
    job_column: str | None = None,
    keep: Sequence[str] = (),
    machines: tuple[int, int] | None = None,
    on_rejected: Callable[[pa.Table], object] | None = None,
) -> pa.Table:
    """The fronts of a pyarrow, pandas or Polars table, with the columns of a run's `fronts`.

    A bad instance raises `InputError`. With `on_rejected` the others are solved all the same,
    and it is called once, if there are any, with a table of the bad ones and their reasons.
    """
    check_choices(solver, effort)
    if on_rejected is not None and not callable(on_rejected):
        raise InputError(f"on_rejected must be a function, not {on_rejected!r}")
    kept = (keep,) if isinstance(keep, str) else tuple(keep)
    options = InputOptions(id_column, a_column, b_column, job_column, kept, machines)
    schema, batches, notes = table_to_batches(table, options)
    for note in notes:
        logger.warning("%s", note)

    solved, rejected = [], []
    for batch in batches:
        fronts, bad = solve_instances(batch, solver, effort)
        solved.append(fronts)
        if bad.num_rows:
            if on_rejected is None:
                raise InputError(_describe(bad))
            rejected.append(bad)
    if rejected and on_rejected is not None:
        on_rejected(pa.concat_tables(rejected))
    if not solved:
        solved.append(solve_instances(pa.RecordBatch.from_pylist([], schema), solver, effort)[0])
    return pa.concat_tables(solved)


def _describe(rejected: pa.Table) -> str:
    first = rejected.slice(0, 1).to_pylist()[0]
    return (
        f"instance {first['instance_id']!r} (row {first['source_row']}): {first['reason']}. "
        "Pass on_rejected to solve the other instances and get a list of the bad ones."
    )
