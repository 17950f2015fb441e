"""Walk a weighted front by rising tardy weight. Each search settles a stretch of points."""

import numpy as np

from flowfront.solver.general import budget
from flowfront.solver.general.core_search import core_radius, free_core, free_window
from flowfront.solver.general.dp import GAVE_UP
from flowfront.solver.general.jobs import Flags, Ints, Jobs, stable_order
from flowfront.solver.general.machine_bounds import WHOLE, Rows, new_rows
from flowfront.solver.general.makespans import makespan
from flowfront.solver.general.relaxation import proved_bound
from flowfront.solver.general.weighted.dp import MAX_STAGES, Layers, new_layers, search
from flowfront.solver.general.weighted.line import (
    PRICELESS,
    Line,
    Weighing,
    draw_line,
    full_worth,
    new_weighing,
    set_ratios,
)
from flowfront.solver.general.weighted.points import (
    BOUND,
    DROPPED,
    DUE,
    WEIGHT,
    count_changes,
    locate,
    merge,
    pack,
    row_length,
    thin,
    unpack,
)
from flowfront.solver.general.weighted.table import solve_by_table, table_shape
from flowfront.solver.general.workspace import Space, new_space
from flowfront.solver.jit import kernel, lean, lean_kernel

# How many jobs a core has. A window has half as many, as the line rules out less of it.
SMALLEST_SIZE, USUAL_SIZE, LARGEST_SIZE = 8, 24, 56
# The most points that one fast-forward adds.
PIECES = 16
# The due date of no jobs at all, which is 0 and so earlier than anything that waits for a machine.
NOTHING = -1


