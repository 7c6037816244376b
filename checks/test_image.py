"""Build the real Dockerfile, and get a plan from the running image as its own user.

With no Docker engine, buildah builds it as root on a Debian base made by debootstrap.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import httpx

from benchmarks.server import free_port, wait_until_ready
from tests.guarantees import assert_guarantees
from tests.support import EXAMPLES, ROOT

IMAGE = "beamhop-rrm:test"


def run(*command):
    return subprocess.run(
        command, check=True, cwd=ROOT, stdout=subprocess.PIPE, text=True
    ).stdout.strip()


@contextmanager
def with_docker(port, _):
    run("docker", "build", "--tag", IMAGE, ".")
    start = [
        "docker",
        "run",
        "--rm",
        "--read-only",
        "--cap-drop=ALL",
        "--env=RRM_API_TOKENS=secret",
    ]
    yield [*start, f"--publish=127.0.0.1:{port}:8000", IMAGE], [*start, IMAGE]


@contextmanager
def with_buildah(port, scratch):
    buildah = [
        "buildah",
        "--root",
        scratch / "store",
        "--runroot",
        scratch / "run",
        "--storage-driver=vfs",
    ]
    base, wheels = scratch / "base", scratch / "wheels"
    run("debootstrap", "--variant=minbase", "--include=python3,python3-venv", "bookworm", base)
    container = run(*buildah, "from", "scratch")
    run(*buildah, "add", "--quiet", container, base, "/")
    run(*buildah, "commit", "--quiet", container, "base")
    for name in ("requirements.txt", "build-requirements.txt"):
        download = "pip", "download", "--quiet", "--python-version=3.11", "--only-binary=:all:"
        run(sys.executable, "-m", *download, "--dest", wheels, "-r", f"deploy/{name}")
    arguments = (
        f"--build-arg={x}"
        for x in ("BASE=localhost/base", "PIP_NO_INDEX=1", "PIP_FIND_LINKS=/wheels")
    )
    offline = "--isolation=chroot", "--pull-never", f"--volume={wheels}:/wheels:ro"
    run(*buildah, "bud", *offline, *arguments, "--format=docker", "--tag", IMAGE, ".")
    config = json.loads(run(*buildah, "inspect", "--type=image", IMAGE))["Docker"]["config"]
    container = run(*buildah, "from", "--pull-never", IMAGE)
    # A chroot shares the host's network, so the service is kept to loopback.
    variables = "RRM_API_TOKENS=secret", "RRM_HOST=127.0.0.1", f"RRM_LISTEN_PORT={port}"
    start = [
        *buildah,
        "run",
        "--isolation=chroot",
        *(f"--env={v}" for v in variables),
        container,
        "--",
    ]
    try:
        yield [*start, *config["Entrypoint"], *config["Cmd"]], start
    finally:
        shutil.rmtree(scratch)


def test_the_image_plans_as_its_own_user(tmp_path):
    has_engine = (
        shutil.which("docker")
        and subprocess.run(["docker", "info"], capture_output=True).returncode == 0
    )
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with (with_docker if has_engine else with_buildah)(port, tmp_path) as (service, one_off):
        assert run(*one_off, "id", "-u") == "10001"
        started, process = time.perf_counter(), subprocess.Popen(service, start_new_session=True)
        try:
            wait_until_ready(url, process)
            print(f"\nReady {time.perf_counter() - started:.1f} s after start")
            body, token = (
                (EXAMPLES / "airports.json").read_bytes(),
                {"Authorization": "Bearer secret"},
            )
            assert httpx.post(f"{url}/v1/plans", content=body).status_code == 401
            assert_guarantees(
                httpx.post(f"{url}/v1/plans", content=body, headers=token, timeout=60).json()
            )
            if not has_engine:
                run(*one_off, "python", "-m", "rrm_service.probe")
        finally:
            os.killpg(process.pid, signal.SIGTERM)
            process.wait(60)
