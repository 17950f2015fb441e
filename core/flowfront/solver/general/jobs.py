"""An instance as the solver holds it: in Johnson's order and in its largest whole unit of time."""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.jit import kernel, lean

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

INFINITY = 2**63 - 1
# Bounds multiply sums of coarse times by less than 2**20, and add two such products.
COARSE_TOTAL = 2**41

# Numba checks a signed index for being negative on every use.
unsigned = cast(Callable[[int], int], np.uint64)
# Numba compiles a kernel once more for each literal that it is called with; this hides one.
signed = cast(Callable[[int], int], np.int64)


class Jobs(NamedTuple):
    """Element j of each array belongs to the job that Johnson's rule puts in place j."""

    a: Ints
    b: Ints
    position: Ints  # in the input
    reach_limit: Ints  # every set of k jobs has a coarse time of at least reach_limit[k]
    split: int  # how many jobs have a <= b; they come first
    unit: int  # the input's times are these times `unit`
    shift: int  # a coarse time is a time without its lowest `shift` bits


@kernel
def stable_order(keys: Ints) -> Ints:
    return np.argsort(keys, kind="mergesort")


@kernel
def arrange(a: Ints, b: Ints) -> Jobs:
    n = len(a)
    longer, keys = np.empty(n, np.int64), np.empty(n, np.int64)
    unit = total = split = 0
    for job in range(n):
        longer[job] = max(a[job], b[job])
        total += a[job] + b[job]
        split += a[job] <= b[job]
        if unit != 1:
            unit = math.gcd(math.gcd(unit, a[job]), b[job])
    unit = max(unit, 1)
    shift = 0
    while (total // unit) >> shift >= COARSE_TOTAL:
        shift += 1
    # Sorting by the longer time first brings equal jobs together.
    by_longer = stable_order(longer)
    reach_limit = np.empty(n + 1, np.int64)
    reach_limit[0] = 0
    for rank in range(n):
        job = by_longer[rank]
        keys[rank] = a[job] - INFINITY if a[job] <= b[job] else INFINITY - b[job]
        reach_limit[rank + 1] = (longer[job] // unit) >> shift
    position = stable_order(keys)
    first, second = np.empty(n, np.int64), np.empty(n, np.int64)
    for job in range(n):
        position[job] = by_longer[position[job]]
        first[job], second[job] = a[position[job]] // unit, b[position[job]] // unit
    return Jobs(first, second, position, reach_limit, split, unit, shift)


@lean
def same_times(jobs: Jobs, job: int, other: int) -> bool:
    return bool((jobs.a[job] == jobs.a[other]) & (jobs.b[job] == jobs.b[other]))


@lean
def makespan(jobs: Jobs, kept: Flags) -> int:
    end_1 = end_2 = 0
    for job in range(len(kept)):
        end_1 += jobs.a[job] * kept[job]
        end_2 = max(end_1, end_2) + jobs.b[job] * kept[job]
    return end_2


@lean
def copy(source: Flags, target: Flags) -> None:
    """As target[:] = source, which takes seconds to compile."""
    for job in range(len(source)):
        target[job] = source[job]


@kernel
def new_flags(n: int) -> Flags:
    """Flags with room to be read in whole words by `list_flagged`."""
    flags = np.empty(n + 8 - n % 8, np.bool_)
    for index in range(len(flags)):
        flags[index] = False
    return flags


@lean
def list_flagged(flags: Flags, found: Ints) -> int:
    """List the few set flags, eight at a look, and count them. `found` is as long as `flags`."""
    words = flags.view(np.uint64)
    count = signed(0)
    for word in range(len(words)):
        if words[word]:
            for index in range(8 * word, 8 * word + 8):
                found[unsigned(count)] = index
                count += flags[unsigned(index)]
    return count
