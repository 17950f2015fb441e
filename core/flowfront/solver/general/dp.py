"""The dynamic program that searches the free jobs of a point, one stage after another."""

import numpy as np

from flowfront.solver.general.jobs import INFINITY, Ints, Jobs, alike, unsigned
from flowfront.solver.general.machine_bounds import WHOLE, Rows
from flowfront.solver.general.relaxation import Relaxation
from flowfront.solver.general.workspace import (
    END_1,
    END_2,
    JOB,
    MISSING,
    MIXES,
    ROOM,
    RUN_1,
    RUN_2,
    RUN_SPAN,
    SIZE,
    TRAIL,
    Space,
)
from flowfront.solver.jit import lean

Mixes = tuple[int, int, int]

# Above any real cost, and low enough that adding all real costs cannot overflow.
IMPOSSIBLE = 2**62

GAVE_UP = -1
# How far the side mixes lean, in units of the slack over the spread of the free jobs.
TILT = 3.0


@lean
def list_stages(jobs: Jobs, space: Space, n_free: int) -> int:
    """Return the number of stages. One more row holds the fixed jobs after the last.

    A row of equal jobs is split into a half, a quarter and so on, which add up to every count.
    """
    a, b = jobs.a, jobs.b
    stages, free, chosen = space.stages, space.free, space.chosen
    free[n_free] = len(a)
    ones = chosen.view(np.int8)  # A bool would compile to a branch that cannot be predicted.
    n_stages = start = index = equal = 0
    while True:
        first = free[index]
        load_1 = load_2 = span = 0
        for job in range(unsigned(start), unsigned(first)):
            time_1, time_2 = a[job] * ones[job], b[job] * ones[job]
            load_1 += time_1
            load_2 += time_2
            span = max(load_1, span) + time_2
        stage = stages[n_stages]
        stage[RUN_1], stage[RUN_2], stage[RUN_SPAN] = load_1, load_2, span
        stage[JOB] = first
        if index == n_free:
            return n_stages
        while index + equal < n_free and free[index + equal] == first + equal:
            if not alike(jobs, first + equal, first):
                break
            equal += 1
        size = (equal + 1) // 2
        stage[SIZE] = size
        n_stages, start, index, equal = n_stages + 1, first + size, index + size, equal - size


@lean
def mixed(shares: Mixes, load_1: int, load_2: int) -> Mixes:
    base, excess = WHOLE * load_2, load_1 - load_2
    return base + shares[0] * excess, base + shares[1] * excess, base + shares[2] * excess


@lean
def tabulate(rows: Rows, shares: Mixes, space: Space, n_stages: int, wanted: int) -> None:
    """Set least[(stage * (wanted + 1) + count) * MIXES + m] for every stage and one more.

    It is the least cost, in mix m, of `count` jobs from that stage on.
    """
    least, length = space.least, (wanted + 1) * MIXES
    for cell in range(length):
        least[n_stages * length + cell] = 0 if cell < MIXES else IMPOSSIBLE
    for stage in range(n_stages - 1, -1, -1):
        job, size = space.stages[stage, JOB], space.stages[stage, SIZE]
        costs = mixed(shares, size * rows.load_1[job], size * rows.load_2[job])
        here, later, back = stage * length, (stage + 1) * length, size * MIXES
        for cell in range(min(back, length)):
            least[unsigned(here + cell)] = least[unsigned(later + cell)]
        for count in range(size, wanted + 1):
            for mix in range(MIXES):
                cell = count * MIXES + mix
                least[unsigned(here + cell)] = min(
                    least[unsigned(later + cell)],
                    least[unsigned(later + cell - back)] + costs[mix],
                )


@lean
def search(
    jobs: Jobs, rows: Rows, relaxation: Relaxation, space: Space, n_free: int, k: int, target: int
) -> int:
    """Add free jobs to `space.chosen` until it has k, and return its makespan.

    If any choice ends before `target`, this one is the best. Returns INFINITY if it finds no set,
    and GAVE_UP if the credit or the memory runs out.
    """
    stages, states, chosen = space.stages, space.states, space.chosen
    row_1, row_2, wanted = relaxation.base_1, relaxation.base_2, k
    for job in range(len(chosen)):
        row_1 += rows.load_1[job] * chosen[job]
        row_2 += rows.load_2[job] * chosen[job]
        wanted -= chosen[job]
    n_stages = list_stages(jobs, space, n_free)
    cells = (n_stages + 1) * (wanted + 1)
    space.credit[0] -= len(chosen) // 8
    if cells * MIXES > len(space.least) or cells // 4 > space.credit[0]:
        return GAVE_UP
    space.credit[0] -= cells // 4
    limit = WHOLE * ((target - 1) >> jobs.shift)
    shares = choose_mixes(rows, relaxation.share, stages, n_stages, limit - relaxation.value)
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
        stage = stages[space.trail[entry] & 0xFFFFFFFF]
        for job in range(stage[JOB], stage[JOB] + stage[SIZE]):
            chosen[job] = True
        entry = space.trail[entry] >> 32
    return best


