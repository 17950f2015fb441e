"""Rows of totals and the like among the jobs, found by their arithmetic.

A row that equals the sums of the rows above is a total if it has no name or is called one. Under
any other name it may be a job, and what settles that is how unlikely such a match is by chance.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.instances.columns import meanings, vocabulary
from flowfront.instances.columns.content import is_numeric, rough_numbers, sample_cells
from flowfront.instances.columns.roles import Roles, UnsettledError
from flowfront.instances.convert.durations import unit_named
from flowfront.instances.convert.labels import convert_labels, differ, is_text, plain_type
from flowfront.instances.messages import listed, quoted
from flowfront.instances.raw import SAMPLE_ROWS, JoinedTables, RawTable
from flowfront.values.arrow import (
    Floats,
    Integers,
    Mask,
    flag_array,
    from_numpy,
    nulls,
    numbers,
    to_mask,
    to_numpy,
)

# The rows of an input that are searched in memory. Totals come from sheets, which are small.
MOST_ROWS = 250_000
_FOOTER_ROWS = 6
_LABEL_COLUMNS = 10
# After so many odd rows of which none is a summary, the table is taken to have none.
_MOST_MISSES = 500
# The odds against a chance match at which a row is taken for a total whatever its name.
_LEAST_ODDS = 250
_WORDS = "|".join(sorted(vocabulary.SUMMARY | {"makespan", "cmax"}))
_CALLED_SO = rf"(^|[ (])({_WORDS})($|[ :.()])|^(σ|∑)$|^(合計|合计|总计|总和|小計|小计|итого|всего)"  # noqa: RUF001


def skip_summary_rows(chosen: Iterable[tuple[RawTable, Roles]]) -> None:
    """Search as much of the input as is cheap, and more wherever a total is found."""
    left = MOST_ROWS
    screen = _Screen()
    for table, roles in chosen:
        if roles.lists or table.n_rows < 2:
            continue
        cost = 4 * max(table.n_rows, 2500) if table.is_parquet else table.n_rows
        if cost <= left or (table.untyped and cost <= SAMPLE_ROWS):
            is_found = not screen.clears(table, roles) and _skip_in(table, roles)
            left = MOST_ROWS if is_found else left - cost
        elif not table.is_parquet and roles.id is None and _ends_in_its_sum(table, roles):
            table.notes.append(f"skipped its last {table.row_word} as the sum of the jobs")
            table.skip([table.n_rows - 1])
        elif table.untyped and (found := _Rows.of(table, roles, SAMPLE_ROWS).subtotals()):
            raise UnsettledError(
                f"{table.name}: its job number {found[0] + 1} is the sum of those above it. Such "
                f"rows are skipped only in tables of up to {MOST_ROWS:,} rows, so remove them."
            )
        table.forget_samples()


class _Screen:
    """Looks at joined text tables all at once, so that few need to be searched."""

    def __init__(self) -> None:
        self._last: tuple[RawTable, Roles] | None = None
        self._doubtful: Mask | None = None

    def clears(self, table: RawTable, roles: Roles) -> bool:
        """Whether `_skip_in` would find nothing in the table to skip or to warn of."""
        if table.joined is None or roles.machine or table.constants.get(roles.id or "") == "":
            return False
        joined, place = table.joined
        if self._last is None or not table.is_joined_with(self._last[0]) or roles != self._last[1]:
            self._last, self._doubtful = (table, roles), _doubtful_tables(joined, table, roles)
        return self._doubtful is not None and not self._doubtful[place]


def _doubtful_tables(joined: JoinedTables, table: RawTable, roles: Roles) -> Mask | None:
    """Those with a row that any rule of `_Rows` could start from. None if that cannot be told."""
    labels = [roles.job] if roles.job else roles.unused(table)[:_LABEL_COLUMNS]
    whole = joined.read() if joined.numbers >= {roles.a, roles.b} else None
    if whole is None or not set(labels) <= set(table.schema.names):
        return None
    data, firsts, lasts = whole.data, joined.starts[:-1], joined.starts[1:] - 1
    is_odd, is_new = np.zeros(len(data), np.bool_), np.zeros(len(data), np.bool_)
    is_new[firsts] = True
    # An id that a folder gives is the same in all the rows of a table.
    if roles.id in table.schema.names:
        is_new[1:] |= differ(data[roles.id][:-1], data[roles.id][1:])
        is_odd |= nulls(data[roles.id])
    for name in set(labels) - joined.numbers:
        is_odd |= nulls(data[name]) | _has_summary_word(data[name])
        for row, label in zip(lasts, data[name].take(from_numpy(lasts)).to_pylist(), strict=True):
            is_odd[row] |= bool(vocabulary.among([label or ""], vocabulary.SUMMARY))
    # An instance of one row may be a total.
    is_odd |= is_new & np.r_[is_new[1:], True]

    cells = (pc.replace_substring(data[name], ",", ".") for name in (roles.a, roles.b))
    times = np.array([numbers(text.cast(pa.float64())) for text in cells])
    sums = np.cumsum(np.c_[np.zeros(2), times], axis=1)
    rows = np.arange(len(data))
    starts = np.maximum.accumulate(rows * is_new)
    # Wider than `_near` and `_equal_rows` are, by more than these longer sums can be off.
    slack = 1e-5 + 2 * np.diff(joined.starts).max() * np.spacing(sums.max())

    def are_near(values: Floats, totals: Floats) -> Mask:
        return np.asarray((np.abs(values - totals) <= 0.05 * totals + slack).all(axis=0))

    is_odd |= are_near(times, sums[:, :-1] - sums[:, starts]) & (rows - starts > 1)
    is_odd[firsts] |= are_near(times[:, firsts], sums[:, lasts + 1] - sums[:, firsts + 1])
    # Fractions below whole numbers may be their averages.
    is_odd[lasts] |= (times[:, lasts] % 1).all(axis=0) & ~(times[:, firsts] % 1).any(axis=0)
    return joined.any_of_each(is_odd)


def _ends_in_its_sum(table: RawTable, roles: Roles) -> bool:
    """For one instance that is too long to hold, where no such match comes by chance."""
    if table.n_rows <= SAMPLE_ROWS:
        return False
    names = list(dict.fromkeys((roles.a, roles.b)))
    sums = last = np.zeros(len(names))
    for raw in table.read(names):
        if len(raw.rows):
            columns = [
                rough_numbers(raw.column(n, table.constants), table.delimiter) for n in names
            ]
            sums = sums + [np.nansum(values) for values in columns]
            last = np.array([values[-1] for values in columns])
    return _equal(last, sums - last, table.n_rows)


def _skip_in(table: RawTable, roles: Roles) -> bool:
    rows = _Rows.of(table, roles, table.n_rows)
    if not roles.machine:
        rows.called_so[rows.chained_sums()] = True
    skipped = set(rows.subtotals())
    skipped |= rows.footers(skipped)
    sums = {} if roles.machine else rows.named_sums(skipped)
    taken = [row for row, is_total in sums.items() if is_total]
    for row in taken:
        skipped |= {row, *range(row, rows.end_of(row))}

    def places(found: Iterable[int]) -> str:
        names = ((rows.row_numbers[row], rows.label(row)) for row in sorted(found))
        texts = (f"{n}" + (f" ({quoted(label)})" if label else "") for n, label in names)
        return f"{table.row_word} {listed(texts, 5)}"

    if kept := sums.keys() - skipped:
        table.warnings.append(
            f"{places(kept)} equals the sum of the other jobs but was read as a job; "
            "if it is a total, remove it or call it Total"
        )
    if doubtful := [row for row in skipped if rows.may_be_job(row, row in taken)]:
        table.warnings.append(
            f"{places(doubtful)} equals the sum of the jobs above it and was skipped as a total; "
            "if it is a job, move it up"
        )
    if suspects := rows.suspects(skipped) - sums.keys():
        table.warnings.append(
            f"{places(suspects)} may be a total or a remark below one, but was read as a job; "
            "if it is none, remove it"
        )
    if skipped:
        table.notes.append(f"skipped {places(skipped)} as a summary of the jobs")
        table.skip(sorted(skipped))
    return bool(skipped)


def _says_summary(names: pa.Array) -> Mask:
    """Which names have a word such as Total. If most have, they are just names."""
    if len(names) <= SAMPLE_ROWS:
        # Arrow takes longer to compile the pattern than Python takes to try it.
        found = np.array(
            [bool(re.search(_CALLED_SO, (n or "").lower())) for n in names.to_pylist()]
        )
    else:
        found = _has_summary_word(names)
    return found if 3 * found.sum() <= 2 * len(found) else np.zeros(len(found), np.bool_)


def _has_summary_word(names: pa.Array) -> Mask:
    return to_mask(pc.match_substring_regex(pc.utf8_lower(names), _CALLED_SO))


def _blank(names: pa.Array) -> Mask:
    blank: Mask = nulls(names) | (numbers(pc.binary_length(names)) == 0)
    return blank


def _label_column(table: RawTable, roles: Roles) -> str | None:
    if roles.job is not None:
        return roles.job
    for name in roles.unused(table)[:_LABEL_COLUMNS]:
        if is_text(plain_type(table.type_of(name))) and not is_numeric(table, name):
            cells = sample_cells(table, name)
            if 2 * cells.count(None) < len(cells):
                return name
    return None


@dataclass
class _Rows:
    """The first rows of a table of jobs, as numbers and names in memory."""

    # A row for each of the table's, with NaN where a cell holds no time.
    times: Floats
    row_numbers: Integers
    labels: pa.Array | None
    # Rows that have no name where others do, and rows whose name says that they are a summary.
    nameless: Mask
    called_so: Mask
    # Where each run of rows with one instance id starts, and then the number of rows.
    starts: Integers
    # Whether the times are the columns a and b, whose rows are believed if nothing names them.
    believed: bool
    untyped: bool

    @classmethod
    def of(cls, table: RawTable, roles: Roles, count: int) -> "_Rows":
        label, batches, held = _label_column(table, roles), [], 0
        for raw in table.read([*roles.used, *filter(None, [label])]):
            batches.append(raw)
            if (held := held + len(raw.rows)) >= count:
                break
        count = min(count, held)

        def cells(name: str) -> list[pa.Array]:
            return [raw.column(name, table.constants) for raw in batches]

        def text(name: str) -> pa.Array:
            parts = [convert_labels(c, pa.string(), name, table.name) for c in cells(name)]
            return pa.concat_arrays(parts).slice(0, count)

        def as_numbers(name: str) -> Floats:
            parts = [rough_numbers(c.slice(0, count), table.delimiter) for c in cells(name)]
            return np.concatenate(parts)[:count]

        labels, ids = (None if name is None else text(name) for name in (label, roles.id))
        nameless, called_so = np.zeros(count, np.bool_), np.zeros(count, np.bool_)
        for names in (labels, ids, text(roles.machine) if roles.machine else None):
            if names is not None and names.null_count < count:
                nameless |= _blank(names)
                called_so |= names is not ids and _says_summary(names)
        new = np.zeros(count - 1, np.bool_)
        if ids is not None:
            # A subtotal can stand in the column of ids, and belongs to the instance above it.
            new = differ(ids.slice(0, count - 1), ids.slice(1))
            alone = np.r_[True, new] & np.r_[new, True] & (nameless | (labels is None))
            unnamed = nameless & ~_blank(ids) & (labels is not None)
            called_so |= (subtotals := alone & _says_summary(ids))
            subtotals |= alone & unnamed
            # Given None, pyarrow would import pandas.
            others = pc.if_else(flag_array(subtotals), pa.nulls(count, pa.string()), ids)
            filled = pc.fill_null_forward(others)
            new = differ(filled.slice(0, count - 1), filled.slice(1))
        return cls(
            np.column_stack([as_numbers(name) for name in dict.fromkeys((roles.a, roles.b))]),
            np.concatenate([to_numpy(raw.rows, np.int64) for raw in batches]),
            labels,
            nameless,
            called_so,
            np.concatenate([[0], np.flatnonzero(new) + 1, [count]]),
            (roles.a, roles.b) == ("a", "b"),
            table.untyped,
        )

    def __post_init__(self) -> None:
        self.times = np.where(np.abs(self.times) < 1e300, self.times, np.nan)
        start = np.zeros((1, self.times.shape[1]))
        self._sums = np.concatenate([start, np.cumsum(np.nan_to_num(self.times), axis=0)])

    def label(self, row: int) -> str:
        return "" if self.labels is None else self.labels[row].as_py() or ""

    def start_of(self, row: int) -> int:
        return int(self.starts[np.searchsorted(self.starts, row, "right") - 1])

    def end_of(self, row: int) -> int:
        return int(self.starts[np.searchsorted(self.starts, row, "right")])

    def subtotals(self) -> list[int]:
        """Nameless or so called, the sums since the last such row or of an instance or of all."""
        found: list[int] = []
        removed = {0: self._sums[0]}
        gone, since = self._sums[0], 0
        marked = self.nameless | self.called_so
        # A last instance of one row may be the total of all the others.
        marked[-1] |= len(self.starts) > 3 and self.starts[-2] == len(marked) - 1 > 3
        for tried, row in enumerate(np.flatnonzero(marked).tolist()):
            if tried >= _MOST_MISSES and not found:
                break
            start = self.start_of(row)
            in_run = gone - removed.setdefault(start, gone)
            since = max(since, start)
            spans = ((since, self._sums[0]), (start, in_run), (0, gone))
            equal = _near if self.called_so[row] else _equal
            if any(
                row - first >= (1 if "total" in self.label(row).lower() else 2)
                and equal(self.times[row], self._sums[row] - self._sums[first] - less, row - first)
                for first, less in spans
            ):
                found.append(row)
                gone, since = gone + self.times[row], row + 1
        rest = self._sums[-1] - self._sums[1] - gone
        if len(self.times) > 2 and (self.nameless[0] or self.called_so[0]):
            found += [0] * _equal(self.times[0], rest, len(self.times))
        return found

    def chained_sums(self) -> list[int]:
        """Rows of any name that cut an instance into two or more blocks, each ending in its sum."""
        count = len(self.times)
        if self.labels is None:
            return []
        starts = np.repeat(self.starts[:-1], np.diff(self.starts))
        above = np.arange(count) - starts
        firsts = _equal_rows(self.times, self._sums[:-1] - self._sums[starts], above) & (above > 1)
        found: list[int] = []
        for tried, first in enumerate(np.flatnonzero(firsts).tolist()):
            if tried >= _MOST_MISSES and not found:
                break
            chain, end = [first], self.end_of(first)
            while chain[-1] + 3 < end:
                rows = np.arange(chain[-1] + 3, end)
                blocks = self._sums[rows] - self._sums[chain[-1] + 1]
                if not (hits := _equal_rows(self.times[rows], blocks, rows - chain[-1])).any():
                    break
                chain.append(int(rows[hits.argmax()]))
            rest = list(range(chain[-1] + 1, end))
            whole = self.times[chain].sum(axis=0)
            closed = all(_equal(self.times[row], whole, end) for row in rest)
            if len(chain) > 1 and closed and not any(map(self._in_series, chain)):
                found += chain + rest
        # Among many instances, a few match by chance.
        return found if 2 * len(set(map(self.start_of, found))) >= len(self.starts) - 1 else []

    def suspects(self, skipped: set[int]) -> set[int]:
        """Rows that stay jobs although something speaks against it."""
        found = set(filter(self._is_called_only_so, np.flatnonzero(self.called_so).tolist()))
        if len(self.starts) == 2:
            last = len(self.times) - 1
            if last > 2 and not self._in_series(last):
                found |= {last} if _near(self.times[last], self._sums[last], last) else set()
            # After several totals, more jobs are just one more block.
            if len(skipped) == 1 and (total := min(skipped)) > max(1, last - _FOOTER_ROWS):
                found.update(range(total, last + 1))
        return found - skipped

    def footers(self, sums: set[int]) -> set[int]:
        """The last rows of an instance that give its makespan, its averages and so on."""
        odd = self.nameless | self.called_so | np.isnan(self.times).any(axis=1)
        last = self.starts[1:] - 1
        runs = np.flatnonzero(odd[last] | odd[np.maximum(last - 1, 0)]).tolist()
        if len(self.starts) == 2:
            runs = [0]
        found: set[int] = set()
        for tried, run in enumerate(runs):
            if tried >= _MOST_MISSES and not found:
                break
            start, end = self.starts[run : run + 2].tolist()
            rows = [row for row in range(start, end) if row not in sums]
            after_sum = min((row for row in range(start, end) if row in sums), default=end)
            for count in range(max(2, len(rows) - _FOOTER_ROWS), len(rows)):
                jobs = self.times[rows[:count]]
                if all(self._describes(row, jobs, row > after_sum) for row in rows[count:]):
                    found.update(rows[count:])
                    break
        return found

    def _describes(self, row: int, jobs: Floats, after_sum: bool) -> bool:
        values, label = self.times[row], self.label(row)
        given = values[~np.isnan(values)]
        marked = bool(self.nameless[row] or self.called_so[row])
        if np.isnan(jobs).any() or (not marked and (self.labels is None or self._in_series(row))):
            return False
        if len(given) < len(values):
            # In any order, the jobs end between the work of one machine and that of both.
            sums = jobs.sum(axis=0)
            is_result = ((given >= sums.max()) & (given <= sums.sum())) | np.isin(given, sums)
            if marked or not is_result.all() or not len(given):
                return marked and bool(is_result.all())
            # Under any other name it may be a job with a time missing.
            return after_sum or self.stands_out(row) or given[0] == _least_makespan(jobs)
        if self.untyped and vocabulary.among([label], vocabulary.SUMMARY):
            return True
        means = jobs.mean(axis=0)
        if np.allclose(values, means, rtol=0, atol=0.051):
            stands_out = len(jobs) > 2 and (values % 1).all() and not (jobs % 1).any()
            is_marked = self.called_so[row] or (marked and (jobs != jobs[0]).any())
            return bool(is_marked or after_sum or stands_out)
        extremes = (jobs.min(axis=0), jobs.max(axis=0), jobs.sum(axis=0), [len(jobs)] * len(values))
        return after_sum and any(np.array_equal(values, each) for each in extremes)

    def named_sums(self, skipped: set[int]) -> dict[int, bool]:
        """Rows with a name that equal the sum of their instance, and whether each is a total."""
        ends = self.starts[1:].copy()
        for row in sorted(skipped, reverse=True):
            ends[ends == row + 1] = row
        starts = self.starts[:-1]
        long = np.flatnonzero(ends - starts >= 3)
        starts, last = starts[long], ends[long] - 1
        above = self._sums[last] - self._sums[starts]
        rows = last[_equal_rows(self.times[last], above, last - starts)].tolist()
        if len(self.starts) == 2 and not rows and not skipped:
            return self._sum_elsewhere()
        # Among many instances, a few match by chance.
        if 2 * len(rows) < len(long):
            return {}
        repeats = Counter(map(self.label, rows))
        return {row: self._is_total(row, repeats[self.label(row)]) for row in rows}

    def _sum_elsewhere(self) -> dict[int, bool]:
        """In a table of one instance: a sum above some other summaries, or in the first row."""
        count = len(self.times)
        for row in range(max(2, count - _FOOTER_ROWS), count - 1):
            jobs = self.times[:row]
            if _equal(self.times[row], self._sums[row], row) and all(
                self._describes(later, jobs, after_sum=True) for later in range(row + 1, count)
            ):
                return {row: self._is_total(row, 1)}
        if count > 3 and _equal(self.times[0], self._sums[-1] - self._sums[1], count):
            return {0: False}
        return {}

    def _is_total(self, row: int, repeats: int) -> bool:
        jobs = self.times[self.start_of(row) : row]
        if self.labels is None and (self.believed or len(jobs) < 3):
            return False
        if self.labels is not None and self._in_series(row):
            return False
        steps = np.rint(np.nan_to_num(jobs).clip(0, 1e12) * 1000).astype(np.int64)
        odds = math.prod((steps.sum(axis=0) / np.gcd.reduce(steps).clip(1)).tolist())
        unlikely = odds * (len(jobs) - 1) ** 3 >= _LEAST_ODDS
        return bool(unlikely) or self.stands_out(row) or (repeats > 2 and self.labels is not None)

    def may_be_job(self, row: int, by_sum_alone: bool) -> bool:
        """Whether a row that is skipped as a total leaves a doubt."""
        if by_sum_alone and not self.stands_out(row):
            return True
        # Two small jobs add up to a third often enough.
        is_chance = len(self.starts) == 2 and row == 2 and self.times[row].max() < 100
        has_name = not self.nameless[row] and re.search(r"\w\w", self.label(row))
        return bool(is_chance and has_name and not self._is_called_only_so(row))

    def _is_called_only_so(self, row: int) -> bool:
        """As `Total` or `Total hours` is, and `Total Energies` is not."""
        words = vocabulary.tokens(self.label(row))
        others = [word for word in words if not re.search(_CALLED_SO, word)]
        return all(
            unit_named(w) or w in meanings.BARE_TIME or w == "grand" or len(w) == 1 for w in others
        )

    def _patterns_above(self, row: int) -> set[str | None]:
        rows = range(max(self.start_of(row), row - 20), row)
        return {vocabulary.pattern_of(self.label(above)) for above in rows}

    def _in_series(self, row: int) -> bool:
        """Whether its name is a code, as J5 is after J4."""
        label = self.label(row)
        has_codes = self._patterns_above(row) != {None}
        is_code = vocabulary.pattern_of(label) is not None and not re.search(r"\(", label)
        return has_codes and is_code

    def stands_out(self, row: int) -> bool:
        """Whether its name cannot be a job's: a word after codes, or a sign, or `Word:`."""
        label = self.label(row)
        patterns = self._patterns_above(row)
        is_sign = label.endswith(":") or not re.search(r"\w", label)
        return bool(label) and (is_sign or (len(patterns) == 1 and None not in patterns))


