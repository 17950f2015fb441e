"""The solver for any instance, ordered or not. docs/general-solver.md explains and proves it."""

from flowfront.solver.general.front import solve_general

__all__ = ["solve_general"]
