"""Prepare a search: its stages, and the least that the stages still to come must weigh."""

from flowfront.solver.general.jobs import Jobs, unsigned
from flowfront.solver.general.rows import WHOLE, Rows
from flowfront.solver.general.space import JOB, MIXES, RUN_1, RUN_2, RUN_SPAN, SIZE, Space
from flowfront.solver.jit import lean

Mixes = tuple[int, int, int]

# Above any real weight, and low enough that adding all real weights cannot overflow.
IMPOSSIBLE = 2**62


@lean
def plan_stages(jobs: Jobs, space: Space, n_free: int) -> int:
    """Return the number of stages. One more row holds the fixed jobs after the last.

    A row of equal jobs is split into a half, a quarter and so on, which add up to every count.
    """
    a, b = jobs.a, jobs.b
    stages, free, chosen = space.stages, space.free, space.chosen
    free[n_free] = len(a)
    n_stages = start = index = equal = 0
    while True:
        first = free[index]
        load_1 = load_2 = span = 0
        for job in range(unsigned(start), unsigned(first)):
            time_1, time_2 = a[job] * chosen[job], b[job] * chosen[job]
            load_1 += time_1
            load_2 += time_2
            span = max(load_1, span) + time_2
        stage = stages[n_stages]
        stage[RUN_1], stage[RUN_2], stage[RUN_SPAN] = load_1, load_2, span
        if index == n_free:
            return n_stages
        while index + equal < n_free and free[index + equal] == first + equal:
            if a[first + equal] != a[first] or b[first + equal] != b[first]:
                break
            equal += 1
        size = (equal + 1) // 2
        stage[JOB], stage[SIZE] = first, size
        n_stages, start, index, equal = n_stages + 1, first + size, index + size, equal - size


@lean
def mixed(shares: Mixes, load_1: int, load_2: int) -> Mixes:
    base, excess = WHOLE * load_2, load_1 - load_2
    return base + shares[0] * excess, base + shares[1] * excess, base + shares[2] * excess


@lean
def tabulate(rows: Rows, shares: Mixes, space: Space, n_stages: int, wanted: int) -> None:
    """Set least[(stage * (wanted + 1) + count) * MIXES + m] for every stage and one more.

    It is the least weight, in mix m, of `count` jobs from that stage on.
    """
    least, length = space.least, (wanted + 1) * MIXES
    for cell in range(length):
        least[n_stages * length + cell] = 0 if cell < MIXES else IMPOSSIBLE
    for stage in range(n_stages - 1, -1, -1):
        job, size = space.stages[stage, JOB], space.stages[stage, SIZE]
        weights = mixed(shares, size * rows.load_1[job], size * rows.load_2[job])
        here, later, back = stage * length, (stage + 1) * length, size * MIXES
        for cell in range(min(back, length)):
            least[unsigned(here + cell)] = least[unsigned(later + cell)]
        for count in range(size, wanted + 1):
            for mix in range(MIXES):
                cell = count * MIXES + mix
                least[unsigned(here + cell)] = min(
                    least[unsigned(later + cell)],
                    least[unsigned(later + cell - back)] + weights[mix],
                )
