"""What each column of a table is for."""

from dataclasses import dataclass

import pyarrow as pa

from flowfront.buffers import is_list
from flowfront.errors import InputError
from flowfront.instances.columns.vocabulary import simplified
from flowfront.instances.messages import named, quoted
from flowfront.instances.raw import RawTable


@dataclass(frozen=True)
class Roles:
    a: str
    b: str
    id: str | None = None
    job: str | None = None
    # One row for each instance, rather than for each job or operation.
    lists: bool = False
    # The list of structs of which a, b and job are fields.
    nest: str | None = None
    # With a row for each operation: its machine's column. Then a and b are both the time
    # column, and `stages` has the two values of this column to use.
    machine: str | None = None
    stages: tuple[str, ...] = ()

    @property
    def used(self) -> list[str]:
        """The columns of the table that have a role."""
        own = [self.nest] if self.nest else [self.a, self.b, self.job, self.machine]
        return list(dict.fromkeys(name for name in (self.id, *own) if name is not None))

    def value_type(self, table: RawTable, name: str) -> pa.DataType:
        """The type of one job's a, b or name."""
        if self.nest:
            return table.type_of(self.nest).value_type.field(name).type
        type_ = table.type_of(name)
        return type_.value_type if is_list(type_) else type_


def refusal(table: RawTable, cause: str, remedy: str) -> InputError:
    numbered = "" if table.has_header else " (it has no header, so they go by number)"
    return InputError(
        f"{table.name}: {cause}. Its columns are {named(table.names)}{numbered}. {remedy}."
    )


def find(names: list[str], wanted: str) -> str | None:
    """The name itself, else the only one that differs from it in case or punctuation alone."""
    if wanted in names:
        return wanted
    alike = [name for name in names if simplified(name) == simplified(wanted) != ""]
    return alike[0] if len(alike) == 1 else None


def require(table: RawTable, names: list[str], wanted: str | None, flag: str) -> str | None:
    if wanted is None:
        return None
    found = find(names, wanted)
    if found is None:
        raise refusal(table, f"there is no column {quoted(wanted)}", f"Give one of them to {flag}")
    return found
