"""One pass over the parts. Threads digest them; sums are taken in input order, so they repeat."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from flowfront_aggregator.digest import Digest, Request, digest_parts
from flowfront_aggregator.extremes import RANKINGS, Extremes, merge_extremes
from flowfront_aggregator.groups import OTHERS, GroupIndex, check_group_by
from flowfront_aggregator.measures import GRID
from flowfront_aggregator.parts import BATCH_POINTS, Listing
from flowfront_aggregator.repeated_ids import RisingIds
from flowfront_aggregator.sketches import BandSketch, ValueSketch
from flowfront_aggregator.threads import map_in_threads
from flowfront_aggregator.totals import Totals

_MAX_PARTS_A_STEP = 64


class Scan:
    """All that is kept of the fronts. Its size does not depend on their number."""

    def __init__(self, group_by: Sequence[str], time_type: pa.DataType, full: bool) -> None:
        self.time_type = time_type
        self.full = full
        self.index = GroupIndex(group_by)
        dtype = np.dtype(np.float64 if pa.types.is_floating(time_type) else np.int64)
        self.totals = Totals.empty(OTHERS + 1, dtype)
        self.makespans = ValueSketch()
        self.band = BandSketch(OTHERS + 1 if group_by else 1, len(GRID))
        self.solvers: Counter[str] = Counter()
        self.extremes: Extremes = {name: [] for name in RANKINGS}
        self.ids: RisingIds | None = None
        self.sum_of_gaps = 0.0

    def add(self, digest: Digest) -> None:
        numbers = self.index.add(digest.groups)
        self.totals.add(digest.totals, numbers)
        self.makespans.add(numbers[digest.groups.codes], digest.makespans)
        if digest.fronts:
            codes, fronts = digest.fronts
            self.band.add(numbers[codes], fronts)
        if digest.gaps:
            self.sum_of_gaps += float(digest.gaps.mean.sum())
        self.solvers.update(digest.solvers)
        merge_extremes(self.extremes, digest.extremes)
        self.ids = self.ids.then(digest.ids) if self.ids else digest.ids


def scan_fronts(listing: Listing, group_by: Sequence[str], full: bool) -> Scan:
    schema = listing.schema()
    if schema is None:
        return Scan(group_by, pa.int64(), full)
    check_group_by(schema, group_by)
    scan = Scan(group_by, schema.field("makespan").type, full)
    spans, shard_jobs = listing.spans, max(1, listing.run.manifest.shard_jobs)
    step = min(_MAX_PARTS_A_STEP, max(1, BATCH_POINTS // shard_jobs))
    steps = (spans[first : first + step] for first in range(0, len(spans), step))
    request = Request(listing, schema, group_by, full)
    for digests in map_in_threads(partial(digest_parts, request), steps):
        for digest in digests:
            scan.add(digest)
    return scan
