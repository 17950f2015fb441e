"""Going over the numbers of an input, to find their marks, their units and one type for them."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import pyarrow as pa
import pyarrow.compute as pc

from flowfront.instances.columns import meanings
from flowfront.instances.columns.content import flat
from flowfront.instances.columns.roles import NAME_THE_TIMES, Roles, UnsettledError, refusal
from flowfront.instances.columns.units import unit_columns
from flowfront.instances.convert.durations import typed_length, unit_lengths, unit_named
from flowfront.instances.convert.labels import convert_labels, plain_values
from flowfront.instances.convert.numbers import TextSurvey, telling_signs
from flowfront.instances.convert.priorities import currencies_in, without_currency
from flowfront.instances.convert.times import common_time_type, convert_times, time_type
from flowfront.instances.mapping import Notation
from flowfront.instances.messages import flags, listed, named, quoted, ways
from flowfront.instances.raw import JoinedTables, RawTable
from flowfront.instances.summary_rows import MOST_ROWS
from flowfront.options.reading import InputOptions
from flowfront.schema import ATTRIBUTES
from flowfront.values.arrow import numbers

_UNIT_NAMES = {"min": "minutes", "h": "hours", "s": "seconds"}
_FIELDS = {"min": "hours and minutes", "s": "minutes and seconds", "h": "days and hours"}


@dataclass
class _Column:
    """What one column of numbers was found to hold."""

    name: str
    # The list of structs of which it is a field.
    nest: str | None
    # Its own type, which for text is string.
    type: pa.DataType
    text: TextSurvey = field(default_factory=TextSurvey)
    # The units of its plain numbers, and the unit of the 30 in 1:30.
    units: set[str] = field(default_factory=set)
    clock: str | None = None

    def number_type(self, marks: str) -> pa.DataType:
        if self.type == pa.string():
            return self.text.number_type(marks)
        return pa.null() if pa.types.is_duration(self.type) else self.type

    @property
    def needs_unit(self) -> bool:
        if self.type == pa.string():
            return self.text.nonzero
        return self.type in (pa.int64(), pa.float64())

    def chunks(self, table: RawTable) -> Iterator[pa.Array]:
        for values in table.values(self.nest or self.name):
            values = flat(values, self.name)
            if values.null_count < len(values):
                yield plain_values(values)


class TableSurvey:
    """The times, quantities and weights of one table."""

    def __init__(
        self, table: RawTable, roles: Roles, options: InputOptions, units: dict[str, str]
    ) -> None:
        self.table, self.roles, self._options = table, roles, options
        # Without text, the types of the columns say all.
        self.has_text = False
        wanted = dict.fromkeys(roles.setups.values(), True)
        for each in ATTRIBUTES:
            if each.kind == "time" and each.name in roles.columns:
                wanted[roles.columns[each.name]] = each.per_job
        self.times = [self._column(name, "time", per_job) for name, per_job in wanted.items()]
        self._evidence = TextSurvey.of_all(column.text for column in self.times)
        self.marks = self._marks(self._evidence, "time")
        self.quantity_marks, self.quantity_type = self._plain(roles.quantity, "quantity")
        weights = None if options.weight_values else roles.named.get("weights")
        self.weight_marks, self.weight_type = self._plain(weights, "weight")
        self._find_units(units)
        self._check_ready_times()
        self.has_typed = self._accepts_typed()

    def of_another(self, table: RawTable) -> "TableSurvey":
        """The same findings, for a table in which they are known to hold."""
        survey = copy.copy(self)
        survey.table = table
        return survey

    def _column(self, name: str, noun: str, per_job: bool = True) -> _Column:
        table, roles = self.table, self.roles
        own = roles.value_type(table, name, per_job)
        type_ = pa.int64() if name in table.integers and noun != "time" else time_type(own)
        if type_ is None or (noun != "time" and pa.types.is_duration(type_)):
            cause = f"{quoted(name)} holds {own}, which is not a {noun}"
            raise refusal(table, cause, _REMEDIES[noun])
        column = _Column(name, roles.nest if per_job else None, type_)
        if type_ != pa.string():
            return column
        self.has_text = True
        if name in table.integers and name in (roles.a, roles.b):
            column.text = TextSurvey(numbers=True, nonzero=True, typed_lead=-table.n_rows)
            return column
        found, signs = [], set[str]()
        for text in column.chunks(table):
            if noun == "weight":
                signs |= currencies_in(text)
            found.append(column.text.add(without_currency(text) if signs else text))
        if len(signs) > 1:
            cause = f"{quoted(name)} has weights in {named(sorted(signs))}"
            raise refusal(table, cause, "Bring them to one currency")
        if signs & {"$", "£"} and table.delimiter != ";":
            column.text.sure = column.text.sure or {".": ""}
        if found and not (any(found) if noun == "time" else column.text.numbers):
            example = next(column.chunks(table)).drop_null()[0]
            cause = f"{quoted(name)} holds no numbers, only text such as {quoted(example)}"
            raise refusal(table, cause, _REMEDIES[noun])
        return column

    def _marks(self, text: TextSurvey, noun: str) -> str:
        marks = text.marks(self.table.name, self.table.delimiter, noun)
        if marks[0] == ",":
            self.table.notes.append("took the comma as the decimal mark")
        if grouped := text.unsure.get(marks[1:]) or text.spaced:
            note = f"took {quoted(grouped)} for one number with its thousands set apart"
            self.table.notes.append(note)
        return marks

    def _plain(self, name: str | None, noun: str) -> tuple[str, pa.DataType]:
        """The marks and the type of a column of numbers that are not times."""
        if name is None:
            return ".", pa.null()
        column = self._column(name, noun)
        if column.type != pa.string():
            return ".", column.type
        column.text.sure = column.text.sure or self._evidence.sure
        marks = self._marks(column.text, noun)
        return marks, column.number_type(marks)

    def _find_units(self, unit_columns: dict[str, str]) -> None:
        """From a column of units or the header, and failing both from --time-unit."""
        table, asked = self.table, self._options.time_unit
        words = {name: self._words_in(name) for name in set(unit_columns.values())}
        varying = {}
        for column in self.times:
            header = f"{column.name} ({table.units.get(column.name, '')})"
            stated = meanings.unit_in(column.name) or meanings.unit_in(header)
            found = words.get(unit_columns.get(column.name, ""), set())
            column.units = set(filter(None, map(unit_named, found))) or set(
                filter(None, [stated or asked])
            )
            if len(column.units) > 1 or not all(map(unit_named, found)):
                varying[column.name] = unit_columns[column.name]
            hinted = meanings.last_field_in(header)
            column.clock = asked if asked in ("s", "min") else hinted or asked
        # Instances that each keep to one unit can be solved as they are.
        if any(map(self._varies_within_an_instance, set(varying.values()))):
            self.roles = replace(self.roles, units=varying)

    def _words_in(self, name: str) -> set[str]:
        chunks = _Column(name, self.roles.nest, pa.string()).chunks(self.table)
        words: set[str] = set()
        for chunk in chunks:
            words.update(word.strip() for word in pc.unique(chunk).drop_null()[:100].to_pylist())
            if len(words) > 100:
                break
        return words - {""}

    def _varies_within_an_instance(self, name: str) -> bool:
        table, key = self.table, self.roles.id
        if key is None or self.roles.lists or table.n_rows > MOST_ROWS:
            return True
        parts = [
            pa.table(
                {
                    str(side): convert_labels(raw.column(n, table.constants), pa.string(), n, "")
                    for side, n in enumerate((key, name))
                }
            )
            for raw in table.read([key, name])
        ]
        pairs = pa.concat_tables(parts).group_by(["0", "1"]).aggregate([])
        return len(pairs) > len(pc.unique(pairs["0"]))

    def _check_ready_times(self) -> None:
        """06:35 in a column of ready times is likely a time of day, and no length of time."""
        clocks = [c for c in self.times if c.text.bare_clock or c.text.clock_unit]
        if ready := [c.name for c in clocks if c.name in self.roles.named.values()]:
            cause = (
                f"{quoted(ready[0])} may hold times of day, but ready times count from the start"
            )
            if not any(column.name in (self.roles.a, self.roles.b) for column in clocks):
                raise refusal(self.table, cause, "Write them like 35 or 35min", UnsettledError)
            self.table.warnings.append(f"{cause}, so they were read as lengths of time")

    def _accepts_typed(self) -> bool:
        """Whether text such as 1h 30m or 1:30 is read. A stray one among numbers is a fault."""
        table = self.table
        typed = [column for column in self.times if column.text.typed or column.text.bare_clock]
        if not typed:
            return False
        bare = [column for column in typed if column.text.bare_clock]
        unsettled = [
            column
            for column in bare
            if typed_length(column.text.bare_clock or "", column.clock) is None
        ]
        if any(column.text.typed_lead > 0 for column in unsettled):
            example = quoted(unsettled[0].text.bare_clock)
            cause = (
                f"{quoted(unsettled[0].name)} has text such as {example}, whose unit is not known"
            )
            choices = {f"for {_FIELDS[unit]}": flags(time_unit=unit) for unit in ("min", "s")}
            raise refusal(table, cause, choices, UnsettledError)
        unitless = any(column.needs_unit and not column.units for column in self.times)
        if (unsettled or unitless) and all(column.text.typed_lead <= 0 for column in typed):
            example = quoted(typed[0].text.bare_clock or typed[0].text.typed)
            table.warnings.append(
                f"a time such as {example} rejects its instance, since the unit of the other "
                "times is not known; give it with --time-unit"
            )
            return False
        for column in bare:
            fields = _FIELDS[column.clock or ""]
            table.notes.append(f"took times such as {quoted(column.text.bare_clock)} as {fields}")
        return True

    @property
    def units(self) -> set[str]:
        return {unit for column in self.times if column.needs_unit for unit in column.units}

    @property
    def mixes_units(self) -> bool:
        """Whether one instance has plain numbers in two units."""
        kinds = {frozenset(c.units) for c in self.times if c.needs_unit and c.units}
        return bool(self.roles.units) or len(kinds) > 1

    def duration_types(self) -> Iterator[tuple[pa.DataType, str]]:
        """The types of the times that are durations as they stand, and their places."""
        for column in self.times:
            place = f"{quoted(column.name)} of {self.table.name}"
            if pa.types.is_duration(column.type):
                yield column.type, place
            elif column.text.clock_unit:
                yield pa.duration(column.text.clock_unit), place
            elif self.has_typed and (column.text.typed or column.text.bare_clock):
                yield pa.duration("s"), place

    def notations(self) -> dict[str, Notation]:
        """For an input whose times become durations."""
        found = {}
        for column in self.times:
            unit = next(iter(column.units)) if len(column.units) == 1 else None
            if column.name in self.roles.units:
                unit = self._options.time_unit
            if (notation := Notation(unit, column.clock)) != Notation():
                found[column.name] = notation
        return found

    def has_whole_seconds(self) -> bool:
        """Whether the numbers and typed lengths that become durations need nothing finer."""
        if self.quantity_type == pa.float64():
            return False
        notations, target = self.notations(), pa.duration("us")
        for column in self.times:
            if not (column.needs_unit or column.text.typed or column.text.bare_clock):
                continue
            notation = notations.get(column.name, Notation())
            names = [column.name, *filter(None, [self.roles.units.get(column.name)])]
            for raw in self.table.read([column.nest] if column.nest else names):
                values, *words = (flat(raw.column(column.nest or n, {}), n) for n in names)
                unit = unit_lengths(words[0], notation.unit) if words else notation.unit
                times, _ = convert_times(values, target, self.marks, unit, notation.clock)
                if (numbers(times.drop_null()) % 1_000_000).any():
                    return False
        return True


_REMEDIES = {
    "time": f"{NAME_THE_TIMES}, and write each like 90, 1.5, 1:30:00 or 1h 30m",
    "quantity": "Give a column of plain numbers to --quantity-column",
    "weight": "Give each word a weight, as with --weight-values high=10,low=1, or give a column of "
    "plain numbers to --weight-column",
}


class _AlikeSurveys:
    """Surveys only one of the joined text tables whose numbers are written alike."""

    def __init__(self, options: InputOptions) -> None:
        self._options = options
        self._first: TableSurvey | None = None
        # For each table of the join, how its numbers are written; empty if some may be none.
        self._styles: list[tuple[bool, ...]] = []
        # For each of those: a survey, and the notes that it made.
        self._known: dict[object, tuple[TableSurvey, list[str]]] = {}

    def survey(self, table: RawTable, roles: Roles, units: dict[str, str]) -> TableSurvey:
        if table.joined is None or units:
            return TableSurvey(table, roles, self._options, units)
        (joined, place), first = table.joined, self._first
        if first is None or not table.is_joined_with(first.table) or roles != first.roles:
            self._first = TableSurvey(table, roles, self._options, units)
            names = [
                *(c.name for c in self._first.times),
                roles.quantity,
                roles.named.get("weights"),
            ]
            self._styles, self._known = _styles(joined, [*filter(None, names)]), {}
            return self._first
        if not self._styles:
            return TableSurvey(table, roles, self._options, units)
        key = (self._styles[place], table.integers)
        if key in self._known:
            survey, notes = self._known[key]
            table.notes += notes
            return survey.of_another(table)
        n_notes = len(table.notes)
        survey = TableSurvey(table, roles, self._options, units)
        self._known[key] = (survey, table.notes[n_notes:])
        return survey


def _styles(joined: JoinedTables, names: list[str]) -> list[tuple[bool, ...]]:
    whole = joined.read() if joined.numbers.issuperset(names) else None
    if whole is None:
        return []
    signs = (
        sign for name in names for sign in telling_signs(whole.data[name], joined.decimal_mark)
    )
    return list(zip(*(joined.any_of_each(sign).tolist() for sign in signs), strict=True))


def survey_tables(
    chosen: Sequence[tuple[RawTable, Roles]], options: InputOptions
) -> list[TableSurvey]:
    surveys: list[TableSurvey] = []
    units: dict[str, str] = {}
    alike = _AlikeSurveys(options)
    for table, roles in chosen:
        # Of the parts of one Parquet table, only the first is searched for a column of units.
        last = surveys[-1] if surveys and table.has_columns_of(surveys[-1].table) else None
        if last is None:
            units = unit_columns(table, roles)
        if last is not None and last.roles is roles and not units and not last.has_text:
            surveys.append(last.of_another(table))
        else:
            surveys.append(alike.survey(table, roles, units))
            table.forget_samples()
    return surveys


def time_places(surveys: Sequence[TableSurvey], options: InputOptions) -> dict[pa.DataType, str]:
    """The types that the times need, all numbers or all durations, and a place for each."""
    places: dict[pa.DataType, str] = {}
    for survey in surveys:
        for type_, place in survey.duration_types():
            places.setdefault(type_, place)
    # An instance may span the tables of jobs that have ids.
    joined = [s for s in surveys if s.roles.id is not None and not s.roles.lists and s.units]
    apart = len({frozenset(survey.units) for survey in joined}) > 1
    if places or apart or any(survey.mixes_units for survey in surveys):
        return _as_durations(surveys, places)
    for survey in surveys:
        types = [column.number_type(survey.marks) for column in survey.times]
        if any(type_ != pa.null() for type_ in types):
            places.setdefault(common_time_type([*types, survey.quantity_type]), survey.table.name)
    units = sorted({unit for survey in surveys for unit in survey.units})
    warnings = next((survey for survey in surveys if survey.units), surveys[0]).table.warnings
    if len(units) == 1 and options.time_unit not in (None, *units):
        warnings.append(
            f"its times are in {units[0]}, but --time-unit {options.time_unit} calls them otherwise"
        )
    elif len(units) > 1:
        warnings.append(
            f"times are given in {listed(units)}; each instance keeps its own unit, so its "
            "schedule is right, but due dates and statistics cannot be compared between them"
        )
    return places


def _as_durations(
    surveys: Sequence[TableSurvey], places: dict[pa.DataType, str]
) -> dict[pa.DataType, str]:
    for survey in surveys:
        table, plain = survey.table, [column for column in survey.times if column.needs_unit]
        if unitless := [column.name for column in plain if not column.units]:
            other = next(iter(places.values()), None)
            cause = f"times are durations in {other}" if other else "other times have units"
            choices = {f"for {name}": flags(time_unit=u) for u, name in _UNIT_NAMES.items()}
            raise UnsettledError(
                f"{cause} but plain numbers in {quoted(unitless[0])} of {table.name}; "
                f"say what the plain numbers count.{ways(choices)}"
            )
        if plain:
            units = listed(sorted(survey.units))
            table.notes.append(f"took plain numbers as {units}, and made all times durations")
    if not all(survey.has_whole_seconds() for survey in surveys):
        return {common_time_type([*places, pa.duration("us")]): surveys[0].table.name}
    return places or {pa.duration("s"): surveys[0].table.name}


def has_no_marks(table: RawTable, roles: Roles) -> bool:
    """Whether the column of required jobs is there, but wholly empty."""
    name = roles.named.get("required")
    if name is None:
        return False
    return next(_Column(name, roles.nest, pa.null()).chunks(table), None) is None
