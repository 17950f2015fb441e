"""Find the best choice among the free jobs, with every other job fixed."""

from flowfront.solver.general.jobs import INFINITY, Ints, Jobs
from flowfront.solver.general.layers import advance
from flowfront.solver.general.relaxation import Relaxation
from flowfront.solver.general.rows import WHOLE, Rows
from flowfront.solver.general.space import (
    END_1,
    END_2,
    JOB,
    MISSING,
    MIXES,
    ROOM,
    RUN_2,
    RUN_SPAN,
    SIZE,
    TRAIL,
    Space,
)
from flowfront.solver.general.stages import Mixes, mixed, plan_stages, tabulate
from flowfront.solver.jit import lean

GAVE_UP = -1
# How far the side mixes lean, in units of the slack over the spread of the free jobs.
TILT = 3.0


@lean
def search(
    jobs: Jobs, rows: Rows, relaxation: Relaxation, space: Space, n_free: int, k: int, target: int
) -> int:
    """Add free jobs to `space.chosen` until it has k, and return its makespan.

    If any choice ends before `target`, this one is the best. Returns INFINITY if it finds no set,
    and GAVE_UP if the credit or the memory runs out.
    """
    stages, states, chosen = space.stages, space.states, space.chosen
    row_1, row_2, wanted = relaxation.reach_1, relaxation.reach_2, k
    for job in range(len(chosen)):
        row_1 += rows.load_1[job] * chosen[job]
        row_2 += rows.load_2[job] * chosen[job]
        wanted -= chosen[job]
    n_stages = plan_stages(jobs, space, n_free)
    cells = (n_stages + 1) * (wanted + 1)
    space.credit[0] -= len(chosen) // 8
    if cells * MIXES > len(space.least) or cells // 4 > space.credit[0]:
        return GAVE_UP
    space.credit[0] -= cells // 4
    limit = WHOLE * ((target - 1) >> jobs.shift)
    shares = _choose_mixes(rows, relaxation, stages, n_stages, limit)
    tabulate(rows, shares, space, n_stages, wanted)

    first = states[0, 0]
    first[MISSING], first[END_1], first[END_2], first[TRAIL] = wanted, 0, 0, -1
    fixed = mixed(shares, row_1, row_2)
    for mix in range(MIXES):
        first[ROOM + mix] = limit - fixed[mix]
    n_states = advance(jobs, rows, shares, space, n_stages, wanted)
    if n_states < 0:
        return GAVE_UP

    last, tail = states[n_stages % 2], stages[n_stages]
    best, entry = INFINITY, -1
    for state in range(n_states):
        span = max(last[state, END_2] + tail[RUN_2], last[state, END_1] + tail[RUN_SPAN])
        if span < best:
            best, entry = span, last[state, TRAIL]
    while entry >= 0:
        stage = stages[space.trail[entry, 0]]
        for job in range(stage[JOB], stage[JOB] + stage[SIZE]):
            chosen[job] = True
        entry = space.trail[entry, 1]
    return best


@lean
def _choose_mixes(
    rows: Rows, relaxation: Relaxation, stages: Ints, n_stages: int, limit: int
) -> Mixes:
    """The best mix, and one to each side of it to catch states that overload one machine."""
    low = high = 0
    for stage in range(n_stages):
        excess = rows.load_1[stages[stage, JOB]] - rows.load_2[stages[stage, JOB]]
        low, high = min(low, excess), max(high, excess)
    share = relaxation.share
    slack = max(limit - relaxation.value, WHOLE // 2)
    tilt = int(min(TILT * slack / (high - low + 1), float(WHOLE)))
    return share, max(share - tilt, 0), min(share + tilt, WHOLE)
