"""Fill the kernel cache ahead of time: `python -m flowfront_worker.precompile`."""

import sys

from flowfront.fronts import warm_up

if __name__ == "__main__":
    warm_up(lambda: print("compiling the solvers", file=sys.stderr))
