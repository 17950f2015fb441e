"""Float times as whole numbers of ticks, since every solver works in int64.

An instance's scale is k >= 0 when a tick is 10^-k, with the least k that makes all its times
whole; decimal times are then exact as written. Failing that a tick is a power of two, and the
scale is BINARY + e for a tick of 2^-e.

This needs only NumPy, so that a stored front needs no compiler. `scaling` does the same for
batches, and compiles the functions here that take either one number or an array.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.arrays import Times

Floats = NDArray[np.float64]

BINARY = 2000
# The powers of ten that a float holds exactly.
POWERS_OF_TEN = tuple(float(10**digits) for digits in range(23))
# All of an instance's ticks add up to about 2^62 at most.
TOTAL_BITS = 62


def to_ticks(a: Floats, b: Floats) -> tuple[Times, Times, int]:
    """The ticks of one usable instance on each machine, and its scale."""
    # Added up one by one, as the compiled twin does.
    total = float(np.cumsum(a + b)[-1]) if len(a) else 0.0
    times = np.stack((a, b))
    for digits, power in enumerate(POWERS_OF_TEN):
        if total * power >= 2.0**TOTAL_BITS:
            break
        first, second = ticks = np.rint(times * power)
        if (ticks / power == times).all():
            return first.astype(np.int64), second.astype(np.int64), digits
    scale = binary_scale(total)
    first, second = binary_ticks(times, scale).astype(np.int64)
    return first, second, scale


def binary_scale(total: float) -> int:
    return BINARY + TOTAL_BITS - math.frexp(total)[1]


def binary_ticks(time: Any, scale: int) -> Any:
    """Rounded up, so that a short time does not vanish."""
    exponent = scale - BINARY
    # In two steps, because 2^exponent itself may be too large for a float.
    return np.ceil(time * 2.0 ** (exponent // 2) * 2.0 ** (exponent - exponent // 2))


def from_ticks(ticks: Any, scale: int) -> Any:
    if scale < len(POWERS_OF_TEN):
        return ticks / POWERS_OF_TEN[scale]
    exponent = scale - BINARY
    return ticks / 2.0 ** (exponent // 2) / 2.0 ** (exponent - exponent // 2)
