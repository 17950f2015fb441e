"""Durations from Python, pandas and NumPy, compared in whole nanoseconds so that none wraps."""

import datetime
from typing import Any

import numpy as np

from flowfront.errors import InputError

Duration = datetime.timedelta | np.timedelta64

_SECONDS = {"s": 1, "m": 60, "h": 3600, "D": 86400, "W": 604800}
_NANOSECONDS = {"ns": 1, "us": 10**3, "ms": 10**6}
_NANOSECONDS |= {unit: seconds * 10**9 for unit, seconds in _SECONDS.items()}


def unit_nanoseconds(time: np.dtype[Any]) -> int:
    unit, count = np.datetime_data(time)
    if unit not in _NANOSECONDS:
        raise InputError(f"durations must be in a unit from nanoseconds to weeks, not {unit!r}")
    return count * _NANOSECONDS[unit]


def split_duration(duration: Any) -> tuple[int | None, np.dtype[Any]]:
    """The length in nanoseconds, or None for NaT, and the NumPy type with the duration's unit."""
    if hasattr(duration, "to_timedelta64"):  # pandas
        duration = duration.to_timedelta64()
    if isinstance(duration, datetime.timedelta):
        return duration // datetime.timedelta(microseconds=1) * 1000, np.dtype("m8[us]")
    if np.isnat(duration):
        return None, duration.dtype
    return int(duration.astype(np.int64)) * unit_nanoseconds(duration.dtype), duration.dtype
