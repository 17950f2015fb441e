"""Pictures of one instance. Importing this loads Matplotlib."""

from flowfront.plots.figure import plot_front_and_schedule

__all__ = ["plot_front_and_schedule"]
