"""The pool and the probes, with workers that only pretend."""

import asyncio
import socket
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import pytest
import uvicorn

from rrm_service.http.server import server_config
from rrm_service.http.settings import Settings
from rrm_service.operations.jobs import Job
from rrm_service.workers import handle, pool
from rrm_service.workers.memory import with_huge_pages

# It does what the file `orders` says, and answers each job with the cores that it was given.
PRETENDER = """
import os, pathlib, sys, time
from rrm_service.workers.messages import *

def send(message, body=b""):
    os.write(1, pack(message, len(body)) + body)

def orders():
    return pathlib.Path(sys.argv[1]).read_text()

while orders() in ("", "compile"):
    if orders():
        send(Compiling())
    time.sleep(0.02)
exec(orders())
send(Started(False))
while header := sys.stdin.buffer.read(HEADER.size):
    _, cores = unpack(sys.stdin.buffer.read(HEADER.unpack(header)[0]))
    send(Outcome(Tally()), b"%d" % cores)
"""


@pytest.fixture
def orders(tmp_path, monkeypatch):
    path = tmp_path / "orders"
    path.touch()
    monkeypatch.setattr(handle, "_COMMAND", (sys.executable, "-c", PRETENDER, path))
    monkeypatch.setattr(pool, "_FIRST_PAUSE_S", 0.01)
    return path


@contextmanager
def service(workers, **settings):
    """In this process, so that the patches hold."""
    server = uvicorn.Server(server_config(Settings(workers=workers, **settings)))
    with socket.create_server(("127.0.0.1", 0)) as listener, ThreadPoolExecutor(1) as thread:
        thread.submit(server.run, [listener])
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        try:
            with httpx.Client(base_url=url, timeout=60, trust_env=False) as client:
                yield client
        finally:
            server.should_exit = True


def eventually(client, path, text):
    for _ in range(3000):
        if text in (response := client.get(path)).text:
            return response
        time.sleep(0.02)
    pytest.fail(f"{path} never said {text}, but {response.text}")


@pytest.mark.parametrize(
    ("death", "cause"),
    [("os._exit(3)", "status 3"), ("os.kill(os.getpid(), 9)", "lack of memory")],
)
def test_the_probes_follow_a_worker_that_fails_and_recovers(orders, death, cause):
    with service(workers=1) as client, ThreadPoolExecutor(1) as threads:
        assert client.get("/readyz").json()["detail"] == "The workers are starting."
        orders.write_text("compile")
        eventually(client, "/readyz", "being compiled")
        assert client.get("/healthz").status_code == 200
        waiting = threads.submit(client.post, "/v1/plans")
        eventually(client, "/metrics", "rrm_queue_depth 1")
        orders.write_text(death)
        for response in (
            waiting.result(60),
            client.get("/healthz"),
            client.get("/readyz"),
            client.post("/v1/plans"),
        ):
            assert response.status_code == 503
            assert cause in response.json()["detail"]
        orders.write_text("pass")
        eventually(client, "/readyz", '"ready"')
        assert client.get("/healthz").status_code == client.post("/v1/plans").status_code == 200


def test_one_failing_worker_leaves_the_other_to_serve(orders):
    orders.write_text("sys.argv[2] == '1' and os._exit(3)")
    with service(workers=2) as client:
        assert eventually(client, "/healthz", "status 3").status_code == 503
        assert client.post("/v1/plans").status_code == 200


def test_a_real_worker_tells_why_it_cannot_start(tmp_path, monkeypatch, caplog):
    (tmp_path / "numba.py").write_text("raise ImportError('libLLVM is\\nmissing')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with service(workers=1) as client:
        detail = eventually(client, "/healthz", "cannot start").json()["detail"]
    assert detail == "A worker cannot start: ImportError: libLLVM is missing"
    assert "numba.py:1" in caplog.records[0].fields["failure"][-1]


def test_a_process_that_cannot_be_made_is_a_cause_too(monkeypatch, tmp_path):
    monkeypatch.setattr(handle, "_COMMAND", (tmp_path / "gone",))
    with service(workers=3) as client:
        assert "No such file" in client.post("/v1/plans").json()["detail"]


def test_jobs_that_run_together_share_the_cores(orders, monkeypatch):
    orders.write_text("pass")
    monkeypatch.setattr(pool, "usable_cores", lambda: 12)

    async def shares():
        workers = pool.Pool(3, 0)
        workers.start()
        async with asyncio.timeout(60):
            while not workers.ready:
                await asyncio.sleep(0.02)
            answers = await asyncio.gather(*(workers.run(Job("x"), []) for _ in range(3)))
            answers.append(await workers.run(Job("x"), []))
        await workers.close()
        return [int(cores) for _, cores in answers]

    assert asyncio.run(shares()) == [12, 6, 4, 12]


def test_workers_ask_for_huge_pages_but_leave_the_operator_the_last_word():
    assert with_huge_pages({"A": "b"}) == {"A": "b", "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}
    own = with_huge_pages({"GLIBC_TUNABLES": "glibc.malloc.hugetlb=0"})
    assert own["GLIBC_TUNABLES"].split(":")[-1] == "glibc.malloc.hugetlb=0"
