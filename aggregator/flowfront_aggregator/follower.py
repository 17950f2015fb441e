"""Scanning parts while a run is still making them, so that its report has little left to do."""

import logging
import queue
import threading
from collections.abc import Sequence
from typing import Self

from flowfront.errors import FlowfrontError
from flowfront.runs.directory import FRONTS, REJECTED, RunDirectory
from flowfront.runs.spans import Span
from flowfront_aggregator.digest import Request, digest_parts
from flowfront_aggregator.parts import Listing
from flowfront_aggregator.scan import Scan, parts_a_step

log = logging.getLogger("flowfront.report")

# The producer's own memory peaks with huge instances; their scan can wait until it is done.
_LARGEST_PART_BYTES = 32 << 20


class Follower:
    """Takes parts in the order and the steps of `scan_fronts`, so the statistics are the same.

    It only saves time. Whatever it does not reach, or trips over, is left to the report.
    """

    def __init__(self, run: RunDirectory, group_by: Sequence[str]) -> None:
        self._run = run
        self._group_by = group_by
        self._news: queue.SimpleQueue[Span | None] = queue.SimpleQueue()
        self._stopping = False
        self._thread = threading.Thread(target=self._follow, daemon=True)
        # To be read only after the `with` block.
        self.scan: Scan | None = None

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        self._news.put(None)
        self._thread.join()

    def add(self, span: Span) -> None:
        """Say that a shard's parts exist. Shards may come in any order."""
        self._news.put(span)

    def _follow(self) -> None:
        early: dict[int, Span] = {}
        step: list[Span] = []
        reached = 0
        while (span := self._news.get()) is not None:
            early[span.first] = span
            while reached in early and not self._stopping:
                step.append(early.pop(reached))
                reached = step[-1].end
                if len(step) == parts_a_step(self._run):
                    if not self._take(step):
                        return
                    step = []

    def _take(self, spans: list[Span]) -> bool:
        run = self._run
        try:
            sizes = (run.part_file(FRONTS, span).info().size or 0 for span in spans)
            if max(sizes) > _LARGEST_PART_BYTES:
                return False
            rejected = (span for span in spans if run.part_file(REJECTED, span).is_file())
            listing = Listing(run, spans, frozenset(rejected))
            schema = self.scan.schema if self.scan else listing.schema()
            digests = digest_parts(Request(listing, schema, self._group_by, True), spans)
        except (FlowfrontError, OSError) as error:
            log.debug("left to the report: %s", error)
            return False
        # Taken away meanwhile, so that a scan that breaks off is never handed on.
        scan, self.scan = self.scan or Scan(self._group_by, schema, True), None
        scan.add(spans, digests)
        self.scan = scan
        return True
