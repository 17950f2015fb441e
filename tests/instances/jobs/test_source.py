import datetime
import random
import uuid
from decimal import Decimal

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from flowfront.instances import parquet_jobs, spool
from flowfront.instances.jobs import assembly, grouping, ids, operations, source, starts
from flowfront.instances.readers import parquet as parquet_reader
from tests.instances.reading import parquet, read, refusal, text


@pytest.fixture(params=["in memory", "out of core"])
def either_way(request, monkeypatch, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    monkeypatch.setattr(parquet_reader, "_SCAN_VALUES", 9)
    if request.param == "out of core":
        monkeypatch.setattr(ids, "IN_MEMORY_IDS", 1)
        monkeypatch.setattr(ids, "_BATCH_ROWS", 7)
        monkeypatch.setattr(grouping, "_BATCH_BYTES", 0)
        monkeypatch.setattr(grouping, "_CHUNK_BYTES", 1000)
        monkeypatch.setattr(grouping, "_LEAST_PIECE_ROWS", 2)
        monkeypatch.setattr(source, "_LEAST_BATCH_BYTES", 0)
        monkeypatch.setattr(starts, "_BATCH_BYTES", 0)
        monkeypatch.setattr(starts, "_THREADED_ROWS", 0)
        monkeypatch.setattr(parquet_jobs, "_HELD_ROWS", 0)
        monkeypatch.setattr(operations, "_MAX_HASHED", 0)
        monkeypatch.setattr(spool, "_MEMORY_BYTES", 0)
    yield
    assert not list(scratch.iterdir())


@pytest.mark.parametrize("order", ["together", "shuffled", "one stray"])
def test_instances_come_by_first_appearance_and_jobs_in_input_order(tmp_path, either_way, order):
    rng = random.Random(1)
    rows = [
        {"instance_id": f"i{key}", "job": f"j{key}-{job}", "a": rng.randrange(99), "b": job}
        for key in rng.sample(range(99), 12)
        for job in range(rng.randint(2, 20))
    ]
    if order == "shuffled":
        rng.shuffle(rows)
    elif order == "one stray":
        rows.append(rows.pop(1))
    expected = {}
    for place, row in enumerate(rows):
        first = {"__source": str(tmp_path / f"{place // 50}.parquet"), "__source_row": place % 50}
        instance = expected.setdefault(
            row["instance_id"], first | {"a": [], "b": [], "job_ids": []}
        )
        for name, column in (("a", "a"), ("b", "b"), ("job_ids", "job")):
            instance[name].append(row[column])
    for start in range(0, len(rows), 50):
        table = pa.Table.from_pylist(rows[start : start + 50])
        parquet(tmp_path / f"{start // 50}.parquet", table, row_group_size=9)
    assert read(tmp_path, jobs=20).rows == [
        {"instance_id": key, "__fault": None} | instance for key, instance in expected.items()
    ]


def test_numbers_of_every_size_and_faults_survive_the_sort(tmp_path, either_way):
    edges = [
        sign * 2**bits + step for bits in (0, 7, 15, 31) for sign in (1, -1) for step in (-1, 0)
    ]
    times = [edge for edge in [*edges, 2**63 - 1, -(2**63)] for _ in range(27)]
    names = [f"{'long ' * 60 * (row == 400)}{row % 3}" for row in range(len(times))]
    names[200] = None
    result = read(parquet(tmp_path / "in.parquet", {"instance_id": names, "a": times, "b": times}))
    expected = {}
    for name, time in zip(names, times, strict=True):
        expected.setdefault(name, []).append(time)
    assert result.instances == [
        (name, own, own) if name else (None, "missing id: 'instance_id' is empty at row 200")
        for name, own in expected.items()
    ]


def test_kept_columns_of_any_type_survive_grouping(tmp_path, either_way):
    moment = datetime.datetime(2024, 1, 2, tzinfo=datetime.UTC)
    kept = {
        "moment": pa.array([moment, None], pa.timestamp("ms", "Europe/Warsaw")),
        "span": pa.array([1000, 2000], pa.duration("ns")),
        "price": pa.array([Decimal("1.10"), None], pa.decimal256(50, 2)),
        "load": pa.array([float("nan"), 0.5], pa.float32()),
        "flag": pa.array([True, None]),
        "tags": pa.array([["p"], []]),
        "where": pa.array([{"x": 0.5, "day": moment.date()}, None]),
        "key": pa.array([uuid.UUID(int=1).bytes, None], pa.uuid()),
        "nothing": pa.nulls(2),
        'se"lect': pa.array(["p", "q"]).dictionary_encode(),
    }
    table = pa.table(kept).take([0, 1, 0]).append_column("instance_id", [[2**40, 5, 2**40]])
    for name in "ab":
        table = table.append_column(name, pa.array([1, 2, 3], pa.duration("s")))
    result = read(parquet(tmp_path / "in.parquet", table), keep=tuple(kept))
    assert result["__fault"] == [None, None]
    assert result.time_type == pa.duration("s")
    for name, values in kept.items():
        assert repr(result[name]) == repr(values.to_pylist())


@pytest.mark.parametrize("rows_a_batch", [1, 10])
def test_a_kept_column_that_varies_rejects_its_instance(tmp_path, monkeypatch, rows_a_batch):
    monkeypatch.setattr(parquet_reader, "_SCAN_VALUES", rows_a_batch)
    columns = {
        "instance_id": [1, 1, 2, 2],
        "a": [1] * 4,
        "b": [2] * 4,
        "site": ["p", None, "q", "q"],
    }
    path = parquet(tmp_path / "in.parquet", columns)
    assert read(path, keep=("site",)).instances == [
        (1, "varying column: 'site' is 'p' at row 0 but 'None' at row 1"),
        (2, [1, 1], [2, 2]),
    ]
    assert read(path)["__fault"] == [None, None]


def test_rows_without_an_id_are_rejected_together(tmp_path, either_way):
    columns = {"instance_id": [1, None, 1, None], "a": [1, 2, 3, 4], "b": [1] * 4}
    assert read(parquet(tmp_path / "in.parquet", columns)).instances == [
        (1, [1, 3], [1, 1]),
        (None, "missing id: 'instance_id' is empty at row 1"),
    ]


def test_an_instance_past_the_limit_is_rejected(tmp_path, monkeypatch):
    monkeypatch.setattr(assembly, "MAX_JOBS", 3)
    monkeypatch.setattr(source, "_LEAST_BATCH_BYTES", 0)
    monkeypatch.setattr(parquet_reader, "_SCAN_VALUES", 2)
    columns = {"instance_id": [1] * 4 + [2] * 3, "a": [1] * 7, "b": [1] * 7}
    result = read(parquet(tmp_path / "in.parquet", columns))
    assert result["__fault"] == ["too many jobs: the limit is 3", None]


def test_a_damaged_file_is_named_even_when_the_sort_finds_it(tmp_path, either_way):
    columns = {"instance_id": [1, 2] * 500, "a": list(range(1000)), "b": [1] * 1000}
    settings = {"write_page_checksum": True, "compression": "none", "use_dictionary": False}
    parquet(tmp_path / "0.parquet", columns)
    path = parquet(tmp_path / "1.parquet", columns, **settings)
    data = bytearray(path.read_bytes())
    data[pq.read_metadata(path).row_group(0).column(1).data_page_offset + 500] ^= 1
    path.write_bytes(data)
    assert refusal(tmp_path).startswith(f"cannot read {path}")


def test_each_file_without_ids_is_one_instance_and_carries_its_name(tmp_path):
    text(tmp_path / "mon.csv", "job,a,b\nJ,1,2\n")
    text(tmp_path / "tue.tsv", "a\tb\n3\t4\n5\t6\n")
    result = read(tmp_path)
    assert result.instances == [(0, [1], [2]), (1, [3, 5], [4, 6])]
    assert (result["file"], result["job_ids"]) == (["mon.csv", "tue.tsv"], [["J"], ["0", "1"]])


def test_a_job_that_is_in_two_files_rejects_its_instance(tmp_path):
    text(tmp_path / "0.csv", "instance_id,job,a,b\nx,1,1,2\ny,1,1,2\n")
    text(tmp_path / "1.csv", "instance_id,job,a,b\nx,1,1,2\ny,2,3,4\n")
    first, second = read(tmp_path).instances
    assert first[1].startswith("doubled operation: job '1' is in")
    assert second == ("y", [1, 3], [2, 4])


def test_hive_folders_from_duckdb_may_hold_the_id_or_the_machine(tmp_path):
    rows = "values (1, 'J', 1, 4), (1, 'J', 2, 7), (2, 'K', 2, 2), (2, 'K', 1, 9)"
    table = duckdb.sql(f"from ({rows}) t(instance_id, job, machine, time)")
    table.write_parquet(str(tmp_path / "in"), partition_by=["machine", "instance_id"])
    assert read(tmp_path / "in").instances == [("1", [4], [7]), ("2", [9], [2])]


OPERATIONS = """instance_id,job_id,stage_id,processing_time
x,J2,2,7
lost,J1,1,1
x,J1,1,9
twice,J1,1,1
x,J2,1,4
twice,J1,2,1
x,J1,2,2
twice,J1,2,1
"""


def test_operations_are_paired_and_a_missing_or_doubled_one_is_named(tmp_path, either_way):
    result = read(text(tmp_path / "in.csv", OPERATIONS))
    assert result.instances == [
        ("x", [4, 9], [7, 2]),
        ("lost", "missing operation: job 'J1' has no rows for machine '2'"),
        ("twice", "doubled operation: job 'J1' has 2 rows for machine '2'"),
    ]
    assert result["job_ids"][0] == ["J2", "J1"]


def test_two_of_three_stages_are_taken_only_when_asked(tmp_path):
    path = text(tmp_path / "in.csv", "job,machine,time\n1,M10,3\n1,M1,1\n1,M2,2\n")
    assert "3 machines ('M1', 'M2', 'M10')" in refusal(path)
    assert read(path, machines=(1, 2)).instances == [(0, [1], [2])]
    assert read(path, a_column="M10", b_column="M1").instances == [(0, [3], [1])]


def test_two_stages_with_names_go_by_first_appearance_and_that_is_said(tmp_path):
    content = "job,operation,duration\n1,weld,4\n1,paint,7\n2,weld,9\n2,paint,2\n"
    result = read(text(tmp_path / "in.csv", content))
    assert result.instances == [(0, [4, 9], [7, 2])]
    assert "'duration' as a where 'operation' is 'weld'" in result.notes


@pytest.mark.parametrize("step", ["stage_id", "sequence"])
def test_steps_beside_machines_give_the_order_of_the_machines(tmp_path, step):
    rows = "x,M1,2,7\nx,M2,1,4\ny,M2,1,9\ny,M1,2,2\n"
    file = text(tmp_path / "in.csv", f"job,machine,{step},time\n{rows}")
    assert read(file).instances == [(0, [4, 9], [7, 2])]
    assert read(file, a_column="M1", b_column="M2").instances == [(0, [7, 2], [4, 9])]


@pytest.mark.parametrize("step", ["operation", "sequence"])
def test_jobs_that_take_different_routes_are_no_flow_shop(tmp_path, step):
    rows = "x,M1,1,4\nx,M2,2,7\ny,M2,1,9\ny,M1,2,2\n"
    file = text(tmp_path / "in.csv", f"job,machine,{step},time\n{rows}")
    assert "same machines in the same order" in refusal(file)


def test_a_sequence_of_the_jobs_is_not_taken_for_their_route(tmp_path):
    rows = "".join(f"j{j},M{m},{j},{j + m}\n" for j in (1, 2, 3) for m in (1, 2))
    file = text(tmp_path / "in.csv", f"job,machine,sequence,time\n{rows}")
    assert read(file).instances == [(0, [2, 3, 4], [3, 4, 5])]


def test_a_kept_column_that_varies_in_a_file_without_ids_points_to_the_flag(tmp_path):
    file = text(tmp_path / "in.csv", "day,a,b\nmon,1,2\ntue,3,4\n")
    assert "--id-column" in read(file, keep=("day",)).instances[0][1]


@pytest.mark.parametrize(
    ("value", "type_"),
    [
        (["x"], pa.list_(pa.string_view())),
        ([b"x"], pa.large_list(pa.binary_view())),
        (["x"], pa.list_(pa.string_view(), 1)),
        ({"tags": ["x"]}, pa.struct({"tags": pa.list_(pa.string_view())})),
        ([("k", "x")], pa.map_(pa.string(), pa.string_view())),
    ],
)
def test_views_inside_a_kept_column_become_plain_text(tmp_path, value, type_):
    columns = {"instance_id": [1, 2, 1], "a": [1, 2, 3], "b": [4, 5, 6]}
    file = parquet(tmp_path / "in.parquet", columns | {"more": pa.array([value] * 3, type_)})
    result = read(file, keep=("more",))
    assert result["more"] == [value, value]
    assert "view" not in str(result.schema.field("more").type)
