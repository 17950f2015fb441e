"""What a complete run gives back."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class RunResult:
    """The counts cover the whole run, whichever call did the work."""

    out: str
    instances: int
    solved: int
    rejected: int
    # The contents of summary.json.
    summary: dict[str, Any] = field(repr=False)
