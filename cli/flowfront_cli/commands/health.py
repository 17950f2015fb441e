"""`flowfront health`."""

from typing import Annotated

from typer import Argument, Option

from flowfront_worker.health import check_health


def health(
    file: Annotated[
        str,
        Argument(metavar="FILE", envvar="FLOWFRONT_HEALTH_FILE", help="Their --health-file."),
    ],
    max_age: Annotated[
        float, Option(metavar="SECONDS", help="The longest silence that counts as healthy.")
    ] = 30,
) -> None:
    """Exit 0 if a worker or scheduler gave a sign of life lately, else 1."""
    check_health(file, max_age)
    print("healthy")
