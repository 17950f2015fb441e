"""One pass over the parts. Threads digest them; sums are taken in input order, so they repeat."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyarrow as pa

from flowfront.runs.directory import RunDirectory
from flowfront.runs.spans import Span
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
    """All that is kept of the fronts. Its statistics do not grow with their number."""

    def __init__(self, group_by: Sequence[str], schema: pa.Schema | None, full: bool) -> None:
        self.schema = schema
        self.time_type = time_type = schema.field("makespan").type if schema else pa.int64()
        # The parts taken in so far.
        self.spans: list[Span] = []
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

    def add(self, spans: Sequence[Span], digests: Sequence[Digest]) -> None:
        self.spans += spans
        for digest in digests:
            self._add(digest)

    def _add(self, digest: Digest) -> None:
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


def parts_a_step(run: RunDirectory) -> int:
    return min(_MAX_PARTS_A_STEP, max(1, BATCH_POINTS // max(1, run.manifest.shard_jobs)))


def scan_fronts(
    listing: Listing, group_by: Sequence[str], full: bool, begun: Scan | None = None
) -> Scan:
    """Go on from `begun` if it is the start of this very scan."""
    schema = listing.schema()
    if schema is None:
        return Scan(group_by, None, full)
    check_group_by(schema, group_by)
    scan, spans = Scan(group_by, schema, full), listing.spans
    if begun and (begun.index.names, begun.full) == (list(group_by), full):
        scan = begun if spans[: len(begun.spans)] == begun.spans else scan
    step = parts_a_step(listing.run)
    steps = [spans[first : first + step] for first in range(len(scan.spans), len(spans), step)]
    request = Request(listing, schema, group_by, full)
    digested = map_in_threads(partial(digest_parts, request), steps)
    for taken, digests in zip(steps, digested, strict=True):
        scan.add(taken, digests)
    return scan
