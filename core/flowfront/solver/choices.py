"""What a caller may ask of the solvers. Importing this loads neither Numba nor NumPy."""

from flowfront.errors import InputError

SOLVERS = ("auto", "mbit", "quadratic", "general")
DEFAULT_EFFORT = 3
MAX_EFFORT = 9


def check_choices(solver: str, effort: int) -> None:
    if solver not in SOLVERS:
        raise InputError(f"solver must be one of {', '.join(SOLVERS)}, not {solver!r}")
    if isinstance(effort, bool) or not isinstance(effort, int) or not 0 <= effort <= MAX_EFFORT:
        raise InputError(f"effort must be a whole number from 0 to {MAX_EFFORT}, not {effort!r}")
