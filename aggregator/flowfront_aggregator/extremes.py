"""The few instances at each end of a ranking. Ties go to the earlier instance."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from flowfront_aggregator.arrays import Numbers, to_arrow, to_numpy
from flowfront_aggregator.groups import BatchGroups, labels

KEPT = 5
# The name of each ranking, the field it goes by, and whether the largest comes first.
RANKINGS = {
    "longest_makespan": ("makespan", True),
    "shortest_makespan": ("makespan", False),
    "largest_hypervolume": ("hypervolume", True),
    "smallest_hypervolume": ("hypervolume", False),
    "largest_gap": ("gap", True),
}

Extremes = dict[str, list[dict[str, Any]]]


def batch_extremes(
    batch: pa.RecordBatch,
    groups: BatchGroups,
    group_by: Sequence[str],
    field: str,
    rows: Numbers,
    values: Numbers,
) -> Extremes:
    """The rankings by `field`, which has `values` at `rows` of the batch."""
    found: Extremes = {}
    for name, (ranked_by, descending) in RANKINGS.items():
        if ranked_by != field or not len(rows):
            continue
        best = _smallest(-values if descending else values)
        chosen = rows[best]
        ids = labels(batch["instance_id"].take(to_arrow(chosen)))
        jobs, makespans = to_numpy(batch["n_jobs"]), to_numpy(batch["makespan"])
        found[name] = [
            {
                "instance_id": instance_id,
                "group": dict(zip(group_by, groups.keys[groups.codes[row]], strict=True)),
                "n_jobs": jobs[row].item(),
                "makespan": makespans[row].item(),
                field: value,
            }
            for instance_id, row, value in zip(ids, chosen, values[best].tolist(), strict=True)
        ]
    return found


def merge_extremes(earlier: Extremes, later: Extremes) -> None:
    for name, entries in later.items():
        field, descending = RANKINGS[name]
        both = sorted(earlier[name] + entries, key=lambda entry: entry[field], reverse=descending)
        earlier[name] = both[:KEPT]


def _smallest(values: Numbers) -> Numbers:
    last = min(KEPT, len(values)) - 1
    near = np.flatnonzero(values <= np.partition(values, last)[last])
    return near[np.argsort(values[near], kind="stable")[:KEPT]]
