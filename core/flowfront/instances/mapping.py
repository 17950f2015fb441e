"""How the rows of one table become the batch shape."""

import base64
import dataclasses
import functools
import operator
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.instances.columns.roles import Roles
from flowfront.instances.convert.durations import unit_lengths
from flowfront.instances.convert.labels import convert_labels
from flowfront.instances.convert.numbers import MARKS, Faults
from flowfront.instances.convert.pieces import whole_time
from flowfront.instances.convert.priorities import convert_marks, convert_weights, weights_of_words
from flowfront.instances.convert.times import convert_times
from flowfront.instances.messages import (
    BAD_QUANTITY,
    BAD_SETUP,
    TOO_MANY_JOBS,
    UNEQUAL_LISTS,
    UNKNOWN_UNIT,
    quoted,
)
from flowfront.instances.raw import RawBatch
from flowfront.schema import (
    FAULT,
    SOURCE,
    SOURCE_ROW,
    Attribute,
    attributes_in,
    by_name,
    carried_columns,
    value_type,
)
from flowfront.solver.arrays import MAX_JOBS, offsets_of
from flowfront.values.arrow import (
    Integers,
    flag_array,
    from_numpy,
    is_list,
    list_array,
    list_lengths,
    numbers,
    repeated_text,
    split_lists,
    to_mask,
)

# The places of values that fail, each with the kind of fault, the value and its column.
_Faults = dict[int, tuple[str, str, str]]
# Gives, for the values being converted, those beside them in another column.
_Beside = Callable[[str], pa.Array]


@dataclass(frozen=True)
class Notation:
    """What the numbers in one column count, where times become durations."""

    # The unit of plain numbers, and that of the 30 in 1:30.
    unit: str | None = None
    clock: str | None = None


