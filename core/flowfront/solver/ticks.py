"""Float times as whole numbers of ticks, since every solver works in int64.

An instance's scale is k >= 0 when a tick is 10^-k, with the least k that makes all its times
whole; decimal times are then exact as written. Failing that a tick is a power of two, and the
scale is BINARY + e for a tick of 2^-e.

This is plain Python and NumPy, so that a stored front needs no compiler; `scaling` compiles
the same functions for batches.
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
TOTAL_BITS = 62


def to_ticks(a: Floats, b: Floats, a_ticks: Times, b_ticks: Times) -> int:
    """Fill in the ticks of one instance and return its scale. Unusable times become -1."""
    total, least = 0.0, 0.0
    for job in range(len(a)):
        total += a[job] + b[job]
        least = min(least, a[job], b[job])
    if least < 0 or not math.isfinite(total):
        for job in range(len(a)):
            a_ticks[job] = b_ticks[job] = -1
        return 0

    for digits in range(len(POWERS_OF_TEN)):
        power = POWERS_OF_TEN[digits]
        if total * power >= 2.0**TOTAL_BITS:
            break
        for job in range(len(a)):
            first, second = np.rint(a[job] * power), np.rint(b[job] * power)
            if first / power != a[job] or second / power != b[job]:
                break
            a_ticks[job], b_ticks[job] = first, second
        else:
            return digits

    exponent = TOTAL_BITS - math.frexp(total)[1]
    # In two steps, because 2^exponent itself may be too large for a float.
    step, rest = 2.0 ** (exponent // 2), 2.0 ** (exponent - exponent // 2)
    for job in range(len(a)):
        # Upwards, so that a short time does not vanish.
        a_ticks[job], b_ticks[job] = np.ceil(a[job] * step * rest), np.ceil(b[job] * step * rest)
    return BINARY + exponent


def from_ticks(ticks: Any, scale: int) -> Any:
    """The time for a number of ticks, or the times for an array of them."""
    if scale < len(POWERS_OF_TEN):
        return ticks / POWERS_OF_TEN[scale]
    exponent = scale - BINARY
    return ticks / 2.0 ** (exponent // 2) / 2.0 ** (exponent - exponent // 2)
