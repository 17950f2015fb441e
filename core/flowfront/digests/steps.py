"""Normalised fronts counted in steps, from which a large run's band is read."""

import numpy as np

from flowfront.buffers import Floats, Integers, Numbers
from flowfront.digests.measures import GRID

# A run with more instances than this counts its normalised fronts, and does not keep them.
EXACT_FRONTS = 50_000
STEPS = 500
# A cell is numbered by its group, its point of the grid and its step, in that order.
GROUP_CELLS = len(GRID) * (STEPS + 1)

# With many groups few values share a cell, and counting them would gain nothing.
_MOST_CELLS_A_VALUE = 8
# Adding a half makes a cast round to the nearest step.
_POINT_ORIGINS = np.arange(0, GROUP_CELLS, STEPS + 1)[:, None] + 0.5


def is_counted(instances: int) -> bool:
    return instances > EXACT_FRONTS


def count_steps(codes: Integers, fronts: Floats) -> tuple[Numbers, Numbers]:
    """Cells, which may repeat, and their counts. `fronts` has a column for each of `codes`."""
    places = fronts * STEPS
    places += _POINT_ORIGINS
    cells = places.astype(np.int32)
    cells += (codes * GROUP_CELLS).astype(np.int32)
    if (codes.max() + 1) * GROUP_CELLS > _MOST_CELLS_A_VALUE * cells.size:
        return cells.ravel(), np.ones(cells.size, np.int32)
    counts = np.bincount(cells.ravel())
    used = np.flatnonzero(counts > 0)
    return used.astype(np.int32), counts[used].astype(np.int32)
