"""The dynamic program that finds every set near a line, whatever its tardy weight."""

from typing import NamedTuple

import numpy as np

from flowfront.solver.general.dp import GAVE_UP, Mixes, choose_mixes, list_stages, mixed
from flowfront.solver.general.jobs import INFINITY, Ints, Jobs, unsigned
from flowfront.solver.general.machine_bounds import Rows
from flowfront.solver.general.weighted.line import Line, worth
from flowfront.solver.general.weighted.points import BITS, DROPPED, DUE, WEIGHT
from flowfront.solver.general.workspace import JOB, MIXES, RUN_1, RUN_2, RUN_SPAN, SIZE, Space
from flowfront.solver.jit import kernel, lean, lean_kernel

# A state is an offer whose DUE is the end on machine 2 so far, with the end on machine 1 besides.
END_1 = 3
MAX_STAGES = BITS
LEADS = 1024
FIXED_1, FIXED_2 = MIXES, MIXES + 1


class Layers(NamedTuple):
    """The memory of the search, besides the `Space` that says which jobs are free."""

    states: Ints  # by rising weight, then by rising end on machine 1
    children: Ints  # those that keep a stage's jobs, and those that drop them
    rest: Ints  # for each stage and mix, the least that the later jobs add; then their fixed loads
    rivals: Ints  # for each lead of machine 2 over machine 1: a stamp, and a state's two ends
    stamp: Ints  # one number, which marks the rivals of the current stage
    lead_shift: int  # leads that differ only in this many low bits share a rival


@kernel
def new_layers(jobs: Jobs, width: int) -> Layers:
    width = min(width, 1 << min(len(jobs.a), 30))
    block, rivals = np.empty((4 * (width + 1), 4), np.int64), np.zeros((LEADS + 1, 3), np.int64)
    shift = 0
    while jobs.reach_limit[len(jobs.a)] >> shift > 64:
        shift += 1
    children = block[2 * (width + 1) :].reshape((2, width + 1, 4))
    rest = np.empty((MAX_STAGES + 1, MIXES + 2), np.int64)
    return Layers(
        block[: 2 * (width + 1)], children, rest, rivals, rivals[LEADS], shift + jobs.shift
    )


@lean_kernel
def search(
    jobs: Jobs,
    rows: Rows,
    line: Line,
    space: Space,
    layers: Layers,
    n_free: int,
    slack: int,
    due_date: int,
) -> int:
    """Decide the free jobs in every way that can end before `due_date`, and near the line.

    Near means at most `slack` above it.

    Leaves the best sets at the start of `layers.states`, as offers, and returns their number.
    Returns GAVE_UP if the credit or the memory runs out.
    """
    stages, states, chosen = space.stages, layers.states, space.chosen
    n_stages = list_stages(jobs, space, n_free)
    if n_stages > MAX_STAGES:
        return GAVE_UP
    shares = choose_mixes(rows, line.share, stages, n_stages, slack)
    _tabulate(jobs, rows, line.price, shares, space, n_stages, layers.rest)
    for index in range(n_free):
        chosen[space.free[index]] = True
    tardy_weight = 0
    for job in range(len(chosen)):
        tardy_weight += 0 if chosen[job] else jobs.weight[job]

    first = states[0]
    first[WEIGHT], first[DROPPED] = tardy_weight, 0
    first[END_1], first[DUE] = stages[0, RUN_1], stages[0, RUN_SPAN]
    n_states = 1
    for stage in range(n_stages):
        n_keep, n_drop = _branch(
            jobs, line, shares, stages, stage, layers, n_states, slack, due_date
        )
        space.credit[0] -= n_keep + n_drop
        n_states = _merge_children(layers, n_keep, n_drop)
        if n_states >= layers.children.shape[1] or space.credit[0] < 0:
            return GAVE_UP

    n_offers, best = 0, INFINITY
    for state in range(n_states):
        # Of the states with one weight, the last ends first.
        last = state + 1 == n_states or states[state + 1, WEIGHT] > states[state, WEIGHT]
        if last and (states[state, DUE] < best or not n_offers):
            best = states[state, DUE]
            for field in range(END_1):
                states[n_offers, field] = states[state, field]
            n_offers += 1
    return n_offers


@lean
def _tabulate(
    jobs: Jobs, rows: Rows, price: float, shares: Mixes, space: Space, n_stages: int, rest: Ints
) -> None:
    """Set rest[stage] from that stage's jobs on. A free job adds its cost or its worth."""
    stop = len(jobs.a)
    for mix in range(MIXES + 2):
        rest[n_stages, mix] = 0
    for stage in range(n_stages - 1, -1, -1):
        first, size = space.stages[stage, JOB], space.stages[stage, SIZE]
        load_1 = load_2 = 0
        for job in range(unsigned(first + size), unsigned(stop)):
            load_1 += rows.load_1[job] * space.chosen[job]
            load_2 += rows.load_2[job] * space.chosen[job]
        fixed = mixed(shares, load_1, load_2)
        costs = mixed(shares, size * rows.load_1[first], size * rows.load_2[first])
        own = worth(price, size * jobs.weight[first])
        for mix in range(MIXES):
            rest[stage, mix] = rest[stage + 1, mix] + fixed[mix] + min(costs[mix], own)
        run = space.stages[stage + 1]
        rest[stage, FIXED_1] = rest[stage + 1, FIXED_1] + run[RUN_1]
        rest[stage, FIXED_2] = rest[stage + 1, FIXED_2] + run[RUN_2]
        stop = first


