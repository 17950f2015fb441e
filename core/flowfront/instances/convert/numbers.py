"""Times written as text: 13, 13.00, 1,5, 1 234.5, 2e3, 0:05:30, 1h 30m."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.errors import InputError
from flowfront.instances.convert.durations import counted, is_bare_clock, parse_typed, typed_length
from flowfront.instances.messages import NOT_A_NUMBER, OUT_OF_RANGE, quoted
from flowfront.values.arrow import Mask, to_mask, to_numpy
from flowfront.values.units import NANOSECONDS

# Arrow's regular expressions and Python's agree on all of these.
_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,4})?$"
_NOT_FINITE = r"(?i)^[+-]?(nan|inf|infinity)$"
_PLAIN_WHOLE = r"^-?[0-9]{1,18}(\.0*)?$"
_CLOCK = (
    r"^(?:(?P<days>[0-9]{1,5}) days?,? )?(?P<hours>[0-9]{1,6}):(?P<minutes>[0-5][0-9])"
    r":(?P<seconds>[0-5][0-9])(?:[.,](?P<fraction>[0-9]{1,6})0*)?$"
)
_SPACES = " '\u2019\u00a0\u202f\u2009"
# The minus sign, and the wide digits and point of East Asian keyboards.
_TWINS = {"\u2212": "-"} | {chr(ord(plain) + 0xFEE0): plain for plain in "0123456789."}
_TO_PLAIN = str.maketrans(_TWINS)
_GROUPED = r"^[+-]?[1-9][0-9]{{0,2}}([{marks}][0-9]{{3}})+({decimal}[0-9]*)?$"
_EITHER_WAY = r"^[+-]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$"
_LOOKS_NUMERIC = re.compile(
    rf"[+-]?(([0-9]+|[0-9]{{1,3}}([.,{_SPACES}][0-9]{{3}})+)([.,][0-9]+|\.)?|[.,][0-9]+)"
    rf"([eE][+-]?[0-9]+)?|{_CLOCK}"
)

# A decimal mark, then the thousands separator that may go with it.
MARKS = (".", ",", ".,", ",.")
Faults = dict[int, tuple[str, str]]


def looks_numeric(text: str) -> bool:
    if text.isascii() and text.isdecimal():
        return len(text) < 400
    return (
        len(text) < 400 and _LOOKS_NUMERIC.fullmatch(text.strip().translate(_TO_PLAIN)) is not None
    )


def looks_like_duration(text: str) -> bool:
    """Whether it is like 1h 30m or 1:30. A name such as 3D or a time of day looks so too."""
    return (
        text[:1] in "0123456789P" and not text.isdecimal() and typed_length(text, "min") is not None
    )


@dataclass
class TextSurvey:
    """Finds the decimal mark and the type of time that fit all the text of one file."""

    # An example of each mark in sure use as the decimal mark, and of each that may be either.
    sure: dict[str, str] = field(default_factory=dict)
    unsure: dict[str, str] = field(default_factory=dict)
    fractions: set[str] = field(default_factory=set)
    clock_unit: str | None = None
    numbers: bool = False
    # An example with spaces in it, which might also be a list.
    spaced: str | None = None
    # An example such as 1h 30m, and one such as 1:30, whose unit is not known.
    typed: str | None = None
    bare_clock: str | None = None
    # About how many more of the distinct texts are of those kinds than are numbers other than 0.
    typed_lead: int = 0
    nonzero: bool = False

    def add(self, text: pa.Array) -> bool:
        """Returns whether any of the text is a time."""
        if _all_digits(text):
            self.numbers = True
            self.nonzero = self.nonzero or bool(pc.any(_match(text, "[1-9]")).as_py())
            self.typed_lead -= len(text)
            return True
        text = _trimmed(pc.unique(text)).drop_null()
        clocks = text.filter(_match(text, _CLOCK))
        if len(clocks) and self.clock_unit != "us":
            self.clock_unit = "us" if pc.any(_match(clocks, "[.,]0*[1-9]")).as_py() else "s"
        found = False
        for mark, other in (".,", ",."):
            plain = _plain(text, mark + other)
            valid = _match(plain, _NUMBER)
            found = found or bool(pc.any(valid).as_py())
            if mark not in self.fractions and _has_fraction(plain.filter(valid)):
                self.fractions.add(mark)
            numbers = text.filter(valid)
            if len(spaced := numbers.filter(_match(numbers, " "))):
                self.spaced = self.spaced or spaced[0].as_py()
            only_so = numbers.filter(pc.invert(_match(_plain(numbers, other + mark), _NUMBER)))
            either_way = numbers.filter(_match(numbers, _EITHER_WAY.format(mark=mark)))
            for examples, values in ((self.sure, only_so), (self.unsure, either_way)):
                if len(values):
                    examples.setdefault(mark, values[0].as_py())
        self.numbers = self.numbers or found
        nonzero = _match(text, rf"^[-+.,eE0-9{_SPACES}]*[1-9][-+.,eE0-9{_SPACES}]*$").true_count
        self.nonzero = self.nonzero or nonzero > 0
        self.typed_lead -= nonzero + len(clocks)
        return self._add_typed(text) or found or bool(len(clocks))

    def _add_typed(self, text: pa.Array) -> bool:
        likely = text.filter(_match(text, r"^(P|[0-9][0-9.,]* *[^0-9., eE])")).to_pylist()
        typed = list(filter(looks_like_duration, likely))
        for each in typed:
            if is_bare_clock(each):
                self.bare_clock = self.bare_clock or each
            else:
                self.typed = self.typed or each
        self.typed_lead += len(typed)
        return bool(typed)

    @classmethod
    def of_all(cls, surveys: Iterable["TextSurvey"]) -> "TextSurvey":
        """What several columns show of the marks that their file uses."""
        whole = cls()
        for survey in surveys:
            whole.sure, whole.unsure = survey.sure | whole.sure, survey.unsure | whole.unsure
            whole.spaced = whole.spaced or survey.spaced
        return whole

    def marks(self, place: str, delimiter: str, noun: str = "time") -> str:
        """One of MARKS. Where both marks are in use, the less usual one makes no number."""
        usual, unusual = ",." if delimiter == ";" else ".,"
        sure = set(self.sure)
        doubt = None if sure else unusual
        if sure == {","} and delimiter not in (";", "\t"):
            # Here 1.234 may have been written by a program, or be a number in a sheet.
            doubt = "."
        if doubt in self.unsure:
            text = self.unsure[doubt]
            whole, fraction = text.replace(doubt, ""), text.replace(doubt, ".")
            raise InputError(
                f"{place}: the {noun} {quoted(text)} may mean {whole} or {fraction}; "
                f"write it as {whole} or as {text}0"
            )
        if len(sure) == 1:
            return ".," if "." in sure else ",."
        return usual if sure or usual in self.unsure else "."

    def number_type(self, marks: str) -> pa.DataType:
        """The type of the plain numbers, which is null if there are none."""
        if not self.numbers:
            return pa.null()
        return pa.float64() if marks[0] in self.fractions else pa.int64()


def telling_signs(text: pa.Array, mark: str) -> list[Mask]:
    """Which cells show each of the things that `TextSurvey.add` can learn from them.

    Every cell must be up to 18 digits, perhaps with `mark` and more digits after them.
    """
    if _all_digits(text):
        return [to_numpy(text.cast(pa.int64()), np.int64) != 0]
    nonzero, marked, either_way, fraction = (
        to_mask(_match(text, pattern))
        for pattern in ("[1-9]", f"[{mark}]", _EITHER_WAY.format(mark=mark), f"[{mark}]0*[1-9]")
    )
    return [nonzero, marked & ~either_way, either_way, fraction]


def parse_durations(
    text: pa.Array, target: pa.DataType, marks: str, unit: pa.Array | str | None, clock: str | None
) -> tuple[pa.Array, Faults]:
    """`unit` is that of plain numbers, as `counted` takes it, and `clock` that of 30 in 1:30."""
    text = _trimmed(text)
    times = _parse_clocks(text).cast(target)
    if times.null_count > text.null_count:
        times = pc.coalesce(times, counted(_parse_floats(text, marks), unit, target))
    if times.null_count > text.null_count:
        rest = pc.if_else(times.is_null(), text, None)
        times = pc.coalesce(times, parse_typed(rest, target, clock))
    return times, _faults(text, times, NOT_A_NUMBER)


def parse_numbers(text: pa.Array, target: pa.DataType, marks: str) -> tuple[pa.Array, Faults]:
    """Blank text becomes null. So does bad text, with a fault at its position."""
    if target == pa.int64() and _all_digits(text):
        return text.cast(target), {}
    text = _trimmed(text)
    if target == pa.float64():
        times = _parse_floats(text, marks)
        return times, _faults(text, times, NOT_A_NUMBER)

    plain = _plain(text, marks)
    easy = _match(plain, _PLAIN_WHOLE)
    digits = pc.replace_substring_regex(pc.if_else(easy, plain, None), r"\.0*$", "")
    times = digits.cast(target)
    hard = pc.fill_null(pc.and_not(_match(plain, _NUMBER), easy), False)
    too_large: Faults = {}
    if hard.true_count:
        exact = [Decimal(number) for number in plain.filter(hard).to_pylist()]
        fitting = [int(number) if -(2**63) <= number < 2**63 else None for number in exact]
        times = pc.replace_with_mask(times, hard, pa.array(fitting, target))
        too_large = _faults(pc.if_else(hard, text, None), times, OUT_OF_RANGE)
    return times, _faults(text, times, NOT_A_NUMBER) | too_large


def _parse_floats(text: pa.Array, marks: str) -> pa.Array:
    plain = _plain(text, marks)
    valid = pc.or_(_match(plain, _NUMBER), _match(plain, _NOT_FINITE))
    return pc.if_else(valid, plain, None).cast(pa.float64())


def _faults(text: pa.Array, times: pa.Array, kind: str) -> Faults:
    lost = pc.and_(text.is_valid(), times.is_null())
    places: Iterable[int] = np.flatnonzero(to_mask(lost)).tolist()
    values = text.filter(lost).to_pylist()
    return {place: (kind, quoted(value)) for place, value in zip(places, values, strict=True)}


def _match(text: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(text, pattern)


def _all_digits(text: pa.Array) -> bool:
    digits = pc.all(pc.ascii_is_decimal(text)).as_py()
    return bool(digits and pc.max(pc.binary_length(text)).as_py() <= 18)


def _trimmed(text: pa.Array) -> pa.Array:
    text = pc.utf8_trim_whitespace(text)
    if pc.string_is_ascii(text).false_count:
        for typed, plain in _TWINS.items():
            text = pc.replace_substring(text, typed, plain)
    return pc.if_else(pc.equal(text, ""), None, text)


def _plain(text: pa.Array, marks: str) -> pa.Array:
    """With a decimal point and no thousands separators. What misuses a mark stays no number."""
    mark, other = marks[0], marks[1:]
    grouped = _match(text, _GROUPED.format(marks=other + _SPACES, decimal=re.escape(mark)))
    if grouped.true_count:
        text = pc.if_else(
            grouped, pc.replace_substring_regex(text, f"[{other}{_SPACES}]", ""), text
        )
    if mark == ",":
        text = pc.replace_substring(pc.replace_substring(text, ".", "?"), ",", ".")
    return text


def _has_fraction(numbers: pa.Array) -> bool:
    hard = numbers.filter(pc.invert(_match(numbers, _PLAIN_WHOLE)))
    exact = (Decimal(number.as_py()) for number in hard)
    return any(number != number.to_integral_value() for number in exact)


def _parse_clocks(text: pa.Array) -> pa.Array:
    days, hours, minutes, seconds, fraction = pc.extract_regex(text, _CLOCK).flatten()
    total = pc.utf8_rpad(fraction, 6, "0").cast(pa.int64())
    for part, unit in ((days, "d"), (hours, "h"), (minutes, "min"), (seconds, "s")):
        count = pc.utf8_lpad(part, 1, "0").cast(pa.int64())
        total = pc.add(total, pc.multiply(count, NANOSECONDS[unit] // NANOSECONDS["us"]))
    return total.cast(pa.duration("us"))