def _least_makespan(jobs: Floats) -> float:
    """By Johnson's rule."""
    a, b = jobs[:, 0], jobs[:, -1]
    order = np.lexsort((np.where(a <= b, a, -b), a > b))
    return float((np.cumsum(a[order]) + np.cumsum(b[order][::-1])[::-1]).max())


def _equal_rows(values: Floats, sums: Floats, counts: Integers) -> Mask:
    """A total with decimals may have been added up before its terms were rounded."""
    rounding = np.minimum(0.005 * counts[:, None] + 0.05, 0.002 * np.abs(sums))
    slack = np.where((values % 1 != 0) | (np.abs(sums - np.rint(sums)) > 1e-6), rounding, 1e-6)
    return np.asarray((np.abs(values - sums) <= slack).all(axis=1) & (sums > 0).any(axis=1))


def _near(values: Floats, sums: Floats, count: int) -> bool:
    """Whether it may be a sum of times that are shown rounded, even to whole numbers."""
    slack = np.minimum(0.5 * count, 0.04 * sums)
    return _equal(values, sums, count) or (
        count > 2 and bool((np.abs(values - sums) < slack).all())
    )


def _equal(values: Floats, sums: Floats, count: int) -> bool:
    return bool(_equal_rows(values[None], sums[None], np.array([count]))[0])
