"""The service as an operator meets it: tokens, overload, deadlines, stopping, logs and metrics."""

import gzip
import json
import os
import signal
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.inputs import uniform_users
from benchmarks.server import serve
from rrm_core.study.simulation.trials import paper_scenario
from rrm_service.base.stages import Tally
from rrm_service.cli import main
from rrm_service.commands.serve import check_exposure
from rrm_service.http.metrics import Metrics
from rrm_service.http.server import server_config
from rrm_service.http.settings import Settings
from rrm_service.operations.catalogue import OPERATIONS
from rrm_service.workers.pool import Pool
from tests.support import listed, request, user

TOKEN = {"Authorization": "Bearer second-secret"}
SMALL = request([user("hidden-id", 48.123456, 11), user("far", 0, -170)])
# Runs for many seconds, in short kernels.
SLOW = request(listed(uniform_users(paper_scenario(), 9000)), options={"refinement": "deep"})
LIMITS = {"RRM_WORKERS": "1", "RRM_QUEUE_SIZE": "1", "RRM_MAX_BODY_OCTETS": "2000000"}


@pytest.fixture(scope="module")
def guarded():
    with serve(RRM_API_TOKENS="first-secret, second-secret", **LIMITS) as running:
        yield running


def post(server, document=SMALL, headers=TOKEN, **more):
    body = {} if "content" in more else {"json": document}
    return httpx.post(f"{server.url}/v1/plans", headers=headers, timeout=120, **body, **more)


def metric(server, name, **labels):
    families = text_string_to_metric_families(httpx.get(f"{server.url}/metrics").text)
    samples = (sample for family in families for sample in family.samples)
    return sum(s.value for s in samples if s.name == name and s.labels.items() >= labels.items())


def wait_for(server, name, value):
    for _ in range(1200):
        if metric(server, name) == value:
            return
        time.sleep(0.05)
    pytest.fail(f"{name} never became {value}")


def open_request(server, body, token="second-secret", octets=None):
    connection = socket.create_connection(("127.0.0.1", httpx.URL(server.url).port), timeout=60)
    head = f"POST /v1/plans HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {token}\r\n"
    connection.sendall(f"{head}Content-Length: {octets or len(body)}\r\n\r\n".encode() + body)
    return closing(connection)


def test_every_v1_route_needs_a_token_and_the_probes_do_not(guarded):
    with httpx.Client(base_url=guarded.url) as client:
        for operation in OPERATIONS.values():
            response = client.post(operation.path, json={})
            assert (response.status_code, response.headers["www-authenticate"]) == (401, "Bearer")
        for path in ("/healthz", "/readyz", "/metrics", "/"):
            assert client.get(path).status_code == 200
    for wrong in ("Bearer second", "Basic second-secret", "Bearer", b"Bearer \xff"):
        assert post(guarded, headers={"Authorization": wrong}).status_code == 401
    assert post(guarded, headers={"Authorization": "bearer first-secret"}).status_code == 200


@pytest.mark.parametrize(("token", "status"), [("wrong", b"401"), ("second-secret", b"413")])
def test_refusals_do_not_wait_for_the_body(guarded, token, status):
    with open_request(guarded, b"", token, octets=10**9) as connection:
        assert connection.recv(100).split()[1] == status


def test_the_body_limit_holds_for_chunked_and_gzip_bodies(guarded):
    assert post(guarded, content=iter([b" " * 100_000] * 21)).status_code == 413
    zipped = gzip.compress(b" " * 50_000_000, 1)
    assert (
        post(guarded, headers=TOKEN | {"Content-Encoding": "gzip"}, content=zipped).status_code
        == 413
    )


def test_a_full_queue_answers_503_and_leaving_clients_free_it(guarded):
    body, gone_before = (
        json.dumps(SLOW).encode(),
        metric(guarded, "rrm_requests_total", status="499"),
    )
    engine_runs = metric(guarded, "rrm_stage_seconds_count", stage="engine")
    with open_request(guarded, body), open_request(guarded, body):
        wait_for(guarded, "rrm_running_jobs", 1)
        wait_for(guarded, "rrm_queue_depth", 1)
        refused = post(guarded)
        assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
    wait_for(guarded, "rrm_queue_depth", 0)
    assert post(guarded).status_code == 200
    assert metric(guarded, "rrm_requests_total", status="499") == gone_before + 2
    assert metric(guarded, "rrm_stage_seconds_count", stage="engine") == engine_runs + 1


