import pyarrow as pa

from tests.instances.reading import parquet, read


def test_categories_in_tiny_row_groups_are_sampled_as_far_as_other_columns(tmp_path):
    columns = {
        "job": ["gear", "gear", "axle", "axle", "shaft", "shaft"],
        "step": pa.array(["saw", "drill"] * 3).dictionary_encode(),
        "machine": ["M1", "M2"] * 3,
        "time": [1, 2, 3, 4, 5, 6],
    }
    whole = read(parquet(tmp_path / "in.parquet", columns))
    assert whole.instances == [(0, [1, 3, 5], [2, 4, 6])]
    assert read(parquet(tmp_path / "in.parquet", columns, row_group_size=2)) == whole


def test_times_written_as_categories_in_tiny_row_groups_are_compared(tmp_path):
    cut = pa.array(["4", "9", "2"]).dictionary_encode()
    columns = {"job": ["gear", "axle", "shaft"], "cut": cut, "weld": [5, 1, 7]}
    result = read(parquet(tmp_path / "in.parquet", columns, row_group_size=2))
    assert result.instances == [(0, [4, 9, 2], [5, 1, 7])]
