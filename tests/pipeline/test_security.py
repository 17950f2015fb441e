"""Passwords, TLS, roots and messages that are not ours."""

import json
import ssl
from urllib.parse import quote

import pytest
import trustme
from celery import Celery

from tests.cluster.processes import free_port, wait_for
from tests.cluster.relay import Relay
from tests.cluster.runs import parts


def test_a_password_with_awkward_characters_works_and_is_never_shown(cluster, few, out):
    password = "hush/hush#hush?@hush"
    server = cluster.server(port=free_port(), password=password)
    url = f"redis://:{password}@127.0.0.1:{server.port}/2"
    worker = cluster.worker(url, "--log-format", "json")
    escaped = f"unix://:{quote(password, safe='')}@{server.socket}?db=2"
    calls = [cluster.flowfront(*few.words(out), env={"FLOWFRONT_BROKER": escaped}).ends_with(0)]
    few.check(out)

    for wrong in (url.replace("#", "!"), url.replace("redis", "rddis"), "redis://:hush"):
        calls.append(cluster.flowfront(*few.words(out, "--broker", wrong)).ends_with(2))
    assert "refused the connection" in calls[1].stderr
    server.kill()
    worker.wait_until_it_says("Cannot connect")
    for process in (worker, *calls):
        assert "hush" not in process.stdout + process.stderr
    assert not any(b"hush" in file.read_bytes() for file in out.rglob("*") if file.is_file())
    assert all(json.loads(line)["level"] for line in worker.stderr.splitlines())


def test_rediss_verifies_the_certificate_and_its_name(cluster, server, few, out, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    relays = []
    for name in ("127.0.0.1", "elsewhere.invalid"):
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        authority.issue_cert(name).configure_cert(context)
        relays.append(Relay(server.socket, context))
    right, misnamed = (f"rediss://127.0.0.1:{relay.port}" for relay in relays)
    trusting = f"?ssl_ca_certs={tmp_path / 'ca.pem'}"

    for url in (right, misnamed + trusting):
        assert (
            "not trusted" in cluster.flowfront(*few.words(out, "--broker", url)).ends_with(2).stderr
        )
    assert "not trusted" in cluster.flowfront("worker", "--broker", right).ends_with(2).stderr
    cluster.worker(right + trusting)
    cluster.flowfront(*few.words(out, "--broker", right + trusting)).ends_with(0)
    few.check(out)
    for relay in relays:
        relay.close()


def test_a_worker_writes_and_reads_only_under_its_roots(cluster, server, few, tmp_path):
    root, outside = tmp_path / "root", tmp_path / "rootless"
    for folder in (root, outside):
        folder.mkdir()
    (root / "link").symlink_to(outside)
    cluster.worker(server.url, "--root", root)
    limited = ("--broker", server.url, "--wait", 1)

    linked = cluster.flowfront(*few.words(root / "link" / "run", *limited)).ends_with(1)
    assert "outside this worker's --root" in linked.stderr
    assert not parts(outside / "run")
    reading = few.words(root / "run", *limited, "--transport", "reference")
    assert f"{few.file} is outside" in cluster.flowfront(*reading).ends_with(1).stderr
    cluster.flowfront(*few.words(root / "run", "--broker", server.url)).ends_with(0)
    few.check(root / "run")


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_worker_survives_messages_that_are_not_shards(cluster, server, few, out):
    worker = cluster.worker(server.url)
    newer = {"version": 2, "caller": "ab" * 8, "first": 0, "sending": 1}
    with Celery(broker=f"redis+socket://{server.socket}", set_as_current=False) as app:
        for name, arguments, serializer in (
            ("flowfront.solve_shard", [newer | {"caller": "cd" * 8}], "pickle"),
            ("another.task", [], "json"),
            ("flowfront.solve_shard", ["text", 2], "json"),
            ("flowfront.solve_shard", [newer], "json"),
        ):
            app.send_task(name, arguments, queue="flowfront", serializer=serializer)
    reply = wait_for(lambda: server.client.lpop(f"flowfront:replies:{'ab' * 8}"), "a reply")
    assert "has version 2" in json.loads(reply)["cause"]
    assert not server.client.exists(f"flowfront:replies:{'cd' * 8}")
    cluster.flowfront(*few.words(out, "--broker", server.url)).ends_with(0)
    few.check(out)
    assert worker.running
