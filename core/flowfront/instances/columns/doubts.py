"""Signs that the columns taken as times are not the whole times of two machines."""

import re

import numpy as np

from flowfront.instances.columns import meanings, vocabulary
from flowfront.instances.columns.content import sample_numbers
from flowfront.instances.columns.roles import (
    Roles,
    UnsettledError,
    find,
    is_spelt_out,
    refusal,
)
from flowfront.instances.columns.vocabulary import tokens
from flowfront.instances.convert.times import time_type
from flowfront.instances.messages import flags, named, quoted
from flowfront.instances.raw import RawTable
from flowfront.options.reading import InputOptions

# Between two machines of one shop such ratios of work are unusual, and unheard of.
_ODD_RATIO, _ABSURD_RATIO = 2.5, 1000
_NOT_A_LENGTH = frozenset(
    ("cost", "price", "id", "code", "no", "group", "family", "type", "kosten")
)


def check_both_are_times(table: RawTable, pair: tuple[str, str]) -> None:
    """For two columns that were taken only because they hold numbers.

    One may be a quantity or a due date, under a header in any language. One sign of that gives
    a warning, and two stop the reading.
    """
    samples = {name: sample_numbers(table, name) for name in pair}
    small, large = sorted(pair, key=lambda name: np.nansum(samples[name]))
    x, y = samples[small], samples[large]
    x, y = (values[~np.isnan(x + y)] for values in (x, y))
    ratio = y.sum() / x.sum() if x.sum() > 0 else 1
    signs = []
    if len(x) > 2 and ratio >= _ODD_RATIO and (y > x).all():
        signs.append(f"{quoted(large)} is about {ratio:,.0f} times {quoted(small)}")
    if len(with_unit := list(filter(meanings.unit_in, pair))) == 1:
        signs.append(f"only {quoted(with_unit[0])} has a unit of time")
    # A long stage may well be the only one whose header gives the unit.
    sure = (len(signs) > 1 and with_unit != [large]) or (bool(signs) and ratio >= _ABSURD_RATIO)
    if len(bare := list(filter(meanings.is_bare_time, pair))) == 1:
        signs, sure = [f"{quoted(bare[0])} names no machine"], not all(map(_says_time, pair))
    elif len(each := list(filter(meanings.is_per_piece, pair))) == 1:
        signs, sure = [f"only {quoted(each[0])} is a time for one piece"], True
    doubt = f"{' and '.join(signs)}, so one of {named(pair)} may be a quantity or a due date"
    both = flags(a_column=pair[0], b_column=pair[1])
    if sure:
        cause = f"{doubt}, and two machines are needed"
        raise refusal(table, cause, {"if both are the times of machines": both})
    if signs:
        table.warnings.append(f"{doubt}; if both are the times of machines, say so with {both}")


def _says_time(name: str) -> bool:
    return meanings.is_bare_time(name) or any(word in meanings.BARE_TIME for word in tokens(name))


def check_times_are_whole(table: RawTable, roles: Roles, options: InputOptions) -> None:
    """A quantity or a setup that no flag names would be left out of the times."""
    unused = roles.unused(table)
    if table.paired or not table.has_header:
        return
    times = list(dict.fromkeys((roles.a, roles.b)))
    believed = bool(options.time_column if roles.machine else options.a_column or options.b_column)
    believed = believed or [name.lower() for name in times] == ["a", "b"]
    _check_no_rate(table, times, believed)
    per_piece = roles.quantity is None and any(map(meanings.is_per_piece, times))

    def matters(name: str, neutral: int) -> bool:
        if time_type(roles.value_type(table, name)) is None:
            return False
        values = sample_numbers(table, name, roles.nest)
        values = values[~np.isnan(values)]
        return len(values) > 0 and (table.n_rows > len(values) or bool((values != neutral).any()))

    setups = [name for name in unused if name in meanings.SETUP and matters(name, 0)]
    setups = [name for name in setups if _NOT_A_LENGTH.isdisjoint(tokens(name))]
    counts = [name for name in unused if name in meanings.QUANTITY and name not in setups]
    if per_piece and not counts and not options.machines:
        counts = [n for n in unused if vocabulary.may_be_time(n) and not meanings.is_no_time(n)]
        counts = [name for name in counts if not meanings.unit_in(name)]
    counts = [name for name in counts if roles.quantity is None and matters(name, 1)]
    per_piece = per_piece and bool(counts)
    if not (setups or counts) or (is_spelt_out(options) and not per_piece):
        return

    quantity = flags(quantity_column=counts[0]) if counts else ""
    setup = _setup_flags(roles, setups)
    wanted = " ".join(filter(None, (quantity, setup)))
    cause = f"the times in {named(times)} would leave out {named(counts[:1] + setups)}"
    parts = " and ".join(["are for one piece"] * bool(counts) + ["lack the setup"] * bool(setups))
    if believed or not (per_piece or setups):
        table.warnings.append(f"{cause.replace('would ', '')}; if they {parts}, use {wanted}")
        return
    own = flags(time_column=roles.a) if roles.machine else flags(a_column=roles.a, b_column=roles.b)
    choices = {f"if they {parts}": wanted}
    if counts and setups and not per_piece:
        choices["if they lack only the setup"] = setup
    raise refusal(table, cause, choices | {"if they are the whole times": own}, UnsettledError)


