"""How the rows of one table become the batch shape."""

import base64
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from flowfront.buffers import Integers, from_numpy, is_list, list_array, list_lengths, repeated_text
from flowfront.instances.columns.roles import Roles
from flowfront.instances.labels import convert_labels
from flowfront.instances.messages import TOO_MANY_JOBS, quoted
from flowfront.instances.number_text import MARKS
from flowfront.instances.raw import RawBatch
from flowfront.instances.times import convert_times
from flowfront.solver.arrays import MAX_JOBS, offsets_of


@dataclass(frozen=True)
class Recipe:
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

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*self.roles.used, *self.carried]))

    @property
    def time_type(self) -> pa.DataType:
        return self.schema.field("a").type.value_type

    @property
    def carried_fields(self) -> list[pa.Field]:
        return list(self.schema)[-3 - len(self.carried) : -3]

    def to_json(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "schema": base64.b64encode(self.schema.serialize()).decode(),
            "roles": asdict(self.roles) | {"stages": list(self.roles.stages)},
            "carried": list(self.carried),
            "constants": self.constants,
            "marks": self.marks,
            "first_number": self.first_number,
        }

    @classmethod
    def from_json(cls, fields: dict[str, Any]) -> "Recipe":
        """Raises whatever a wrong field causes."""
        recipe = cls(
            source=str(fields["source"]),
            schema=pa.ipc.read_schema(pa.py_buffer(base64.b64decode(fields["schema"]))),
            roles=Roles(**fields["roles"] | {"stages": ()}),
            carried=tuple(fields["carried"]),
            constants=dict(fields["constants"]),
            marks=fields["marks"],
            first_number=int(fields["first_number"]),
        )
        texts = [*recipe.columns, *filter(None, recipe.constants.values())]
        if not all(isinstance(text, str) for text in texts) or recipe.marks not in MARKS:
            raise ValueError("a name or a mark in it is not text")
        own = 7 if "job_ids" in recipe.schema.names else 6
        if len(recipe.schema) != own + len(recipe.carried):
            raise ValueError("its schema does not fit its columns")
        return recipe

    def labels(self, raw: RawBatch, name: str, target: pa.DataType) -> pa.Array:
        return convert_labels(raw.column(name, self.constants), target, name, self.source)

    def sizes(self, data: pa.RecordBatch) -> Integers:
        """The jobs in each row of a table of lists."""
        sizes = np.zeros(len(data), np.int64)
        for name in [self.roles.nest] if self.roles.nest else [self.roles.a, self.roles.b]:
            if name in data.schema.names and is_list(data.schema.field(name).type):
                sizes = np.maximum(sizes, list_lengths(data.column(name)))
        return sizes

    def shape(self, raw: RawBatch, first: int) -> pa.RecordBatch:
        """Shape rows of lists, of which the first is the table's instance number `first`."""
        count, roles = len(raw.data), self.roles
        faults: dict[int, str] = {}
        sizes = self.sizes(raw.data)
        for row in np.flatnonzero(sizes > MAX_JOBS).tolist():
            faults[row] = f"{TOO_MANY_JOBS}: {sizes[row]:,}, and the limit is {MAX_JOBS:,}"
        id_type = self.schema.field("instance_id").type
        if roles.id is None:
            start = self.first_number + first
            ids = from_numpy(np.arange(start, start + count, dtype=np.int64)).cast(id_type)
        else:
            ids = self.labels(raw, roles.id, id_type)
        columns = [ids, self._times(raw, roles.a, faults), self._times(raw, roles.b, faults)]
        if "job_ids" in self.schema.names:
            columns.append(self._job_ids(raw))
        for name, field in zip(self.carried, self.carried_fields, strict=True):
            columns.append(self.labels(raw, name, field.type))
        columns += [
            repeated_text(self.source, count),
            raw.rows,
            fault_column(count, faults, raw.faults),
        ]
        return pa.RecordBatch.from_arrays(columns, schema=self.schema)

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

    def _times(self, raw: RawBatch, name: str, faults: dict[int, str]) -> pa.Array:
        offsets, values, nulls = self._lists(raw, name)
        times, bad = convert_times(values, self.time_type, self.marks)
        places = np.array(sorted(bad), np.int64)
        rows, firsts = np.unique(np.searchsorted(offsets, places, "right") - 1, return_index=True)
        for row, place in zip(rows.tolist(), places[firsts].tolist(), strict=True):
            kind, what = bad[place]
            faults.setdefault(row, f"{kind}: {what}, at {quoted(name)}[{place - offsets[row]}]")
        return list_array(offsets, times, nulls)

    def _job_ids(self, raw: RawBatch) -> pa.Array:
        target = self.schema.field("job_ids").type
        offsets, values, nulls = self._lists(raw, self.roles.job or self.roles.a)
        if self.roles.job is None:
            values = positions(offsets)
        names = convert_labels(values, target.value_type, self.roles.job or "job_ids", self.source)
        return list_array(offsets, names, nulls)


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
