"""Shards of job tables, giant row groups and small files, read as a worker reads them."""

import itertools
import json
import random

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from flowfront.errors import InputError
from flowfront.instances import parquet_jobs
from flowfront.instances.collection import open_collection
from flowfront.instances.discovery import list_files
from flowfront.instances.readers import parquet_runs
from flowfront.options.reading import InputOptions
from flowfront.runs.manifest import Manifest
from flowfront.runs.spans import Span, SpanSet
from flowfront_producer import sharding
from flowfront_worker.protocol.references import Reference
from tests.cluster.runs import ordered_table
from tests.instances.readers.small_blocks import use_small_blocks
from tests.instances.reading import parquet, text


@pytest.fixture(autouse=True)
def _no_input_is_small(monkeypatch):
    monkeypatch.setattr(sharding, "_SMALL_INPUT_JOBS", 0)
    monkeypatch.setattr(parquet_jobs, "_HELD_ROWS", 0)


def cut(folder, shard_jobs, done=(), **options):
    with open_collection(list_files([str(folder)]), InputOptions(**options)) as collection:
        solving = {"solver": "auto", "effort": 3}
        manifest = Manifest((), solving, shard_jobs, collection.n_instances, (), (), "", "")
        return list(sharding.cut_shards(collection, manifest, SpanSet(done))), manifest


def plain(batches):
    return [row for batch in batches for row in batch.to_pylist()]


def by_reference(shards, manifest):
    """The rows of each part."""
    found = {}
    for shard in shards:
        source = Reference.from_json(json.loads(json.dumps(shard.source.to_json())))
        if source.cut_by_worker:
            pieces = source.read_shards(shard.skip, shard.span, manifest)
        else:
            pieces = [(shard.span, source.read(shard.skip, shard.span.size, manifest.shard_jobs))]
        found |= {span: plain(batches) for span, batches in pieces}
    return found


def inline(shards, manifest):
    split = [each for s in shards for each in (s.split(manifest) if s.is_long else [s])]
    payloads = {s.span: s.payload(schema_of(s, manifest), manifest.shard_jobs) for s in split}
    return {span: plain(pa.ipc.open_stream(payload)) for span, payload in payloads.items()}


def schema_of(shard, manifest):
    return next(shard.source.batches(manifest.shard_jobs)).schema


def write_job_tables(folder, rng):
    """Returns the instances, some of which span row groups and whole files."""
    sizes = {f"i{key}": rng.choice([1, 2, 7, 60]) for key in rng.sample(range(99), 25)}
    rows = [
        {"instance_id": key, "job": f"j{job}", "a": rng.randrange(9), "b": 9, "site": key[-1]}
        for key, size in sizes.items()
        for job in range(size)
    ]
    edges = [0, *sorted(rng.sample(range(1, len(rows)), 7)), len(rows)]
    expected = {}
    for number in range(8):
        some, path = rows[edges[number] : edges[number + 1]], folder / f"{number}.parquet"
        settings = {"row_group_size": rng.choice([3, 20, 999]), "use_dictionary": number % 2 == 0}
        parquet(path, pa.Table.from_pylist(some), **settings)
        for place, row in enumerate(some):
            origin = {"__source": str(path), "__source_row": place, "__fault": None}
            instance = expected.setdefault(row["instance_id"], row | origin | {"jobs": []})
            instance["jobs"].append((row["job"], row["a"], row["b"]))
    for instance in expected.values():
        names, a, b = map(list, zip(*instance.pop("jobs"), strict=True))
        instance |= {"job_ids": names, "a": a, "b": b}
        del instance["job"]
    return list(expected.values())


@pytest.mark.parametrize(("seed", "shard_jobs"), list(enumerate([1, 5, 5, 40, 40, 200, 10**6])))
def test_job_tables_give_each_unfinished_instance_once_by_either_transport(
    tmp_path, seed, shard_jobs
):
    expected = write_job_tables(tmp_path, random.Random(seed))
    done = [Span(3, 2), Span(11, 1)]
    shards, manifest = cut(tmp_path, shard_jobs, done, keep=["site"])
    found = by_reference(shards, manifest)
    assert found == inline(shards, manifest)
    assert all(rows == expected[span.first : span.end] for span, rows in found.items())
    numbers = [number for span in found for number in range(span.first, span.end)]
    assert numbers == [number for number in range(25) if number not in (3, 4, 11)]


