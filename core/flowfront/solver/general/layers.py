"""Dynamic programming over the stages, in Johnson's order, one layer of states at a time.

A state is discarded when a mix of the rows shows that it cannot end before the target, or when
another state with as many jobs ends no later on both machines. A layer is sorted by MISSING,
falling, then by END_1, rising.
"""

from flowfront.solver.general.jobs import Jobs, signed, unsigned
from flowfront.solver.general.rows import Rows
from flowfront.solver.general.space import (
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
from flowfront.solver.general.stages import Mixes, mixed
from flowfront.solver.jit import lean


@lean
def advance(jobs: Jobs, rows: Rows, shares: Mixes, space: Space, n_stages: int, wanted: int) -> int:
    """Take the first state through every stage. Returns the number of states left, or -1."""
    n_states, n_trail = signed(1), signed(0)
    for stage in range(n_stages):
        job, size = space.stages[stage, JOB], space.stages[stage, SIZE]
        weights = mixed(shares, size * rows.load_1[job], size * rows.load_2[job])
        n_children, n_keep = _list_parents(space, stage, weights, n_states, wanted)
        if n_children == 0:
            return 0
        space.credit[0] -= n_children
        too_large = n_children >= space.states.shape[1] or n_trail + n_keep >= len(space.trail)
        if too_large or space.credit[0] < 0:
            return -1
        n_states, n_trail = _merge_children(jobs, space, stage, weights, n_children, n_trail)
    return n_states


@lean
def _list_parents(
    space: Space, stage: int, weights: Mixes, n_states: int, wanted: int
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
            spare_kept |= room - weights[mix] - least[unsigned(if_kept + mix)]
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
    jobs: Jobs, space: Space, stage: int, weights: Mixes, n_children: int, n_trail: int
) -> tuple[int, int]:
    """Write the next layer. Returns its length and the trail's."""
    old, new = space.states[stage % 2], space.states[1 - stage % 2]
    parents, trail, plan = space.parents, space.trail, space.stages[stage]
    size, run_1, run_2, run_span = plan[SIZE], plan[RUN_1], plan[RUN_2], plan[RUN_SPAN]
    a, b = jobs.a[plan[JOB]], jobs.b[plan[JOB]]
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
        slot = unsigned(n_states - (as_many & (end_1 == last_1)))
        n_states = signed(slot) + 1
        new[slot, MISSING] = last_missing = missing
        new[slot, END_1] = last_1 = end_1
        new[slot, END_2] = last_2 = end_2
        for mix in range(MIXES):
            new[slot, ROOM + mix] = old[parent, ROOM + mix] - keep * weights[mix]
        entry = old[parent, TRAIL]
        trail[unsigned(n_trail), 0], trail[unsigned(n_trail), 1] = stage, entry
        new[slot, TRAIL] = n_trail if keep else entry
        n_trail += keep
    return n_states, n_trail
