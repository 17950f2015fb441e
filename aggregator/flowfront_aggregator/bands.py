"""Quantiles of each group's normalised fronts."""

from collections.abc import Sequence

import numpy as np

from flowfront.buffers import Floats, Integers
from flowfront.digests.digest import Digest
from flowfront.digests.measures import GRID
from flowfront.digests.steps import GROUP_CELLS, STEPS


class ExactBand:
    """Keeps every front, so it serves small runs only."""

    error = 0.0

    def __init__(self) -> None:
        self._kept: list[tuple[Integers, Floats]] = []

    def add(self, digest: Digest, numbers: Integers) -> None:
        """`numbers` has the run's number for each of the digest's groups."""
        self._kept.append((numbers[digest.front_codes], digest.fronts.reshape(-1, len(GRID))))

    def quantiles(self, group: int | None, levels: Sequence[float]) -> Floats:
        """A row for each level, for one group that has fronts or for all groups together."""
        if len(self._kept) > 1:
            numbers, pieces = zip(*self._kept, strict=True)
            self._kept = [(np.concatenate(numbers), np.concatenate(pieces))]
        groups, fronts = self._kept[0]
        return np.quantile(fronts if group is None else fronts[groups == group], levels, axis=0)


class CountedBand:
    """As `ExactBand`, in memory that depends on the number of groups alone."""

    error = 0.5 / STEPS

    def __init__(self, max_groups: int) -> None:
        # Pages of zeros take no memory until a group writes to them.
        self._counts = np.zeros((max_groups, len(GRID), STEPS + 1), np.uint32)
        self._n_groups = 0

    def add(self, digest: Digest, numbers: Integers) -> None:
        self._n_groups = max(self._n_groups, int(numbers.max()) + 1)
        shifts = (numbers - np.arange(len(numbers))) * GROUP_CELLS
        cells = digest.cells + shifts[digest.cells // GROUP_CELLS]
        np.add.at(self._counts.reshape(-1), cells, digest.cell_counts.view(np.uint32))

    def quantiles(self, group: int | None, levels: Sequence[float]) -> Floats:
        chosen = slice(self._n_groups) if group is None else slice(group, group + 1)
        ends = self._counts[chosen].sum(axis=0, dtype=np.int64).cumsum(axis=1)
        ranks = np.multiply(levels, ends[0, -1] - 1)[:, None]
        low, high = ((ends <= side(ranks)[..., None]).sum(axis=2) for side in (np.floor, np.ceil))
        result: Floats = (low + (high - low) * (ranks % 1)) / STEPS
        return result
