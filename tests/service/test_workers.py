"""The pool and the probes, with workers that only pretend."""

import asyncio
import gc
import socket
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
import pytest
import uvicorn

from rrm_service.http.room import Room
from rrm_service.http.server import server_config
from rrm_service.http.settings import Settings
from rrm_service.operations.jobs import Job
from rrm_service.workers import handle, pool
from rrm_service.workers.memory import with_huge_pages

# It does what the file `orders` says. It answers each job with the cores that it was given, or with
# as many octets as the job's body asks for.
PRETENDER = """
import os, pathlib, sys, time
from rrm_service.workers.messages import *

def send(message, body=b""):
    sys.stdout.buffer.write(pack(message, len(body)) + body)
    sys.stdout.buffer.flush()

def orders():
    return pathlib.Path(sys.argv[1]).read_text()

while orders() in ("", "compile"):
    if orders():
        send(Compiling())
    time.sleep(0.02)
exec(orders())
send(Started(False))
while header := sys.stdin.buffer.read(HEADER.size):
    message, body = map(sys.stdin.buffer.read, HEADER.unpack(header))
    send(Outcome(Tally()), bytes(int(body)) if body else b"%d" % unpack(message)[1])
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
                del client.headers["Accept-Encoding"]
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

    async def cores_given(workers):
        _, answer = await workers.run(Job("x"), [])
        return int(await answer.read())

    async def shares():
        workers = pool.Pool(3, 0)
        workers.start()
        async with asyncio.timeout(60):
            while not workers.ready:
                await asyncio.sleep(0.02)
            cores = await asyncio.gather(*(cores_given(workers) for _ in range(3)))
            cores.append(await cores_given(workers))
        await workers.close()
        return cores

    assert asyncio.run(shares()) == [12, 6, 4, 12]


LARGE = 50_000_000  # more than sockets and pipes hold


@pytest.fixture(params=["in the room", "in the worker"])
def answers_wait(request, orders, monkeypatch):
    orders.write_text("pass")
    if request.param == "in the worker":
        monkeypatch.setattr(Room, "fits", lambda _, octets: octets < LARGE)
    return request.param


def test_a_slow_client_holds_a_worker_only_if_its_answer_finds_no_room(answers_wait):
    with service(workers=1) as client, ThreadPoolExecutor(1) as threads:
        with client.stream("POST", "/v1/plans", content=str(LARGE)) as slow:
            later = threads.submit(client.post, "/v1/plans", content="3")
            if answers_wait == "in the room":
                later.result(60)
            else:
                eventually(client, "/metrics", "rrm_queue_depth 1")
                assert not later.done()
            assert slow.read() == bytes(LARGE)
        assert later.result(60).content == bytes(3)


def test_an_answer_that_is_left_unread_does_not_reach_the_next_client(answers_wait):
    with service(workers=1) as client:
        with client.stream("POST", "/v1/plans", content=str(LARGE)):
            pass
        assert client.post("/v1/plans", content="3").content == bytes(3)


def test_a_client_that_stops_reading_is_dropped(answers_wait):
    with (
        service(workers=1, body_timeout_s=0.5) as client,
        client.stream("POST", "/v1/plans", content=str(LARGE)) as stalled,
    ):
        eventually(client, "/metrics", 'rrm_request_seconds_count{route="/v1/plans"} 1')
        assert client.post("/v1/plans", content="3").content == bytes(3)
        with pytest.raises(httpx.RemoteProtocolError, match="without sending complete"):
            stalled.read()


def test_a_worker_that_ends_while_it_answers_gives_a_problem(orders):
    orders.write_text(
        "send(Started(False)); os.read(0, 1); os.write(1, pack(Outcome(Tally()), 9)); os._exit(3)"
    )
    with service(workers=1) as client:
        assert client.post("/v1/plans").json()["detail"] == "The worker ended. Try again."


# It takes a cap as a real worker does, and meets a job that has a body with the code in it.
CAPPED = """
import mmap, rrm_host
rrm_host.cap_memory(int(sys.argv[4]))
def fill(fraction):
    memory = rrm_host.capped_memory()
    return mmap.mmap(-1, int(fraction * memory.cap_octets) - memory.used_octets, mmap.MAP_PRIVATE)
