"""Opening tables of jobs that are not all Parquet. Workers can read regular CSV files."""

from collections.abc import Iterator, Sequence

from flowfront.instances.discovery import InputFile
from flowfront.instances.job_slices import sliced
from flowfront.instances.jobs.rows import JobRows
from flowfront.instances.jobs.source import JobSource
from flowfront.instances.jobs.starts import read_abridged
from flowfront.instances.raw import RawBatch, RawTable
from flowfront.instances.readers.csv_scan import RegularTable
from flowfront.instances.source import Source
from flowfront.instances.spool import Spool


def general_job_source(files: Sequence[InputFile], rows: JobRows, spool: Spool) -> Source:
    source = JobSource(files, rows, spool, _read_ids)
    regular = [table for table, _ in rows.members if isinstance(table, RegularTable)]
    is_regular = len(regular) == len(rows.members) == len(files)
    return sliced(source, regular) if is_regular and all(t.is_whole for t in regular) else source


def _read_ids(table: RawTable, column: str) -> Iterator[RawBatch]:
    if isinstance(table, RegularTable) and table.is_whole and column in table.changes:
        return table.changes[column]()
    return read_abridged(table, column)
