"""What every export shares: where it may go, how it is written, and what it reports."""

import contextlib
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.csv as pacsv
import pyarrow.parquet as pq

from flowfront.errors import IncompleteError, InputError
from flowfront.runs.directory import RunDirectory, among_results
from flowfront.schema import carried_columns
from flowfront.solver.arrays import Offsets
from flowfront.storage.atomic import atomic_output
from flowfront.storage.location import Location
from flowfront.values.arrow import Integers
from flowfront.values.formatting import count, os_cause
from flowfront.values.labels import decoded
from flowfront_aggregator.export.csv_cells import csv_column, guarded
from flowfront_aggregator.parts import Listing
from flowfront_aggregator.summary.group_table import names_beside

POINT_SUFFIXES = (".parquet", ".csv")
SCHEDULE_SUFFIXES = (*POINT_SUFFIXES, ".xlsx")
SLICE_ROWS = 1 << 19
SLICE_BYTES = 32 << 20
_SLICES_AHEAD = 2


@dataclass
class Exported:
    """What an export wrote, and what the user should know about it."""

    instances: int = 0
    # Points, or jobs.
    rows: int = 0
    notes: list[str] = field(default_factory=list)
    complete: bool = True
    # Schedules in which a required job is tardy, and those that are not proved the best.
    infeasible: int = 0
    unproved: int = 0
    # The instances that have no schedule: for want of a usable due date, or as they were rejected.
    left_out: int = 0
    rejected: int = 0
    # A line for each of the first of those.
    problems: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Export:
    """A run's parts, and the file that they are to become."""

    listing: Listing
    schema: pa.Schema
    target: Location
    suffix: str

    @classmethod
    def of(cls, run: RunDirectory, target: Location, suffixes: Sequence[str]) -> "Export":
        refusal = f"cannot export to {target}"
        suffix = next((s for s in suffixes if target.name.lower().endswith(s)), None)
        if suffix is None:
            hint = "; a workbook needs --schedules" * target.name.lower().endswith(".xlsx")
            raise InputError(f"{refusal}: the name must end in {' or '.join(suffixes)}{hint}")
        if among_results([target], run.location):
            raise InputError(f"{refusal}: that place belongs to the run")
        if target.resolved in {Location.parse(file.path).resolved for file in run.manifest.inputs}:
            raise InputError(f"{refusal}: it is an input of the run")
        listing = Listing.of(run)
        if (schema := listing.schema()) is None:
            raise IncompleteError(
                f"{run.location} has no results yet, so there is nothing to export"
            )
        return cls(listing, schema, target, suffix)

    @property
    def no_fronts(self) -> pa.RecordBatch:
        columns = [pa.nulls(0, field.type) for field in self.schema]
        return pa.RecordBatch.from_arrays(columns, schema=self.schema)

    def cells(self, column: pa.Array) -> pa.Array:
        """Ids, names or carried values as this kind of file should hold them."""
        return csv_column(column) if self.suffix == ".csv" else decoded(column)

    def carried_names(self, own: Sequence[str], exported: Exported) -> list[str]:
        """The names of the carried columns beside the export's `own`."""
        carried = carried_columns(self.schema)
        names = names_beside(carried, own)
        for old, new in zip(carried, names, strict=True):
            if old != new:
                exported.notes.append(f"the carried column {old!r} is written as {new!r}")
        return list(map(guarded, names)) if self.suffix == ".csv" else names

    def note_progress(self, solved: int, exported: Exported) -> None:
        exported.complete = self.listing.complete
        if not exported.complete:
            total = count(self.listing.run.manifest.instances, "instance")
            exported.notes.append(f"the run is not complete: {solved:,} of {total} solved")

    @contextlib.contextmanager
    def output(self) -> Iterator[pa.NativeFile]:
        """The file appears whole or not at all."""
        target = self.target
        try:
            with atomic_output(target) as stream:
                yield stream
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, PermissionError) as error:
            raise InputError(f"cannot write {target}: {os_cause(error)}") from None
        except (pa.ArrowNotImplementedError, OverflowError) as error:
            raise InputError(f"cannot write a carried column to {target}: {error}") from None
        except OSError as error:
            raise IncompleteError(f"cannot write {target}: {os_cause(error)}") from None

    @contextlib.contextmanager
    def table(
        self, schema: pa.Schema, times: Sequence[str] = ()
    ) -> Iterator[Callable[[list[pa.Array]], None]]:
        """A function that appends rows. Parquet keeps the columns in `times` as differences."""
        with self.output() as stream:
            if self.suffix == ".csv":
                writer = pacsv.CSVWriter(stream, schema)
            else:
                whole = [n for n in times if not pa.types.is_floating(schema.field(n).type)]
                writer = pq.ParquetWriter(
                    stream,
                    schema,
                    compression="zstd",
                    use_dictionary=[name for name in schema.names if name not in times],
                    column_encoding=dict.fromkeys(whole, "DELTA_BINARY_PACKED"),
                )
            # Encoding takes about as long as making the rows, so the two run side by side.
            pending: deque[Future[None]] = deque()

            def append(columns: list[pa.Array]) -> None:
                rows = pa.RecordBatch.from_arrays(columns, schema=schema)
                pending.append(thread.submit(writer.write, rows))
                if len(pending) > _SLICES_AHEAD:
                    pending.popleft().result()

            with writer, ThreadPoolExecutor(1, "flowfront-writer") as thread:
                yield append
                for write in pending:
                    write.result()


def slices(offsets: Offsets, labels: Sequence[pa.Array]) -> Iterator[tuple[slice, Integers]]:
    """Cut a batch's points or jobs, since repeating `labels` for each can take much memory.

    Gives each slice, and the instance of each of its rows.
    """
    instances = len(offsets) - 1
    label_bytes = sum(column.nbytes for column in labels) // max(instances, 1)
    step = max(1, min(SLICE_ROWS, SLICE_BYTES // (label_bytes + 1)))
    for first in range(0, offsets[-1], step):
        end = min(first + step, offsets[-1])
        yield slice(first, end), np.repeat(np.arange(instances), np.diff(offsets.clip(first, end)))
