"""Build the real Dockerfile, and run the real Compose file under a Docker engine.

That is the engine at DOCKER_HOST, if it is set, and otherwise one of the check's own.
"""

import json
import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass

import httpx
import orjson
import pytest

from benchmarks.inputs import clustered_users, column_request_document
from benchmarks.server import free_port
from checks.engine import Engine, own_engine
from rrm_core import Options
from rrm_core.study.simulation.trials import paper_scenario
from rrm_service.commands.calls import post_in_pieces
from tests.guarantees import assert_guarantees
from tests.support import EXAMPLES

AIRPORTS, OPERATOR = ((EXAMPLES / f"{name}.json").read_bytes() for name in ("airports", "operator"))
IMAGE = "beamhop-rrm:test"


@pytest.fixture(scope="module")
def engine(tmp_path_factory):
    if os.environ.get("DOCKER_HOST"):
        yield Engine(dict(os.environ), ["docker", "compose"])
    elif os.geteuid() == 0 and shutil.which("apt-get") and shutil.which("micromamba"):
        with own_engine(tmp_path_factory.mktemp("engine")) as own:
            yield own
    else:
        pytest.fail(
            "Set DOCKER_HOST to an engine, such as unix:///var/run/docker.sock, or run this as "
            "root on Debian with micromamba."
        )


@dataclass
class Service:
    engine: Engine
    container: str
    client: httpx.Client

    def post(self, path, body):
        return post_in_pieces(self.client, f"/v1/{path}", body)

    def run(self, *command):
        return self.engine.run("docker", "exec", self.container, *command)

    def inspect(self):
        return json.loads(self.engine.run("docker", "inspect", self.container))[0]

    def kills_for_memory(self):
        """By the kernel's own count, in either version of the control groups."""
        files = "/sys/fs/cgroup/memory.events /sys/fs/cgroup/memory/memory.oom_control"
        events = self.run("sh", "-c", f"cat {files} || true")
        (count,) = re.findall(r"^oom_kill (\d+)", events, re.M)
        return int(count)


@pytest.fixture
def compose_up(engine, tmp_path):
    """As the manual starts it, under names that leave a real deployment alone."""

    @contextmanager
    def start(extras="", **changes):
        override = tmp_path / "override.yaml"
        changes |= {"image": IMAGE, "build": engine.build}
        override.write_text(json.dumps({"services": {"rrm": changes}}))
        address = f"127.0.0.1:{free_port()}"

        def compose(*arguments):
            files = "--file=deploy/compose.yaml", f"--file={override}"
            variables = {"RRM_API_TOKENS": "secret", "RRM_PUBLISH": address, "RRM_EXTRAS": extras}
            project = "--project-name=beamhop-rrm-test"
            return engine.run(*engine.compose, project, *files, *arguments, **variables)

        try:
            compose("up", "--build", "--wait")  # until the image's health check passes
            with httpx.Client(
                base_url=f"http://{address}",
                headers={"Authorization": "Bearer secret"},
                timeout=400,
                trust_env=False,
            ) as client:
                service = Service(engine, compose("ps", "--quiet"), client)
                yield service
            assert service.kills_for_memory() == 0
            compose("stop")
            stopped = service.inspect()
            assert (stopped["RestartCount"], stopped["State"]["ExitCode"]) == (0, 0)
        finally:
            compose("down", "--timeout=1")

    return start


@pytest.fixture(scope="module")
def million():
    scenario = paper_scenario()
    users = clustered_users(scenario, 1_000_000)
    return orjson.dumps(column_request_document(scenario, users, Options()))


def test_the_default_image_plans_as_its_own_user_and_tells_how_to_add_the_atmosphere(compose_up):
    with compose_up() as service:
        assert service.inspect()["State"]["Health"]["Status"] == "healthy"
        assert service.inspect()["HostConfig"]["ReadonlyRootfs"]
        assert service.run("id", "-u") == "10001"
        assert service.run("stat", "--format=%u %a", "/tmp/rrm-kernels") == "10001 700"
        stranger = service.client.post("/v1/plans", headers={"Authorization": "Bearer guess"})
        assert stranger.status_code == 401
        assert_guarantees(service.post("plans", AIRPORTS).json())
        refused = service.post("plans", OPERATOR)
        assert refused.status_code == 422
        assert "`--build-arg EXTRAS=atmosphere`" in refused.json()["detail"]


def test_requests_that_exhaust_memory_leave_the_container_running(compose_up, million):
    with (
        compose_up(
            mem_limit="1536m", memswap_limit="1536m", environment={"RRM_WORKERS": "2"}
        ) as service,
        ThreadPoolExecutor(4) as threads,
    ):
        expected = service.post("plans", AIRPORTS).content
        answers = [threads.submit(service.post, "columns/plans", million) for _ in range(3)]
        assert service.post("plans", AIRPORTS).content == expected
        for answer in answers:
            problem = answer.result().json()
            assert problem["type"] == "urn:rrm:problem:limit-exceeded"
            assert "more memory" in problem["detail"]
        assert service.post("plans", AIRPORTS).content == expected


def test_with_its_extras_it_plans_the_operator_example_and_a_million_users(compose_up, million):
    with compose_up("atmosphere,plot") as service:
        service.run("pip", "check")
        plan = service.post("plans", OPERATOR).raise_for_status().json()
        assert plan["summary"]["served_users"] > 400
        evaluation = service.post("evaluations", orjson.dumps({"plan": plan, "availability": True}))
        assert evaluation.json()["warnings"] == []
        assert any(user["atmospheric_loss_db"] > 0 for user in plan["users"])
        # The same worker takes it, with the maps still loaded.
        summary = service.post("columns/plans", million).raise_for_status().json()["summary"]
        assert summary["served_users"] == 1_000_000
        study = "simulate", "--case=3d", "--frames", "2", "4", "--trials=1", "--output=/tmp/study"
        service.run("sh", "/opt/rrm/bin/entrypoint", "rrm", *study)
        assert "throughput-by-frames.png" in service.run("ls", "/tmp/study")


def test_an_unknown_extra_stops_the_build(compose_up):
    with pytest.raises(RuntimeError, match="and plot, not weather"), compose_up("weather"):
        pass


def test_a_cache_folder_that_is_someone_elses_is_not_used(compose_up):
    with compose_up(tmpfs=["/tmp/rrm-kernels:uid=1,mode=777"]) as service:
        assert service.run("ls", "/tmp/rrm-kernels") == ""
        assert service.run("ls", "/dev/shm/rrm-kernels") != ""
