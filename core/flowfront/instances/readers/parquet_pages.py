"""The pages of a Parquet column chunk that holds a dictionary and codes, and no nulls.

Only the usual forms are read. Arrow reads all others, and is the one to name any damage.
"""

import functools
import re
import zlib
from collections.abc import Callable
from typing import NamedTuple

import pyarrow as pa
import pyarrow.parquet as pq

_CODECS = {"SNAPPY": "snappy", "ZSTD": "zstd", "GZIP": "gzip", "BROTLI": "brotli", "LZ4": "lz4_raw"}

# A page's header is a struct of parquet.thrift, in Thrift's compact protocol. A field starts with
# a byte whose high half is added to the number of the field before, and whose low half is its
# type: 1 true, 2 false, 5 or 6 an integer, 8 bytes, c a struct. A zero ends a struct. An integer
# is doubled, and written seven bits to a byte.
_INTEGER = rb"(?:[\x80-\xff]{0,3}[\x00-\x7f]|[\x80-\xff]{4}[\x00-\x0f])"
_BYTES = b"|".join(rb"\x%02x.{%d}" % (length, length) for length in range(128))
_PARTS = {
    b"integer": _INTEGER,
    b"sizes": rb"\x15 (?P<size>%s) \x15 (?P<stored>%s) (?:\x15 (?P<crc>%s))?" % (3 * (_INTEGER,)),
    b"statistics": rb"""(?: [\x18\x28\x38\x48\x58\x68] (?:%s) | [\x16\x26\x36\x46] %s
        | [\x11\x12\x21\x22] )*+ \x00"""
    % (_BYTES, _INTEGER),
}
_DICTIONARY_HEADER = rb"""
    \x15\x04 %(sizes)s (?(crc)\x3c|\x4c)
    \x15 (?P<values>%(integer)s)
    \x15 [\x00\x04]                         # PLAIN, by either of its names
    [\x11\x12]?                             # whether it is sorted
    \x00\x00"""
_DATA_HEADER = rb"""
    \x15\x00 %(sizes)s (?(crc)\x1c|\x2c)
    \x15 (?P<values>%(integer)s)
    \x15 [\x04\x10]                         # RLE_DICTIONARY, by either of its names
    \x15 (?P<level_encoding>[\x06\x08]) \x15 [\x06\x08]
    (?: \x1c %(statistics)s )?
    \x00\x00"""
_DATA_HEADER_2 = rb"""
    \x15\x06 %(sizes)s (?(crc)\x4c|\x5c)
    \x15 (?P<values>%(integer)s)
    \x15 \x00                               # no nulls
    \x15 (?P=values)                        # as many rows
    \x15 [\x04\x10]
    \x15 (?P<level_bytes>%(integer)s)
    \x15 \x00                               # no repetition levels
    (?P<compressed>[\x11\x12])?
    (?: (?(compressed)\x1c|\x2c) %(statistics)s )?
    \x00\x00"""
_RLE, _FALSE = b"\x06", b"\x12"

_Decompress = Callable[[bytes, int], bytes]


class UnusualChunkError(Exception):
    """A column chunk is damaged, or is written in a way that only Arrow reads."""


def require(condition: object) -> None:
    if not condition:
        raise UnusualChunkError


class Page(NamedTuple):
    """So many values, decompressed but still encoded."""

    n_values: int
    data: bytes


def read_pages(
    stream: pa.NativeFile, chunk: pq.ColumnChunkMetaData, *, nullable: bool
) -> tuple[Page, list[Page]]:
    """The page of the dictionary, and those of the codes."""
    decompress, room = _decompressor(chunk.compression), chunk.total_uncompressed_size
    # Some writers give no place for the dictionary, and count it among the data pages.
    first = min(chunk.dictionary_page_offset or chunk.data_page_offset, chunk.data_page_offset)
    require(0 < first < first + chunk.total_compressed_size <= stream.size())
    stored = stream.read_at(chunk.total_compressed_size, first)
    of_dictionary, of_data, of_data_2 = _header_patterns()
    pages: list[Page] = []
    end = 0
    while end < len(stored):
        if pages:
            header = of_data.match(stored, end) or of_data_2.match(stored, end)
        else:
            header = of_dictionary.match(stored)
        if header is None:
            raise UnusualChunkError
        size, stored_size, checksum, values = header.group("size", "stored", "crc", "values")
        size, start = _count(size), header.end()
        end, room = start + _count(stored_size), room - size
        data = stored[start:end]
        if room < 0 or end > len(stored) or (checksum and not _has_checksum(data, checksum)):
            raise UnusualChunkError
        # Where no row is null, the definition levels are one run of ones.
        levels = values + b"\1" if nullable else b""
        if header.re is of_data_2:
            require(_count(header["level_bytes"]) == len(levels) < size and data.startswith(levels))
            unpack = _uncompressed if header["compressed"] == _FALSE else decompress
            data = unpack(data[len(levels) :], size - len(levels))
        else:
            data = decompress(data, size)
            if pages and nullable:
                levels = len(levels).to_bytes(4, "little") + levels
                require(header["level_encoding"] == _RLE and data.startswith(levels))
                data = data[len(levels) :]
        pages.append(Page(_count(values), data))
    require(all(count for count, _ in pages))
    return pages[0], pages[1:]


@functools.cache
def _header_patterns() -> list[re.Pattern[bytes]]:
    headers = (_DICTIONARY_HEADER, _DATA_HEADER, _DATA_HEADER_2)
    return [re.compile(header % _PARTS, re.VERBOSE | re.DOTALL) for header in headers]


def _has_checksum(data: bytes, written: bytes) -> bool:
    return _integer(written) & 0xFFFFFFFF == zlib.crc32(data)


def _integer(written: bytes) -> int:
    doubled = sum((byte & 127) << 7 * place for place, byte in enumerate(written))
    return (doubled >> 1) ^ -(doubled & 1)


@functools.lru_cache(maxsize=4096)
def _count(written: bytes) -> int:
    require((count := _integer(written)) >= 0)
    return count


def _uncompressed(data: bytes, size: int) -> bytes:
    require(len(data) == size)
    return data


def _decompressor(compression: str) -> _Decompress:
    if compression == "UNCOMPRESSED":
        return _uncompressed
    require(compression in _CODECS and pa.Codec.is_available(_CODECS[compression]))
    codec = pa.Codec(_CODECS[compression])

    def decompress(data: bytes, size: int) -> bytes:
        try:
            whole: bytes = codec.decompress(data, size, asbytes=True)
        except (OSError, pa.ArrowException) as error:
            raise UnusualChunkError from error
        return whole

    return decompress
