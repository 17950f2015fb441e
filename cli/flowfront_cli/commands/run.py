"""`flowfront run`."""

import os
import sys
from typing import Annotated

from typer import Argument, Option
from typer import Exit as Stop

from flowfront.errors import IncompleteError
from flowfront.solver.choices import DEFAULT_EFFORT
from flowfront_cli import flags
from flowfront_cli.exits import Exit
from flowfront_cli.progress import progress
from flowfront_cli.terminal import say
from flowfront_producer import api, options
from flowfront_worker.keys import DEFAULT_QUEUE


def run(
    inputs: Annotated[
        list[str], Argument(metavar="INPUT...", help="Files, folders, globs or URLs.")
    ],
    out: Annotated[str, Option(metavar="RUN", help="The run directory: a path or a URL.")],
    workers: Annotated[
        int | None,
        Option(metavar="N", help="Processes of the embedded cluster. [default: one a core]"),
    ] = None,
    broker: Annotated[
        str | None,
        Option(metavar="URL", help="Use this Redis and its workers. [env var: FLOWFRONT_BROKER]"),
    ] = None,
    queue: flags.Queue = DEFAULT_QUEUE,
    shard_jobs: Annotated[
        int | None,
        Option(
            metavar="N",
            help="Ordered jobs in a shard. [default: 1 or 2 million, by the input's layout]",
        ),
    ] = None,
    transport: Annotated[
        str, Option(metavar="|".join(options.TRANSPORTS), help="How shards reach the workers.")
    ] = "auto",
    solver: flags.Solver = "auto",
    effort: flags.Effort = DEFAULT_EFFORT,
    group_by: flags.GroupBy = None,
    no_report: Annotated[
        bool, Option("--no-report", help="Write only a short summary, and no report.html.")
    ] = False,
    overwrite: Annotated[
        bool, Option("--overwrite", help="Erase the run in RUN and start again.")
    ] = False,
    attempts: Annotated[
        int,
        Option(metavar="N", envvar="FLOWFRONT_ATTEMPTS", help="Tries for a shard that fails."),
    ] = options.DEFAULT_ATTEMPTS,
    lease: Annotated[
        float,
        Option(
            metavar="SECONDS",
            envvar="FLOWFRONT_LEASE",
            help="Silence after which a worker counts as dead.",
        ),
    ] = options.DEFAULT_LEASE,
    wait: Annotated[
        float,
        Option(
            metavar="SECONDS",
            envvar="FLOWFRONT_WAIT",
            help="How long to go on without workers or broker; inf for ever.",
        ),
    ] = options.DEFAULT_WAIT,
    id_column: flags.IdColumn = None,
    a_column: flags.AColumn = None,
    b_column: flags.BColumn = None,
    job_column: flags.JobColumn = None,
    keep: flags.Keep = None,
    machines: flags.Machines = None,
) -> None:
    """Solve a collection into a run directory, or continue that run."""
    if broker is None and workers is None:
        broker = os.environ.get("FLOWFRONT_BROKER") or None
    again = f"the same command{' without --overwrite' if overwrite else ''} continues the run"
    try:
        with progress() as on_progress:
            result = api.run(
                inputs,
                out,
                workers=workers,
                broker=broker,
                queue=queue,
                shard_jobs=shard_jobs,
                transport=transport,
                solver=solver,
                effort=effort,
                group_by=group_by or (),
                report=not no_report,
                overwrite=overwrite,
                attempts=attempts,
                lease=lease,
                wait=wait,
                id_column=id_column,
                a_column=a_column,
                b_column=b_column,
                job_column=job_column,
                keep=keep or (),
                machines=flags.parse_machines(machines),
                on_progress=on_progress,
            )
    except (KeyboardInterrupt, SystemExit):
        say(f"interrupted; {again}")
        raise
    except IncompleteError as error:
        say(f"error: {error}\n{again}")
        raise Stop(Exit.INCOMPLETE) from None

    from flowfront_cli.summary import print_summary

    try:
        print_summary(result.summary, result.out)
        print(end="", flush=True)
    except BrokenPipeError:
        # As after `| head`. The exit code still speaks of the run, so the last flush must pass.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if result.rejected:
        raise Stop(Exit.SOME_REJECTED)