send(Started(False))
while True:
    _, code = map(sys.stdin.buffer.read, HEADER.unpack(sys.stdin.buffer.read(HEADER.size)))
    exec(code.strip() or "send(Outcome(Tally()), b'%d' % os.getpid())")
"""
ENDS = {
    "says so": ("send(Outcome(Tally(), out_of_memory=True))", 422),
    "hangs at the cap": ("held = fill(0.99); time.sleep(999)", 422),
    "answers at the cap": (
        "reply = pack(Outcome(Tally()), 2**24) + bytes(2**24); held = fill(0.99);"
        "os.write(1, reply)",
        422,
    ),
    "aborts near the cap": ("held = fill(0.6); time.sleep(1); os.abort()", 422),
    "aborts far from it": ("os.abort()", 503),
    "is killed": ("held = fill(0.6); time.sleep(1); os.kill(os.getpid(), 9)", 503),
}


@pytest.mark.parametrize("name", ENDS)
@pytest.mark.stress
def test_however_a_worker_meets_its_cap_a_new_one_takes_the_next_request(orders, name):
    orders.write_text(CAPPED)
    code, status = ENDS[name]
    with service(workers=1, worker_memory_octets=10**9) as client:
        first = client.post("/v1/plans").text
        problem = client.post("/v1/plans", content=code).json()
        assert problem["status"] == status
        assert ("the 1,000 MB that a worker has" in problem["detail"]) == (status == 422)
        assert client.get("/readyz").status_code == client.get("/healthz").status_code == 200
        assert int(client.post("/v1/plans").text) != int(first)


@pytest.mark.parametrize(
    ("code", "settings", "status"),
    [
        ("send(Outcome(Tally(), out_of_memory=True))", {}, 422),
        ("send(Outcome(Tally(), ProblemError.at('body', 'is wrong')))", {}, 422),
        ("os._exit(3)", {}, 503),
        ("time.sleep(999)", {"deadline_s": 0.5}, 504),
        ("", {"max_body_octets": 19 * 2**20}, 413),
    ],
)
@pytest.mark.stress
def test_a_refused_body_is_freed_with_its_room(orders, code, settings, status):
    """An exception's cycles would otherwise keep it until the collector's next round."""
    orders.write_text(CAPPED)
    body = iter([code.encode(), *[b" " * 2**20] * 20])
    with service(workers=1, worker_memory_octets=10**9, **settings) as client:
        eventually(client, "/readyz", '"ready"')
        gc.disable()
        tracemalloc.start()
        try:
            assert client.post("/v1/plans", content=body).status_code == status
            held_octets, _ = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
            gc.enable()
    assert held_octets < 5 * 2**20


def test_a_job_that_a_worker_declines_goes_to_its_successor(orders):
    orders.write_text(CAPPED)
    with service(workers=1, worker_memory_octets=10**9) as client:
        first = client.post("/v1/plans").text
        code = f"send(Outcome(Tally(), declined=os.getpid() == {first}), b'done')"
        assert client.post("/v1/plans", content=code).text == "done"
        assert int(client.post("/v1/plans").text) != int(first)


def test_workers_ask_for_huge_pages_but_leave_the_operator_the_last_word():
    assert with_huge_pages({"A": "b"}) == {"A": "b", "GLIBC_TUNABLES": "glibc.malloc.hugetlb=1"}
    own = with_huge_pages({"GLIBC_TUNABLES": "glibc.malloc.hugetlb=0"})
    assert own["GLIBC_TUNABLES"].split(":")[-1] == "glibc.malloc.hugetlb=0"
