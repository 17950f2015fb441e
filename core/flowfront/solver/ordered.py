"""The O(n log n) solver for instances in which every job has a <= b.

It removes, again and again, the job that shortens the makespan most. It departs from Ilić's
note in how that job is found; docs/algorithm.md gives the reason and the proofs.

In order of a, the jobs fall into three parts, and only the middle one pays for the tree:

    frozen   cannot be the best job yet; all of them share leaf 0
    window   one leaf each
    tail     cannot make machine 2 wait, so each contributes its b
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from flowfront.solver.arrays import Jobs, Times
from flowfront.solver.jit import lean, lean_kernel
from flowfront.solver.sorting import SortSpace, sort_jobs, sort_space
from flowfront.solver.tree import (
    PEAK,
    TOP,
    TOTAL,
    Node,
    build,
    cells_for,
    job_leaf,
    join,
    read,
    replace,
    rightmost_top,
    size_for,
    write,
)

# The window grows by at least this many jobs at a time.
GROWTH = 7
REMOVED = -1


class Workspace(NamedTuple):
    """Shared by a batch. Of `tree` and the leaf arrays, only the window's part is ever touched."""

    growth: int
    by_a: Jobs
    by_b: Jobs
    in_tail: NDArray[np.uint8]
    # Node k sums up the first k * growth jobs.
    prefixes: Times
    tree: Times
    leaf_job: Jobs
    leaf_a: Times
    sorting: SortSpace


