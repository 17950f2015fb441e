"""The instances of one or more tables of jobs."""

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc

from flowfront.buffers import list_array, list_lengths, one_text
from flowfront.errors import InputError
from flowfront.instances.batching import rebatch
from flowfront.instances.files import InputFile
from flowfront.instances.jobs import grouping
from flowfront.instances.jobs.assembly import assemble
from flowfront.instances.jobs.operations import pair_operations, reject_jobs_in_two_files
from flowfront.instances.jobs.rows import JobRows
from flowfront.instances.list_source import job_counts
from flowfront.instances.messages import listed, quoted
from flowfront.instances.recipe import positions
from flowfront.instances.shape import SOURCE
from flowfront.instances.spool import Spool, Ticket
from flowfront.solver.arrays import offsets_of


class JobSource:
    """Reads all of its tables when made, since only then is the number of instances known."""

    def __init__(self, files: Sequence[InputFile], rows: JobRows, spool: Spool) -> None:
        self.files = files
        self.n_instances = 0
        self._rows, self._spool = rows, spool
        self._names = [table.name for table, _ in rows.members]
        self._tickets: list[Ticket] = []
        # Most tables have each instance's rows together already, which saves the sort.
        if not self._gather(rows.batches(), hopeful=rows.recipe.roles.id is not None):
            self._gather(grouping.grouped(rows), hopeful=False)

    def batches(self, jobs: int) -> Iterator[pa.RecordBatch]:
        sources = pa.concat_arrays(list(map(one_text, self._names)))
        for batch in rebatch(map(self._spool.get, self._tickets), jobs, job_counts):
            # Each batch names only its own files, of what may be thousands.
            tables = batch.column(SOURCE).dictionary_encode()
            source = pa.DictionaryArray.from_arrays(tables.indices, sources.take(tables.dictionary))
            columns = [source if name == SOURCE else batch[name] for name in batch.schema.names]
            yield pa.RecordBatch.from_arrays(columns, schema=self._rows.recipe.schema)

    def _gather(self, batches: Iterator[pa.RecordBatch], *, hopeful: bool) -> bool:
        """Returns false if `hopeful` and an instance turns out to lie in several places."""
        self._tickets, self.n_instances = [], 0
        has_unnamed = False
        for runs in assemble(self._rows, batches):
            ids = runs.column("id")
            if hopeful and len(pc.unique(ids)) < len(ids):
                return False
            has_unnamed = has_unnamed or ids.null_count > 0
            self._tickets.append(self._spool.put(self._shaped(runs)))
            self.n_instances += len(runs)
        if hopeful and not grouping.all_distinct(self._ids, self._rows.schema.field("id").type):
            return False
        if has_unnamed:
            self._check_ids_are_not_headings()
        return True

    def _check_ids_are_not_headings(self) -> None:
        """An id written only in its first row would give a wrong instance of one job."""
        unnamed_rows = sum(ids.null_count for ids in self._rows.ids())
        if unnamed_rows + self.n_instances - 1 == self._rows.n_rows:
            raise InputError(
                f"{listed(self._names, 3)}: {quoted(self._rows.recipe.roles.id)} is empty in "
                f"{unnamed_rows:,} rows, and no id has more than one; put the id in every row"
            )

    def _ids(self) -> Iterator[pa.Array]:
        return (self._spool.get(ticket, ["instance_id"])["instance_id"] for ticket in self._tickets)

    def _shaped(self, runs: pa.RecordBatch) -> pa.RecordBatch:
        """The batch shape, but with the table's number for the source."""
        recipe = self._rows.recipe
        if recipe.roles.machine:
            runs = pair_operations(runs, recipe.roles.stages)
        elif len(self._names) > 1 and recipe.roles.job:
            runs = reject_jobs_in_two_files(runs, self._names)
        columns = [runs["id"], runs["a"], runs["b"]]
        if "job_ids" in recipe.schema.names:
            jobs = runs["job"]
            if any(member.roles.job is None for _, member in self._rows.members):
                offsets = offsets_of(list_lengths(jobs))
                places = positions(offsets).cast(jobs.type.value_type)
                jobs = list_array(offsets, pc.coalesce(jobs.flatten(), places))
            columns.append(jobs)
        columns += [runs[str(column)] for column in range(len(recipe.carried))]
        columns += [runs["table"], runs["row"], runs["fault"]]
        return pa.RecordBatch.from_arrays(columns, recipe.schema.names)
