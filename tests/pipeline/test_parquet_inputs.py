"""Real workers on folders of job tables and of giant row groups."""

import datetime
import hashlib
import json
import os
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pacsv
import pyarrow.parquet as pq
import pytest

import flowfront
import flowfront_producer
from flowfront.instances import doubts
from flowfront.instances.readers import csv as csv_reader
from flowfront.runs import fingerprint
from flowfront_producer import orchestrator, sharding
from tests.cluster.processes import Cluster
from tests.cluster.runs import journal, ordered_table, parts, rows, stamps, summary
from tests.instances.readers.small_blocks import use_small_blocks
from tests.instances.reading import parquet

LISTS = ordered_table(120, 10).drop_columns("scenario")


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """A broker's URL, and the only folder that its worker may use."""
    root, cluster = tmp_path_factory.mktemp("root"), Cluster()
    try:
        url = cluster.server().url
        cluster.worker(url, "--root", root)
        yield url, root
    finally:
        cluster.close()


@pytest.fixture
def folder(shared, tmp_path):
    return shared[1] / tmp_path.name


@pytest.fixture
def run(shared, monkeypatch):
    monkeypatch.setattr(sharding, "_SMALL_INPUT_JOBS", 0)

    def run(inputs, out, **options):
        flowfront_producer.run(
            inputs, out, broker=shared[0], shard_jobs=70, report=False, **options
        )
        return {part.name: part.read_bytes() for part in parts(out)}

    return run


def write_lists(folder):
    for number in range(5):
        parquet(folder / f"{number}.parquet", LISTS[24 * number :][:24])


def write_jobs(folder, names=None):
    ids = LISTS["instance_id"].take(pc.list_parent_indices(LISTS["a"]))
    table = pa.table({"instance_id": ids} | {key: pc.list_flatten(LISTS[key]) for key in "ab"})
    table = table.append_column("job", [names]) if names else table
    for number in range(5):
        parquet(folder / f"{number}.parquet", table[243 * number :][:243])


def test_a_worker_reads_blocks_of_csv_into_the_parts_that_inline_shards_give(
    run, folder, monkeypatch
):
    use_small_blocks(monkeypatch)
    write_jobs(folder / "parquet")
    (folder / "in").mkdir()
    for file in (folder / "parquet").iterdir():
        pacsv.write_csv(pq.read_table(file), folder / "in" / f"{file.stem}.csv")
    written = run(folder / "in", folder / "run", transport="reference")
    assert len(written) > 5
    assert rows(folder / "run").to_pydict() == flowfront.solve_table(LISTS).to_pydict()
    for transport in ("inline", "auto"):
        assert run(folder / "in", folder / transport, transport=transport) == written

    # As when an earlier version began the run, and cut it elsewhere.
    with monkeypatch.context() as earlier:
        earlier.setattr(csv_reader, "regular_table", lambda *_: None)
        assert run(folder / "in", folder / "earlier").keys() != written.keys()
    for part in parts(folder / "earlier")[1::3]:
        part.unlink()
    run(folder / "in", folder / "earlier", transport="reference")
    assert rows(folder / "earlier") == rows(folder / "run")


@pytest.mark.parametrize("write", [write_lists, write_jobs])
def test_a_worker_cuts_whole_files_into_the_parts_that_inline_shards_give(run, folder, write):
    write(folder / "in")
    out = folder / "run"
    written = run(folder / "in", out)
    assert len(journal(out)) == 5 < len(written)
    assert rows(out).to_pydict() == flowfront.solve_table(LISTS).to_pydict()
    for transport in ("inline", "reference"):
        assert run(folder / "in", folder / transport, transport=transport) == written

    for part in parts(out)[1::3]:
        part.unlink()
    before = stamps(out)
    assert run(folder / "in", out) == written
    assert before.items() < stamps(out).items()


def test_files_that_the_worker_may_not_read_are_cut_and_sent_inline(run, folder, tmp_path, caplog):
    write_jobs(tmp_path)
    (tmp_path / "0.parquet").rename(parquet(folder / "0.parquet", {"a": [0]}))
    run([folder / "0.parquet", tmp_path], folder / "run")
    assert "outside this worker's --root" in caplog.text
    assert len(journal(folder / "run")) == len(parts(folder / "run")) > 5
    assert rows(folder / "run").to_pydict() == flowfront.solve_table(LISTS).to_pydict()


def test_a_worker_finds_the_repeated_job_that_the_producer_did_not_reach(run, folder, monkeypatch):
    monkeypatch.setattr(doubts, "SAMPLE_JOBS", 40)
    write_jobs(folder / "in", [f"J{job}" for job in range(1199)] + ["J1190"])
    run(folder / "in", folder / "run")
    [warning] = summary(folder / "run")["warnings"]
    assert "'J1190' in instance 'i119'" in warning
    assert "J1190" not in (folder / "run/run.json").read_text()


def test_a_run_begun_with_nanoseconds_keeps_them_until_it_is_overwritten(run, folder, monkeypatch):
    until = [datetime.datetime(9999, 12, 31)] * len(LISTS)
    settings = {"use_deprecated_int96_timestamps": True, "row_group_size": 7}
    file = parquet(folder / "in.parquet", LISTS.append_column("until", [until]), **settings)
    out, listed = folder / "run", orchestrator._input_files
    with monkeypatch.context() as release:
        release.setattr(
            orchestrator,
            "_input_files",
            lambda *given: [replace(each, int96_unit="ns") for each in listed(*given)],
        )
        written = run(file, out)
    assert pq.read_schema(parts(out)[0]).field("until").type == pa.timestamp("ns")
    parts(out)[2].unlink()
    assert run(file, out) == written

    written = run(file, out, overwrite=True)
    assert rows(out)["until"].to_pylist() == until
    parts(out)[2].unlink()
    assert run(file, out) == written


@pytest.mark.parametrize(("limit", "kind"), [(10**9, "sha256"), (0, "xxh128")])
def test_a_large_input_is_known_again_by_the_hash_that_its_run_began_with(
    run, folder, monkeypatch, limit, kind
):
    table = LISTS.append_column("note", [["sound"] * len(LISTS)])
    file, out = parquet(folder / "in.parquet", table, compression="none"), folder / "run"
    monkeypatch.setattr(fingerprint, "_HASHED_BY_SHA256", limit)
    written = run(file, out)
    [record] = json.loads((out / "run.json").read_text())["inputs"]
    assert record["fingerprint"].startswith(f"{kind}:")
    assert (hashlib.sha256(file.read_bytes()).hexdigest() in record["fingerprint"]) == bool(limit)

    monkeypatch.setattr(fingerprint, "_HASHED_BY_SHA256", 0)
    parts(out)[1].unlink()
    os.utime(file, (1, 1))
    assert run(file, out) == written
    file.write_bytes(file.read_bytes().replace(b"sound", b"other"))
    with pytest.raises(flowfront.InputError, match=r"in\.parquet changed"):
        run(file, out)
