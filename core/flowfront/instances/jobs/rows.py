"""Rows of jobs from any table, in one schema with the types of the whole input."""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.errors import InputError
from flowfront.instances.columns import vocabulary
from flowfront.instances.formats import reading
from flowfront.instances.mapping import ColumnMapping, fault_column
from flowfront.instances.messages import BROKEN_LINE, MISSING_ID, MISSING_OPERATION, quoted
from flowfront.instances.raw import RawBatch, RawTable, with_constants
from flowfront.instances.unreadable import UnreadableFiles, passing_over_damage
from flowfront.schema import Attribute, attributes_in, by_name, value_type
from flowfront.values.arrow import Integers, from_numpy, to_mask, to_numpy

# What `origin` holds in a row for an operation on neither of the two machines.
OTHER_MACHINE = 2

Member = tuple[RawTable, ColumnMapping]
_T = TypeVar("_T")


@dataclass(frozen=True)
class JobRows:
    """The rows of one or more tables of jobs, with their values converted.

    The columns are the attributes, then origin, table, row and fault, then the carried columns,
    which go by number so that no name can clash.

    With a row for each operation, `a` is its time, `b` is null and `origin` is its machine
    (0, 1 or OTHER_MACHINE). Otherwise `origin` is the table's number, as `table` is.
    """

    members: list[Member]
    # Whether these are only some of the input's tables, so that a place must name its table.
    has_other_tables: bool = False

    @property
    def mapping(self) -> ColumnMapping:
        """For what all the tables have in common."""
        return self.members[0][1]

    @property
    def n_rows(self) -> int:
        return sum(table.n_rows for table, _ in self.members)

    @functools.cached_property
    def names(self) -> list[str]:
        return [table.name for table, _ in self.members]

    @functools.cached_property
    def schema(self) -> pa.Schema:
        batch = self.mapping.schema
        own = {each.name: value_type(batch, each.name) for each in attributes_in(batch)}
        own |= {"b": pa.null()} if self.mapping.roles.machine else {}
        own |= {"origin": pa.int32(), "table": pa.int32(), "row": pa.int64(), "fault": pa.string()}
        return pa.schema(own | {str(i): f.type for i, f in enumerate(self.mapping.carried_fields)})

    @functools.cached_property
    def per_job(self) -> list[str]:
        """The columns that become lists."""
        return [*(a.name for a in attributes_in(self.mapping.schema) if a.per_job), "origin"]

    @functools.cached_property
    def per_instance(self) -> dict[str, str]:
        """The columns that must be the same in all rows of an instance, and their input names."""
        named = self.mapping.roles.named
        own = {key: name for key, name in named.items() if key not in self.per_job}
        return own | {str(i): name for i, name in enumerate(self.mapping.carried)}

    def place(self, table: int, row: int) -> str:
        member = self.members[table][0]
        is_alone = len(self.members) == 1 and not self.has_other_tables
        # Without ids, an instance never spans tables.
        is_alone = is_alone or self.mapping.roles.id is None
        return f"{member.row_word} {row}" + ("" if is_alone else f" of {member.name}")

    def ids(self) -> Iterator[pa.Array]:
        """The id of each row."""
        rows = self.joined_for_ids
        for index, (table, mapping) in enumerate(rows.members):
            assert mapping.roles.id is not None
            with reading(table.name):
                yield from (rows.ids_of(index, raw) for raw in table.read([mapping.roles.id]))

    def ids_of(self, index: int, raw: RawBatch) -> pa.Array:
        """`raw` has some rows of the table with that number."""
        table, mapping = self.members[index]
        assert mapping.roles.id is not None
        ids = mapping.labels(raw, mapping.roles.id, self.schema.field("instance_id").type)
        if ids.null_count:
            _check_no_row_is_lost(table, raw, ids)
        return ids

    def batches(self) -> Iterator[pa.RecordBatch]:
        """After an error the remaining tables are still read, to name all that are damaged."""
        unreadable = UnreadableFiles()
        for run in self._runs:
            if not unreadable and (batch := self._together(run, self._convert)) is not None:
                yield batch
                continue
            for index in run:
                table, mapping = self.members[index]
                with unreadable.noting(table.name), reading(table.name):
                    for raw in table.read(mapping.columns):
                        if len(raw.data) and not unreadable:
                            yield self._convert(index, raw)
        unreadable.check()

    @functools.cached_property
    def joined_for_ids(self) -> "JobRows":
        """The same ids from fewer tables. Its other columns are not to be read."""
        members = []
        for run in self._runs:
            table, mapping = self.members[run.start]
            if mapping.roles.id and self._together(run, lambda i, raw, _: self.ids_of(i, raw)):
                n_rows = sum(each.n_rows for each, _ in self.members[run.start : run.stop])
                read = functools.partial(self._read_joined, run)
                members.append((RawTable(table.name, table.schema, read, n_rows), mapping))
            else:
                members += self.members[run.start : run.stop]
        return JobRows(members)

    @functools.cached_property
    def _runs(self) -> list[range]:
        """The numbers of the tables. Those in one run can be converted together."""
        pairs = enumerate(itertools.pairwise(self.members), start=1)
        edges = [0, *(i for i, pair in pairs if not are_joined(*pair)), len(self.members)]
        return list(itertools.starmap(range, itertools.pairwise(edges)))

    def _read_joined(self, run: range, _: Sequence[str]) -> Iterator[RawBatch]:
        raw = self._together(run, lambda _, raw, __: raw)
        assert raw is not None
        yield raw

    def _together(self, run: range, convert: Callable[[int, RawBatch, Integers], _T]) -> _T | None:
        """None after an error too, which must name its own table."""
        tables = [table for table, _ in self.members[run.start : run.stop]]
        if len(tables) < 2 or tables[0].joined is None:
            return None
        joined, place = tables[0].joined
        if (whole := joined.read()) is None:
            return None
        starts = joined.starts[place : place + len(tables) + 1]
        raw = whole.between(starts[0], starts[-1])
        owners = np.repeat(np.arange(len(tables)), np.diff(starts))
        data = with_constants(raw.data, [table.constants for table in tables], owners)
        with passing_over_damage(), reading(tables[0].name):
            return convert(run.start, replace(raw, data=data), owners)
        return None

    def _convert(self, index: int, raw: RawBatch, owners: Integers | None = None) -> pa.RecordBatch:
        """Each row is of the table that comes `owners` places after the one with that number."""
        table, mapping = self.members[index]
        roles, schema, count = mapping.roles, self.schema, len(raw.data)
        owners = np.zeros(count, np.int64) if owners is None else owners
        causes: dict[int, tuple[str, str]] = {}

        def blame(rows: pa.Array, kind: str, what: str) -> None:
            for row in np.flatnonzero(to_mask(rows)).tolist():
                causes.setdefault(row, (kind, what))

        def converted(attribute: Attribute, values: pa.Array) -> pa.Array:
            values, bad = mapping.of_rows(attribute, values, raw)
            for row, cause in bad.items():
                causes.setdefault(row, cause)
            return values

        attributes = attributes_in(mapping.schema)
        cells = {key: raw.column(name, mapping.constants) for key, name in roles.columns.items()}
        if roles.id is None:
            cells["instance_id"] = from_numpy(mapping.first_number + owners)
        columns = {
            each.name: converted(each, cells.get(each.name, pa.nulls(count)))
            for each in attributes
            if each.kind == "label"
        }
        if (ids := columns["instance_id"]).null_count:
            _check_no_row_is_lost(table, raw, ids)
            blame(ids.is_null(), MISSING_ID, f"{quoted(roles.id)} is empty")
        if roles.job is not None:
            jobs = columns["job_ids"]
            # In a sheet, a row without a name or one called Total is likely a sum of the others.
            if jobs.null_count and (table.untyped or roles.machine):
                blame(jobs.is_null(), MISSING_ID, f"{quoted(roles.job)} is empty")
            if table.untyped and jobs.type == pa.string():
                plain = pc.replace_substring(pc.ascii_rtrim(pc.ascii_lower(jobs), ":"), " ", "")
                totals = pc.is_in(plain, pa.array(sorted(vocabulary.SUMMARY)))
                blame(totals, BROKEN_LINE, "a total or an average among the jobs")
        columns["origin"] = columns["table"] = from_numpy((index + owners).astype(np.int32))
        if roles.machine is not None:
            machines = mapping.labels(raw, roles.machine, pa.string())
            blame(machines.is_null(), MISSING_OPERATION, f"{quoted(roles.machine)} is empty")
            origin = pc.index_in(machines, pa.array(roles.stages))
            wanted = pc.if_else(origin.is_valid(), from_numpy(np.arange(count)), None)
            cells["a"] = cells["a"].take(wanted)
            columns |= {"b": pa.nulls(count), "origin": pc.fill_null(origin, OTHER_MACHINE)}
        for each in attributes:
            if each.name not in columns:
                columns[each.name] = converted(each, cells[each.name])
        for number, name in enumerate(mapping.carried):
            columns[str(number)] = mapping.labels(raw, name, schema.field(str(number)).type)

        numbers = to_numpy(raw.rows, np.int64)
        faults = {
            row: f"{kind}: {what} at {self.place(index + owners[row], numbers[row])}"
            for row, (kind, what) in causes.items()
        }
        columns |= {"row": raw.rows, "fault": fault_column(count, faults, raw.faults)}
        return by_name(schema, columns)


def are_joined(one: Member, following: Member) -> bool:
    """Whether the rows of two tables lie side by side in one batch, and are converted alike."""
    (table, mapping), (other, theirs) = one, following
    if not (table.joined and other.joined and table.is_joined_with(other)):
        return False
    # A table without ids is one instance, which has the next number.
    step = theirs.first_number - mapping.first_number
    is_next = other.joined[1] == table.joined[1] + 1 and step == (mapping.roles.id is None)
    return is_next and mapping.is_like(theirs)


def _check_no_row_is_lost(table: RawTable, raw: RawBatch, ids: pa.Array) -> None:
    if raw.faults is not None and len(lost := raw.faults.filter(ids.is_null()).drop_null()):
        raise InputError(
            f"{table.name}: {lost[0].as_py()}. It may be a job of any instance; mend or remove it."
        )
