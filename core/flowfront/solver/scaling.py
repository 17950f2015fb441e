"""A batch's times in ticks, and results back in the batch's own unit. See `ticks`."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.arrays import Offsets, Times, read_only
from flowfront.solver.jit import lean, lean_kernel
from flowfront.solver.ticks import (
    POWERS_OF_TEN,
    TOTAL_BITS,
    Floats,
    binary_scale,
    binary_ticks,
    from_ticks,
)

_binary_scale = lean(binary_scale)
_binary_ticks = lean(binary_ticks)
_from_ticks = lean(from_ticks)


@dataclass(frozen=True)
class Ticks:
    """A batch as the kernels take it."""

    offsets: Offsets
    a: Times
    b: Times
    # One for each instance; None if the times were whole numbers to begin with.
    scales: NDArray[np.int64] | None

    @classmethod
    def of(cls, offsets: Offsets, a: NDArray[Any], b: NDArray[Any]) -> "Ticks":
        """`a` and `b` are both int64 or both float64."""
        offsets, a, b = read_only(offsets), read_only(a), read_only(b)
        if a.dtype.kind != "f":
            return cls(offsets, a, b, None)
        a_ticks, b_ticks = np.empty(len(a), np.int64), np.empty(len(b), np.int64)
        scales = np.empty(len(offsets) - 1, np.int64)
        _scale(offsets, a, b, a_ticks, b_ticks, scales)
        return cls(offsets, read_only(a_ticks), read_only(b_ticks), scales)

    def restore(self, values: Times, offsets: Offsets) -> NDArray[Any]:
        """Turn a list of ticks for each instance into times, in the memory of `values`."""
        if self.scales is None:
            return values
        times = values.view(np.float64)
        _unscale(read_only(offsets), values, self.scales, times)
        return times


@lean_kernel
def _scale(
    offsets: Offsets, a: Floats, b: Floats, a_ticks: Times, b_ticks: Times, scales: Times
) -> None:
    for instance in range(len(scales)):
        start, stop = offsets[instance], offsets[instance + 1]
        scales[instance] = _to_ticks(
            a[start:stop], b[start:stop], a_ticks[start:stop], b_ticks[start:stop]
        )


@lean
def _to_ticks(a: Floats, b: Floats, a_ticks: Times, b_ticks: Times) -> int:
    """The twin of `ticks.to_ticks`. An instance with an unusable time gets negative ticks."""
    total, negative = 0.0, False
    for job in range(len(a)):
        total += a[job] + b[job]
        negative |= (a[job] < 0) | (b[job] < 0)
    if negative or not np.isfinite(total):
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
    scale = _binary_scale(total)
    for job in range(len(a)):
        a_ticks[job], b_ticks[job] = _binary_ticks(a[job], scale), _binary_ticks(b[job], scale)
    return scale


@lean_kernel
def _unscale(offsets: Offsets, ticks: Times, scales: Times, times: Floats) -> None:
    for instance in range(len(scales)):
        scale = scales[instance]
        for i in range(offsets[instance], offsets[instance + 1]):
            times[i] = _from_ticks(ticks[i], scale)
