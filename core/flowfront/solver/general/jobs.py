"""An instance as the solver holds it: in Johnson's order and in its largest whole unit of time."""

import math
from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.arrays import Array
from flowfront.solver.jit import kernel, lean
from flowfront.solver.ordered.radix_sort import SMALL, sort_jobs, sort_space

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

INFINITY = 2**63 - 1
# Bounds multiply sums of coarse times by less than 2**20, and add two such products.
COARSE_TOTAL = 2**41

# Numba checks a signed index for being negative on every use.
unsigned = cast(Callable[[int], int], np.uint64)


class Jobs(NamedTuple):
    """Element j of each array belongs to the job that Johnson's rule puts in place j."""

    a: Ints
    b: Ints
    position: Ints  # in the input
    weight: Ints  # 0 for a required job; 1 for any other, unless the instance has weights
    required: Ints  # the places of the jobs that every set keeps
    reach_limit: Ints  # every set of k jobs has a coarse time of at least reach_limit[k]
    split: int  # how many jobs have a <= b; they come first
    unit: int  # the input's times are these times `unit`
    shift: int  # a coarse time is a time without its lowest `shift` bits


_sort_space = kernel(sort_space)


@lean
def count_ranks(keys: Ints, order: Ints) -> None:
    """Write what `stable_order` returns, for a few keys."""
    for job in range(len(keys)):
        rank = 0
        for other in range(len(keys)):
            rank += keys[other] - (other < job) < keys[job]
        order[unsigned(rank)] = job


@kernel
def stable_order(keys: Ints) -> Ints:
    """The positions of keys that are not negative, by rising key."""
    n = len(keys)
    order = np.empty(n, np.int64)
    if n <= SMALL:  # Counting ranks is then quicker than allocating the radix sort's space.
        count_ranks(keys, order)
        return order
    narrow = np.empty(n, np.int32)
    sort_jobs(keys, narrow, order, _sort_space(n))
    for rank in range(n):
        order[rank] = narrow[rank]
    return order


@kernel
def arrange(a: Ints, b: Ints, weights: Ints, head_start: int) -> Jobs:
    """A weight of 0 marks a required job. If `weights` is empty, all are 1.

    If machine 2 is busy for `head_start` at first, that becomes one more required job.
    """
    n = len(a) + (head_start > 0)
    block = np.empty((9, n + 1), np.int64)
    own_a, own_b, longer, keys = block[0, :n], block[1, :n], block[2, :n], block[3, :n]
    first, second, weight, required = block[4, :n], block[5, :n], block[6, :n], block[7]
    unit = total = split = 0
    for job in range(n):
        time_1, time_2 = (a[job], b[job]) if job < len(a) else (0, head_start)
        own_a[job], own_b[job], longer[job] = time_1, time_2, max(time_1, time_2)
        total += time_1 + time_2
        split += time_1 <= time_2
        if unit != 1:
            unit = math.gcd(math.gcd(unit, time_1), time_2)
    if unit > 1:
        total //= unit
        for job in range(n):
            own_a[job], own_b[job] = own_a[job] // unit, own_b[job] // unit
            longer[job] = max(own_a[job], own_b[job])
    shift = 0
    while total >> shift >= COARSE_TOTAL:
        shift += 1
    # Sorting by the longer time first brings equal jobs together.
    by_longer = stable_order(longer)
    turn = 2 * min(longer[by_longer[n - 1]], INFINITY // 2) + 1 if n else 0
    for rank in range(n):
        job = by_longer[rank]
        keys[rank] = own_a[job] if own_a[job] <= own_b[job] else turn - own_b[job]
    position = stable_order(keys)
    n_required = sure = 0
    for place in range(n):
        position[place] = job = by_longer[position[place]]
        first[place], second[place] = own_a[job], own_b[job]
        weight[place] = weights[job] if job < len(weights) else int(job < len(a))
        if not weight[place]:
            required[n_required] = place
            n_required += 1
            sure = max(sure, longer[job])
    reach_limit = block[8]
    reach_limit[0] = sure >> shift
    for rank in range(n):
        reach_limit[rank + 1] = max(longer[by_longer[rank]], sure) >> shift
    return Jobs(
        first,
        second,
        position,
        weight,
        required[:n_required],
        reach_limit,
        split,
        max(unit, 1),
        shift,
    )


@lean
def alike(jobs: Jobs, job: int, other: int) -> bool:
    if jobs.a[job] != jobs.a[other]:
        return False
    return bool((jobs.b[job] == jobs.b[other]) & (jobs.weight[job] == jobs.weight[other]))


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
    count = 0
    for word in range(len(words)):
        if words[word]:
            for index in range(8 * word, 8 * word + 8):
                found[unsigned(count)] = index
                count += flags[unsigned(index)]
    return count


@kernel
def grown(array: Array, used: int, more: int) -> Array:
    """The array, or a larger copy of its first `used` cells if `more` would not fit."""
    if used + more <= len(array):
        return array
    larger: Array = np.empty(max(2 * used, used + more), array.dtype)  # type: ignore[assignment]
    for cell in range(used):
        larger[cell] = array[cell]
    return larger
