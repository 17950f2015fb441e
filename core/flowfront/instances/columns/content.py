"""What the first values of a column suggest."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.errors import InputError
from flowfront.instances.convert.labels import convert_labels, plain_values
from flowfront.instances.convert.numbers import TextSurvey, looks_like_duration, looks_numeric
from flowfront.instances.convert.times import convert_times, time_type
from flowfront.instances.raw import RawTable
from flowfront.values.arrow import Floats, is_list, nulls, numbers

_WHOLE = re.compile(r"[0-9]{1,18}\.?0*")
_PADDED = re.compile(r"0[0-9]{2}")
_DECIMAL = r"^[0-9]+(\.[0-9]+)?$"


def flat(values: pa.Array, field: str | None = None) -> pa.Array:
    """The values within lists, and of them one field if they are structs."""
    values = values.flatten() if is_list(values.type) else values
    if field is not None and pa.types.is_struct(values.type):
        fields = dict(zip(values.type.names, values.flatten(), strict=True))
        return fields.get(field, pa.nulls(len(values)))
    return values


def sample_cells(table: RawTable, name: str, nest: str | None = None) -> list[str | None]:
    """The first rows' values as text. Those that cannot be text count as empty."""
    values = flat(table.sample(nest), name) if nest else table.sample(name)
    if pa.types.is_nested(values.type) or pa.types.is_binary(values.type):
        return [None] * len(values)
    cells: list[str | None] = convert_labels(values, pa.string(), name, table.name).to_pylist()
    return cells


def sample_text(table: RawTable, name: str, nest: str | None = None) -> list[str]:
    return [cell for cell in sample_cells(table, name, nest) if cell is not None]


def sample_numbers(table: RawTable, name: str, nest: str | None = None) -> Floats:
    return rough_numbers(flat(table.sample(nest or name), name), table.delimiter)


def rough_numbers(values: pa.Array, delimiter: str) -> Floats:
    """Floats that are good enough to compare, with NaN for whatever is no number or duration."""
    type_, marks = time_type(values.type), "."
    if type_ is None or values.null_count == len(values):
        return np.full(len(values), np.nan)
    if values.type == pa.string() and _are_plain_numbers(values, delimiter):
        values = values.cast(pa.float64())
    elif type_ == pa.string():
        survey = TextSurvey()
        survey.add(plain_values(values))
        try:
            marks = survey.marks("", delimiter)
        except InputError:
            marks = ",." if "." in survey.unsure else ".,"
        if survey.clock_unit or survey.typed_lead > 0:
            type_ = pa.duration("us")
    target = type_ if pa.types.is_duration(type_) else pa.float64()
    converted, _ = convert_times(values, target, marks, clock="min")
    return np.where(nulls(converted), np.nan, numbers(converted))


def _are_plain_numbers(text: pa.Array, delimiter: str) -> bool:
    """Whether no survey is needed to read them. Between semicolons, 1.234 may be 1234."""
    if not pc.ascii_is_decimal(text).false_count:
        return True
    return delimiter != ";" and not pc.match_substring_regex(text, _DECIMAL).false_count


def is_numeric(table: RawTable, name: str) -> bool:
    type_ = time_type(table.type_of(name))
    if type_ != pa.string():
        return type_ is not None and type_ != pa.null()
    # One number is enough: a machine with gaps or typing errors is still a machine.
    return name in table.schema.names and any(map(looks_numeric, sample_text(table, name)))


def numeric_columns(table: RawTable, names: list[str], wanted: int) -> list[str]:
    """Columns of text such as 1h 30m count only if too few others hold numbers."""
    numeric = dict.fromkeys(name for name in names if is_numeric(table, name))
    if len(numeric) >= wanted:
        return list(numeric)
    return [name for name in names if name in numeric or _holds_durations(table, name)]


def _holds_durations(table: RawTable, name: str) -> bool:
    if time_type(table.type_of(name)) != pa.string() or name not in table.schema.names:
        return False
    cells = sample_text(table, name)
    return 2 * sum(map(looks_like_duration, cells)) > len(cells)


def counts_rows(values: list[str]) -> bool:
    """Whether these are consecutive numbers, in any order, or codes such as 007."""
    if not all(map(_WHOLE.fullmatch, values)):
        return False
    numbers = sorted(int(value.partition(".")[0]) for value in values)
    if len(numbers) < 3:
        return numbers in ([0, 1], [1, 2])
    padded = any(map(_PADDED.match, values))
    return padded or numbers == list(range(numbers[0], numbers[0] + len(numbers)))