@pytest.mark.parametrize("layout", ["lists", "structs", "jobs", "operations"])
def test_row_groups_of_mixed_instances_are_not_packed_as_ordered_ones_are(tmp_path, layout):
    def shards(b):
        jobs = [{"job": f"j{n}", "a": 5, "b": b[n % 2]} for n in range(20)]
        columns = {key: [job[key] for job in jobs] for key in jobs[0]}
        steps = [{"job": j["job"], "machine": m, "time": j[m]} for j in jobs for m in "ab"]
        own = {"lists": [columns], "structs": [{"jobs": jobs}], "jobs": jobs, "operations": steps}
        rows = [{"instance_id": n} | row for n in range(8) for row in own[layout]]
        path = tmp_path / f"{b[0]}.parquet"
        parquet(path, pa.Table.from_pylist(rows), row_group_size=len(own[layout]))
        return len(cut(path, 400)[0])

    assert shards([6, 9]) == 1
    assert shards([1, 9]) >= 4


def test_instances_are_counted_and_placed_by_the_runs_in_large_row_groups(tmp_path, monkeypatch):
    monkeypatch.setattr(parquet_runs, "read_groups", None)
    rng = random.Random(1)
    sizes = [rng.choice([3, 150, 400]) for _ in range(600)]
    sizes[250] = 70_000
    ids = [f"i{number}" for number, size in enumerate(sizes) for _ in range(size)]
    table = pa.table({"instance_id": ids, "a": range(len(ids)), "b": range(len(ids))})
    parquet(tmp_path / "0.parquet", table[:96_000], row_group_size=32_000)
    parquet(tmp_path / "1.parquet", table[96_000:], row_group_size=50_000)
    shards, manifest = cut(tmp_path, 60_000)
    found = [row for rows in by_reference(shards, manifest).values() for row in rows]
    assert len(shards) > 2
    assert [len(row["a"]) for row in found] == sizes
    assert [time for row in found for time in row["a"]] == list(range(len(ids)))


def write_two_instances_a_file(folder, last_id):
    for number, labels in enumerate(["ppq", "qrr", "sst", f"u{last_id}{last_id}"]):
        columns = {"instance_id": list(labels), "a": ["1", "2", "x"], "b": [9] * 3}
        parquet(folder / f"{number}.parquet", columns)


def test_the_producer_reads_no_times_and_a_rejection_still_names_its_file(tmp_path):
    write_two_instances_a_file(tmp_path, "v")
    shards, manifest = cut(tmp_path, 4)
    assert [shard.batches for shard in shards] == [None] * 4
    [_, t] = by_reference(shards, manifest)[Span(3, 2)]
    assert t["__fault"] == f"not a number: 'x', in 'a' at row 2 of {tmp_path / '2.parquet'}"


def test_an_id_that_recurs_in_a_later_file_keeps_the_input_with_the_producer(tmp_path):
    write_two_instances_a_file(tmp_path, "p")
    shards, manifest = cut(tmp_path, 4)
    assert {shard.source for shard in shards} == {None}
    assert manifest.instances == 6
    assert plain(shards[0].batches)[0]["b"] == [9] * 4


def test_many_giant_row_groups_are_cut_by_workers_as_the_producer_would(tmp_path, monkeypatch):
    for number in range(4):
        pq.write_table(ordered_table(30, 7, number), tmp_path / f"{number}.parquet")
    shards, manifest = cut(tmp_path, 50)
    assert [(shard.is_long, shard.batches) for shard in shards] == [(True, None)] * 4
    whole = by_reference(shards, manifest)

    done = list(whole)[::3]
    assert by_reference(*cut(tmp_path, 50, done)) == {
        span: rows for span, rows in whole.items() if span not in done
    }
    monkeypatch.setattr(sharding, "_SMALL_INPUT_JOBS", 10**6)
    assert {shard.span: plain(shard.batches) for shard in cut(tmp_path, 50)[0]} == whole


def test_a_row_group_that_is_most_of_the_input_is_not_left_to_one_worker(tmp_path):
    for number, instances in enumerate([300, 30, 30, 30]):
        pq.write_table(ordered_table(instances, 7), tmp_path / f"{number}.parquet")
    assert [shard.span.first for shard in cut(tmp_path, 50)[0] if shard.is_long] == [300, 330, 360]


