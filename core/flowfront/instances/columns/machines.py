"""Choosing two machines. Two of three or more are never chosen unasked."""

from collections.abc import Sequence
from typing import TypeVar

from flowfront.errors import InputError
from flowfront.instances.messages import named

Machine = TypeVar("Machine")


class TooManyMachinesError(InputError):
    """There are three or more, and no flag chose two."""


def choose_pair(
    place: str,
    machines: dict[int, Machine],
    asked: tuple[int, int] | None,
    *,
    by_name: bool = True,
) -> tuple[Machine, Machine]:
    """`machines` go by the numbers that the file gives them; `asked` always counts from 1."""
    if 0 in machines:
        machines = {number + 1: machine for number, machine in machines.items()}
    found = f"{len(machines)} machine{'s' * (len(machines) != 1)}"
    if by_name:
        found += f" ({named(machines.values())})"
    if len(machines) < 2:
        raise InputError(f"{place} has {found}, but two are needed")
    if asked is None:
        if len(machines) > 2:
            names = ", or with --a-column and --b-column" if by_name else ""
            raise TooManyMachinesError(
                f"{place} has {found}; choose two, as with --machines 1,2{names}"
            )
        first, second = machines.values()
        return first, second
    if asked[0] == asked[1] or not machines.keys() >= set(asked):
        raise InputError(
            f"{place} has {found}, so --machines {asked[0]},{asked[1]} does not name two of "
            "them; machines count from 1"
        )
    return machines[asked[0]], machines[asked[1]]


def in_order(machines: Sequence[Machine]) -> dict[int, Machine]:
    return dict(enumerate(machines, start=1))
