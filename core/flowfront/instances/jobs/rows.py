"""Rows of jobs from any table, in one schema with the types of the whole input."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.buffers import from_numpy, to_mask, to_numpy
from flowfront.errors import InputError
from flowfront.instances.columns import vocabulary
from flowfront.instances.formats import reading
from flowfront.instances.messages import BROKEN_LINE, MISSING_ID, MISSING_OPERATION, quoted
from flowfront.instances.raw import RawBatch, RawTable
from flowfront.instances.recipe import Recipe, fault_column
from flowfront.instances.times import convert_times

# What `origin` holds in a row for an operation on neither of the two machines.
OTHER_MACHINE = 2


@dataclass(frozen=True)
class JobRows:
    """Columns: id, a, b, job, origin, table, row, fault, then the carried ones by number.

    With a row for each operation, `a` is its time, `b` is null and `origin` is its machine
    (0, 1 or OTHER_MACHINE). Otherwise `origin` is the table's number, as `table` is.
    """

    members: list[tuple[RawTable, Recipe]]

    @property
    def recipe(self) -> Recipe:
        """For what all the tables have in common."""
        return self.members[0][1]

    @property
    def n_rows(self) -> int:
        return sum(table.n_rows for table, _ in self.members)

    @property
    def schema(self) -> pa.Schema:
        shape, time = self.recipe.schema, self.recipe.time_type
        job = shape.field("job_ids").type.value_type if "job_ids" in shape.names else pa.null()
        b = pa.null() if self.recipe.roles.machine else time
        own = {"id": shape.field("instance_id").type, "a": time, "b": b, "job": job}
        own |= {"origin": pa.int32(), "table": pa.int32(), "row": pa.int64(), "fault": pa.string()}
        return pa.schema(own | {str(i): f.type for i, f in enumerate(self.recipe.carried_fields)})

    def place(self, table: int, row: int) -> str:
        member = self.members[table][0]
        return f"{member.row_word} {row}" + (f" of {member.name}" if len(self.members) > 1 else "")

    def ids(self) -> Iterator[pa.Array]:
        type_ = self.schema.field("id").type
        for table, recipe in self.members:
            assert recipe.roles.id is not None
            with reading(table.name):
                for raw in table.read([recipe.roles.id]):
                    yield recipe.labels(raw, recipe.roles.id, type_)

    def batches(self) -> Iterator[pa.RecordBatch]:
        for index, (table, recipe) in enumerate(self.members):
            with reading(table.name):
                for raw in table.read(recipe.columns):
                    if len(raw.data):
                        yield self._convert(index, raw)

    def _convert(self, index: int, raw: RawBatch) -> pa.RecordBatch:
        table, recipe = self.members[index]
        roles, schema, count = recipe.roles, self.schema, len(raw.data)
        causes: dict[int, tuple[str, str]] = {}

        def blame(rows: pa.Array, kind: str, what: str) -> None:
            for row in np.flatnonzero(to_mask(rows)).tolist():
                causes.setdefault(row, (kind, what))

        def times(name: str, values: pa.Array) -> pa.Array:
            converted, bad = convert_times(values, recipe.time_type, recipe.marks)
            for row, (kind, what) in bad.items():
                causes.setdefault(row, (kind, f"{what}, in {quoted(name)}"))
            return converted

        if roles.id is None:
            ids = from_numpy(np.full(count, recipe.first_number)).cast(schema.field("id").type)
        else:
            ids = recipe.labels(raw, roles.id, schema.field("id").type)
            if ids.null_count:
                _check_no_row_is_lost(table, raw, ids)
                blame(ids.is_null(), MISSING_ID, f"{quoted(roles.id)} is empty")
        jobs = pa.nulls(count, schema.field("job").type)
        if roles.job is not None:
            jobs = recipe.labels(raw, roles.job, jobs.type)
            # In a sheet, a row without a name or one called Total is likely a sum of the others.
            if jobs.null_count and (table.untyped or roles.machine):
                blame(jobs.is_null(), MISSING_ID, f"{quoted(roles.job)} is empty")
            if table.untyped and jobs.type == pa.string():
                plain = pc.replace_substring(pc.ascii_rtrim(pc.ascii_lower(jobs), ":"), " ", "")
                totals = pc.is_in(plain, pa.array(sorted(vocabulary.SUMMARY)))
                blame(totals, BROKEN_LINE, "a total or an average among the jobs")
        origin = tables = from_numpy(np.full(count, index, np.int32))
        if roles.machine is None:
            a, b = (times(name, raw.column(name, recipe.constants)) for name in (roles.a, roles.b))
        else:
            machines = recipe.labels(raw, roles.machine, pa.string())
            blame(machines.is_null(), MISSING_OPERATION, f"{quoted(roles.machine)} is empty")
            origin = pc.index_in(machines, pa.array(roles.stages))
            wanted = from_numpy(np.arange(count))
            wanted = pc.if_else(origin.is_valid(), wanted, None)
            a = times(roles.a, raw.column(roles.a, recipe.constants).take(wanted))
            b, origin = pa.nulls(count), pc.fill_null(origin, OTHER_MACHINE)

        numbers = to_numpy(raw.rows, np.int64)
        faults = {
            row: f"{kind}: {what} at {self.place(index, numbers[row])}"
            for row, (kind, what) in causes.items()
        }
        columns = [
            ids,
            a,
            b,
            jobs,
            origin,
            tables,
            raw.rows,
            fault_column(count, faults, raw.faults),
        ]
        for name, field in zip(recipe.carried, recipe.carried_fields, strict=True):
            columns.append(recipe.labels(raw, name, field.type))
        return pa.RecordBatch.from_arrays(columns, schema=schema)


def _check_no_row_is_lost(table: RawTable, raw: RawBatch, ids: pa.Array) -> None:
    if raw.faults is not None and len(lost := raw.faults.filter(ids.is_null()).drop_null()):
        raise InputError(
            f"{table.name}: {lost[0].as_py()}. It may be a job of any instance; mend or remove it."
        )