def workspace(n: int, growth: int = GROWTH) -> Workspace:
    """Room for instances of up to n jobs."""
    cells = cells_for(n + 1)
    return Workspace(
        growth=growth,
        by_a=np.empty(n, np.int32),
        by_b=np.empty(n, np.int32),
        in_tail=np.empty(n, np.uint8),
        prefixes=np.empty(3 * (n // growth + 1), np.int64),
        tree=np.empty(cells, np.int64),
        leaf_job=np.empty(n + 1, np.int32),
        leaf_a=np.empty(cells // 6, np.int64),
        sorting=sort_space(n),
    )


@lean_kernel
def solve_ordered(a: Times, b: Times, due_dates: Times, tardy_order: Jobs, work: Workspace) -> None:
    n = len(a)
    by_a, by_b, in_tail, tree, leaf_job = (
        work.by_a,
        work.by_b,
        work.in_tail,
        work.tree,
        work.leaf_job,
    )
    sort_jobs(a, by_a, work.sorting)
    sort_jobs(b, by_b, work.sorting)
    load = largest_a = 0
    for job in range(n):
        in_tail[job] = 1
        load += b[job]
        largest_a = max(largest_a, a[job])

    # by_a[:frozen] is frozen, and the tail is what `in_tail` marks in by_a[reached:].
    frozen = reached = _freeze(a, b, largest_a, work)
    members, reached = _take_from_tail(n, 0, reached, work)
    size = _plant(a, b, frozen, members, work)
    root = read(tree, 1)
    due_dates[0] = load + root[PEAK]

    n_tardy = 0
    longest = n - 1  # In by_b, no job past this one is in the tail.
    while load > 0:
        leaf, contribution = _best_leaf(tree, size, work.leaf_a)
        tail_b = 0
        while longest >= 0:
            job = by_b[uint64(longest)]
            if in_tail[uint64(job)]:
                if b[uint64(job)] <= contribution:
                    tail_b = b[uint64(job)]
                    break
                in_tail[uint64(job)] = 0
                load -= b[uint64(job)]
                tardy_order[uint64(n_tardy)] = job
                n_tardy += 1
                due_dates[uint64(n_tardy)] = load + root[PEAK]
            longest -= 1
        if load == 0:
            break

        if leaf == 0:
            members, frozen = _thaw(_compact(members, leaf_job), frozen, work)
        else:
            root = replace(tree, size + leaf, job_leaf(0, 0))
            if _shields(root, min(tail_b, largest_a)):
                job = leaf_job[uint64(leaf)]
                leaf_job[uint64(leaf)] = REMOVED
                load -= b[uint64(job)]
                tardy_order[uint64(n_tardy)] = job
                n_tardy += 1
                due_dates[uint64(n_tardy)] = load + root[PEAK]
                continue
            # The tail might feel this removal. The job is still a member, so it comes back.
            members, reached = _take_from_tail(n, _compact(members, leaf_job), reached, work)
        size = _plant(a, b, frozen, members, work)
        root = read(tree, 1)

    # What is left takes no time at all.
    for job in range(n if n_tardy < n else 0):
        if b[job] == 0:
            tardy_order[n_tardy] = job
            n_tardy += 1
            due_dates[n_tardy] = 0


@lean
def _best_leaf(tree: Times, size: int, leaf_a: Times) -> tuple[int, int]:
    """The rightmost leaf with the largest min(b, cap), and that value, in one descent.

    A leaf's cap is its a plus the root's peak less the peak of all leaves after it. It never
    falls from left to right.
    """
    idle = read(tree, 1)[PEAK]
    # Of the leaves right of `node`: their peak, counted from there, their top, and a node with it.
    later_peak = later_top = 0
    holder = node = 1
    end_total = read(tree, 1)[TOTAL]  # Of all leaves up to the end of `node`.
    first, width = 0, size
    while width > 1:
        width >>= 1
        right = read(tree, 2 * node + 1)
        middle_total = end_total - right[TOTAL]
        peak = max(right[PEAK], right[TOTAL] + later_peak)
        top = max(right[TOP], later_top)
        if leaf_a[uint64(first + width - 1)] + idle - (middle_total + peak) > top:
            # No cap binds right of the middle, so the top is the best there.
            holder = 2 * node + 1 if right[TOP] > later_top else holder
            node, end_total, later_peak, later_top = 2 * node, middle_total, peak, top
        else:
            node, first = 2 * node + 1, first + width
    cap = leaf_a[uint64(first)] + idle - (end_total + later_peak)
    contribution = min(read(tree, node)[TOP], cap)
    if contribution > later_top:
        return first, contribution
    return rightmost_top(tree, size, holder), later_top


@lean
def _shields(head: Node, largest_a: int) -> bool:
    """Whether machine 2, after `head`, has too much work in hand to wait for any later job."""
    return head[PEAK] - head[TOTAL] >= largest_a


@lean
def _freeze(a: Times, b: Times, largest_a: int, work: Workspace) -> int:
    """Freeze whole groups of jobs until one more group would shield the rest; say how many jobs."""
    head = job_leaf(0, 0)
    frozen = group = 0
    while True:
        write(work.prefixes, group, head)
        stop = min(frozen + work.growth, len(a))
        for place in range(frozen, stop):
            job = uint64(work.by_a[uint64(place)])
            head = join(head, job_leaf(a[job], b[job]))
        if stop == len(a) or _shields(head, largest_a):
            return frozen
        for place in range(frozen, stop):
            work.in_tail[uint64(work.by_a[uint64(place)])] = 0
        frozen, group = stop, group + 1


@lean
def _compact(members: int, leaf_job: Jobs) -> int:
    """Close the gaps that removed jobs left in leaves 1 to `members`; say how many remain."""
    kept = 0
    for leaf in range(1, members + 1):
        job = leaf_job[uint64(leaf)]
        leaf_job[uint64(kept + 1)] = job
        kept += job != REMOVED
    return kept


@lean
def _take_from_tail(n: int, members: int, reached: int, work: Workspace) -> tuple[int, int]:
    """Double the window, at least, so that planting costs O(1) for each job taken."""
    wanted = members + max(members, work.growth)
    while members < wanted and reached < n:
        job = work.by_a[uint64(reached)]
        work.leaf_job[uint64(members + 1)] = job
        members += work.in_tail[uint64(job)]
        work.in_tail[uint64(job)] = 0
        reached += 1
    return members, reached


@lean
def _thaw(members: int, frozen: int, work: Workspace) -> tuple[int, int]:
    """Double the window, at least, with whole groups of frozen jobs."""
    taken = min(frozen, max(1, (members + work.growth - 1) // work.growth) * work.growth)
    for leaf in range(members, 0, -1):
        work.leaf_job[uint64(leaf + taken)] = work.leaf_job[uint64(leaf)]
    for i in range(taken):
        work.leaf_job[uint64(1 + i)] = work.by_a[uint64(frozen - taken + i)]
    return members + taken, frozen - taken


@lean
def _plant(a: Times, b: Times, frozen: int, members: int, work: Workspace) -> int:
    """Build the tree over the frozen jobs and the window, and return its size."""
    tree, leaf_a = work.tree, work.leaf_a
    size = size_for(members + 1)
    write(tree, size, read(work.prefixes, frozen // work.growth))
    leaf_a[0] = a[work.by_a[frozen - 1]] if frozen else 0
    for leaf in range(1, members + 1):
        job = uint64(work.leaf_job[uint64(leaf)])
        write(tree, size + leaf, job_leaf(a[job], b[job]))
        leaf_a[uint64(leaf)] = a[job]
    for leaf in range(members + 1, size):
        write(tree, size + leaf, job_leaf(0, 0))
        leaf_a[uint64(leaf)] = leaf_a[uint64(members)]
    build(tree, size)
    return size
