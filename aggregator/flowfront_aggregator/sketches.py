"""Quantiles for each group in bounded memory: exact while that fits, then with a known error."""

from collections.abc import Sequence

import numpy as np

from flowfront_aggregator.arrays import Floats, Integers, Numbers

GROUP_BITS = 13
_VALUE_BITS = 64 - GROUP_BITS
_EXPONENT_BITS = 11
_FULL_PRECISION = _VALUE_BITS - _EXPONENT_BITS

DISTINCT_VALUES = 1 << 20
EXACT_FRONTS = 50_000
BAND_STEPS = 500


def _quantiles(values: Numbers, counts: Integers, levels: Sequence[float]) -> Floats:
    """As numpy.quantile on sorted `values`, each repeated as `counts` says."""
    ends = np.cumsum(counts)
    ranks = np.multiply(levels, ends[-1] - 1)
    low = values[np.searchsorted(ends, np.floor(ranks), "right")]
    high = values[np.searchsorted(ends, np.ceil(ranks), "right")]
    result: Floats = low + (high - low) * (ranks % 1)
    return result


class ValueSketch:
    """Counts each distinct non-negative value of each group.

    A key is the group followed by the leading bits of the value as a float, so one sort orders
    both. When there are too many keys, all values lose their last bit, as often as needed.
    """

    def __init__(self) -> None:
        self._keys: Numbers = np.empty(0, np.uint64)
        self._counts: Integers = np.empty(0, np.int64)
        self._waiting: list[Numbers] = []
        self._n_waiting = 0
        self._dropped_bits = 0

    def add(self, groups: Integers, values: Numbers) -> None:
        # Dropping the sign bit turns -0.0 into 0.0.
        bits = (values.astype(np.float64).view(np.uint64) << 1) >> GROUP_BITS
        self._waiting.append(groups.astype(np.uint64) << _VALUE_BITS | bits)
        self._n_waiting += len(bits)
        if self._n_waiting >= DISTINCT_VALUES // 2 or len(self._waiting) >= 4096:
            self._absorb()

    @property
    def relative_error(self) -> float:
        """0 stands for the full precision of 12 digits."""
        self._absorb()
        return 2.0 ** (self._dropped_bits - _FULL_PRECISION - 1) if self._dropped_bits else 0.0

    def counted(self, group: int | None) -> tuple[Floats, Integers]:
        """The sorted values of one group, or of all groups together, and how often each came."""
        self._absorb()
        if group is None:
            keys, counts = _merged(self._keys & (1 << _VALUE_BITS) - 1, self._counts)
        else:
            limits = np.array([group, group + 1], np.uint64) << _VALUE_BITS
            own = slice(*np.searchsorted(self._keys, limits))
            keys, counts = self._keys[own], self._counts[own]
        middle = (1 << self._dropped_bits) >> 1
        return ((keys | middle) << GROUP_BITS >> 1).view(np.float64), counts

    def quantiles(self, group: int | None, levels: Sequence[float]) -> Floats:
        return _quantiles(*self.counted(group), levels)

    def _absorb(self) -> None:
        if not self._waiting:
            return
        new = np.concatenate(self._waiting) >> self._dropped_bits << self._dropped_bits
        self._waiting, self._n_waiting = [], 0
        distinct, uses = np.unique(new, return_counts=True)
        keys, counts = _merged(np.append(self._keys, distinct), np.append(self._counts, uses))
        while len(keys) > DISTINCT_VALUES:
            self._dropped_bits += 1
            keys, counts = _merged(keys >> self._dropped_bits << self._dropped_bits, counts)
        self._keys, self._counts = keys, counts


def _merged(keys: Numbers, counts: Integers) -> tuple[Numbers, Integers]:
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    firsts = np.flatnonzero(np.append(True, keys[1:] != keys[:-1])[: len(keys)])
    return keys[firsts], np.add.reduceat(counts[order], firsts)


class BandSketch:
    """Values from 0 to 1 at each of `points` points: kept while few, then counted in steps."""

    def __init__(self, max_groups: int, points: int) -> None:
        self._kept: list[tuple[Integers, Floats]] | None = []
        self._n_fronts = 0
        # Pages of zeros take no memory until a group writes to them.
        self._counts = np.zeros((max_groups, points, BAND_STEPS + 1), np.uint32)
        self._n_groups = 0

    def add(self, groups: Integers, fronts: Floats) -> None:
        """`fronts` has a row for each point and a column for each of `groups`."""
        self._n_fronts += len(groups)
        if self._kept is None:
            self._count(groups, fronts)
            return
        self._kept.append((groups, fronts.copy()))
        if self._n_fronts > EXACT_FRONTS:
            for kept in self._kept:
                self._count(*kept)
            self._kept = None

    @property
    def error(self) -> float:
        return 0.5 / BAND_STEPS if self._kept is None else 0.0

    def quantiles(self, group: int | None, levels: Sequence[float]) -> Floats:
        """A row for each level, for one group that has values or for all groups together."""
        if self._kept is not None:
            if len(self._kept) > 1:
                groups, fronts = zip(*self._kept, strict=True)
                self._kept = [(np.concatenate(groups), np.hstack(fronts))]
            all_groups, all_fronts = self._kept[0]
            own = all_fronts if group is None else all_fronts[:, all_groups == group]
            return np.quantile(own, levels, axis=1)
        chosen = slice(self._n_groups) if group is None else slice(group, group + 1)
        ends = self._counts[chosen].sum(axis=0, dtype=np.int64).cumsum(axis=1)
        ranks = np.multiply(levels, ends[0, -1] - 1)[:, None]
        low, high = ((ends <= side(ranks)[..., None]).sum(axis=2) for side in (np.floor, np.ceil))
        result: Floats = (low + (high - low) * (ranks % 1)) / BAND_STEPS
        return result

    def _count(self, groups: Integers, fronts: Floats) -> None:
        self._n_groups = max(self._n_groups, int(groups.max(initial=0)) + 1)
        cells = self._counts.reshape(-1)
        # Adding a half makes the cast round to the nearest step.
        origins = groups * self._counts[0].size + 0.5
        for point, values in enumerate(fronts):
            places = (values * BAND_STEPS + origins).astype(np.int64)
            np.add.at(cells[point * (BAND_STEPS + 1) :], places, np.uint32(1))
