"""Parquet with one row for each instance, which workers can read in slices by themselves."""

import abc
import contextlib
import functools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import pyarrow as pa

from flowfront.errors import InputError
from flowfront.instances.batching import rebatch
from flowfront.instances.columns.roles import Roles
from flowfront.instances.discovery import InputFile
from flowfront.instances.formats import reading
from flowfront.instances.mapping import ColumnMapping
from flowfront.instances.raw import RawBatch
from flowfront.instances.readers.parquet import ParquetTable, read_footer, read_groups
from flowfront.storage.location import Location
from flowfront.values.arrow import is_list


@dataclass(frozen=True)
class RowGroup:
    """The size of the instances that start in one Parquet row group, or one block of CSV."""

    instances: int
    # An empty or null list counts as one job.
    jobs: int


class Slice(Protocol):
    """Neighbouring instances in files, with all that is needed to read them anywhere."""

    @property
    def files(self) -> Sequence[InputFile]: ...

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]: ...

    def first_times(self, jobs: int) -> pa.RecordBatch | None:
        """The first of `batches`, read without the labels, whose dictionaries can be large."""

    def to_json(self) -> dict[str, Any]: ...


class RowGroupSource(abc.ABC):
    """A part of the input that can be cut into slices without being read."""

    files: Sequence[InputFile]
    n_instances: int

    @property
    @abc.abstractmethod
    def row_groups(self) -> list[RowGroup]: ...

    @functools.cached_property
    def n_jobs(self) -> int:
        return sum(group.jobs for group in self.row_groups)

    @abc.abstractmethod
    def select(self, groups: range) -> Slice:
        """The instances of these `row_groups`."""

    @abc.abstractmethod
    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]: ...


@dataclass(frozen=True)
class ParquetSlice:
    """The `Slice` of some row groups of a file with a row for each instance."""

    file: InputFile
    groups: range
    mapping: ColumnMapping

    @property
    def files(self) -> Sequence[InputFile]:
        return (self.file,)

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]:
        return self._read(self.mapping.columns, jobs)

    def first_times(self, jobs: int) -> pa.RecordBatch | None:
        roles = self.mapping.roles
        columns = [roles.nest] if roles.nest else [roles.a, roles.b, *roles.parts]
        return next(self._read(columns, jobs), None)

    def _read(self, columns: Sequence[str], jobs: int) -> Iterator[pa.RecordBatch]:
        if not self.groups:
            return
        raw = read_groups(self.file, self.groups, columns, jobs)
        row = None
        with reading(str(self.file.location)):
            for data in rebatch(raw, jobs, self.mapping.sizes):
                if row is None:
                    row = read_footer(self.file).starts[self.groups.start]
                yield self.mapping.shape(RawBatch.numbered(data, row), row)
                row += len(data)

    @property
    def is_plain(self) -> bool:
        """Whether version 0.1, which ignores what it does not know, reads the same instances."""
        new, roles, footer = self.mapping, self.mapping.roles, read_footer(self.file)
        old_roles = Roles(roles.a, roles.b, roles.id, roles.job, roles.lists)
        old = ColumnMapping(
            new.source, new.schema, old_roles, new.carried, new.constants, ".", new.first_number
        )
        if old != new or footer.int96_columns:
            return False
        types = [footer.schema.field(name).type for name in (roles.a, roles.b)]
        return all(is_list(each) and _is_number(each.value_type) for each in types)

    def to_json(self) -> dict[str, Any]:
        return range_to_json(self.file, "groups", self.groups, self.mapping)

    @classmethod
    def from_json(cls, obj: Any) -> "ParquetSlice":
        return cls(*range_from_json(obj, "groups"))


class ParquetSource(RowGroupSource):
    """The instances of a Parquet file with a row for each."""

    def __init__(self, table: ParquetTable, mapping: ColumnMapping) -> None:
        self.table, self.mapping = table, mapping
        self.files = (table.file,)
        self.n_instances = table.n_rows

    @functools.cached_property
    def row_groups(self) -> list[RowGroup]:
        times = self.mapping.roles.nest or self.mapping.roles.a
        if times in self.table.only_group:
            return [RowGroup(self.n_instances, self.table.only_group[times])]
        footer, starts = read_footer(self.table.file), self.table.starts
        return [
            RowGroup(starts[i + 1] - starts[i], footer.count_values(i, [times]))
            for i in range(len(starts) - 1)
        ]

    def select(self, groups: range) -> ParquetSlice:
        return ParquetSlice(self.files[0], groups, self.mapping)

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]:
        return self.select(range(len(self.row_groups))).batches(jobs)


def _is_number(type_: pa.DataType) -> bool:
    return bool(pa.types.is_integer(type_) or pa.types.is_floating(type_))


def range_to_json(file: InputFile, key: str, part: range, mapping: ColumnMapping) -> dict[str, Any]:
    """Some rows or row groups of a file, as `key` says, and how to read them."""
    return {
        "url": file.location.url,
        "size": file.size,
        "mtime_ns": file.mtime_ns,
        "int96_unit": file.int96_unit,
        key: [part.start, part.stop],
        "recipe": mapping.to_json(),
    }


def range_from_json(obj: Any, key: str) -> tuple[InputFile, range, ColumnMapping]:
    with describing_a_slice():
        start, stop = obj[key]
        numbers = (obj["size"], obj["mtime_ns"], start, stop)
        if any(type(number) is not int for number in numbers) or not 0 <= start <= stop:
            raise ValueError(f"its size, time or {key} are not valid")
        # A producer of version 0.1 names no unit.
        if (unit := obj.get("int96_unit", "ns")) not in ("us", "ns"):
            raise ValueError("its unit of timestamps is not known")
        mapping = ColumnMapping.from_json(obj["recipe"])
        location = Location.parse(obj["url"])
    partitions = tuple(mapping.constants.items())
    file = InputFile(location, obj["size"], obj["mtime_ns"], partitions, int96_unit=unit)
    return file, range(start, stop), mapping


@contextlib.contextmanager
def describing_a_slice() -> Iterator[None]:
    """Turns whatever wrong JSON causes into an `InputError`."""
    try:
        yield
    except (KeyError, TypeError, ValueError, OSError, pa.ArrowException) as error:
        cause = f"it has no {error}" if isinstance(error, KeyError) else error
        raise InputError(f"not a description of a Parquet slice: {cause}") from None