@lean
def choose_mixes(rows: Rows, share: int, stages: Ints, n_stages: int, slack: int) -> Mixes:
    """The best mix, and one to each side of it to catch states that overload one machine."""
    low = high = 0
    for stage in range(n_stages):
        excess = rows.load_1[stages[stage, JOB]] - rows.load_2[stages[stage, JOB]]
        low, high = min(low, excess), max(high, excess)
    slack = max(slack, WHOLE // 2)
    tilt = int(min(TILT * slack / (high - low + 1), float(WHOLE)))
    return share, max(share - tilt, 0), min(share + tilt, WHOLE)


@lean
def advance(jobs: Jobs, rows: Rows, shares: Mixes, space: Space, n_stages: int, wanted: int) -> int:
    """Take the first state through every stage. Returns the number of states left, or -1."""
    n_states, n_trail = 1, 0
    for stage in range(n_stages):
        job, size = space.stages[stage, JOB], space.stages[stage, SIZE]
        costs = mixed(shares, size * rows.load_1[job], size * rows.load_2[job])
        n_children, n_keep = _list_parents(space, stage, costs, n_states, wanted)
        if n_children == 0:
            return 0
        space.credit[0] -= n_children
        too_large = n_children >= space.states.shape[1] or n_trail + n_keep >= len(space.trail)
        if too_large or space.credit[0] < 0:
            return -1
        n_states, n_trail = _merge_children(jobs, space, stage, costs, n_children, n_trail)
    return n_states


@lean
def _list_parents(
    space: Space, stage: int, costs: Mixes, n_states: int, wanted: int
) -> tuple[int, int]:
    """List the states that can afford to drop the stage's jobs, and those that can keep them.

    Returns the length of both lists together, and of the second.
    """
    old, least, parents = space.states[stage % 2], space.least, space.parents
    size, later = space.stages[stage, SIZE], (stage + 1) * (wanted + 1)
    n_drop = n_keep = 0
    for state in range(unsigned(n_states)):
        missing = old[state, MISSING]
        if_dropped = (later + missing) * MIXES
        if_kept = (later + max(missing - size, 0)) * MIXES
        # Or-ing numbers gives a negative one exactly when one of them is negative.
        spare_dropped, spare_kept = 0, missing - size
        for mix in range(MIXES):
            room = old[state, ROOM + mix]
            spare_dropped |= room - least[unsigned(if_dropped + mix)]
            spare_kept |= room - costs[mix] - least[unsigned(if_kept + mix)]
        # Writing always and counting only the hits spares two unpredictable branches.
        parents[0, unsigned(n_drop)] = parents[1, unsigned(n_keep)] = state
        n_drop += spare_dropped >= 0
        n_keep += spare_kept >= 0
    # A parent that sorts after every other ends both lists.
    old[n_states, MISSING], old[n_states, END_1] = -(2**40), 0
    parents[0, n_drop] = parents[1, n_keep] = n_states
    return n_drop + n_keep, n_keep


@lean
def _merge_children(
    jobs: Jobs, space: Space, stage: int, costs: Mixes, n_children: int, n_trail: int
) -> tuple[int, int]:
    """Write the next layer. Returns its length and the trail's."""
    old, new = space.states[stage % 2], space.states[1 - stage % 2]
    parents, trail, fields = space.parents, space.trail, space.stages[stage]
    size, run_1, run_2, run_span = fields[SIZE], fields[RUN_1], fields[RUN_2], fields[RUN_SPAN]
    a, b = jobs.a[fields[JOB]], jobs.b[fields[JOB]]
    load_1, load_2, span = size * a, size * b, min(a, b) + size * max(a, b)
    drops = keeps = n_states = 0
    last_missing = last_1 = last_2 = -1
    for _ in range(n_children):
        dropper, keeper = parents[0, unsigned(drops)], parents[1, unsigned(keeps)]
        lead = old[keeper, MISSING] - size - old[dropper, MISSING]
        earlier = old[keeper, END_1] + load_1 < old[dropper, END_1]
        keep = int(lead + earlier > 0)
        parent = keeper if keep else dropper
        keeps += keep
        drops += 1 - keep

        missing, end_1, end_2 = old[parent, MISSING], old[parent, END_1], old[parent, END_2]
        missing -= keep * size
        end_1, end_2 = end_1 + run_1, max(end_2 + run_2, end_1 + run_span)
        end_1, end_2 = end_1 + keep * load_1, max(end_2 + keep * load_2, end_1 + keep * span)
        as_many = missing == last_missing
        if as_many & (end_2 >= last_2):
            continue
        n_states += 1 - (as_many & (end_1 == last_1))
        slot = unsigned(n_states - 1)
        new[slot, MISSING] = last_missing = missing
        new[slot, END_1] = last_1 = end_1
        new[slot, END_2] = last_2 = end_2
        for mix in range(MIXES):
            new[slot, ROOM + mix] = old[parent, ROOM + mix] - keep * costs[mix]
        entry = old[parent, TRAIL]
        trail[unsigned(n_trail)] = (entry << 32) + stage
        new[slot, TRAIL] = n_trail if keep else entry
        n_trail += keep
    return n_states, n_trail
