import random

import numpy as np
import pyarrow as pa
import pytest

from flowfront.instances.jobs import id_index, ids
from flowfront.instances.jobs.id_index import IdIndex


def random_ids(rng, type_, turn):
    if type_ == pa.string():
        # Later turns bring longer ids, which start like the earlier ones.
        return [
            "".join(rng.choices("\0aé", [1, 30, 1], k=rng.randint(0, 4 * turn))) for _ in range(60)
        ]
    limits = np.iinfo(str(type_))
    return [
        rng.choice([limits.min + step, limits.max - step]) for step in range(min(20 * turn, 99))
    ]


@pytest.mark.parametrize("type_", [pa.string(), pa.int8(), pa.int64(), pa.uint64()], ids=str)
@pytest.mark.parametrize("all_collide", [False, True])
def test_each_id_gets_the_row_in_which_it_first_occurs(monkeypatch, type_, all_collide):
    monkeypatch.setattr(id_index, "_ROWS_AT_ONCE", 32)
    if all_collide:
        monkeypatch.setattr(
            id_index, "_hashes", lambda words, bits: np.full(len(words), 2**bits - 1)
        )
    rng, index = random.Random(1), IdIndex()
    first_rows, done = {}, 0
    for turn in range(10):
        values = rng.choices([None, *random_ids(rng, type_, turn)], k=rng.randint(1, 150))
        expected = [first_rows.setdefault(each, done + row) for row, each in enumerate(values)]
        done += len(values)
        assert index.first_rows(pa.array([None, *values], type_)[1:]).tolist() == expected


def test_it_gives_up_on_too_many_ids_and_on_a_very_long_one(monkeypatch):
    assert IdIndex().first_rows(pa.array(["p", "q" * 1000])) is None
    monkeypatch.setattr(ids, "IN_MEMORY_IDS", 2)
    index = IdIndex()
    assert index.first_rows(pa.array([7, 8, 7, 9])).tolist() == [0, 1, 0, 3]
    assert index.first_rows(pa.array([7])) is None
