"""Telling which group each instance is in."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.errors import InputError
from flowfront.instances.shape import carried_columns
from flowfront.wording import exact_time
from flowfront_aggregator.arrays import Integers, to_arrow, to_numpy

MAX_GROUPS = 5000
# Groups met after the first MAX_GROUPS share this number.
OTHERS = MAX_GROUPS
OWN_COLUMNS = ("n_jobs", "solver", "optimal")

Label = str | int | float | bool | None
Key = tuple[Label, ...]


def check_group_by(schema: pa.Schema, names: Sequence[str]) -> None:
    """`schema` is that of the fronts or of a batch of instances."""
    carried = carried_columns(schema)
    usable = [name for name in carried if not pa.types.is_nested(_plain_type(schema, name))]
    usable += OWN_COLUMNS
    for name in names:
        if name not in usable:
            known = name in schema.names
            cause = "it does not hold labels" if known else "there is no such column"
            raise InputError(
                f"cannot group by {name!r}: {cause}; choose from {', '.join(map(repr, usable))}"
            )


def _plain_type(schema: pa.Schema, name: str) -> pa.DataType:
    kind = schema.field(name).type
    return getattr(kind, "storage_type", kind)


def labels(array: pa.Array) -> list[Label]:
    """Values as strict JSON can hold them: what is not a finite number or a flag becomes text."""
    if pa.types.is_duration(array.type):
        ticks = array.cast(pa.int64()).to_pylist()
        return [None if tick is None else exact_time(tick, array.type.unit) for tick in ticks]
    if pa.types.is_temporal(array.type):
        array = array.cast(pa.string())
    return [_label(value) for value in array.to_pylist()]


def _label(value: object) -> Label:
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    return value.hex() if isinstance(value, bytes) else str(value)


@dataclass(frozen=True)
class BatchGroups:
    """The groups of one batch in order of appearance. `codes` has each row's place in `keys`."""

    codes: Integers
    keys: list[Key]
    columns: list[pa.Array]


def split_into_groups(batch: pa.RecordBatch, names: Sequence[str]) -> BatchGroups:
    if not names:
        return BatchGroups(np.zeros(len(batch), np.int64), [()], [])
    columns = [decoded(batch[name]) for name in names]
    codes = _encode(columns[0])
    for column in columns[1:]:
        # Encoding again keeps codes small however many columns there are.
        codes = _encode(to_arrow(codes * len(batch) + _encode(column)))
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=-1))
    columns = [column.take(to_arrow(firsts)) for column in columns]
    return BatchGroups(codes, list(zip(*map(labels, columns), strict=True)), columns)


def decoded(column: pa.Array) -> pa.Array:
    """The same values in a type that Arrow can hash, take and sort."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if pa.types.is_float16(column.type):
        return column.cast(pa.float32())
    if pa.types.is_string_view(column.type):
        return column.cast(pa.string())
    return column.cast(pa.binary()) if pa.types.is_binary_view(column.type) else column


def _encode(column: pa.Array) -> Integers:
    column = getattr(column, "storage", column)
    if pa.types.is_null(column.type):
        return np.zeros(len(column), np.int64)
    return to_numpy(column.dictionary_encode(null_encoding="encode").indices).astype(np.int64)


class GroupIndex:
    """Numbers the groups of a run in order of appearance."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.numbers: dict[Key, int] = {}
        self._pieces: list[pa.RecordBatch] = []

    def add(self, groups: BatchGroups) -> Integers:
        """The number of each of `groups.keys`."""
        new = []
        for place, key in enumerate(groups.keys):
            if len(self.numbers) == MAX_GROUPS:
                break
            if key not in self.numbers:
                self.numbers[key] = len(self.numbers)
                new.append(place)
        if new and self.names:
            piece = pa.RecordBatch.from_arrays(groups.columns, names=self.names)
            self._pieces.append(piece.take(to_arrow(np.array(new))))
        return np.array([self.numbers.get(key, OTHERS) for key in groups.keys])

    def in_order(self) -> tuple[list[tuple[Key, int]], list[pa.ChunkedArray]]:
        """Keys with their numbers, sorted with nulls last; and the keys in the columns' types."""
        if not self._pieces:
            return [], [pa.nulls(0, pa.string()) for _ in self.names]
        columns = pa.Table.from_batches(self._pieces).combine_chunks().columns
        sortable = [getattr(column.chunk(0), "storage", column) for column in columns]
        places = [str(place) for place in range(len(columns))]
        table = pa.Table.from_arrays(sortable, names=places)
        order = pc.sort_indices(table, sort_keys=[(place, "ascending") for place in places])
        items = list(self.numbers.items())
        return [items[at] for at in order.to_pylist()], [column.take(order) for column in columns]
