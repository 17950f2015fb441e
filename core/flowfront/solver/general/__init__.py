"""The solver for any instance, ordered or not."""

from flowfront.solver.general.front import solve_general

__all__ = ["solve_general"]