@lean
def _branch(
    jobs: Jobs,
    line: Line,
    shares: Mixes,
    stages: Ints,
    stage: int,
    layers: Layers,
    n_states: int,
    slack: int,
    due_date: int,
) -> tuple[int, int]:
    """Take each state through a stage and the fixed jobs after it. Count the children that last."""
    job, size, run = stages[stage, JOB], stages[stage, SIZE], stages[stage + 1]
    a, b, rest, limit = jobs.a[job], jobs.b[job], layers.rest[stage + 1], line.value + slack
    rooms = limit - rest[0], limit - rest[1], limit - rest[2]
    latest_1, latest_2 = due_date - 1 - rest[FIXED_1], due_date - 1 - rest[FIXED_2]
    # Whether all jobs so far have a <= b. Then the reaches still lie ahead of machine 1.
    early = run[JOB] <= jobs.split
    ahead_1, ahead_2 = (line.reach_1, line.reach_2) if early else (0, 0)
    counts = 0, 0
    for drop in range(2):
        load_1, load_2, span = run[RUN_1], run[RUN_2], run[RUN_SPAN]
        if not drop:
            span = max(size * a + span, min(a, b) + size * max(a, b) + load_2)
            load_1, load_2 = load_1 + size * a, load_2 + size * b
        added, bit = drop * size * jobs.weight[job], drop << stage
        states, children, count = layers.states, layers.children[drop], 0
        for state in range(unsigned(n_states)):
            weight, end_1 = states[state, WEIGHT] + added, states[state, END_1]
            end_1, end_2 = end_1 + load_1, max(states[state, DUE] + load_2, end_1 + span)
            # Writing always and counting only the hits spares an unpredictable branch.
            child = unsigned(count)
            children[child, WEIGHT], children[child, DROPPED] = weight, states[state, DROPPED] | bit
            children[child, END_1], children[child, DUE] = end_1, end_2
            possible = (end_1 <= latest_1) & (end_2 <= latest_2) & (weight <= line.most)
            end_1, end_2 = end_1 >> jobs.shift, end_2 >> jobs.shift
            row_1 = max(end_1 + ahead_1, min(end_1 + line.reach_1, end_2))
            costs = mixed(shares, row_1, max(end_2, end_1 + ahead_2))
            spare = min(rooms[0] - costs[0], rooms[1] - costs[1], rooms[2] - costs[2])
            count += possible & (worth(line.price, weight) <= spare)
        children[count, WEIGHT] = children[count, END_1] = INFINITY
        counts = counts[1], count
    return counts


@lean
def _merge_children(layers: Layers, n_keep: int, n_drop: int) -> int:
    """Make the children the new states, less most that another dominates, and count them."""
    states, children, rivals = layers.states, layers.children, layers.rivals
    n_states = keeps = drops = 0
    layers.stamp[0] = stamp = layers.stamp[0] + 1
    last_weight, earliest = -1, INFINITY
    # Which child comes next and whether it stays are both unpredictable, so nothing here branches.
    for _ in range(n_keep + n_drop):
        keeper, dropper = children[0, unsigned(keeps)], children[1, unsigned(drops)]
        drop = int(dropper[WEIGHT] - (dropper[END_1] < keeper[END_1]) < keeper[WEIGHT])
        child = children[unsigned(drop), unsigned(keeps + (-drop & (drops - keeps)))]
        keeps, drops = keeps + 1 - drop, drops + drop
        weight, end_1, end_2, slot = child[WEIGHT], child[END_1], child[DUE], unsigned(n_states)
        states[slot, WEIGHT], states[slot, DROPPED] = weight, child[DROPPED]
        states[slot, END_1], states[slot, DUE] = end_1, end_2
        earliest |= -int(weight != last_weight) & INFINITY
        n_states += end_2 <= earliest - (weight == last_weight)
        last_weight, earliest = weight, min(earliest, end_2)

    n_left = 0
    for state in range(unsigned(n_states)):
        end_1, end_2 = states[state, END_1], states[state, DUE]
        rival = rivals[unsigned((end_2 - end_1) >> layers.lead_shift & (LEADS - 1))]
        stays = int((rival[0] != stamp) | (end_1 < rival[1]) | (end_2 < rival[2]))
        rival[0] = stamp
        rival[1] += -stays & (end_1 - rival[1])
        rival[2] += -stays & (end_2 - rival[2])
        for field in range(4):
            states[unsigned(n_left), field] = states[state, field]
        n_left += stays
    return n_left
