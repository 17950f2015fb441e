"""Giving the columns of a table their roles, and saying so whenever names did not settle it."""

from collections import Counter

import pyarrow as pa

from flowfront.buffers import is_list
from flowfront.errors import InputError
from flowfront.instances.columns import vocabulary
from flowfront.instances.columns.machines import choose_pair
from flowfront.instances.columns.roles import Roles, find, refusal, require
from flowfront.instances.messages import named, quoted
from flowfront.instances.options import InputOptions
from flowfront.instances.raw import RawTable
from flowfront.instances.times import time_type

_ID = frozenset(["id"])
NAME_THE_TIMES = "Name the two times with --a-column and --b-column"


def choose_roles(table: RawTable, options: InputOptions) -> Roles:
    if doubled := [name for name, count in Counter(table.names).items() if count > 1]:
        raise refusal(table, f"more than one column is called {named(doubled)}", "Rename them")
    if options.machines and (options.a_column or options.b_column):
        raise InputError("give either --machines or --a-column and --b-column, not both")
    roles = _list_roles(table, options)
    if roles is None:
        # Imported here because a run over lists has no use for it.
        from flowfront.instances.columns.job_rows import job_roles

        roles = job_roles(table, options)
    if roles.a == roles.b and not roles.machine and not (options.a_column and options.b_column):
        raise refusal(table, f"{quoted(roles.a)} would be both times", NAME_THE_TIMES)
    _check(table, roles)
    return roles


def named_times(table: RawTable, names: list[str], options: InputOptions) -> tuple[str, str] | None:
    """The two times among `names`, if flags or the names themselves settle it."""
    if table.paired:
        return "a", "b"
    if options.a_column is not None or options.b_column is not None:
        a, b = find(names, options.a_column or "a"), find(names, options.b_column or "b")
        return None if a is None or b is None else (a, b)
    a, b = find(names, "a"), find(names, "b")
    if a and b and options.machines is None and find(names, "c") in (None, *options.keep):
        return a, b
    titled = [name for name in names if not name.startswith("Unnamed: ")]
    families = vocabulary.numbered_families(list(filter(vocabulary.may_be_time, titled)))
    families = [family for family in families if min(family) <= 1 or options.machines]
    if a and b:
        families = [family for family in families if a in family.values()]
    if len(families) > 1:
        sets = " or ".join(named(family.values()) for family in families)
        raise refusal(table, f"the times may be {sets}", NAME_THE_TIMES)
    return choose_pair(table.name, families[0], options.machines) if families else None


def only_one(table: RawTable, candidates: list[str], exact: str, flag: str) -> str | None:
    if exact in candidates:
        return exact
    if len(candidates) > 1:
        cause = f"any of {named(candidates)} may be the {exact.removesuffix('_id')}"
        raise refusal(table, cause, f"Choose with {flag}")
    return candidates[0] if candidates else None


def _list_roles(table: RawTable, options: InputOptions) -> Roles | None:
    lists = [field.name for field in table.schema if is_list(field.type)]
    scalars = [name for name in table.names if name not in lists]
    wanted = (options.a_column or "a", options.b_column or "b")
    if not lists or all(find(table.names, name) in scalars for name in wanted):
        return None
    # A column in which every value is null has no type.
    untyped = [field.name for field in table.schema if field.type == pa.null()]
    nest, names = None, lists
    pair = named_times(table, lists + untyped, options)
    if pair is None:
        nests = {}
        for name in lists:
            item = table.type_of(name).value_type
            if pa.types.is_struct(item) and (found := named_times(table, item.names, options)):
                nests[name] = found
        if not nests:
            return None
        if len(nests) > 1:
            raise refusal(table, f"each of {named(nests)} has both times", "Leave only one")
        [(nest, pair)] = nests.items()
        names = table.type_of(nest).value_type.names

    id_column = require(table, table.names, options.id_column, "--id-column")
    if id_column is None:
        ids = [name for name in scalars if vocabulary.simplified(name).startswith("inst")]
        ids = vocabulary.among(ids, vocabulary.INSTANCE) or vocabulary.among(scalars, _ID)
        id_column = "instance_id" if "instance_id" in ids else ids[0] if len(ids) == 1 else None
    job = require(table, names, options.job_column, "--job-column")
    if job is None:
        words = vocabulary.JOB | {"id", "name"} if nest else vocabulary.JOB
        jobs = [name for name in vocabulary.among(names, words) if name not in pair]
        if not nest:
            jobs = [n for n in jobs if not pa.types.is_nested(table.type_of(n).value_type)]
        job = "job_ids" if "job_ids" in jobs else jobs[0] if len(jobs) == 1 else None
    if nest and (unused := [name for name in names if name not in (*pair, job)]):
        table.notes.append(f"fields of {quoted(nest)} not used: {named(unused)}")
    return Roles(*pair, id=id_column, job=job, lists=True, nest=nest)


def _check(table: RawTable, roles: Roles) -> None:
    for name in (roles.a, roles.b):
        if time_type(roles.value_type(table, name)) is None:
            cause = f"{quoted(name)} holds {roles.value_type(table, name)}, which is not a time"
            raise refusal(table, cause, NAME_THE_TIMES)
        if name in (roles.id, roles.job):
            raise refusal(table, f"{quoted(name)} cannot be both a time and an id", NAME_THE_TIMES)
    if roles.id is not None and pa.types.is_nested(table.type_of(roles.id)):
        cause = f"{quoted(roles.id)} holds {table.type_of(roles.id)}, which is not an id"
        raise refusal(table, cause, "Name a column of text or integers with --id-column")
    if roles.job is not None and pa.types.is_nested(roles.value_type(table, roles.job)):
        cause = f"{quoted(roles.job)} does not hold a name for each job"
        raise refusal(table, cause, "Name a column of text or integers with --job-column")


def say_choices(table: RawTable, roles: Roles, options: InputOptions) -> None:
    if roles.machine:
        first, second = map(quoted, roles.stages)
        choices = [f"{quoted(roles.a)} as a where {quoted(roles.machine)} is {first}"]
        choices.append(f"as b where it is {second}")
    elif table.paired or (roles.a, roles.b) == (options.a_column or "a", options.b_column or "b"):
        choices = []
    else:
        choices = [f"{quoted(roles.a)} as a", f"{quoted(roles.b)} as b"]
    if roles.id not in (None, options.id_column or "instance_id"):
        choices.append(f"{quoted(roles.id)} as the instance id")
    if roles.job not in (None, options.job_column or "job_ids"):
        choices.append(f"{quoted(roles.job)} as the job")
    if choices:
        table.notes.append(f"took column {', '.join(choices)}")