def _check_no_rate(table: RawTable, times: list[str], believed: bool) -> None:
    for name in times:
        if re.search(r"(?i)\bh+[.,]mm\b", name):
            table.warnings.append(
                f"read {quoted(name)} as decimals; if 1.30 means an hour and a half, write 1:30"
            )
        if meanings.is_rate(name):
            cause = f"{quoted(name)} is a rate, and not a time"
            if not believed:
                raise refusal(table, cause, "Give the time that each job takes", UnsettledError)
            table.warnings.append(f"{cause}, but was read as one")


def _setup_flags(roles: Roles, setups: list[str]) -> str:
    if not setups or roles.machine:
        return flags(setup_column=next(iter(setups), None))
    open_sides = [side for side in "ab" if side not in roles.setups] or ["a", "b"]
    chosen = {}
    for side in open_sides:
        own, other = (roles.a, roles.b) if side == "a" else (roles.b, roles.a)
        marks = set(tokens(own)) - set(tokens(other))
        chosen[side] = next((name for name in setups if marks & set(tokens(name))), None)
    if not any(chosen.values()):
        chosen = dict(zip(open_sides, setups, strict=False))
    return flags(a_setup_column=chosen.get("a"), b_setup_column=chosen.get("b"))


def suggest_flags(table: RawTable, roles: Roles, options: InputOptions) -> None:
    """Columns such as `weight` change nothing until a flag names them, so say which flag."""
    per_job = roles.unused(table)
    taken = {*roles.used, *per_job}
    per_instance = [name for name in table.names if name not in taken] if roles.lists else per_job
    if not per_job and not per_instance:
        return
    kept = {find(table.names, name) for name in options.keep}

    def first(names: list[str], meaning: meanings.Meaning, option: str) -> None:
        found = next((name for name in names if name in meaning), None)
        if found is not None and getattr(options, option, None) is None:
            advice = _PURPOSES[option].format(flags(**{option: found}))
            table.notes.append(f"column {quoted(found)} does not change the result; {advice}")

    first(per_job, meanings.WEIGHT, "weight_column")
    first(per_job, meanings.REQUIRED, "required_column")
    first([n for n in per_instance if n not in kept], meanings.DUE_DATE, "due_date_column")
    ready = [name for name in per_instance if name in meanings.READY]
    marks = {"b", "2", *tokens(roles.b)} - set(tokens(roles.a))
    second = [name for name in ready if marks.intersection(tokens(name))]
    first([name for name in ready if name not in second], meanings.READY, "a_ready_column")
    first(second, meanings.READY, "b_ready_column")


_PURPOSES = {
    "weight_column": "to weigh tardy jobs by it, use {} (with --weight-values if it holds words)",
    "required_column": "to keep the jobs that it marks on time, use {}",
    "due_date_column": "if it is the one due date of each instance, use {}",
    "a_ready_column": "if it is when machine 1 becomes free, use {}",
    "b_ready_column": "if it is when machine 2 becomes free, use {}",
}
