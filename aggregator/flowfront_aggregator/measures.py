"""What is measured on each front, for a whole batch at a time. See docs/statistics.md."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from flowfront_aggregator.arrays import Floats, Integers, Numbers, flatten

# Percentages of the jobs that may be tardy. Every normalised front is 1 at 0 and 0 at 100.
GRID = tuple(range(5, 100, 5))
SAVED_AT = (5, 10, 25, 50)
SAVED_ROWS = [GRID.index(percent) for percent in SAVED_AT]

# The rows of the table that `measure_fronts` gives.
FRONT = slice(0, len(GRID))
SAVED = slice(FRONT.stop, FRONT.stop + len(SAVED_AT))
HYPERVOLUME, KNEE_TARDY, KNEE_DUE_DATE, N_MEASURES = range(SAVED.stop, SAVED.stop + 4)

# Points handled at a time, so that temporary arrays stay in the processor's cache.
_BLOCK = 1 << 16


def measure_fronts(due_dates: pa.ListArray) -> Floats:
    """A row for each measure and a column for each front. Makespans must be above zero."""
    offsets, values = flatten(due_dates)
    table = np.empty((N_MEASURES, len(due_dates)))
    cuts = np.unique(np.searchsorted(offsets, np.arange(0, offsets[-1], _BLOCK)))
    for first, end in zip(cuts, [*cuts[1:], len(due_dates)], strict=True):
        if first < end:
            block = values[offsets[first] : offsets[end]].astype(np.float64)
            _measure_block(offsets[first : end + 1] - offsets[first], block, table[:, first:end])
    return table


def _measure_block(offsets: Integers, values: Floats, table: Floats) -> None:
    starts, jobs = offsets[:-1], np.diff(offsets) - 1
    makespans = values[starts]
    same_size = jobs.min() == jobs.max()
    allowed = np.array(GRID)[:, None] * (jobs[0] if same_size else jobs) // 100
    on_grid = values.take(starts + allowed)
    table[SAVED] = makespans - on_grid[SAVED_ROWS]
    np.divide(on_grid, makespans, out=table[FRONT])
    table[HYPERVOLUME] = 1 - np.add.reduceat(values, starts) / (makespans * jobs)
    knees = (_knees_of_one_size if same_size else _knees)(starts, jobs, values)
    table[KNEE_TARDY] = knees / jobs
    table[KNEE_DUE_DATE] = values[starts + knees] / makespans


# The knee minimises t / n + d / makespan. Both functions compare n * d + t * makespan instead,
# in which whole times tie exactly.
def _knees_of_one_size(starts: Integers, jobs: Integers, values: Floats) -> Integers:
    fronts = values.reshape(len(starts), -1)
    scores = np.einsum("i,j->ij", fronts[:, 0], np.arange(jobs[0] + 1.0))
    scores += fronts * float(jobs[0])
    knees: Integers = scores.argmin(axis=1)
    return knees


def _knees(starts: Integers, jobs: Integers, values: Floats) -> Integers:
    points = jobs + 1
    scores = np.arange(len(values), dtype=np.float64)
    scores -= np.repeat(starts.astype(np.float64), points)
    scores *= np.repeat(values[starts], points)
    scores += values * np.repeat(jobs.astype(np.float64), points)
    best = np.flatnonzero(scores == np.repeat(np.minimum.reduceat(scores, starts), points))
    return best[np.searchsorted(best, starts)] - starts


@dataclass(frozen=True)
class Gaps:
    """For each front, (due date - bound) / due date over its points with a due date above 0."""

    mean: Floats
    largest: Floats


def measure_gaps(due_dates: pa.ListArray, lower_bounds: pa.ListArray) -> Gaps:
    offsets, values = flatten(due_dates)
    bounds: Numbers = flatten(lower_bounds)[1]
    positive = values > 0
    gaps = np.divide(values - bounds, values, out=np.zeros(len(values)), where=positive)
    points = np.add.reduceat(positive, offsets[:-1], dtype=np.int64)
    return Gaps(
        np.add.reduceat(gaps, offsets[:-1]) / np.maximum(points, 1),
        np.maximum.reduceat(gaps, offsets[:-1]),
    )
