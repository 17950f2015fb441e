"""What a user can say about how to read the input. Importing this loads no heavy library."""

from dataclasses import dataclass


@dataclass(frozen=True)
class InputOptions:
    id_column: str | None = None
    a_column: str | None = None
    b_column: str | None = None
    job_column: str | None = None
    # Columns of a job table to carry. A table of instances carries all of its columns.
    keep: tuple[str, ...] = ()
    # Two machine numbers, from 1.
    machines: tuple[int, int] | None = None
