"""Where the runs of equal values start in a Parquet column, without making a value for each row.

Writers store such a column as a dictionary and run-length encoded codes. Arrow can only expand
the runs, which for the ids of a job table takes longer than all else that a producer does.
"""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from flowfront.instances.abridging import abridged, changes
from flowfront.instances.convert.labels import plain_type
from flowfront.instances.discovery import InputFile
from flowfront.instances.formats import reading
from flowfront.instances.raw import RawBatch
from flowfront.instances.readers.parquet import Footer, read_footer, read_groups
from flowfront.instances.readers.parquet_codes import looked_up, written_codes
from flowfront.instances.readers.parquet_pages import UnusualChunkError, read_pages, require
from flowfront.solver.arrays import offsets_of
from flowfront.values.arrow import from_numpy

_BATCH_ROWS = 1 << 18
# Row groups are decoded together up to here, since each step of NumPy has a fixed cost.
_BYTES_TOGETHER = 3 << 19
_GROUPS_TOGETHER = 256
# Arrow is quicker with smaller row groups.
_LEAST_ROWS = 30_000
# Column chunks are decoded whole, so larger ones are left to Arrow.
_MOST_BYTES = 8 << 20

_PHYSICAL_TYPES = {
    pa.string(): "BYTE_ARRAY",
    pa.int32(): "INT32",
    pa.uint32(): "INT32",
    pa.int64(): "INT64",
    pa.uint64(): "INT64",
}


def read_run_starts(file: InputFile, column: str) -> Iterator[RawBatch]:
    """Some rows of a column, among them all whose value is not that of the row before."""
    footer = read_footer(file)
    for groups, chunks in _together(footer, column):
        # A chunk this small is mostly runs of codes. Arrow would have to hash any other values.
        encoded = all(
            chunk.total_uncompressed_size < 2 * chunk.num_values + 200
            and not any("DELTA" in encoding for encoding in chunk.encodings)
            for chunk in chunks
        )
        row = footer.starts[groups.start]
        if encoded and (starts := _decoded(file, footer, groups, column, chunks)):
            yield starts
            continue
        for batch in read_groups(file, groups, [column], _BATCH_ROWS, encoded=encoded):
            yield abridged(batch, column, row)
            row += len(batch)


def _together(footer: Footer, column: str) -> Iterator[tuple[range, list[pq.ColumnChunkMetaData]]]:
    chunks: list[pq.ColumnChunkMetaData] = []
    size, count = 0, len(footer.starts) - 1
    for group in range(count):
        chunk = footer.metadata.row_group(group).column(footer.leaves[column][0])
        size += chunk.total_uncompressed_size
        if chunks and (size > _BYTES_TOGETHER or len(chunks) == _GROUPS_TOGETHER):
            yield range(group - len(chunks), group), chunks
            chunks, size = [], chunk.total_uncompressed_size
        chunks.append(chunk)
    if chunks:
        yield range(count - len(chunks), count), chunks


def _decoded(
    file: InputFile,
    footer: Footer,
    groups: range,
    column: str,
    chunks: list[pq.ColumnChunkMetaData],
) -> RawBatch | None:
    """None if the chunks are for Arrow to read."""
    type_ = plain_type(footer.schema.field(column).type)
    leaf = footer.metadata.schema.column(footer.leaves[column][0])
    first_rows = np.array(footer.starts[groups.start : groups.stop + 1])
    counts = np.diff(first_rows)
    sizes = [max(chunk.total_compressed_size, chunk.total_uncompressed_size, 0) for chunk in chunks]
    try:
        require(counts.mean() >= _LEAST_ROWS and sum(sizes) <= _MOST_BYTES)
        require(_PHYSICAL_TYPES.get(type_) == leaf.physical_type)
        require(leaf.max_repetition_level == 0 and leaf.max_definition_level <= 1)
        dictionaries, pages = [], []
        with reading(str(file.location)), file.location.open() as stream:
            require(stream.size() == file.size)
            for chunk, count in zip(chunks, counts.tolist(), strict=True):
                dictionary, own = read_pages(stream, chunk, nullable=leaf.max_definition_level == 1)
                require(sum([page.n_values for page in own]) == chunk.num_values == count > 0)
                dictionaries.append(dictionary)
                pages += own
        codes, rows = written_codes(pages)
        rows += first_rows[0]
        # Each row group has its own dictionary.
        firsts = np.searchsorted(rows, first_rows)
        entries = np.array([dictionary.n_values for dictionary in dictionaries])
        require((np.maximum.reduceat(codes, firsts[:-1]) < entries).all())
        codes += np.repeat(offsets_of(entries)[:-1], np.diff(firsts))
        kept = changes(codes)
        values = looked_up(dictionaries, type_, codes.take(kept))
    except UnusualChunkError:
        return None
    return RawBatch(pa.RecordBatch.from_arrays([values], [column]), from_numpy(rows.take(kept)))
