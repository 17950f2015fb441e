import json

import pytest

from tests.instances.reading import read, refusal


@pytest.fixture
def expected(public_data):
    lines = map(json.loads, (public_data / "expected-fronts.jsonl").read_text().splitlines())
    return {(x["file"], x["index"]): (x["a"], x["b"]) for x in lines if x["kind"] == "general"}


def test_taillards_files_give_the_reference_times(public_data, expected):
    result = read(public_data / "flowshop/taillard", machines=(1, 2))
    found = {(row["file"], row["instance_id"] % 10): (row["a"], row["b"]) for row in result.rows}
    assert found == expected


@pytest.mark.parametrize("pattern", ["five-numbers_*", "nm-machine-rows_*", "n-then-m-*"])
def test_every_layout_of_ta001_gives_ta001(public_data, expected, pattern):
    path = public_data / "flowshop/other-layouts" / pattern
    assert read(path, machines=(1, 2)).instances == [(0, *expected["tai20_5.txt", 0])]
    assert "--machines" in refusal(path)


def test_both_layouts_of_a_vrf_instance_agree(public_data):
    result = read(public_data / "flowshop/other-layouts/*VFR10*", machines=(1, 5))
    assert result["a"] == [[45, 44, 26, 74, 19, 20, 23, 46, 76, 57]] * 2
    assert result["b"] == [[64, 57, 27, 60, 33, 29, 26, 36, 91, 19]] * 2


def test_or_library_instances_keep_their_names(public_data):
    result = read(public_data / "flowshop/other-layouts/flowshop1.txt", machines=(1, 2))
    assert len(set(result["instance_id"])) == 31
    name, a, b = result.instances[0]
    assert (name, a[:3], b[:3], len(a)) == ("car1", [375, 632, 12], [12, 452, 876], 11)


def test_the_two_machine_json_file_gives_its_matrices(public_data):
    path = public_data / "flowshop/two-machine/instances_30_2.json"
    result, originals = read(path), json.loads(path.read_text())
    assert result["a"] == [[job[0] for job in x["instance"]] for x in originals]
    assert result["b"] == [[job[1] for job in x["instance"]] for x in originals]
    assert result["input_makespan"] == [x["makespan"] for x in originals]


def test_each_parquet_file_that_is_no_flow_shop_is_refused_by_name(public_data):
    for path in (public_data / "parquet").glob("*.parquet"):
        if path.name != "datapage_v1-snappy-compressed-checksum.parquet":
            assert path.name in refusal(path)


@pytest.mark.parametrize(
    ("name", "column", "first", "count"),
    [
        ("datapage_v1-snappy-compressed-checksum", "a", [50462976, 117835012], 1),
        ("datapage_v2.snappy", "e", [1, 2], 5),
        ("hadoop_lz4_compressed", "v11", [42.0, 7.7], 1),
        ("byte_stream_split.zstd", "f32", [1.7640524, 0.4001572], 1),
        ("int32_decimal", "value", [1.0, 2.0], 1),
        ("list_columns", "int64_list", [1, 2], 3),
        ("null_list", "emptylist", [], 1),
        ("nullable.impala", "int_array", [1, 2], 7),
        ("page_v2_empty_compressed", "integer_column", [None, None], 1),
        ("repeated_primitive_no_list", "Int32_list", [0, 1], 4),
        ("repeated_no_annotation", "id", [1, 2], 1),
    ],
)
def test_public_layouts_are_read_once_their_columns_are_named(
    public_data, name, column, first, count
):
    result = read(public_data / f"parquet/{name}.parquet", a_column=column, b_column=column)
    assert (result["a"][0][:2], len(result.rows)) == (first, count)


def test_rows_under_a_footer_that_counts_none_are_read_and_reported(public_data):
    path = public_data / "parquet/repeated_no_annotation.parquet"
    result = read(path, a_column="id", b_column="id")
    assert result["a"] == [[1, 2, 3, 4, 5, 6]]
    assert "the footer counts 0 rows" in result.notes
