"""Arguments and flags that several commands share."""

import re
from typing import Annotated

from typer import Argument, Option

from flowfront.errors import InputError
from flowfront.instances.options import InputOptions
from flowfront.solver.choices import MAX_EFFORT, SOLVERS

Run = Annotated[str, Argument(metavar="RUN", help="A run directory: a path or a URL.")]
IdColumn = Annotated[
    str | None, Option(metavar="COLUMN", help="The column that names the instance.")
]
AColumn = Annotated[str | None, Option(metavar="COLUMN", help="The times on machine 1.")]
BColumn = Annotated[str | None, Option(metavar="COLUMN", help="The times on machine 2.")]
JobColumn = Annotated[str | None, Option(metavar="COLUMN", help="The column that names the job.")]
Keep = Annotated[
    list[str] | None,
    Option(metavar="COLUMN", help="Carry this column of a job table to the results. Repeatable."),
]
Machines = Annotated[
    str | None, Option(metavar="I,J", help="The two machines to take, from 1, such as 1,2.")
]
Solver = Annotated[
    str, Option(metavar="|".join(SOLVERS), help="auto picks the solver for each instance.")
]
Effort = Annotated[
    int,
    Option(metavar=f"0..{MAX_EFFORT}", help="The general solver's budget for proving a front."),
]
GroupBy = Annotated[
    list[str] | None,
    Option(metavar="COLUMN", help="Give statistics for each value of this column. Repeatable."),
]
Queue = Annotated[str, Option(metavar="NAME", envvar="FLOWFRONT_QUEUE", help="The Redis queue.")]
LogFormat = Annotated[
    str, Option(metavar="text|json", envvar="FLOWFRONT_LOG_FORMAT", help="The form of log lines.")
]
HealthFile = Annotated[
    str | None,
    Option(
        metavar="FILE",
        envvar="FLOWFRONT_HEALTH_FILE",
        help="Touch this file while all is well, for `flowfront health`.",
    ),
]


def parse_machines(text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    match = re.fullmatch(r"\s*(\d+)\s*,\s*(\d+)\s*", text)
    if not match:
        raise InputError(f"--machines takes two machine numbers such as 1,2, not {text!r}")
    return int(match[1]), int(match[2])


def input_options(
    id_column: str | None,
    a_column: str | None,
    b_column: str | None,
    job_column: str | None,
    keep: list[str] | None,
    machines: str | None,
) -> InputOptions:
    kept = tuple(dict.fromkeys(keep or ()))
    return InputOptions(id_column, a_column, b_column, job_column, kept, parse_machines(machines))
