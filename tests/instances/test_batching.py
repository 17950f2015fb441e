import numpy as np
import pyarrow as pa
from hypothesis import given
from hypothesis import strategies as st

from flowfront.instances.batching import rebatch


@given(st.lists(st.lists(st.integers(0, 60))), st.integers(1, 50))
def test_rows_keep_their_order_and_only_a_lone_row_passes_the_size(pieces, jobs):
    batches = [pa.record_batch({"n": pa.array(piece, pa.int64())}) for piece in pieces]
    result = [b["n"].to_pylist() for b in rebatch(batches, jobs, lambda b: np.array(b["n"]))]
    assert [n for piece in result for n in piece] == [n for piece in pieces for n in piece]
    sizes = [sum(max(n, 1) for n in piece) for piece in result]
    for piece, size in zip(result, sizes, strict=True):
        assert len(piece) == 1 or 0 < size <= 1.25 * jobs
    for size, following in zip(sizes, result[1:], strict=False):
        assert size + max(following[0], 1) >= 0.8 * jobs
