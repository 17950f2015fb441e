"""Scratch space that is gone when its process is, even after SIGKILL."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from typing import IO, TypeAlias

import pyarrow as pa

from flowfront.errors import IncompleteError

_MEMORY_BYTES = 16 << 20

# A batch itself, or its offset and size in the file.
Ticket: TypeAlias = pa.RecordBatch | tuple[int, int]


def no_scratch_space(error: object) -> IncompleteError:
    return IncompleteError(
        f"cannot use temporary files in {tempfile.gettempdir()}: {error}; "
        "make room there or set TMPDIR"
    )


class Spool:
    """Keeps batches: the first few in memory, the rest in one file that has no name."""

    def __init__(self) -> None:
        self._room = _MEMORY_BYTES
        self._file: IO[bytes] | None = None

    def put(self, batch: pa.RecordBatch) -> Ticket:
        self._room -= batch.get_total_buffer_size()
        if self._room >= 0:
            return batch
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile(prefix="flowfront-")  # noqa: SIM115
            start = self._file.tell()
            with pa.ipc.new_stream(self._file, batch.schema, options=options) as writer:
                writer.write_batch(batch)
            self._file.flush()
            return start, self._file.tell() - start
        except OSError as error:
            raise no_scratch_space(error) from None

    def get(self, ticket: Ticket, columns: Sequence[str] | None = None) -> pa.RecordBatch:
        """The batch, with at least those of `columns` that it has."""
        if not isinstance(ticket, tuple):
            return ticket
        assert self._file is not None
        start, size = ticket
        # One read returns at most 2 GB.
        data = b"".join(
            os.pread(self._file.fileno(), min(1 << 30, size - done), start + done)
            for done in range(0, size, 1 << 30)
        )
        names = pa.ipc.open_stream(data).schema.names
        fields = [index for index, name in enumerate(names) if columns is None or name in columns]
        options = pa.ipc.IpcReadOptions(use_threads=False, included_fields=fields)
        return pa.ipc.open_stream(data, options=options).read_next_batch()

    def close(self) -> None:
        if self._file is not None:
            # Closing flushes, which fails again on a full disk.
            with contextlib.suppress(OSError):
                self._file.close()


@contextlib.contextmanager
def scratch_folder() -> Iterator[str]:
    """For a library that must have a folder. A shell outlives this process to remove it."""
    try:
        folder = tempfile.mkdtemp(prefix="flowfront-")
    except OSError as error:
        raise no_scratch_space(error) from None
    try:
        with subprocess.Popen(
            ["/bin/sh", "-c", 'read -r line; rm -rf -- "$0"', folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        ) as janitor:
            try:
                yield folder
            finally:
                # A line, since a fork may hold the pipe open.
                janitor.communicate(b"\n")
    finally:
        shutil.rmtree(folder, ignore_errors=True)