@kernel
def solve_weighted(jobs: Jobs, effort: int, ends_at_nothing: bool) -> Ints:
    """The front as rows of `points`, in the unit of `jobs`.

    If `ends_at_nothing`, the machines start late but no real job is required, and the last point
    is due at NOTHING.
    """
    n, width = len(jobs.a), budget.width(effort)
    rows, weighing = new_rows(n), new_weighing(jobs)
    space, layers = new_space(n, 0), new_layers(jobs, width)
    capacity = budget.most_points(n, row_length(n), effort)
    block = np.empty((2, 2 * capacity + PIECES + 1, row_length(n)), np.int64)
    points: Ints = block[0]
    spare, kept = block[1], np.empty(n, np.bool_)
    n_points = _start(jobs, kept, points, ends_at_nothing)
    total, longest = points[n_points - 1, WEIGHT], points[0, DUE]
    extent = float(max(longest - points[n_points - 1, DUE], 1))

    # The credit is earned as the due date falls, and spent by every line and every state.
    whole_credit = budget.weighted_credit(n, effort)
    toll = min(budget.LINE_COST * n, whole_credit // budget.FEWEST_LINES)
    spent = -budget.ADVANCE * budget.allowance(effort)
    line = Line(0, float(WHOLE) * (longest >> jobs.shift) / max(total, 1), WHOLE // 2, 0, 0, 0)
    end, lead, updates = table_shape(jobs)
    has_table = budget.affords_table(n, effort, (end + 2.0) * (lead + 1.0), updates)
    has_table &= longest < capacity
    point = grain = ahead = tries = steps = 0
    size = USUAL_SIZE
    while point < n_points - 1:
        start, due_date = points[point, WEIGHT], points[point, DUE]
        # A first try aims into the stretch ahead, and any other at the point's hardest weight.
        goal = points[point + 1, WEIGHT] - 1 if tries else start + min(ahead, total - 1 - start)
        line = draw_line(jobs, rows, weighing, goal, goal + min(ahead, total - 1 - goal), line)
        spent, steps = spent + toll, steps + 1
        credit = int(whole_credit * ((longest - due_date) / extent)) - spent

        slack, stuck = -1, True
        if effort:
            space.credit[0] = allowed = max(credit, budget.allowance(effort), 4 * toll)
            unpack(points[point], kept)
            need = WHOLE * ((due_date - 1 - grain) >> jobs.shift) - line.value
            need = min(need + full_worth(line.price, points[point + 1, WEIGHT] - 1), PRICELESS - 1)
            n_offers, slack = _explore(
                jobs, rows, line, space, layers, kept, due_date, need, size, tries, steps
            )
            spent += allowed - space.credit[0]
            stuck = n_offers == GAVE_UP or credit <= 0 or (slack < 0 and size >= LARGEST_SIZE)
            if n_offers > capacity:
                n_offers, slack = capacity, -1
            if n_offers > 0:
                n_points = merge(points, n_points, spare, layers.states[:n_offers], space)
        point = locate(points, n_points, start)
        _raise_bounds(points, n_points, point, line, slack, jobs.shift)

        point = _first_open(points, n_points, point, grain)
        moved = points[point, WEIGHT] > start
        debt = spent - whole_credit * ((longest - points[point, DUE]) / extent)
        if has_table and (debt > 0 or (stuck and not moved)):
            n_points = solve_by_table(jobs, points, n_points, spare, kept)
            break
        if point < n_points - 1 and (debt > 0 or (not moved and (stuck or not tries))):
            fall = int(min(max(debt + toll, 0.0) / whole_credit, 1.0) * extent) >> jobs.shift
            here = points[point, WEIGHT]
            unpack(points[point], space.chosen)
            n_points, reached = _fast_forward(
                jobs, rows, weighing, line, space, points, n_points, spare, point, fall
            )
            spent += toll
            point = locate(points, n_points, here)
            _raise_bounds(points, n_points, point, line, slack, jobs.shift)
            if stuck or debt > 0:
                point = max(locate(points, n_points, reached if fall else here), point + 1)
            point = _first_open(points, n_points, min(point, n_points - 1), grain)

        if points[point, WEIGHT] > start:
            if not tries:
                ahead = (points[point, WEIGHT] - start) // 3
            # Small searches all along the front do more good than a few that cannot finish.
            least = SMALLEST_SIZE if stuck or debt > 0 else min(size + 1, USUAL_SIZE)
            size, tries = max(size - size // 4, least), 0
        else:
            if tries:
                size = min(size + size // 3, max(n, LARGEST_SIZE))
            else:
                ahead //= 2
            tries += 1
        if n_points > capacity:
            grain, start = longest // (capacity // 2) + 1, points[point, WEIGHT]
            n_points = thin(points, n_points, grain)
            point, tries = locate(points, n_points, start - 1) + (start > 0), 0

    while count_changes(points, n_points) > budget.most_changes(n, capacity):
        grain = min(max(grain, longest // n_points // 2, 1), longest // 2) * 2
        n_points = thin(points, n_points, grain)
    # More tardy weight never ends later, so a bound holds for the points before it too.
    for point in range(n_points - 2, -1, -1):
        points[point, BOUND] = max(points[point, BOUND], points[point + 1, BOUND], 0)
    return points[:n_points]


@lean
def _start(jobs: Jobs, kept: Flags, points: Ints, ends_at_nothing: bool) -> int:
    """Write the points that keep all jobs and only the required ones. They may be one."""
    for point in range(2):
        weight = 0
        for job in range(len(kept)):
            kept[job] = point == 0 or jobs.weight[job] == 0
            weight += 0 if kept[job] else jobs.weight[job]
        pack(kept, points[point])
        points[point, WEIGHT], points[point, DUE] = weight, makespan(jobs, kept)
    if ends_at_nothing:
        points[1, DUE] = NOTHING
        if not points[1, WEIGHT]:
            points[0, DUE] = NOTHING
    points[0, BOUND] = points[1, BOUND] = points[1, DUE]
    return 2 if points[1, DUE] < points[0, DUE] else 1


@lean
def _first_open(points: Ints, n_points: int, point: int, grain: int) -> int:
    """The first point from this one on that is not proved to within `grain`, or the last."""
    while point < n_points - 1 and points[point, BOUND] >= points[point, DUE] - grain:
        point += 1
    return point


@lean_kernel
def _explore(
    jobs: Jobs,
    rows: Rows,
    line: Line,
    space: Space,
    layers: Layers,
    kept: Flags,
    due_date: int,
    need: int,
    size: int,
    tries: int,
    seed: int,
) -> tuple[int, int]:
    """Search about `size` jobs. A slack of `need` would settle the point whose set is `kept`.

    Returns what `search` does, and the slack within which no set was missed, or -1.
    """
    slack = core_radius(rows.cost, 0, max(need, 0) if tries else line.value, size, rows.scratch)
    n_free, n_stages = free_core(jobs, rows.cost, 0, slack, space)
    whole_core = n_stages <= min(size + size // 2, MAX_STAGES)
    if not whole_core:
        slack, size = max(need, WHOLE), min(size, LARGEST_SIZE) // 2
        n_free = free_window(jobs, rows, 0, slack, kept, size, seed * size, space)
    n_offers = search(jobs, rows, line, space, layers, n_free, slack, due_date)
    return n_offers, slack if whole_core and n_offers != GAVE_UP else -1


@lean_kernel
def _raise_bounds(
    points: Ints, n_points: int, point: int, line: Line, slack: int, shift: int
) -> None:
    """Any set that beats the points from `point` on is more than `slack` above the line.

    The line itself bounds the earlier points, for as far back as that helps.
    """
    for row in range(n_points - 2, -1, -1):
        weight = points[row + 1, WEIGHT] - 1
        if weight <= line.most:
            value = max(
                line.value + (slack + 1) * (row >= point) - full_worth(line.price, weight), 0
            )
            bound = proved_bound(value, 0)
            bound = points[row, DUE] if bound > points[row, DUE] >> shift else bound << shift
            if bound <= points[row, BOUND] and row < point:
                break
            points[row, BOUND] = max(points[row, BOUND], bound)


@kernel
def _fast_forward(
    jobs: Jobs,
    rows: Rows,
    weighing: Weighing,
    line: Line,
    space: Space,
    points: Ints,
    n_points: int,
    spare: Ints,
    point: int,
    fall: int,
) -> tuple[int, int]:
    """Drop jobs from the point's set, `space.chosen`, until its coarse due date falls by `fall`.

    It drops at least one, and offers sets on the way. Each time it takes the dearest job for its
    weight from the side of Johnson's order that helps more. Returns the number of points and the
    tardy weight reached.
    """
    n, kept, load_1, load_2 = len(jobs.a), space.chosen, rows.load_1, rows.load_2
    set_ratios(rows, weighing, line.share)
    order = stable_order(weighing.keys[:n])
    row_1, row_2 = line.reach_1, line.reach_2
    for job in range(n):
        row_1 += load_1[job] * kept[job]
        row_2 += load_2[job] * kept[job]
    offer = np.empty((1, 4), np.int64)
    weight, top, piece = points[point, WEIGHT], max(row_1, row_2), 1
    early = late = n - 1
    fewest = len(jobs.required)
    while piece <= PIECES:
        while early >= fewest and not (kept[order[early]] and order[early] < jobs.split):
            early -= 1
        while late >= fewest and not (kept[order[late]] and order[late] >= jobs.split):
            late -= 1
        if max(early, late) < fewest:
            break
        job = order[early if early >= fewest else late]
        rival = order[late if late >= fewest else early]
        now = max(row_1, row_2)
        gain = now - max(row_1 - load_1[job], row_2 - load_2[job])
        rival_gain = now - max(row_1 - load_1[rival], row_2 - load_2[rival])
        if rival_gain / jobs.weight[rival] > gain / jobs.weight[job]:
            job = rival
        kept[job], weight = False, weight + jobs.weight[job]
        row_1, row_2 = row_1 - load_1[job], row_2 - load_2[job]
        fallen = (top - max(row_1, row_2)) * PIECES
        if fallen >= piece * fall:
            offer[0, WEIGHT], offer[0, DUE], offer[0, DROPPED] = weight, makespan(jobs, kept), 0
            n_points = merge(points, n_points, spare, offer, space)
            piece = fallen // fall + 1 if fall else PIECES + 1
    return n_points, weight
