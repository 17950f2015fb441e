"""The k-th smallest value, found from a guess by passes that compile to vector instructions."""

from flowfront.solver.general.jobs import INFINITY, Ints
from flowfront.solver.jit import lean


@lean
def kth_smallest(values: Ints, k: int, guess: int) -> int:
    """For 1 <= k <= len(values) and values in 0..2**61. A good guess costs one or two passes."""
    # The answer is in low..high; n_low values are below low, and n_high at or below high.
    low, n_low = 0, 0
    high, n_high = INFINITY, len(values)
    passes = 0
    while True:
        count, below, above = 0, 0, INFINITY
        for index in range(len(values)):
            value = values[index]
            count += value <= guess
            below = max(below, value if value <= guess else 0)
            above = min(above, INFINITY if value <= guess else value)
        if count == k:
            return below
        if count == k - 1:
            return above
        if count > k:
            high, n_high = below, count
        else:
            low, n_low = above, count
        if low == high:
            return low
        passes += 1
        if high == INFINITY:
            guess = low + int(min(low * 0.5 * passes * passes * (k - count) / k, 2.0**61))
        elif passes > 4 and passes % 2:
            guess = (low + high) // 2
        else:
            part = (k - n_low - 0.5) / (n_high - n_low - 1)
            guess = min(low + int((high - low) * part), high - 1)
