"""Choosing the reader for a file. Each is imported on first use, to keep start-up short."""

from flowfront.instances.discovery import InputFile
from flowfront.instances.formats import format_of, reading
from flowfront.instances.raw import RawTable
from flowfront.instances.readers.parquet import parquet_table
from flowfront.instances.readers.typed_layouts import with_machine_columns
from flowfront.instances.spool import Spool
from flowfront.options.reading import InputOptions


def read_tables(file: InputFile, options: InputOptions, spool: Spool) -> list[RawTable]:
    kind = format_of(file.location)
    with reading(str(file.location)):
        if kind == "parquet":
            tables = [parquet_table(file)]
        elif kind == "workbook":
            from flowfront.instances.readers.workbook import workbook_tables

            tables = workbook_tables(file, options, spool)
        else:
            from flowfront.instances.readers.text import text_tables

            tables = text_tables(file.location, options, spool)
    for table in tables:
        table.constants = folder_values(file, table)
    with reading(str(file.location)):
        return [with_machine_columns(table, options, spool) for table in tables]


def folder_values(file: InputFile, table: RawTable) -> dict[str, str | None]:
    """A column in the file itself counts for more than a folder's name."""
    return {key: value for key, value in file.partitions if key not in table.schema.names}
