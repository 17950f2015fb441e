"""One schema for all the tables of an input, and how each table maps onto it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from flowfront.errors import InputError
from flowfront.instances.columns.content import sample_text
from flowfront.instances.columns.infer import choose_roles, say_choices
from flowfront.instances.columns.operation_rows import choose_stages
from flowfront.instances.columns.roles import Roles, find
from flowfront.instances.convert import labels
from flowfront.instances.convert.times import common_time_type
from flowfront.instances.mapping import ColumnMapping
from flowfront.instances.messages import flags, listed, named, quoted
from flowfront.instances.raw import RawBatch, RawTable
from flowfront.instances.summary_rows import skip_summary_rows
from flowfront.instances.survey import TableSurvey, has_no_marks, survey_tables, time_places
from flowfront.options.reading import InputOptions
from flowfront.schema import ATTRIBUTES, batch_schema, reserved_names, value_type
from flowfront.values.arrow import is_list

# For each type that a column has, the first table that has it so.
_Places = dict[pa.DataType, str]
# Up to here the number of rows has a say in the roles.
_FEW_ROWS = 5


@dataclass(frozen=True)
class UnifiedSchema:
    """The schema of an input's batches, and for each of its tables the mapping onto it."""

    schema: pa.Schema
    mappings: list[ColumnMapping]
    # From a name in the input, or given to --keep, to its name in the schema.
    names: dict[str, str]
    notes: list[str]


def unify(tables: Sequence[RawTable], options: InputOptions) -> UnifiedSchema:
    chosen = list(zip(tables, _all_roles(tables, options), strict=True))
    skip_summary_rows(chosen)
    surveys = survey_tables(chosen, options)
    chosen = [(survey.table, survey.roles) for survey in surveys]
    times = time_places(surveys, options)
    notes: list[str] = []
    _name_the_files(chosen)
    kept = _kept_names(tables, options)
    words = dict(options.weight_values) if isinstance(options.weight_values, Mapping) else None
    ids: _Places = {}
    jobs: _Places = {}
    carried: dict[str, _Places] = defaultdict(dict)
    names = {}
    for table, roles in chosen:
        own_id = pa.int64() if roles.id is None else _label_type(table, roles.id, floats=False)
        ids.setdefault(labels.id_type(own_id), table.name)
        if roles.job is not None:
            own_job = roles.value_type(table, roles.job)
            if not roles.lists:
                own_job = _label_type(table, roles.job, floats=False)
            jobs.setdefault(labels.id_type(own_job), table.name)
        for name in _carried_by(table, roles, list(kept.values())):
            carried[name].setdefault(_label_type(table, name, floats=True), table.name)
        if roles.id is not None:
            names[roles.id] = "instance_id"

    for role, instead in (("id", "instances are numbered"), ("job", "jobs are numbered")):
        without = [table.name for table, roles in chosen if getattr(roles, role) is None]
        if 0 < len(without) < len(chosen):
            notes.append(f"{listed(without, 3)}: no {role} column, so {instead} from 0")
            (ids if role == "id" else jobs).setdefault(pa.int64(), without[0])
    given = [each for each in ATTRIBUTES if any(each.name in r.columns for _, r in chosen)]
    reserved = reserved_names(max(each.format for each in given))
    fields = []
    for name, output in _output_names(list(carried), reserved, notes).items():
        names[name] = output
        fields.append(pa.field(output, _common(name, carried[name], notes)))
        if without := [table.name for table in tables if name not in table.names]:
            notes.append(f"{listed(without, 3)}: no column {quoted(name)}, so it is null there")
    time = common_time_type(times)
    _note_widening("times", times, time, notes)
    by_kind = {"time": time, "flag": pa.bool_(), "weight": _weight_type(surveys, words)}
    types = {each.name: by_kind[each.kind] for each in given if each.kind != "label"}
    if jobs:
        types["job_ids"] = _common("job_ids", jobs, notes)
    schema = batch_schema(types | {"instance_id": _common("instance_id", ids, notes)}, fields)

    for asked, name in kept.items():
        if name not in names:
            raise InputError(f"column {quoted(name)} is a time or a job, so it cannot be kept")
        names[asked] = names[name]
    mappings = [_mapping(survey, schema, list(carried), words) for survey in surveys]
    return UnifiedSchema(schema, mappings, names, gathered_notes(tables) + notes)


