"""Roles in a table with a row for each job or for each operation."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from flowfront.instances.buffers import is_list
from flowfront.instances.columns import vocabulary
from flowfront.instances.columns.choice import NAME_THE_TIMES, named_times, only_one
from flowfront.instances.columns.machines import choose_pair, in_order
from flowfront.instances.columns.roles import Roles, find, refusal, require
from flowfront.instances.columns.vocabulary import among
from flowfront.instances.labels import convert_labels
from flowfront.instances.messages import named, quoted
from flowfront.instances.number_text import looks_numeric
from flowfront.instances.options import InputOptions
from flowfront.instances.raw import RawTable
from flowfront.instances.times import time_type

_MAX_MACHINES = 1000


def job_roles(table: RawTable, options: InputOptions) -> Roles:
    names = [field.name for field in table.schema if not pa.types.is_nested(field.type)]
    names += [name for name in table.constants if name not in table.schema.names]
    id_column = require(table, table.names, options.id_column, "--id-column")
    job = require(table, table.names, options.job_column, "--job-column")
    claimed = [id_column, job]
    claimed += [find(names, name) for name in (options.a_column, options.b_column) if name]
    free = [name for name in names if name not in claimed]
    if id_column is None:
        id_column = only_one(table, among(free, vocabulary.INSTANCE), "instance_id", "--id-column")
    if job is None:
        job = only_one(table, among(free, vocabulary.JOB), "job_id", "--job-column")
    if job is None and len(items := among(free, vocabulary.ITEM)) == 1:
        job = items[0]
    rest = [name for name in names if name not in (id_column, job)]

    flagged = options.a_column is not None or options.b_column is not None
    pair = named_times(table, rest, options) if table.has_header or flagged else None
    if pair is None and (roles := _operation_roles(table, rest, id_column, job, options)):
        return roles
    if pair is None and flagged:
        raise _missing_times(table, options)
    if job is None:
        job = _job_by_content(table, [name for name in rest if name not in (pair or ())], pair)
    if pair is None:
        pair = _times_by_content(table, [name for name in rest if name != job], job, options)
    roles = Roles(*pair, id=id_column, job=job)
    if id_column is None:
        _check_one_instance(table, roles, options)
    return roles


def _missing_times(table: RawTable, options: InputOptions) -> Exception:
    a = require(table, table.names, options.a_column or "a", "--a-column")
    b = require(table, table.names, options.b_column or "b", "--b-column")
    assert a is not None
    assert b is not None
    cause = (
        f"{quoted(a)} ({table.type_of(a)}) and {quoted(b)} ({table.type_of(b)}) are not two times"
    )
    return refusal(table, cause, "Both must be lists or both single values, and neither an id")


def _sample(table: RawTable, name: str) -> list[str]:
    values = convert_labels(table.sample(name), pa.string(), name, table.name)
    return [value for value in values.to_pylist() if value is not None]


def _is_numeric(table: RawTable, name: str) -> bool:
    type_ = time_type(table.type_of(name))
    if type_ != pa.string():
        return type_ is not None and type_ != pa.null()
    # One number is enough: a machine with gaps or typing errors is still a machine.
    return name in table.schema.names and any(map(looks_numeric, _sample(table, name)))


def _counts_rows(values: list[str]) -> bool:
    """Whether these are consecutive numbers, in any order, or codes such as 007."""
    if not all(re.fullmatch(r"[0-9]{1,18}\.?0*", value) for value in values):
        return False
    numbers = sorted(int(value.partition(".")[0]) for value in values)
    if len(numbers) < 3:
        return numbers in ([0, 1], [1, 2])
    padded = any(re.match(r"0[0-9]{2}", value) for value in values)
    return padded or numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _job_by_content(table: RawTable, rest: list[str], pair: tuple[str, str] | None) -> str | None:
    """The first column, if it has a value of its own for each row and is plainly no time."""
    if not rest or rest[0] not in table.schema.names or rest[0].startswith("__index_level"):
        return None
    name = rest[0]
    if time_type(table.type_of(name)) not in (pa.int64(), pa.float64(), pa.string()):
        return None
    values = _sample(table, name)
    if not values or len(set(values)) < len(values):
        return None
    if table.has_header and (among([name], vocabulary.ROW_NUMBER) or not vocabulary.tokens(name)):
        return name
    if pair is None and (_counts_rows(values) or not any(map(looks_numeric, values))):
        return name
    return None


def _times_by_content(
    table: RawTable, rest: list[str], job: str | None, options: InputOptions
) -> tuple[str, str]:
    if any(is_list(field.type) for field in table.schema):
        raise refusal(table, "it has no lists a and b", NAME_THE_TIMES)
    numeric = [name for name in rest if _is_numeric(table, name)]
    if table.has_header:
        numeric = list(filter(vocabulary.may_be_time, numeric))
        # A lone "time" or "duration" belongs to a problem with one machine.
        is_plain = job is not None and not among(numeric, vocabulary.TIME)
        if len(numeric) < 2 or not (is_plain or options.machines):
            raise refusal(table, "it is not plain which columns are the times", NAME_THE_TIMES)
    elif len(numeric) < 2 and job is not None and _is_numeric(table, job):
        raise refusal(table, f"column {job} may be a time or may number the jobs", NAME_THE_TIMES)
    elif len(numeric) < 2:
        raise refusal(table, "fewer than two columns hold numbers", NAME_THE_TIMES)
    pair = choose_pair(table.name, in_order(numeric), options.machines)
    for name in pair:
        if table.has_header and table.n_rows > 5 and _counts_rows(_sample(table, name)):
            raise refusal(table, f"{quoted(name)} may be a time or an id", NAME_THE_TIMES)
    return pair


def _check_one_instance(table: RawTable, roles: Roles, options: InputOptions) -> None:
    """With no id the file is one instance, unless there are signs that it is several."""
    others = [name for name in table.schema.names if name not in roles.used]
    if options.job_column is not None:
        return
    for name in [*filter(None, [roles.job]), *among(others, frozenset(["id"]))]:
        if pa.types.is_nested(table.type_of(name)):
            continue
        seen = [chunk for chunk, _ in zip(table.values(name), range(8), strict=False)]
        values = pa.chunked_array([convert_labels(c, pa.string(), name, table.name) for c in seen])
        if len(pc.unique(values).drop_null()) < len(values) - values.null_count:
            raise refusal(
                table,
                f"values of {quoted(name)} repeat, so it may hold more than one instance",
                "Name the column that tells instances apart with --id-column, or, if it is "
                "one instance, the column of job names with --job-column",
            )


def _operation_roles(
    table: RawTable, rest: list[str], id_column: str | None, job: str | None, options: InputOptions
) -> Roles | None:
    machines, times = among(rest, vocabulary.MACHINE), among(rest, vocabulary.TIME)
    if not machines or len(times) != 1:
        return None
    if job is None:
        raise refusal(table, "it has a row for each operation", "Name the job with --job-column")
    if len(machines) > 1:
        cause = f"any of {named(machines)} may be the machine of an operation"
        raise refusal(table, cause, "Leave only one of them in the file")
    return Roles(times[0], times[0], id=id_column, job=job, machine=machines[0])


def choose_stages(tables: list[tuple[RawTable, Roles]], options: InputOptions) -> tuple[str, str]:
    """The two machines of tables of operations. A machine's rows may be in a file of their own."""
    labels: dict[str, None] = {}
    for table, roles in tables:
        assert roles.machine is not None
        for chunk in table.values(roles.machine):
            text = convert_labels(chunk, pa.string(), roles.machine, table.name)
            labels.update(dict.fromkeys(pc.unique(text).drop_null().to_pylist()))
            if len(labels) > _MAX_MACHINES:
                cause = f"{quoted(roles.machine)} names more than {_MAX_MACHINES:,} machines"
                raise refusal(table, cause, NAME_THE_TIMES)
    table, names = tables[0][0], list(labels)
    if options.a_column is not None or options.b_column is not None:
        a, b = find(names, options.a_column or "a"), find(names, options.b_column or "b")
        if a is not None and b is not None and a != b:
            return a, b
    else:
        for family in vocabulary.numbered_families(names):
            if len(family) == len(names):
                return choose_pair(table.name, family, options.machines)
        # The order in which more machines happen to appear says nothing of their numbers.
        if len(names) <= 2:
            return choose_pair(table.name, in_order(names), options.machines)
    cause = f"it has a row for each operation, on the machines {named(names)}"
    raise refusal(table, cause, "Give two of these machines to --a-column and --b-column")