def test_a_worker_that_dies_is_replaced(guarded):
    with ThreadPoolExecutor(1) as pool:
        answer = pool.submit(post, guarded, SLOW)
        wait_for(guarded, "rrm_running_jobs", 1)
        os.kill(guarded.process_ids()[1], signal.SIGKILL)
        assert answer.result().status_code == 503
    assert post(guarded).status_code == 200


def test_logs_and_metrics_count_without_secrets(guarded):
    served, unserved = (
        metric(guarded, f"rrm_users_{name}_total") for name in ("served", "unserved")
    )
    assert (
        post(guarded, headers=TOKEN | {"X-Request-ID": "nms-7"}).headers["x-request-id"] == "nms-7"
    )
    assert post(guarded, headers={"X-Request-ID": 'a"b'}).headers["x-request-id"].isalnum()
    post(guarded, request([user("hidden-id", 98.123456, 11)]))
    httpx.get(f"{guarded.url}/48.123456?token=second-secret")
    assert metric(guarded, "rrm_users_served_total") == served + 1
    assert metric(guarded, "rrm_users_unserved_total") == unserved + 1
    log = guarded.log.read_text()
    (line,) = (
        entry for entry in map(json.loads, log.splitlines()) if entry.get("request_id") == "nms-7"
    )
    assert (line["route"], line["status"]) == ("/v1/plans", 200)
    for private in ("secret", "8.123456", "hidden-id"):
        assert private not in log + httpx.get(f"{guarded.url}/metrics").text


@pytest.mark.parametrize("deadline_s", [0.7, 120, 300, 86_400])
def test_the_histograms_reach_past_the_deadline(deadline_s):
    metrics = Metrics(Pool(1, 0), Settings(deadline_s=deadline_s))
    metrics.observe_request("/v1/plans", 504, deadline_s + 0.01)
    metrics.observe_job("/v1/plans", Tally({"engine": deadline_s + 0.01}))
    families = text_string_to_metric_families(metrics.render().decode())
    requests, stages = (
        {float(s.labels["le"]): s.value for s in family.samples if "le" in s.labels}
        for family in families
        if family.type == "histogram"
    )
    assert requests == stages
    assert (requests[deadline_s], requests[deadline_s + 60]) == (0, 1)
    assert requests.keys() >= {0.005, 0.02, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120}


@pytest.mark.stress
def test_work_stops_at_the_deadline():
    with serve(RRM_DEADLINE_S="0.5", **LIMITS) as server:
        assert post(server, SLOW).json()["type"] == "urn:rrm:problem:deadline-exceeded"
        wait_for(server, "rrm_running_jobs", 0)
        assert any(post(server).status_code == 200 for _ in range(60))


@pytest.mark.stress
def test_sigterm_lets_a_running_request_finish():
    with serve(**LIMITS) as server, ThreadPoolExecutor(1) as pool:
        answer = pool.submit(post, server, SLOW | {"options": {}})
        wait_for(server, "rrm_running_jobs", 1)
        for process_id in server.process_ids():  # as systemd does
            os.kill(process_id, signal.SIGTERM)
        assert answer.result().json()["summary"]["served_users"] == 9000
        assert server.process.wait(60) == 0


def test_idle_connections_outlast_a_load_balancers_unless_told(monkeypatch):
    assert server_config(Settings()).timeout_keep_alive > 60
    monkeypatch.setenv("RRM_KEEP_ALIVE_S", "620")
    assert server_config(Settings()).timeout_keep_alive == 620


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("RRM_KEEP_ALIVE_S", "0"),
        ("RRM_KEEP_ALIVE_S", "inf"),
        ("RRM_KEEP_ALIVE_S", "75s"),
        ("RRM_WORKER_MEMORY_OCTETS", "2000"),
        ("RRM_WORKER_MEMORY_OCTETS", "2Gi"),
    ],
)
def test_a_bad_setting_is_named(name, value, monkeypatch, capsys):
    monkeypatch.setenv(name, value)
    assert main(["serve"]) == 1
    assert name in capsys.readouterr().err


def test_an_open_service_stays_on_loopback_unless_told(monkeypatch, capsys):
    assert main(["serve", "--host", "0.0.0.0"]) == 1
    assert "--allow-unauthenticated" in capsys.readouterr().err
    check_exposure(Settings(host="0.0.0.0", allow_unauthenticated=True))
    check_exposure(Settings(host="0.0.0.0", api_tokens="x"))
    monkeypatch.setenv("RRM_API_TOKENS", " , ")
    assert main(["serve"]) == 1
    assert "RRM_API_TOKENS" in capsys.readouterr().err