@dataclass(frozen=True)
class ColumnMapping:
    """All that is needed to turn the rows of one table into batches, on any machine."""

    source: str
    schema: pa.Schema
    roles: Roles
    # The table's own names for the schema's carried columns, in the schema's order.
    carried: tuple[str, ...]
    constants: dict[str, str | None]
    # For times in text: the decimal mark, and the thousands separator if one is allowed.
    marks: str
    # How many instances of the whole input come before this table's.
    first_number: int = 0
    # As `marks`, for weights in text; or the weight of each word.
    weight_marks: str = "."
    weight_values: dict[str, int | float] | None = None
    quantity_marks: str = "."
    notations: dict[str, Notation] = field(default_factory=dict)
    # The column of required jobs is wholly empty, so its nulls are no fault.
    none_required: bool = False

    @functools.cached_property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*self.roles.used, *self.carried]))

    @functools.cached_property
    def carried_fields(self) -> list[pa.Field]:
        return [self.schema.field(name) for name in carried_columns(self.schema)]

    def is_like(self, other: "ColumnMapping") -> bool:
        """Whether their tables differ only in name, place and the values of their folders."""
        has_same_folders = self.constants.keys() == other.constants.keys()
        return has_same_folders and _shared_fields(self) == _shared_fields(other)

    def to_json(self) -> dict[str, Any]:
        # Only the roles that are set, so that a worker of an earlier version can read them.
        roles = {key: v for key, v in asdict(self.roles).items() if v not in (None, (), {})}
        schema = base64.b64encode(self.schema.serialize()).decode()
        notations = {name: asdict(notation) for name, notation in self.notations.items()}
        changed = {"schema": schema, "roles": roles, "notations": notations}
        own = {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}
        return own | changed | {"carried": list(self.carried)}

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "ColumnMapping":
        """Raises whatever a wrong field causes."""
        schema = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(fields["schema"])))
        mapping = msgspec.convert(fields | {"schema": schema}, cls)
        if not {mapping.marks, mapping.weight_marks, mapping.quantity_marks} <= set(MARKS):
            raise ValueError("its decimal mark is not known")
        if len(mapping.carried_fields) != len(mapping.carried):
            raise ValueError("its schema does not fit its columns")
        return mapping

    def labels(self, raw: RawBatch, name: str, target: pa.DataType) -> pa.Array:
        return convert_labels(raw.column(name, self.constants), target, name, self.source)

    def sizes(self, data: pa.RecordBatch) -> Integers:
        """The jobs in each row of a table of lists."""
        sizes = np.zeros(len(data), np.int64)
        for name in [self.roles.nest] if self.roles.nest else [self.roles.a, self.roles.b]:
            if name in data.schema.names and is_list(data.schema.field(name).type):
                sizes = np.maximum(sizes, list_lengths(data.column(name)))
        return sizes

    def of_rows(
        self, attribute: Attribute, values: pa.Array, raw: RawBatch
    ) -> tuple[pa.Array, Faults]:
        """An attribute's value in each row of `raw` in the batch's type, and those that fail."""
        values, bad = self._convert(attribute, values, lambda n: raw.column(n, self.constants))
        return values, {i: (kind, f"{what}, in {quoted(n)}") for i, (kind, what, n) in bad.items()}

    def _convert(
        self, attribute: Attribute, values: pa.Array, beside: _Beside
    ) -> tuple[pa.Array, _Faults]:
        target = value_type(self.schema, attribute.name)
        name = self.roles.columns.get(attribute.name, attribute.name)
        if attribute.kind == "label":
            return convert_labels(values, target, name, self.source), {}
        if attribute.name in ("a", "b") and not self.roles.is_plain:
            return self._whole_times(attribute.name, values, target, beside)
        if attribute.kind == "time":
            return self._times(name, values, target, beside)
        if attribute.kind == "flag":
            values, bad = convert_marks(pa.nulls(len(values)) if self.none_required else values)
        elif self.weight_values is not None:
            values, bad = weights_of_words(values, self.weight_values, target)
        else:
            values, bad = convert_weights(values, target, self.weight_marks)
        return values, _in_column(name, bad)

    def _times(
        self, name: str, values: pa.Array, target: pa.DataType, beside: _Beside
    ) -> tuple[pa.Array, _Faults]:
        notation, unit_column = self.notations.get(name, Notation()), self.roles.units.get(name)
        if unit_column is None:
            times, bad = convert_times(values, target, self.marks, notation.unit, notation.clock)
            return times, _in_column(name, bad)
        units = unit_lengths(words := beside(unit_column), notation.unit)
        times, bad = convert_times(values, target, self.marks, units, notation.clock)
        return times, _in_column(name, bad) | {
            place: (UNKNOWN_UNIT, quoted(words[place].as_py() or ""), unit_column)
            for place in bad
            if not units[place].is_valid
        }

    def _whole_times(
        self, side: str, values: pa.Array, target: pa.DataType, beside: _Beside
    ) -> tuple[pa.Array, _Faults]:
        """Setup + quantity x time. The parts of a time that is missing do not count."""
        roles, name = self.roles, self.roles.columns[side]
        times, faults = self._times(name, values, target, beside)
        quantity = setup = None
        others: _Faults = {}
        if roles.quantity is not None:
            cells = beside(roles.quantity)
            quantity, _ = convert_times(cells, pa.float64(), self.quantity_marks)
            sound = to_mask(quantity.is_valid()) & (numbers(quantity) >= 0)
            for place in np.flatnonzero(~(sound & np.isfinite(numbers(quantity)))).tolist():
                what = quoted(cells[place]) if cells[place].is_valid else "an empty cell"
                others[place] = (BAD_QUANTITY, what, roles.quantity)
        if (column := roles.setups.get(side)) is not None:
            setup, bad = self._times(column, beside(column), target, beside)
            negative = to_mask(setup.is_valid()) & ~(numbers(setup) >= 0)
            for place in np.flatnonzero(negative).tolist():
                bad[place] = (BAD_SETUP, quoted(beside(column)[place]), column)
            others = bad | others
        given = to_mask(times.is_valid())
        times, too_long = whole_time(times, quantity, setup)
        others = _in_column(name, too_long) | others
        return times, {place: fault for place, fault in others.items() if given[place]} | faults

    def shape(self, raw: RawBatch, first: int) -> pa.RecordBatch:
        """Shape rows of lists, of which the first is the table's instance number `first`."""
        count = len(raw.data)
        faults: dict[int, str] = {}
        sizes = self.sizes(raw.data)
        for row in np.flatnonzero(sizes > MAX_JOBS).tolist():
            faults[row] = f"{TOO_MANY_JOBS}: {sizes[row]:,}, and the limit is {MAX_JOBS:,}"
        columns = {SOURCE: repeated_text(self.source, count), SOURCE_ROW: raw.rows}
        for each in attributes_in(self.schema):
            if each.per_job:
                columns[each.name] = self._of_jobs(raw, each, faults)
            else:
                columns[each.name] = self._of_instances(raw, each, first, faults)
        for name, carried in zip(self.carried, self.carried_fields, strict=True):
            columns[carried.name] = self.labels(raw, name, carried.type)
        return self.batch(columns | {FAULT: fault_column(count, faults, raw.faults)})

    def batch(self, columns: dict[str, pa.Array]) -> pa.RecordBatch:
        """The finished batch. Only here does a mark that no row gave become false."""
        for each in attributes_in(self.schema):
            if each.kind == "flag":
                offsets, marks = split_lists(lists := columns[each.name])
                nulls = lists.is_null() if lists.null_count else None
                columns[each.name] = list_array(offsets, marks.fill_null(False), nulls)
        return by_name(self.schema, columns)

    def _lists(self, raw: RawBatch, name: str) -> tuple[Integers, pa.Array, pa.Array | None]:
        """Offsets from 0, the values of these rows alone, and which lists are null."""
        lists = raw.column(self.roles.nest or name, {})
        if not is_list(lists.type):
            return np.zeros(len(lists) + 1, np.int64), pa.nulls(0), lists.is_null()
        values = lists.flatten()
        if self.roles.nest:
            fields = dict(zip(values.type.names, values.flatten(), strict=True))
            values = fields.get(name, pa.nulls(len(values)))
        return (
            offsets_of(list_lengths(lists)),
            values,
            lists.is_null() if lists.null_count else None,
        )

    def _of_jobs(self, raw: RawBatch, attribute: Attribute, faults: dict[int, str]) -> pa.Array:
        name = self.roles.columns.get(attribute.name)
        # Job names can be missing from a table where other tables have them.
        is_absent = name is None or (attribute.kind == "flag" and self.none_required)
        offsets, values, nulls = self._lists(raw, self.roles.a if is_absent else name or "")

        def beside(other: str) -> pa.Array:
            own, cells, _ = self._lists(raw, other)
            if np.array_equal(own, offsets):
                return cells
            lengths, wanted = np.diff(own), np.diff(offsets)
            for row in np.flatnonzero(lengths != wanted).tolist():
                cause = f"{quoted(other)} has {lengths[row]:,} values for {wanted[row]:,} jobs"
                faults.setdefault(row, f"{UNEQUAL_LISTS}: {cause}")
            places = np.repeat(own[:-1], wanted) + numbers(positions(offsets))
            fits = flag_array(np.repeat(lengths == wanted, wanted))
            return cells.take(pc.if_else(fits, from_numpy(places), None))

        values, bad = self._convert(attribute, positions(offsets) if is_absent else values, beside)
        places = np.array(sorted(bad), np.int64)
        rows, firsts = np.unique(np.searchsorted(offsets, places, "right") - 1, return_index=True)
        for row, place in zip(rows.tolist(), places[firsts].tolist(), strict=True):
            kind, what, column = bad[place]
            faults.setdefault(row, f"{kind}: {what}, at {quoted(column)}[{place - offsets[row]}]")
        return list_array(offsets, values, nulls)

    def _of_instances(
        self, raw: RawBatch, attribute: Attribute, first: int, faults: dict[int, str]
    ) -> pa.Array:
        if (name := self.roles.columns.get(attribute.name)) is None:
            cells = from_numpy(self.first_number + first + np.arange(len(raw.data), dtype=np.int64))
        else:
            cells = raw.column(name, self.constants)
        values, bad = self.of_rows(attribute, cells, raw)
        for row, (kind, what) in bad.items():
            faults.setdefault(row, f"{kind}: {what}")
        return values


_shared_fields = operator.attrgetter(
    *{each.name for each in dataclasses.fields(ColumnMapping)}
    - {"source", "constants", "first_number"}
)


def _in_column(name: str, faults: Faults) -> _Faults:
    return {place: (kind, what, name) for place, (kind, what) in faults.items()}


def positions(offsets: Integers) -> pa.Array:
    """Each job's place in its instance, from 0: its name where other files name their jobs."""
    return from_numpy(np.arange(offsets[-1]) - np.repeat(offsets[:-1], np.diff(offsets)))


def fault_column(count: int, faults: dict[int, str], earlier: pa.Array | None = None) -> pa.Array:
    if not faults:
        return pa.nulls(count, pa.string()) if earlier is None else earlier
    reasons = [None] * count if earlier is None else earlier.to_pylist()
    for row, reason in faults.items():
        reasons[row] = reasons[row] or reason
    return pa.array(reasons, pa.string())
