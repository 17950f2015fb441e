"""The flags that `solve` and `show` share."""

from enum import StrEnum
from typing import Annotated

from typer import Option


class Form(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


DueDate = Annotated[
    str | None,
    Option(metavar="D", help="Give the schedule with the fewest tardy jobs for this due date."),
]
Tardy = Annotated[
    int | None,
    Option(metavar="T", help="Give the schedule with the earliest due date for T tardy jobs."),
]
Format = Annotated[Form, Option("--format", help="json prints one object a line.")]
Plot = Annotated[
    str | None,
    Option(metavar="FILE", help="Draw the front and the schedule to a .png, .svg or .pdf file."),
]
