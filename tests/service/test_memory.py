"""How a memory limit is divided, and real workers at their caps."""

import gzip
import io
import json
import logging
import math
import subprocess
import sys

import httpx
import pytest
import xlwt

from benchmarks.server import serve
from rrm_host.memory_cap import CappedMemory
from rrm_service.base.problems import ProblemError
from rrm_service.commands import serve as command
from rrm_service.http.budget import divide_memory
from rrm_service.http.room import Room
from rrm_service.http.settings import Settings
from rrm_service.importing import records
from rrm_service.operations.jobs import Job
from rrm_service.workers import worker
from rrm_service.workers.messages import HEADER, pack, unpack
from tests.support import EXAMPLES, request, user

MIB, GIB, GB = 2**20, 2**30, 10**9
SMALL = json.dumps(request([user("a", 48, 11)])).encode()


@pytest.mark.parametrize("workers", [1, 2, 3, 16])
@pytest.mark.parametrize("each_octets", [0.6 * GB, GIB, 2 * GB, 3 * GIB, 64 * GIB])
@pytest.mark.parametrize("more", [{}, {"queue_size": 500}, {"max_body_octets": 10 * GB}])
def test_the_shares_use_the_limit_and_no_more(workers, each_octets, more):
    limit_octets = workers * each_octets
    budget = divide_memory(Settings(workers=workers, **more), limit_octets)
    own_octets = limit_octets - workers * budget.worker_octets - budget.room_octets
    assert 0.2 * GB <= own_octets < 0.2 * GB + MIB


def test_under_a_tight_limit_the_room_gives_way_first():
    assert divide_memory(Settings(workers=2), 5 * GIB).worker_octets == 2 * GB
    room = Room(Settings(workers=1), GIB)
    with room.share(128 * MIB):
        pass
    with pytest.raises(ProblemError, match="memory limit") as refused, room.share(256 * MIB):
        pass
    assert refused.value.kind.status == 413  # since trying again would not help


@pytest.mark.parametrize("limit_octets", [8 * GIB, math.inf])
def test_the_setting_overrides_the_limit(limit_octets, monkeypatch):
    assert (divide_memory(Settings(), limit_octets).worker_octets is None) == (
        limit_octets == math.inf
    )
    monkeypatch.setenv("RRM_WORKER_MEMORY_OCTETS", "1500000000")
    assert divide_memory(Settings(), limit_octets).worker_octets == 1.5 * GB


@pytest.mark.parametrize(
    ("settings", "limit_octets", "warnings"),
    [
        ({"workers": 2}, 8 * GIB, []),
        ({"workers": 2}, math.inf, []),
        ({"workers": 2}, 2 * GIB, ["under 2 GB"]),
        ({"workers": 8}, GIB, ["above the memory limit", "under 2 GB"]),
        ({"workers": 2, "worker_memory_octets": 4 * GB}, 8 * GB, ["above the memory limit"]),
    ],
)
def test_the_log_warns_of_too_little_memory(settings, limit_octets, warnings, monkeypatch, caplog):
    monkeypatch.setattr(command, "memory_limit_octets", lambda: limit_octets)
    command._log_capacity(Settings(**settings))
    logged = [record.message for record in caplog.records if record.levelno == logging.WARNING]
    for expected, message in zip(warnings, logged, strict=True):
        assert expected in message


def under_a_cap(code):
    """In a process that may grow by about 200 MB."""
    start = "import rrm_host, rrm_service.operations.jobs as jobs; rrm_host.cap_memory(250_000_000)"
    done = subprocess.run([sys.executable, "-c", f"{start}\n{code}"], capture_output=True)
    return done.stderr.decode()


def test_one_allocation_cannot_pass_the_cap():
    assert under_a_cap("bytearray(150_000_000)") == ""
    assert "MemoryError" in under_a_cap("bytearray(300_000_000)")


def test_what_is_lent_to_a_child_is_taken_off_the_cap_meanwhile():
    lend = "with rrm_host.memory_for_a_child(10**9) as octets: assert 10**8 < octets < 2 * 10**8"
    assert under_a_cap(f"{lend}\nbytearray(150_000_000)") == ""
    assert "MemoryError" in under_a_cap(f"{lend}; bytearray(150_000_000)")


def test_a_gzipped_body_takes_only_the_memory_that_it_needs():
    assert under_a_cap(f"assert jobs._gunzip({gzip.compress(b'a')}, 2**30) == b'a'") == ""


