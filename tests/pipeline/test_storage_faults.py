"""Outputs that are full or read-only, and workers that cannot see what the producer sees."""

import os
import resource
import shutil
import subprocess

import pytest

from tests.cluster.processes import wait_for
from tests.cluster.runs import parts, rows


def mount(*words):
    if os.geteuid() != 0 or subprocess.run(["mount", *map(str, words)]).returncode:
        pytest.skip("mounting needs root")


@pytest.fixture
def disk(tmp_path):
    folder = tmp_path / "disk"
    folder.mkdir()
    mount("-t", "tmpfs", "-o", "size=128k", "tmpfs", folder)
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def hiding(folder):
    """A command prefix under which `folder` looks empty, as on another host."""
    if not shutil.which("unshare") or subprocess.run(["unshare", "-m", "true"]).returncode:
        pytest.skip("a mount namespace needs root")
    return ("unshare", "-m", "sh", "-c", 'mount -t tmpfs tmpfs "$0" && exec "$@"', folder)


def test_a_full_disk_stops_the_run_with_whole_parts_only(cluster, many, disk):
    out = disk / "run"
    words = many.words(out, "--workers", 1)
    assert "No space left" in cluster.flowfront(*words).ends_with(1).stderr
    assert rows(out).num_rows == 10 * len(parts(out)) > 0
    mount("-o", "remount,size=16m", disk)
    cluster.flowfront(*words).ends_with(0)
    many.check(out)


def test_a_part_that_cannot_be_written_whole_leaves_no_trace(cluster, server, few, out):
    (child,) = cluster.worker(server.url).descendants()
    child.rlimit(resource.RLIMIT_FSIZE, (2000, 2000))
    producer = cluster.flowfront(*few.words(out, "--broker", server.url)).ends_with(1)
    assert f"cannot write to {out}" in producer.stderr
    assert not parts(out)


def test_a_read_only_output_is_said_at_the_start_and_mid_run(cluster, server, few, disk):
    producer = cluster.flowfront(*few.words(disk / "run", "--broker", server.url))
    wait_for(lambda: server.client.llen("flowfront"), "a message")
    mount("-o", "remount,ro", disk)
    cluster.worker(server.url)
    assert "read-only" in producer.ends_with(1).stderr
    assert not parts(disk / "run")
    fresh = cluster.flowfront(*few.words(disk / "other", "--broker", server.url)).ends_with(2)
    assert "Read-only file system" in fresh.stderr


def test_having_no_workers_is_said_and_the_wait_can_be_limited(cluster, server, few, out):
    words = few.words(out, "--broker", server.url, "--wait", 4)
    producer = cluster.flowfront(*words).ends_with(1)
    assert "warning: no workers are listening on queue flowfront" in producer.stderr
    assert not server.client.keys("flowfront*")


def test_a_worker_that_cannot_see_the_run_is_named_and_others_take_over(
    cluster, server, few, tmp_path
):
    (tmp_path / "runs").mkdir()
    out = tmp_path / "runs" / "run"
    cluster.worker(server.url, prefix=hiding(tmp_path / "runs"))
    words = few.words(out, "--broker", server.url, "--attempts", 1)
    alone = cluster.flowfront(*words, "--wait", 1).ends_with(1)
    assert f"cannot see the run directory {out}" in alone.stderr
    cluster.worker(server.url)
    cluster.flowfront(*words).ends_with(0)
    few.check(out)


def test_a_worker_that_cannot_see_the_input_gets_it_inline(cluster, server, many, out):
    cluster.worker(server.url, prefix=hiding(many.file.parent))
    words = many.words(out, "--broker", server.url)
    forced = cluster.flowfront(*words, "--transport", "reference", "--wait", 1).ends_with(1)
    assert f"cannot see the input {many.file}" in forced.stderr
    assert "sending shards inline instead" in cluster.flowfront(*words).ends_with(0).stderr
    many.check(out)
