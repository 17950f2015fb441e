"""Compile all that the commands can need: `python -m flowfront_worker.precompile`."""

import sys

import pyarrow as pa

from flowfront.fronts import check_fronts, warm_up
from flowfront.solver.kernel_cache import announcing
from flowfront.table import solve_table

if __name__ == "__main__":
    with announcing(lambda: print("compiling the solvers", file=sys.stderr)):
        warm_up()
        check_fronts(solve_table(pa.table({"a": [[0.5]], "b": [[1.0]]})))
