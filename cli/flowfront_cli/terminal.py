"""Writing users' text to a terminal as text."""

import re
import sys

# Control codes, and the marks that reorder the rest of a line.
_UNSAFE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object) -> str:
    """One line, with whatever a terminal would obey shown as an escape."""
    return _UNSAFE.sub(lambda match: ascii(match[0])[1:-1], str(text))


def say(text: str) -> None:
    """Write a message, which may have several lines, to standard error."""
    print("\n".join(map(printable, text.split("\n"))), file=sys.stderr, flush=True)
