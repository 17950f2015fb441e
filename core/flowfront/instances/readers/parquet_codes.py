"""Decoding the dictionary and the codes of Parquet pages, with NumPy and no loop over runs."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from flowfront.instances.readers.parquet_pages import Page, require
from flowfront.solver.arrays import offsets_of
from flowfront.values.arrow import Integers, Numbers, from_numpy

# Arrow is quicker where a byte of codes, or of the longest page, stands for fewer rows.
_LEAST_ROWS_A_BYTE = 4
_LEAST_ROWS_A_BYTE_OF_A_PAGE = 100
# These bound the memory.
_MOST_BYTES = 1 << 21
_MOST_CODES = 1 << 19
_STEPS_AT_ONCE = 32
_MASKS = (1 << np.arange(33)) - 1


def written_codes(pages: Sequence[Page]) -> tuple[Integers, Integers]:
    """Each code that is written in the pages, and the first row that it stands for.

    A page has one byte that gives the width of a code in bits, and then runs. A run starts with
    a header h. If h is even, one code follows in whole bytes, for h // 2 rows. If h is odd,
    8 * (h // 2) codes follow, packed into bits, for one row each.
    """
    sizes = np.array([len(page.data) for page in pages])
    counts = np.array([page.n_values for page in pages])
    edges = offsets_of(sizes)
    require(sizes.min() > 1 and sizes.max() * len(pages) <= _MOST_BYTES)
    require(counts.sum() >= edges[-1] * _LEAST_ROWS_A_BYTE)
    require(counts.sum() >= sizes.max() * _LEAST_ROWS_A_BYTE_OF_A_PAGE)
    # With room after the last page, eight bytes can be read at any place.
    data = np.frombuffer(b"".join([page.data for page in pages]) + bytes(16), np.uint8)
    widths = data[edges[:-1]]
    require(widths.min() > 0 and widths.max() <= 32)

    starts = _run_starts(data, edges, widths)
    require(len(starts) <= _MOST_CODES)
    firsts = np.searchsorted(starts, edges)
    lasts, width = firsts[1:] - 1, np.repeat(widths, np.diff(firsts))
    one, two, three = (data[skip:].take(starts) for skip in range(3))
    is_packed, has_two = (one & 1).view(np.bool_), one > 127
    has_three = has_two & (two > 127)
    # Longer headers are for a million equal codes, or for hundreds that differ.
    require(not (has_three & (three > 127) | has_two & is_packed).any())
    lengths = np.left_shift(three * has_three, 13, dtype=np.int32)
    lengths |= np.left_shift((two & 127) * has_two, 6, dtype=np.int16) | (one & 127) >> 1
    lengths[is_packed] *= 8
    width = np.where(is_packed, width, (width + 7) & 0xF8)
    starts += 1 + has_two.view(np.uint8) + has_three
    last_bits = np.where(is_packed[lasts], lengths[lasts], 1) * width[lasts]
    require(np.array_equal(starts[lasts] + last_bits // 8, edges[1:]))
    # Packed codes come in eights, so the last of a page may be padding.
    padding = np.add.reduceat(lengths, firsts[:-1], dtype=np.int64) - counts
    require(padding.min() >= 0 and (padding <= lengths[lasts] * is_packed[lasts]).all())
    lengths[lasts] -= padding
    require(lengths.min() > 0)

    rows, skipped = offsets_of(lengths)[:-1], np.zeros(1, np.int64)
    if is_packed.any():
        written = np.where(is_packed, lengths, 1)
        require(written.sum() <= _MOST_CODES)
        places = np.arange(written.sum()) - np.repeat(offsets_of(written)[:-1], written)
        width, rows = np.repeat(width, written), np.repeat(rows, written) + places
        bits = places * width
        starts, skipped = np.repeat(starts, written) + (bits >> 3), bits & 7
    codes: Integers = np.ndarray(len(data) - 7, "<i8", data, strides=1)[starts]
    codes >>= skipped
    codes &= _MASKS.take(width)
    return codes, rows


def _run_starts(data: Numbers, edges: Integers, widths: Numbers) -> Integers:
    """Only a run's header tells where the next starts, so all pages are walked side by side."""
    one, two = data[: edges[-1]], data[1 : edges[-1] + 1]
    width, is_packed, has_two = np.repeat(widths, np.diff(edges)), one & 1, one > 127
    # For each byte, the size of a run that would start there.
    sizes = np.multiply(one >> 1, width * is_packed, dtype=np.uint16)
    sizes += 1 + (((width + 7) >> 3) + has_two + (has_two & (two > 127))) * (is_packed ^ 1)
    places, ends = edges[:-1] + 1, edges[1:]
    steps = []
    while (places < ends).any():
        for _ in range(_STEPS_AT_ONCE):
            steps.append(places)
            places = places + sizes.take(places, mode="clip")
    walks = np.array(steps).T
    starts: Integers = walks[walks < ends[:, None]]
    return starts


def looked_up(dictionaries: Sequence[Page], type_: pa.DataType, codes: Integers) -> pa.Array:
    """The texts or integers at these places of the dictionaries, put end to end."""
    data = np.frombuffer(b"".join([page.data for page in dictionaries]), np.uint8)
    counts = np.array([page.n_values for page in dictionaries])
    sizes = np.array([len(page.data) for page in dictionaries])
    if type_ == pa.string():
        values = _texts_of_one_length(data, counts, sizes) or _short_texts(data, counts, sizes)
    else:
        require(np.array_equal(sizes, counts * type_.byte_width))
        values = from_numpy(data.view(f"<i{type_.byte_width}"))
    is_in_order = np.array_equal(codes, np.arange(len(values)))
    return (values if is_in_order else values.take(from_numpy(codes))).view(type_)


def _texts_of_one_length(data: Numbers, counts: Integers, sizes: Integers) -> pa.Array | None:
    """Each text follows its length in four bytes."""
    length = int.from_bytes(data[:4].tobytes(), "little")
    if not length or not np.array_equal(sizes, counts * (4 + length)):
        return None
    entries = data.view([("length", "<u4"), ("text", f"V{length}")])
    if (entries["length"] != length).any():
        return None
    offsets = np.arange(0, length * len(entries) + 1, length, dtype=np.int32)
    return _binary(offsets, entries["text"].copy().view(np.uint8))


def _short_texts(data: Numbers, counts: Integers, sizes: Integers) -> pa.Array:
    """If each text has 1 to 255 bytes and no NUL, only its length is a byte before a zero.

    The lengths then prove that this has found them all.
    """
    is_zero = data == 0
    starts = np.append(np.flatnonzero(is_zero[1:] > is_zero[:-1]), len(data))
    require(len(starts) == counts.sum() + 1)
    require(np.array_equal(starts[offsets_of(counts)], offsets_of(sizes)))
    require(np.array_equal(np.diff(starts) - 4, data.take(starts[:-1])))
    require(not (data[2:].take(starts[:-1]) | data[3:].take(starts[:-1])).any())
    return pc.binary_slice(_binary(starts.astype(np.int32), data), 4, 4 + 255)


def _binary(offsets: Numbers, data: Numbers) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.binary(), len(offsets) - 1, buffers)