def gathered_notes(tables: Sequence[RawTable], kind: str = "notes") -> list[str]:
    """A note that holds for a thousand files is said once."""
    places = defaultdict(list)
    for table in tables:
        for note in dict.fromkeys(getattr(table, kind)):
            places[note].append(table.name)
    notes = [f"{listed(names, 3)}: {note}" for note, names in places.items()]
    return notes if len(notes) <= 50 else [*notes[:50], f"and {len(notes) - 50:,} more {kind}"]


def _all_roles(tables: Sequence[RawTable], options: InputOptions) -> list[Roles]:
    if options.sheet and not any("sheet" in table.choices for table in tables):
        raise InputError("--sheet is for workbooks, and the input has none")
    all_roles: list[Roles] = []
    said: tuple[list[str], list[str]] = ([], [])
    by_header = False
    for table, before in zip(tables, [None, *tables], strict=False):
        if before and _shares_roles(table, before, all_roles[-1], by_header):
            all_roles.append(all_roles[-1])
            table.notes += said[0]
            table.warnings += said[1]
        else:
            n_notes, n_warnings = len(table.notes), len(table.warnings)
            roles, by_header = _chosen_roles(table, options)
            all_roles.append(roles)
            said = (table.notes[n_notes:], table.warnings[n_warnings:])
            table.forget_samples()
    if operations := [pair for pair in zip(tables, all_roles, strict=True) if pair[1].machine]:
        stages = choose_stages(operations, options)
        all_roles = [replace(r, stages=stages) if r.machine else r for r in all_roles]
    for table, roles in zip(tables, all_roles, strict=True):
        say_choices(table, roles, options)
    _doubt_routes(tables, all_roles)
    return all_roles


def _chosen_roles(table: RawTable, options: InputOptions) -> tuple[Roles, bool]:
    """The roles, and whether they were chosen without a look at any value."""
    asked: list[Sequence[str]] = []

    def read(columns: Sequence[str]) -> Iterator[RawBatch]:
        asked.append(columns)
        return table.read(columns)

    table.forget_samples()
    return choose_roles(replace(table, read=read), options), not asked


def _shares_roles(table: RawTable, before: RawTable, roles: Roles, by_header: bool) -> bool:
    """Whether a table can take the `roles` of the one before it, and what was said of them."""
    if table.has_columns_of(before):
        # Without ids, or with operations, the values of each part have a say in the roles.
        return (roles.lists or roles.id is not None) and not roles.machine
    is_long = min(table.n_rows, before.n_rows) > _FEW_ROWS
    return by_header and is_long and table.is_joined_with(before)


def _doubt_routes(tables: Sequence[RawTable], all_roles: list[Roles]) -> None:
    """Where the order of the columns gave the route, all tables must have them in one order."""
    seen: set[tuple[str, str]] = set()
    for table, roles in zip(tables, all_roles, strict=True):
        if roles.a != roles.b and (roles.b, roles.a) in seen:
            table.warnings.append(
                f"took {quoted(roles.a)} as the first machine, but it is the second in an earlier "
                f"table; for one route, use {flags(a_column=roles.b, b_column=roles.a)}"
            )
        else:
            seen.add((roles.a, roles.b))


