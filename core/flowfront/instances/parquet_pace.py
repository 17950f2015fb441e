"""Reading a row group a few rows at a time, so that no read is huge."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.parquet as pq

from flowfront.instances.batching import joined

# So many values may be read at once without knowing how they are spread over the rows.
_SAFE_VALUES = 8_000_000
_CAREFUL_ROWS = 32


@dataclass
class Pace:
    """How many rows to read next. Arrow reads by rows, and the footer has only their total size."""

    rows_left: int
    values_left: int
    target: int
    count: Callable[[pa.RecordBatch], int]
    rows_seen: int = 0
    values_seen: int = 0
    latest_mean: float = 1.0

    def add(self, batch: pa.RecordBatch) -> None:
        values = self.count(batch)
        self.rows_left -= len(batch)
        self.values_left -= values
        self.rows_seen += len(batch)
        self.values_seen += values
        self.latest_mean = values / max(len(batch), 1)

    def rows(self) -> int:
        mean_left = self.values_left / max(self.rows_left, 1)
        rows = max(1, int(self.target / max(mean_left, 1)))
        if self.values_left - self.rows_left <= _SAFE_VALUES:
            return rows
        # What the rows to come hold beyond rows like those so far may sit in a few huge ones.
        usual = max(self.values_seen / max(self.rows_seen, 1), self.latest_mean)
        if self.values_left - usual * self.rows_left > max(_SAFE_VALUES, self.values_left / 50):
            rows = min(rows, _CAREFUL_ROWS)
        return max(1, min(rows, int(2 * self.target / max(self.latest_mean, 1))))


def read_paced(
    reader: pq.ParquetReader, groups: list[int], leaves: list[int], pace: Pace
) -> Iterator[pa.RecordBatch]:
    held, given = [], 0
    for batch in reader.iter_batches(pace.rows(), groups, leaves, use_threads=False):
        pace.add(batch)
        held.append(batch)
        # Careful reads are tiny, and each batch costs its reader some work.
        if len(batch) != _CAREFUL_ROWS or pace.values_seen - given >= pace.target / 2:
            yield from _merged(held)
            given = pace.values_seen
        reader.set_batch_size(pace.rows())
    yield from _merged(held)


def _merged(held: list[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """Empties `held`. The last batch may be huge, so it is not copied."""
    if len(held) > 1:
        yield joined(held[:-1])
    yield from held[-1:]
    held.clear()
