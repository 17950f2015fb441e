"""The committed format-1 run must open, whole, in every later version. Never rewrite it."""

import json
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from flowfront.runs.directory import RunDirectory
from flowfront.runs.lifecycle import seal
from flowfront.runs.spans import Span
from flowfront.runs.verify import find_problems
from tests.cluster.runs import parts, summary
from tests.oracles.statistics import assert_agrees

FIXTURE = Path(__file__).parent / "format-1"


@pytest.fixture
def run(tmp_path):
    return Path(shutil.copytree(FIXTURE, tmp_path / "run"))


def problems(run):
    return "\n".join(find_problems(RunDirectory.open(run)))


def rewrite(part, change):
    """Change a part as another tool would: with sound pages and the footer kept."""
    table, footer = pq.ParquetFile(part).read(), pq.read_metadata(part).metadata
    with pq.ParquetWriter(part, table.schema) as writer:
        writer.write_table(change(table))
        writer.add_key_value_metadata({"flowfront.part": footer[b"flowfront.part"]})


def test_every_command_opens_it_with_no_broker_and_no_input(cluster, run, tmp_path):
    status = json.loads(cluster.flowfront("status", run, "--json").ends_with(0).stdout)
    assert [status[key] for key in ("complete", "instances", "solved", "rejected")] == [
        True,
        6,
        5,
        1,
    ]
    assert "all 6 instances verified" in cluster.flowfront("verify", run).ends_with(0).stdout

    shown = cluster.flowfront("show", run, "mixed", "--tardy", 2, "--format", "json").ends_with(0)
    assert json.loads(shown.stdout)["due_dates"] == [8, 6, 4, 0]
    assert "weld" in shown.stdout

    cluster.flowfront("export", run, tmp_path / "points.parquet").ends_with(0)
    points = pq.read_table(tmp_path / "points.parquet")["due_date"].to_pylist()
    assert points[:8] == [12, 8, 3, 0, 8, 6, 4, 0]

    written = summary(run)
    (run / "summary.json").unlink()
    cluster.flowfront("report", run).ends_with(0)
    for key in ("complete", "instances", "solved", "rejected", "jobs", "optimal", "makespan"):
        assert summary(run)[key] == written[key]
    assert written.keys() <= summary(run).keys()
    assert_agrees(summary(run)["tradeoff"], written["tradeoff"])
    for found, expected in zip(summary(run)["groups"], written["groups"], strict=True):
        assert_agrees(found["tradeoff"], expected["tradeoff"])


def test_sealing_removes_rejections_whose_shard_was_then_cut_otherwise(run):
    opened, before = RunDirectory.open(run), parts(run, "rejected")
    shutil.copy(before[0], opened.part_file("rejected", Span(1, 5)).path)
    assert parts(run, "rejected") != before
    seal(opened)
    assert parts(run, "rejected") == before


def test_a_newer_format_is_refused_by_name(cluster, run):
    manifest = json.loads((run / "run.json").read_text())
    (run / "run.json").write_text(json.dumps(manifest | {"format_version": 99}))
    assert "format version 99" in cluster.flowfront("status", run).ends_with(2).stderr


def test_verify_notices_a_missing_part(cluster, run):
    parts(run)[0].unlink()
    assert "no part holds instance" in cluster.flowfront("verify", run).ends_with(1).stdout


def test_verify_notices_lost_rejections(run):
    parts(run, "rejected")[0].unlink()
    assert "where its name says" in problems(run)


def test_verify_notices_a_stray_file_and_a_part_copied_over_another(run):
    shutil.copy(parts(run)[0], parts(run)[1])
    shutil.copy(parts(run)[0], run / "fronts" / "copy.parquet")
    assert "was replaced" in problems(run)
    assert "copy.parquet is not a part of this run" in problems(run)


def test_verify_notices_a_flipped_bit(run):
    part = parts(run)[0]
    chunk = pq.read_metadata(part).row_group(0).column(2)
    data = bytearray(part.read_bytes())
    data[chunk.data_page_offset + chunk.total_compressed_size - 1] ^= 1
    part.write_bytes(data)
    assert f"{part} is damaged" in problems(run)


def test_verify_notices_a_due_date_that_its_schedule_misses(run):
    def promise_too_much(table):
        fronts = table["due_dates"].to_pylist()
        fronts[0][1] -= 1
        field = table.schema.field("due_dates")
        return table.set_column(
            table.column_names.index("due_dates"), field, pa.array(fronts, field.type)
        )

    rewrite(parts(run)[0], lambda table: table)
    assert problems(run) == ""
    rewrite(parts(run)[0], promise_too_much)
    assert "instance 'ordered'" in problems(run)