def test_small_files_share_shards_and_a_damaged_one_costs_only_its_own_instances(tmp_path):
    table = ordered_table(240, 5)
    settings = {"write_page_checksum": True, "compression": "none", "use_dictionary": False}
    files = [parquet(tmp_path / f"{n}.parquet", table[2 * n :][:2], **settings) for n in range(120)]
    shards, manifest = cut(tmp_path, 500)
    assert [shard.span for shard in shards] == [Span(0, 100), Span(100, 100), Span(200, 40)]
    assert by_reference(shards, manifest) == inline(shards, manifest)

    for file in (files[7], files[8]):
        data, chunk = bytearray(file.read_bytes()), pq.read_metadata(file).row_group(0).column(2)
        data[chunk.data_page_offset + chunk.total_compressed_size - 1] ^= 1
        file.write_bytes(data)
    shards, _ = cut(tmp_path, 500)
    assert [shard.span for shard in shards if shard.fault] == [Span(14, 2), Span(16, 2)]
    assert str(files[8]) in shards[2].fault
    ids = [row["instance_id"] for shard in shards for row in plain(shard.batches or [])]
    assert ids == [f"i{number}" for number in range(240) if not 14 <= number < 18]


@pytest.mark.parametrize(
    ("columns", "options", "is_old"),
    [
        ({}, {}, True),
        ({"a": [["1"]]}, {}, False),
        ({"a": [1], "b": [2]}, {}, False),
        ({"at": pa.array([0], pa.timestamp("us"))}, {}, False),
        ({"w": [[1]]}, {"weight_column": "w"}, False),
    ],
)
def test_only_what_the_first_release_reads_alike_is_described_in_its_words(
    tmp_path, columns, options, is_old
):
    columns = {"a": [[1]], "b": [[2]]} | columns
    parquet(tmp_path / "in.parquet", columns, use_deprecated_int96_timestamps=True)
    [shard], _ = cut(tmp_path, 9, **options)
    assert ("groups" in shard.source.to_json()) == is_old


@pytest.mark.parametrize("shard_jobs", [1, 40, 300])
def test_csv_files_give_each_instance_once_by_either_transport(tmp_path, monkeypatch, shard_jobs):
    use_small_blocks(monkeypatch, 600)
    rng = random.Random(shard_jobs)
    jobs = [(f"i{n}", f"j{j}", j) for n in range(40) for j in range(rng.choice([1, 7, 130]))]
    expected = {}
    for number in range(3):
        some, path = jobs[len(jobs) * number // 3 : len(jobs) * (number + 1) // 3], f"{number}.csv"
        lines = "".join(f"{key},{job},{time},200\n" for key, job, time in some)
        text(tmp_path / path, f"instance_id,job,a,b\n{lines}")
        for line, (key, _, time) in enumerate(some, start=2):
            expected.setdefault(key, (str(tmp_path / path), line, []))[2].append(time)
    shards, manifest = cut(tmp_path, shard_jobs)
    found = by_reference(shards, manifest)
    assert found == inline(shards, manifest)
    assert any(shard.batches is None for shard in shards)
    assert [
        (row["instance_id"], (row["__source"], row["__source_row"], row["a"]))
        for rows in found.values()
        for row in rows
    ] == list(expected.items())

    sent = shards[0].source.to_json()
    [table, *_] = sent["slices"][0]["tables"]
    sound = table["csv"]
    for key, wrong in itertools.product(sound, (None, "?", [], [7])):
        table["csv"] = sound | {key: wrong}
        with pytest.raises(InputError):
            Reference.from_json(sent)


def test_a_wrong_description_of_rows_is_an_input_error(tmp_path):
    write_two_instances_a_file(tmp_path, "v")
    sent = cut(tmp_path, 4)[0][0].source.to_json()
    [rows] = sent["slices"]
    for wrong in (None, "?", [[]], [], [7]):
        for broken in (
            *(sent | {key: wrong} for key in sent),
            *(sent | {"slices": [rows | {key: wrong}]} for key in rows),
        ):
            with pytest.raises(InputError):
                Reference.from_json(broken)
