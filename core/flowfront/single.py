"""`flowfront.solve`: one instance from sequences or arrays."""

import datetime
import decimal
import numbers
from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from flowfront.errors import InputError
from flowfront.front import Front, as_timedelta64
from flowfront.solver.arrays import MAX_TOTAL
from flowfront.solver.batch import solve_batch
from flowfront.solver.choices import DEFAULT_EFFORT, check_choices
from flowfront.solver.reasons import JobIds, length_reason, mixed_reason, name_job, unusable_reason
from flowfront.solver.scaling import Ticks
from flowfront.solver.shapes import MIXED, UNUSABLE, find_shapes


def solve(
    a: ArrayLike | Iterable[Any],
    b: ArrayLike | Iterable[Any],
    *,
    job_ids: Iterable[Any] | None = None,
    solver: str = "auto",
    effort: int = DEFAULT_EFFORT,
) -> Front:
    """The front of the jobs that take `a[j]` on machine 1 and then `b[j]` on machine 2.

    Times are integers, floats, decimals or durations. `solver` is auto, mbit, quadratic or
    general; `effort`, from 0 to 9, caps the work of the general solver. Raises `InputError`
    for an instance that cannot be solved.
    """
    check_choices(solver, effort)
    first, second = _as_array(a, "a"), _as_array(b, "b")
    ids = None if job_ids is None else _as_list(job_ids)
    if reason := length_reason(len(first), len(second), len(first if ids is None else ids)):
        raise InputError(reason)
    id_at = None if ids is None else ids.__getitem__
    first, second = _in_one_type(_as_times(first, "a", id_at), _as_times(second, "b", id_at))
    time = first.dtype
    counts = [times.view(np.int64) if time.kind == "m" else times for times in (first, second)]

    ticks = Ticks.of(np.array([0, len(first)]), counts[0], counts[1])
    shapes = find_shapes(ticks.offsets, ticks.a, ticks.b)
    if shapes[0] == UNUSABLE:
        raise InputError(unusable_reason(counts[0], counts[1], id_at))
    if shapes[0] == MIXED and solver in ("mbit", "quadratic"):
        raise InputError(mixed_reason(counts[0], counts[1], id_at, solver))
    found = solve_batch(ticks, shapes, solver, effort)
    return Front(
        due_dates=found.due_dates.view(time),
        lower_bounds=found.lower_bounds.view(time) if len(found.lower_bounds) else None,
        solver="general" if found.general[0] else found.greedy,
        job_ids=ids,
        _a=first,
        _b=second,
        _tardy_order=found.tardy_order,
        _swaps=found.swaps,
    )


def _as_list(values: Any) -> list[Any]:
    for method in ("to_pylist", "tolist", "to_list"):
        if hasattr(values, method):
            return list(getattr(values, method)())
    return list(values)


def _as_array(values: Any, column: str) -> NDArray[Any]:
    wanted = f"{column} must be a flat sequence or array of times"
    if isinstance(values, str | bytes | Set | Mapping) or not isinstance(values, Iterable):
        raise InputError(f"{wanted}, not {type(values).__name__}")
    if np.ma.is_masked(values):
        values = _as_list(values)
    if hasattr(values, "__array__"):
        array = np.asarray(values)
        if array.ndim != 1:
            raise InputError(f"{wanted}, not one of shape {array.shape}")
        return array
    # Left to itself NumPy would turn large integers into floats, and mixed lists into text.
    return np.fromiter(values, object)


def _as_times(array: NDArray[Any], column: str, job_ids: JobIds) -> NDArray[Any]:
    """A copy as int64, float64 or timedelta64."""

    def refuse(kind: str, wrong: Iterable[Any]) -> None:
        for position in np.flatnonzero(np.fromiter(wrong, bool))[:1].tolist():
            job = name_job(position, job_ids)
            raise InputError(f"{kind}: {job} has {column} = {array[position]!r}")

    if array.dtype.kind not in "iufm":
        types = set(map(type, array))
        if types and all(issubclass(kind, datetime.timedelta | np.timedelta64) for kind in types):
            array = np.array([as_timedelta64(value) for value in array])
        elif not all(map(_is_number, types)):
            refuse("null time", (value is None for value in array))
            refuse("not a number", (not _is_number(type(value)) for value in array))
        elif not all(issubclass(kind, numbers.Integral) for kind in types):
            return array.astype(np.float64)

    if array.dtype.kind == "m":
        refuse("null time", np.isnat(array))
        return array.copy()
    if array.dtype.kind == "f":
        # By way of its text, a float32 0.1 stays 0.1.
        return (array.astype(str) if array.itemsize < 8 else array).astype(np.float64)
    if not -MAX_TOTAL <= int(array.min(initial=0)) <= int(array.max(initial=0)) <= MAX_TOTAL:
        refuse("negative time", array < 0)
        refuse("overflow", array > MAX_TOTAL)
    return array.astype(np.int64)


def _is_number(kind: type) -> bool:
    real = issubclass(kind, numbers.Real | decimal.Decimal)
    return real and not issubclass(kind, bool | np.timedelta64)


def _in_one_type(a: NDArray[Any], b: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    if len(a) and (a.dtype.kind == "m") != (b.dtype.kind == "m"):
        raise InputError("a and b must both be numbers or both be durations")
    time = np.result_type(a, b)
    converted = a.astype(time, copy=False), b.astype(time, copy=False)
    for before, after in zip((a, b), converted, strict=True):
        if time.kind == "m" and (after.astype(before.dtype) != before).any():
            raise InputError(f"overflow: the times do not all fit their common type, {time}")
    return converted
