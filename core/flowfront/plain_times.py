"""A front's times as plain numbers and a unit, for output."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def plain_times(times: NDArray[Any]) -> NDArray[Any]:
    """Durations become counts of their unit."""
    return times.view(np.int64) if times.dtype.kind == "m" else times


def time_unit(times: NDArray[Any]) -> str | None:
    return np.datetime_data(times.dtype)[0] if times.dtype.kind == "m" else None
