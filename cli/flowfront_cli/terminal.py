"""Writing users' text to a terminal as text."""

import sys

from flowfront.wording import visible


def printable(text: object) -> str:
    """One line, with whatever a terminal would obey shown as an escape."""
    return visible(str(text))


def say(text: str) -> None:
    """Write a message, which may have several lines, to standard error."""
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)
