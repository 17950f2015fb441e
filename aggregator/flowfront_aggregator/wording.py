"""Numbers and labels as people read them, alike in the report and on the terminal."""

import math
from collections.abc import Mapping

_PER_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
MISSING = "n/a"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def amount(value: float | None) -> str:
    """To four significant digits, but never rounded beyond the unit."""
    if value is None:
        return MISSING
    if value == 0 or not 1e-4 <= abs(value) < 1e15:
        return f"{value:.4g}"
    text = f"{value:,.{max(0, 3 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def percent(share: float | None) -> str:
    if share is None:
        return MISSING
    return f"{100 * share:.2g}%" if 0 < share < 0.001 else f"{100 * share:.1f}%"


def time_scale(typical: float | None, unit: str | None) -> tuple[float, str]:
    """What to divide times by, and the unit that gives, for times about as large as `typical`."""
    if unit is None:
        return 1, ""
    second = _PER_SECOND[unit]
    for length, name in ((3600, "h"), (60, "min"), (1, "s"), (1e-3, "ms"), (1e-6, "\u00b5s")):
        if (typical or 0) >= 2 * length * second:
            return length * second, name
    return (second * 1e-9, "ns") if typical else (second, "s")


def time_text(value: float | None, unit: str | None) -> str:
    """`unit` is the summary's `time_unit`."""
    if value is None:
        return MISSING
    divisor, name = time_scale(value, unit)
    return f"{amount(value / divisor)} {name}".rstrip()


def label_text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "(missing)" if value is None else str(value) or "(empty)"


def group_text(group: Mapping[str, object]) -> str:
    """Text speaks for itself; a number or a gap needs the name of its column."""
    return ", ".join(
        value if isinstance(value, str) and value.strip() else f"{name} = {label_text(value)}"
        for name, value in group.items()
    )
