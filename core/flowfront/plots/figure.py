"""A front beside one of its schedules."""

from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from flowfront.errors import InputError
from flowfront.front import Front
from flowfront.plots.front_chart import draw_front
from flowfront.plots.gantt_chart import draw_schedule

FIGURE: dict[str, Any] = {"figsize": (12, 4.5), "layout": "constrained"}
WIDTHS = (2, 4)


def plot_front_and_schedule(
    front: Front, n_tardy: int | None, axes: tuple[Axes, Axes] | None
) -> Figure:
    """With no point chosen, the schedule is the one with no tardy job."""
    # Before any drawing, so that a bad number leaves no half-made figure.
    schedule = front.schedule(0 if n_tardy is None else n_tardy)
    if axes is None:
        from matplotlib import pyplot

        axes = pyplot.figure(**FIGURE).subplots(1, 2, width_ratios=WIDTHS)
    pair = list(axes) if isinstance(axes, Iterable) else []
    if len(pair) != 2 or not all(isinstance(one, Axes) for one in pair):
        raise InputError("axes must be two Matplotlib axes: for the front, and for the schedule")
    left, right = pair
    draw_front(left, front, n_tardy)
    draw_schedule(right, front, schedule)
    figure = left.get_figure(root=True)
    assert figure is not None
    return figure
