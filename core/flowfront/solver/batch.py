"""Solving a batch of usable instances, each with the solver that suits it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from flowfront.solver.arrays import Jobs, Offsets, Times, offsets_of, read_only
from flowfront.solver.classify import MIXED, Shapes
from flowfront.solver.ordered.batch import greedy_would_wait, solve_by_greedy
from flowfront.solver.ordered.window import workspace
from flowfront.solver.scaling import Ticks


@dataclass(frozen=True)
class Solutions:
    """Flat arrays; each list of offsets cuts the array after it into instances."""

    point_offsets: Offsets
    due_dates: NDArray[Any]
    # Cut as the jobs are.
    tardy_order: Jobs
    swap_offsets: Offsets
    # Rows of n_tardy, leaves, returns.
    swaps: Jobs
    # An instance has bounds only if it is not proved optimal.
    bound_offsets: Offsets
    lower_bounds: NDArray[Any]
    # Which instances the general solver took; the one named `greedy` took the others.
    general: NDArray[np.bool_]
    greedy: str


def solve_batch(
    ticks: Ticks,
    shapes: Shapes,
    solver: str,
    effort: int,
    required: NDArray[np.bool_] | None = None,
    head_starts: Times | None = None,
) -> Solutions:
    """No shape may be UNUSABLE, nor MIXED unless `solver` is auto or general.

    Each required job leaves one of its instance's last due dates, and one of the last places of
    its tardy order, unset.
    """
    instances = len(shapes)
    lengths = np.diff(ticks.offsets)
    point_offsets = ticks.offsets + np.arange(instances + 1)
    due_dates = np.empty(point_offsets[-1], np.int64)
    tardy_order = np.empty(len(ticks.a), np.int32)
    jobs = (ticks.offsets, ticks.a, ticks.b)

    general = np.full(instances, True) if solver == "general" else shapes == MIXED

    def by_greedy() -> None:
        if not general.all():
            work, quadratic = workspace(int(lengths[~general].max())), solver == "quadratic"
            solve_by_greedy(
                *jobs, read_only(shapes), quadratic, due_dates, tardy_order, work, head_starts
            )

    # On a fresh install, two processes thus compile the two solvers side by side.
    greedy_last = general.any() and greedy_would_wait()
    if not greedy_last:
        by_greedy()
    swap_counts, bound_counts = np.zeros(instances, np.int64), np.zeros(instances, np.int64)
    swaps, bounds = np.empty((0, 3), np.int32), np.empty(0, np.int64)
    if general.any():
        # Imported here so that ordered instances never wait for it.
        from flowfront.solver.general.batch import solve_by_general

        chosen = np.flatnonzero(general)
        optional = np.empty(0, np.int64) if required is None else 1 - required.astype(np.int64)
        if head_starts is None:
            head_starts = read_only(np.zeros(instances, np.int64))
        bounds = np.empty(int(lengths[chosen].sum()) + len(chosen), np.int64)
        swaps = solve_by_general(
            *jobs,
            read_only(optional),
            head_starts,
            chosen,
            effort,
            due_dates,
            tardy_order,
            bounds,
            swap_counts,
            bound_counts,
        )
        swaps, bounds = swaps[: 3 * swap_counts.sum()].reshape(-1, 3), bounds[: bound_counts.sum()]
    if greedy_last:
        by_greedy()
    bound_offsets = offsets_of(bound_counts)
    return Solutions(
        point_offsets=point_offsets,
        due_dates=ticks.restore(due_dates, point_offsets),
        tardy_order=tardy_order,
        swap_offsets=offsets_of(swap_counts),
        swaps=swaps,
        bound_offsets=bound_offsets,
        lower_bounds=ticks.restore(bounds, bound_offsets),
        general=general,
        greedy="quadratic" if solver == "quadratic" else "mbit",
    )
