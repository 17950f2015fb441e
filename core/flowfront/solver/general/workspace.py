"""The memory that searches share, and the work that they may still do."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.general.jobs import Flags, Ints, new_flags
from flowfront.solver.jit import kernel

# A stage is a run of fixed jobs, then SIZE equal free jobs from JOB on, kept or dropped as one.
JOB, SIZE, RUN_1, RUN_2, RUN_SPAN = range(5)
# A state is a choice at each stage so far. MISSING more jobs are to be kept, and in mix m they
# may cost up to ROOM + m.
MISSING, END_1, END_2, TRAIL, ROOM = range(5)
MIXES = 3


class Space(NamedTuple):
    """Scratch arrays that all the searches of one instance share."""

    chosen: Flags  # the kept jobs: before a search the fixed ones, after it all
    free: Ints  # the jobs that are not fixed, rising
    marks: Flags  # scratch for `list_flagged`
    stages: Ints
    least: Ints  # see `tabulate`
    states: Ints  # two layers, read and written by turns
    parents: NDArray[np.uint32]  # the states that may drop a stage's jobs, and those that may keep
    trail: Ints  # a kept stage, and from bit 32 on the entry of the one before, or -1
    credit: Ints  # one number


@kernel
def new_space(n: int, width: int) -> Space:
    """Room for `width` states a stage. Pages that no search reaches are never touched."""
    cells = min(4 * width, (n + 1) * (n + 2))
    width = min(width, 1 << min(n, 30))
    # One block, as malloc would hand several of this size back to the system after each instance.
    cut_1 = cells * MIXES
    cut_2 = cut_1 + 2 * (width + 1) * (ROOM + MIXES)
    block = np.empty(cut_2 + 16 * width, np.int64)
    return Space(
        np.empty(n, np.bool_),
        np.empty(n + 8, np.int64),
        new_flags(n),
        np.empty((n + 1, 5), np.int64),
        block[:cut_1],
        block[cut_1:cut_2].reshape((2, width + 1, ROOM + MIXES)),
        np.empty((2, width + 2), np.uint32),
        block[cut_2:],
        np.empty(1, np.int64),
    )
