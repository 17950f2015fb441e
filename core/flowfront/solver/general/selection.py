"""The k-th smallest value, found from a guess by passes that compile to vector instructions."""

from flowfront.solver.general.jobs import INFINITY, Ints
from flowfront.solver.jit import lean_kernel


# Copied into each of its many callers, it would be no quicker, and slower to compile.
@lean_kernel
def kth_smallest(values: Ints, k: int, guess: int) -> int:
    """For 1 <= k <= len(values) and values in 0..2**61. A good guess costs one or two passes."""
    # The answer is in low..high; n_low values are below low, and n_high at or below high.
    low, n_low = 0, 0
    high, n_high = INFINITY, len(values)
    passes = 0
    while True:
        count, under, over = 0, INFINITY, INFINITY
        for index in range(len(values)):
            rise = values[index] - guess
            count += rise <= 0
            # The mask makes a negative distance huge. A condition here would not be vectorised.
            under = min(under, -rise & INFINITY)
            over = min(over, (rise - 1) & INFINITY)
        if count == k:
            return guess - under
        if count == k - 1:
            return guess + 1 + over
        if count > k:
            high, n_high = guess - under, count
        else:
            low, n_low = guess + 1 + over, count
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
