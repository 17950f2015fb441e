"""The Compose services' own commands and environment, started as local processes."""

import base64
import contextlib
import http.client
import json
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import redis
import yaml

from flowfront_producer.embedded.server import find_server
from tests.cluster.processes import FLOWFRONT, free_port, wait_for
from tests.cluster.runs import summary

ROOT = Path(__file__).parents[2]
TEXT = (ROOT / "docker-compose.yml").read_text()


def test_only_flower_is_published_on_loopback_and_only_on_request():
    services = yaml.safe_load(TEXT)["services"]
    published = {name: service["ports"] for name, service in services.items() if "ports" in service}
    assert published == {"flower": ["127.0.0.1:5555:5555"]}
    assert services["flower"]["profiles"] == ["flower"]


def test_the_services_complete_the_example(cluster, tmp_path):
    made = subprocess.run(
        [sys.executable, ROOT / "deploy/make_env.py"], capture_output=True, text=True
    )
    dotenv = dict(line.split("=") for line in made.stdout.splitlines())
    redis_port, flower_port = free_port(), free_port()
    shutil.copytree(ROOT / "examples", tmp_path / "data" / "examples")
    # What containers would give: a network, mounts and the image's programs.
    local = {
        "redis:6379": f"127.0.0.1:{redis_port}",
        "6379": str(redis_port),
        "5555": str(flower_port),
        "0.0.0.0": "127.0.0.1",
        "/data": f"{tmp_path}/data",
        "/tmp": str(tmp_path),
    }
    text = re.sub("|".join(map(re.escape, local)), lambda match: local[match[0]], TEXT)
    text = re.sub(r"\$\{(\w+):[^}]*\}", lambda match: json.dumps(dotenv[match[1]])[1:-1], text)
    services = yaml.safe_load(text)["services"]
    programs = {"redis-server": find_server(), "celery": Path(FLOWFRONT).with_name("celery")}

    def start(name, *more, words=None):
        service = services[name]
        image_entry = [] if name == "redis" else ["flowfront"]
        program, *rest = words or service.get("entrypoint", image_entry) + service["command"]
        words = [programs.get(program, FLOWFRONT), *rest, *more]
        return cluster.spawn(words, service["environment"], cwd=tmp_path)

    def is_healthy(name):
        return start(name, words=services[name]["healthcheck"]["test"][1:]).wait() == 0

    def flower(login):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", flower_port)) as link:
            token = base64.b64encode(login.encode()).decode()
            with contextlib.suppress(ConnectionRefusedError):
                link.request("GET", "/api/tasks", headers={"Authorization": f"Basic {token}"})
                answer = link.getresponse()
                return answer.status, answer.read().decode()

    server = start("redis", "--bind", "127.0.0.1")
    wait_for(lambda: "Ready to accept" in server.stdout, "redis")
    with pytest.raises(redis.AuthenticationError):
        redis.Redis("127.0.0.1", redis_port).ping()
    assert not is_healthy("worker")

    start("flower")
    workers, scheduler = [start("worker") for _ in range(2)], start("scheduler")
    for worker in workers:
        worker.wait_until_it_says("is ready")
    assert wait_for(lambda: flower("flowfront:wrong"), "Flower")[0] == 401
    client = redis.Redis("127.0.0.1", redis_port, password=dotenv["FLOWFRONT_BROKER_PASSWORD"])
    wait_for(lambda: client.keys("*celeryev*"), "Flower to listen")

    start("producer").ends_with(0)
    assert summary(tmp_path / "data/runs/compose")["complete"]
    wait_for(lambda: '"SUCCESS"' in flower(f"flowfront:{dotenv['FLOWER_PASSWORD']}")[1], "events")
    scheduler.wait_until_it_says("plan nightly: the next slot")
    assert is_healthy("worker")
    wait_for(lambda: is_healthy("scheduler"), "the scheduler's sign of life")
    for process in (*workers, scheduler):
        process.signal(signal.SIGTERM)
        process.ends_with(0)