@pytest.mark.parametrize("last", ["1.5", "NaN", "9" * 400, "1e999", "[" * 9999, '"\\ud800"', "1,"])
def test_a_large_json_file_is_read_alike_when_memory_is_short(last, monkeypatch):
    def read():
        try:
            return records._loads(f'["{"a" * 2**20}", {last}]')[1]
        except records._NOT_JSON:
            return "refused"

    expected = read()
    monkeypatch.setattr(records, "capped_memory", lambda: CappedMemory(0, 50 * MIB))
    assert read() == expected


def served(body, most_untouched_octets=math.inf):
    requests, replies = io.BytesIO(pack((Job("create_plan"), 1), len(body)) + body), io.BytesIO()
    worker._serve_one(requests, replies, most_untouched_octets)
    assert requests.read() == b""
    return unpack(replies.getvalue()[HEADER.size :])


@pytest.mark.parametrize("body", [b"{", bytes(2 * MIB)], ids=["malformed", "too large to read"])
def test_a_failure_at_the_cap_is_not_blamed_on_the_input(body, monkeypatch):
    monkeypatch.setattr(worker, "STOP_SIGNAL", None)
    assert not served(body).out_of_memory
    monkeypatch.setattr(worker, "capped_memory", lambda: CappedMemory(GB, GB + MIB))
    assert served(body).out_of_memory


def test_a_worker_whose_heap_is_full_of_gaps_declines_its_job():
    assert served(SMALL, most_untouched_octets=-1).declined


def crowd(count):
    return request([user(k, 30 + k % 1000 / 50, k // 1000 / 10) for k in range(count)])


@pytest.fixture(scope="module")
def capped():
    with (
        serve(RRM_WORKERS="1", RRM_WORKER_MEMORY_OCTETS="400000000") as server,
        httpx.Client(base_url=f"{server.url}/v1", timeout=200) as client,
    ):
        yield client


def workbook(last_row):
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("sites")
    for row, column, value in (0, 0, "lat"), (0, 1, "lon"), (1, 0, 1), (1, 1, 2), (last_row, 99, 0):
        sheet.write(row, column, value)
    book.save(saved)
    return saved.getvalue()


ZIPPED = {"Content-Encoding": "gzip"}
TOO_MUCH = {
    "many users": lambda: ("plans", {"json": crowd(200_000)}),
    "a large body": lambda: ("plans/updates", {"content": iter([b" " * MIB] * 250)}),
    "a body that inflates": lambda: (
        "plans/updates",
        {"content": gzip.compress(b" " * 400 * MIB, 1), "headers": ZIPPED},
    ),
    "the atmosphere's maps": lambda: (
        "plans",
        {"content": (EXAMPLES / "operator.json").read_bytes()},
    ),
    "a JSON file": lambda: (
        "users/imports",
        {"files": {"file": json.dumps([{f"k{n}": "text" for n in range(19)}] * 190_000)}},
    ),
    "a workbook": lambda: ("users/imports", {"files": {"file": workbook(65_000)}}),
}


@pytest.mark.stress
@pytest.mark.parametrize("name", TOO_MUCH)
def test_a_request_that_exhausts_memory_gets_a_problem_and_the_next_its_plan(capped, name):
    before = capped.post("plans", content=SMALL).raise_for_status()
    path, sent = TOO_MUCH[name]()
    response = capped.post(path, **sent)
    assert response.headers["content-type"] == "application/problem+json"
    assert response.json()["type"] == "urn:rrm:problem:limit-exceeded"
    assert "more memory than the 400 MB" in response.json()["detail"]
    assert capped.post("plans", content=SMALL).content == before.content


@pytest.mark.stress
def test_requests_that_fit_are_served_under_a_cap(capped):
    plan = capped.post("plans", json=crowd(20_000)).raise_for_status().content
    zipped = gzip.compress(b'{"plan": %s}' % plan, 1)
    assert capped.post("telecommands", content=zipped, headers=ZIPPED).json()["packets"]
    sites = json.dumps([{"lat": 1, "lon": 2, "note": "a" * 2000}] * 7000)
    assert len(capped.post("users/imports", files={"file": sites}).json()["users"]) == 7000
    assert len(capped.post("users/imports", files={"file": workbook(1)}).json()["users"]) == 1
