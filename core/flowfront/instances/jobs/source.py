"""The instances of one or more tables of jobs."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.errors import InputError
from flowfront.instances.batching import gathered, rebatch
from flowfront.instances.discovery import InputFile
from flowfront.instances.jobs.assembly import assemble
from flowfront.instances.jobs.grouping import SortedRows
from flowfront.instances.jobs.ids import repeated
from flowfront.instances.jobs.operations import pair_operations, reject_jobs_in_two_files
from flowfront.instances.jobs.rows import JobRows
from flowfront.instances.jobs.starts import ReadAbridged, changes_of_id, read_abridged
from flowfront.instances.list_source import job_counts
from flowfront.instances.mapping import positions
from flowfront.instances.messages import listed, quoted
from flowfront.instances.spool import Spool, Ticket
from flowfront.schema import FAULT, SOURCE, SOURCE_ROW, attributes_in, carried_columns
from flowfront.solver.arrays import offsets_of
from flowfront.values.arrow import (
    Integers,
    list_array,
    list_lengths,
    one_text,
    to_numpy,
)

# The rows of small files are joined up to this, since each batch has a fixed cost.
_LEAST_BATCH_BYTES = 1 << 20


class JobSource:
    """Tables with a row for each job or operation, whose instances may span them.

    Making one reads every id, to count the instances. Most tables have each instance's rows
    together, and the rest is then read only when it is asked for. Other tables are sorted.
    """

    def __init__(
        self,
        files: Sequence[InputFile],
        rows: JobRows,
        spool: Spool,
        read_ids: ReadAbridged = read_abridged,
    ) -> None:
        self.files, self.rows = files, rows
        self._spool = spool
        self._sorted: SortedRows | None = None
        self._starts: list[Ticket] = []
        if not self._find_starts(read_ids):
            self._sorted = SortedRows(rows, spool)
            self._starts = self._sorted.starts
        self.n_instances = 0
        has_unnamed = False
        for ids in self.ids():
            self.n_instances += len(ids)
            has_unnamed = has_unnamed or ids.null_count > 0
        if has_unnamed:
            self._check_ids_are_not_headings()

    @property
    def is_grouped(self) -> bool:
        """Whether the input has each instance's rows together."""
        return self._sorted is None

    def ids(self) -> Iterator[pa.Array]:
        """Of the instances, in order."""
        return (self._spool.get(ticket, ["id"])["id"] for ticket in self._starts)

    def first_rows(self) -> Iterator[Integers]:
        """Where each instance starts among the rows of all the tables, if they are grouped."""
        return (to_numpy(self._spool.get(each, ["row"])["row"], np.int64) for each in self._starts)

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]:
        if self._sorted is None:
            return grouped_batches(self.rows, jobs)
        return _batches(self.rows, self._sorted.instances(), jobs)

    def _find_starts(self, read_ids: ReadAbridged) -> bool:
        """Returns false if an instance turns out to lie in several places."""
        type_ = self.rows.schema.field("instance_id").type
        for starts in changes_of_id(self.rows.joined_for_ids, read_ids):
            self._starts.append(self._spool.put(starts))
            # Most shuffled tables show it at once.
            if len(self._starts) == 1 and len(repeated(self.ids, type_, 1)):
                return False
        return len(self._starts) < 2 or not len(repeated(self.ids, type_, 1))

    def _check_ids_are_not_headings(self) -> None:
        """An id written only in its first row would give a wrong instance of one job."""
        rows = self.rows
        unnamed_rows = sum(ids.null_count for ids in rows.ids())
        if unnamed_rows + self.n_instances - 1 == rows.n_rows:
            raise InputError(
                f"{listed(rows.names, 3)}: {quoted(rows.mapping.roles.id)} is empty in "
                f"{unnamed_rows:,} rows, and no id has more than one; put the id in every row"
            )


def grouped_batches(rows: JobRows, jobs: int) -> Iterator[pa.RecordBatch]:
    """Batches of about `jobs` jobs, from tables that have each instance's rows together."""
    return _batches(rows, assemble(rows, gathered(rows.batches(), _LEAST_BATCH_BYTES)), jobs)


def first_batch(rows: JobRows, jobs: int) -> pa.RecordBatch | None:
    """As the first of `grouped_batches`, but with few more rows read than it needs."""
    return next(_batches(rows, assemble(rows, rows.batches()), jobs), None)


def _batches(
    rows: JobRows, assembled: Iterable[pa.RecordBatch], jobs: int
) -> Iterator[pa.RecordBatch]:
    sources = pa.concat_arrays(list(map(one_text, rows.names)))
    shaped = (_shaped(rows, runs) for runs in assembled)
    for batch in rebatch(shaped, jobs, job_counts):
        # Each batch names only its own files, of what may be thousands.
        tables = batch.column(SOURCE).dictionary_encode()
        source = pa.DictionaryArray.from_arrays(tables.indices, sources.take(tables.dictionary))
        columns = dict(zip(batch.schema.names, batch.columns, strict=True))
        yield rows.mapping.batch(columns | {SOURCE: source})


def _shaped(rows: JobRows, runs: pa.RecordBatch) -> pa.RecordBatch:
    """The batch shape, but with the table's number for the source."""
    mapping = rows.mapping
    if mapping.roles.machine:
        others = {key: name for key, name in mapping.roles.named.items() if key in rows.per_job}
        runs = pair_operations(runs, mapping.roles.stages, others)
    elif len(rows.members) > 1 and mapping.roles.job:
        runs = reject_jobs_in_two_files(runs, rows.names)
    columns = {each.name: runs[each.name] for each in attributes_in(mapping.schema)}
    if "job_ids" in columns and any(m.roles.job is None for _, m in rows.members):
        jobs = runs["job_ids"]
        offsets = offsets_of(list_lengths(jobs))
        places = positions(offsets).cast(jobs.type.value_type)
        columns["job_ids"] = list_array(offsets, pc.coalesce(jobs.flatten(), places))
    columns |= {name: runs[str(i)] for i, name in enumerate(carried_columns(mapping.schema))}
    columns |= {SOURCE: runs["table"], SOURCE_ROW: runs["row"], FAULT: runs["fault"]}
    return pa.record_batch(columns)
