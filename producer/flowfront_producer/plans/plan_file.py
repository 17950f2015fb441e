"""Reading and checking a file of plans."""

import difflib
import itertools
import os
import re
import string
import tomllib
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSimError

from flowfront.errors import InputError
from flowfront_producer.options import RunOptions
from flowfront_producer.plans.plan import PLACEHOLDERS, Plan
from flowfront_worker.broker import Broker

_KINDS: dict[str, Callable[[Any], bool]] = {
    "text": lambda value: isinstance(value, str),
    "text or a list of text": lambda value: isinstance(value, str) or _is_list(value, str),
    "a list of words": lambda value: _is_list(value, str),
    "a whole number from 1 up": lambda value: type(value) is int and value >= 1,
    "a whole number": lambda value: type(value) is int,
    "a number of seconds": lambda value: type(value) in (int, float) and value >= 0,
    "true or false": lambda value: isinstance(value, bool),
    "two machine numbers": lambda value: _is_list(value, int) and len(value) == 2,
}
_OWN = {
    **dict.fromkeys(("name", "cron", "timezone", "out", "webhook"), "text"),
    **dict.fromkeys(("keep_runs", "catch_up"), "a whole number from 1 up"),
    "inputs": "text or a list of text",
    "retry_after": "a number of seconds",
    "on_failure": "a list of words",
}
_RUNNING = {
    **dict.fromkeys(("queue", "transport", "solver"), "text"),
    **dict.fromkeys(("workers", "shard_jobs", "effort", "attempts"), "a whole number"),
    **dict.fromkeys(("lease", "wait"), "a number of seconds"),
    "report": "true or false",
}
_READING = {
    **dict.fromkeys(("id_column", "a_column", "b_column", "job_column"), "text"),
    **dict.fromkeys(("keep", "group_by"), "text or a list of text"),
    "machines": "two machine numbers",
}
_KEYS = _OWN | _RUNNING | _READING
_REQUIRED = ("name", "cron", "timezone", "inputs", "out")
_SLOTS_CHECKED = 400


def load_plans(path: str, broker: str | None) -> dict[str, Plan]:
    if broker:
        Broker.parse(broker)
    try:
        with open(path, encoding="utf-8-sig") as file:
            document = tomllib.loads(file.read())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the plans in {path}: {error}") from None
    if set(document) != {"plan"} or not _is_list(document["plan"], dict) or not document["plan"]:
        raise InputError(f"{path} must hold one or more [[plan]] tables and nothing else")

    plans: dict[str, Plan] = {}
    for number, table in enumerate(document["plan"], 1):
        try:
            plan = _plan(table, os.path.dirname(os.path.abspath(path)), broker)
            for other in plans.values():
                if other.name == plan.name:
                    raise InputError("an earlier plan has the same name")
                if other.home == plan.home:
                    raise InputError(
                        f"it shares the folder {plan.home} with plan {other.name}, "
                        "and each needs its own for `latest`"
                    )
        except InputError as error:
            raise InputError(f"{path}, plan {table.get('name', number)}: {error}") from None
        plans[plan.name] = plan
    return plans


def _plan(table: dict[str, Any], folder: str, broker: str | None) -> Plan:
    _check_keys(table)
    own = {key: value for key, value in table.items() if key in _OWN}
    if not re.fullmatch(r"\w[\w.-]*", own["name"]):
        raise InputError("a name takes letters, digits, '.', '_' and '-'")
    if not own.get("webhook", "http://").startswith(("http://", "https://")):
        raise InputError("webhook must start with http:// or https://")
    try:
        own["timezone"] = ZoneInfo(own["timezone"])
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"{own['timezone']!r} is not a time zone such as Europe/Berlin") from None
    own["inputs"] = (own["inputs"],) if isinstance(own["inputs"], str) else tuple(own["inputs"])
    own["on_failure"] = tuple(own.get("on_failure", ()))
    if not own["inputs"]:
        raise InputError("inputs is empty")
    for key, pattern in (("out", own["out"]), *(("inputs", text) for text in own["inputs"])):
        _check_placeholders(key, pattern)

    options = {key: value for key, value in table.items() if key not in _OWN}
    if queue := os.environ.get("FLOWFRONT_QUEUE"):
        options.setdefault("queue", queue)
    RunOptions(**{key: value for key, value in options.items() if key in _RUNNING})
    if "machines" in options:
        options["machines"] = tuple(options["machines"])
    # A plan that asks for workers of its own runs embedded.
    options["broker"] = None if "workers" in options else broker
    plan = Plan(**own, folder=folder, options=options)
    _check_slots(plan)
    return plan


def _check_keys(table: dict[str, Any]) -> None:
    for key, value in table.items():
        if key not in _KEYS:
            near = difflib.get_close_matches(key, _KEYS, n=1)
            raise InputError(
                f"unknown key {key!r}" + (f"; did you mean {near[0]}?" if near else "")
            )
        if not _KINDS[_KEYS[key]](value):
            hint = "; keep_runs is how many runs to keep" if key == "keep" else ""
            raise InputError(f"{key} must be {_KEYS[key]}{hint}")
    if missing := [key for key in _REQUIRED if key not in table]:
        raise InputError(f"it needs {', '.join(missing)}")


def _check_placeholders(key: str, pattern: str) -> None:
    try:
        fields = [field for field in string.Formatter().parse(pattern) if field[1] is not None]
    except ValueError as error:
        raise InputError(f"{key}: {error}") from None
    for _, name, spec, conversion in fields:
        if name not in PLACEHOLDERS or conversion or (spec and (name == "name" or "{" in spec)):
            known = ", ".join(f"{{{placeholder}}}" for placeholder in PLACEHOLDERS)
            raise InputError(f"{key} has an unknown placeholder {{{name}}}; there are {known}")


def _check_slots(plan: Plan) -> None:
    try:
        slots = plan.next_slots(datetime.now(UTC), _SLOTS_CHECKED)
    except CronSimError as error:
        raise InputError(f"cron {plan.cron!r}: {error}") from None
    if not slots:
        raise InputError(f"cron {plan.cron!r} never comes")
    # The hour that repeats in autumn may share its names; no other slots may.
    walls = {slot.replace(tzinfo=None, fold=0): slot for slot in slots}
    places = sorted(str(plan.run_location(slot)) for slot in walls.values())
    for place, following in itertools.pairwise(places):
        if place == following:
            raise InputError(f"out gives two slots the same run, {place}; add {{date}} or {{time}}")


def _is_list(value: object, kind: type) -> bool:
    return isinstance(value, list) and all(type(item) is kind for item in value)