def _name_the_files(chosen: list[tuple[RawTable, Roles]]) -> None:
    """Where a file is all that tells an instance from the others, its name is carried."""
    nameless = [t for t, roles in chosen if roles.id is None and (t.paired or not roles.lists)]
    for table, roles in chosen:
        if roles.id is None and not roles.lists and len(table.names) > len(roles.used):
            table.notes.append("no instance_id column, so all its rows are one instance")
    if len(nameless) > 1:
        folder = nameless[0].name.rpartition("/")[0]
        while folder and not all(table.name.startswith(f"{folder}/") for table in nameless):
            folder = folder.rpartition("/")[0]
        for table in nameless:
            table.constants.setdefault("file", table.name.removeprefix(f"{folder}/"))


def _kept_names(tables: Sequence[RawTable], options: InputOptions) -> dict[str, str]:
    columns = list(dict.fromkeys(name for table in tables for name in table.names))
    kept = {}
    for asked in options.keep:
        found = find(columns, asked)
        if found is None:
            raise InputError(
                f"there is no column {quoted(asked)} to keep or group by. "
                f"The columns of the input are {named(columns)}."
            )
        kept[asked] = found
    return kept


def _carried_by(table: RawTable, roles: Roles, kept: list[str]) -> list[str]:
    # What a flag names beside the times and the ids can be kept as well.
    spare = {*roles.named.values(), *roles.parts}.intersection(kept) - {roles.a, roles.b}
    used = set(roles.used) - spare
    others = [name for name in table.names if name not in used]
    if roles.lists:
        return others
    carried = [name for name in others if name in kept or name in table.constants]
    if unused := [name for name in others if name not in carried]:
        table.notes.append(f"columns not used: {named(unused)} (--keep carries one to the results)")
    return carried


def _label_type(table: RawTable, name: str, *, floats: bool) -> pa.DataType:
    if name in table.integers:
        return pa.int64()
    if name in table.words:
        return pa.string()
    if table.untyped and name in table.schema.names and not is_list(table.type_of(name)):
        if floats and table.delimiter == ";":
            # Where the comma is the decimal mark, 1.234 is no fraction.
            dotted = [cell for cell in sample_text(table, name) if "." in cell]
            floats = not dotted or not all(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", c) for c in dotted)
        return labels.inferred_type(table.values(name), floats=floats)
    return labels.plain_type(table.type_of(name))


def _weight_type(surveys: list[TableSurvey], words: dict[str, float] | None) -> pa.DataType:
    fractions = any(isinstance(weight, float) for weight in (words or {}).values())
    return pa.float64() if fractions else common_time_type([s.weight_type for s in surveys])


def _mapping(
    survey: TableSurvey, schema: pa.Schema, carried: list[str], words: dict[str, float] | None
) -> ColumnMapping:
    table, roles = survey.table, survey.roles
    return ColumnMapping(
        table.name,
        schema,
        roles,
        tuple(carried),
        table.constants,
        survey.marks,
        weight_marks=survey.weight_marks,
        weight_values=words,
        quantity_marks=survey.quantity_marks,
        notations=survey.notations() if pa.types.is_duration(value_type(schema, "a")) else {},
        none_required=has_no_marks(table, roles),
    )


def _output_names(names: list[str], reserved: frozenset[str], notes: list[str]) -> dict[str, str]:
    """Names are compared without case, as DuckDB compares them when it opens the results."""
    taken, own = set(reserved), {name.lower() for name in names}
    outputs = {}
    for name in names:
        output = name
        while not output or output.lower() in taken or (output != name and output.lower() in own):
            output = f"input_{output}"
        if output != name:
            notes.append(f"column {quoted(name)} is carried as {quoted(output)}: its name is taken")
        taken.add(output.lower())
        outputs[name] = output
    return outputs


def _common(name: str, places: _Places, notes: list[str]) -> pa.DataType:
    type_ = labels.common_type(name, places)
    _note_widening(f"values of {quoted(name)}", places, type_, notes)
    return type_


def _note_widening(what: str, places: _Places, common: pa.DataType, notes: list[str]) -> None:
    found = [f"{type_} in {place}" for type_, place in places.items() if type_ != pa.null()]
    if len(found) > 1:
        notes.append(f"{what} are {' and '.join(found)}; all are read as {common}")
