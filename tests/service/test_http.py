import gzip
import importlib.util
import json
import re
from urllib.parse import urljoin

import pytest

from rrm_api import Lattice, Problem
from tests.support import SYSTEM, request, run_bytes, user

GOOD = json.dumps(request([user("a", 48.5, 11), user("b", 40, 3)]))


def edited(old, new):
    assert old in GOOD
    return GOOD.replace(old, new)


def sized(columns, **payload):
    array = {"columns": columns, "rows": columns, "spacing_wavelengths": 2.4}
    return json.dumps(request([user("a", 1, 1)], payload={"array": array, **payload}))


BAD_BODIES = {
    "nan": (edited("48.5", "NaN"), 422, "users[0].latitude_deg"),
    "overflow": (edited("48.5", "1e999"), 422, "users[0].latitude_deg"),
    "latitude": (edited("48.5", "91"), 422, "users[0].latitude_deg"),
    "quoted": (edited("48.5", '"48.5"'), 422, "users[0].latitude_deg"),
    "huge integer": (edited('"rows": 34', '"rows": ' + "9" * 400), 422, "payload.array.rows"),
    "duplicate": (edited('"b"', '"a"'), 422, "users[1].id"),
    "unknown": (edited('"id": "b"', '"id": "b", "wieght": 2'), 422, "users[1].wieght"),
    "gigahertz": (edited("20000000000.0", "20"), 422, "payload.frequency_hz"),
    "no users": (json.dumps(request(None)), 422, "users"),
    "set": (json.dumps(request([user(0, 1, 1)], link={"modcod_set": 5})), 422, "link.modcod_set"),
    "commitment": (
        json.dumps(request([user(0, 1, 1, demand_bps=1, committed_bps=-2)])),
        422,
        "users[0].committed_bps",
    ),
    "broken": (GOOD[:-9], 400, "body"),
    "nested": ("[" * 100_000, 400, "body"),
    "empty": ("", 400, "body"),
    "surrogate": (edited('"b"', '"\\ud800"'), 400, "body"),
    "not an object": ("[]", 422, "body"),
    "many values": ("[" + "0," * 8_000_001 + "0]", 413, "body"),
    "elements": (sized(200), 422, "payload.array"),
    "lattice": (sized(100, max_scan_deg=60), 422, "payload.lattice_spacing_beamwidths"),
    "frames": (
        json.dumps(request([user(0, 1, 1)], superframe={"frames": 999})),
        422,
        "superframe.frames",
    ),
}


@pytest.mark.parametrize("name", BAD_BODIES)
def test_bad_input_gets_a_problem_that_names_the_field(client, name):
    body, status, field = BAD_BODIES[name]
    response = client.post("/v1/plans", content=body)
    assert response.status_code == status
    assert response.headers["content-type"] == "application/problem+json"
    assert Problem.model_validate_json(response.content).errors[0].field == field


def test_problems_say_what_to_send(client):
    def detail(name):
        return client.post("/v1/plans", content=BAD_BODIES[name][0]).json()["detail"]

    assert "20 GHz is 20e9" in detail("gigahertz")
    assert "did you mean weight?" in detail("unknown")


def test_too_many_users(client):
    response = client.post("/v1/plans", json=request([user(n, 1, 1) for n in range(200_001)]))
    assert response.json()["type"] == "urn:rrm:problem:limit-exceeded"
    assert "200000" in response.json()["detail"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_the_service_gives_the_same_bytes_as_this_process(client, encoding):
    response = client.post("/v1/plans", content=GOOD.encode(encoding))
    assert response.content == run_bytes("create_plan", json.loads(GOOD))


def test_gzip_both_ways_only_on_request(client):
    headers = {"Content-Encoding": "gzip", "Accept-Encoding": "br, gzip"}
    zipped = client.post("/v1/plans", content=gzip.compress(GOOD.encode()), headers=headers)
    plain = client.post("/v1/plans", content=GOOD, headers={"Accept-Encoding": "gzip;q=0"})
    assert zipped.headers["content-encoding"] == "gzip"
    assert "content-encoding" not in plain.headers
    assert zipped.content == plain.content
    assert client.post("/v1/plans", content=GOOD, headers=headers).status_code == 400


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("protocol", ["h2c", "websocket", "TLS/1.2"])
def test_an_offer_to_upgrade_is_declined_and_the_body_is_kept(client, server, protocol, chunked):
    assert importlib.util.find_spec("httptools"), "the fault shows only where this is installed"
    offer = {"Connection": "Upgrade, HTTP2-Settings", "Upgrade": protocol, "HTTP2-Settings": ""}
    expected = run_bytes("create_plan", json.loads(GOOD))
    for _ in range(2):  # the connection must serve again
        body = iter([GOOD.encode()]) if chunked else GOOD
        assert client.post("/v1/plans", content=body, headers=offer).content == expected
    assert not re.search("upgrade|WebSocket", server.log.read_text())


def test_lattice(client):
    response = client.post("/v1/lattices", json={"payload": SYSTEM["payload"]})
    lattice = Lattice.model_validate_json(response.content)
    assert len(lattice.beams) == 14_767
    assert dict(lattice.beams[7383]) == {"beam_index": 7383, "u": 0, "v": 0}


def test_docs_need_no_internet(client):
    page = client.get("/docs").text
    assert "//" not in "".join(links := re.findall(r'(?:src|href)="([^"]+)"', page))
    assert [client.get(link).status_code for link in links] == [200] * 3


@pytest.mark.parametrize("path", ["/", "/docs"])
def test_pages_keep_to_a_proxys_sub_path(client, path):
    links = re.findall(r"""(?:src=|href=|url: )["'](?!data:)([^"']+)""", client.get(path).text)
    links = [urljoin(f"/sub{path}", link) for link in links]
    links.append(urljoin("/sub/docs/", client.get("/docs/").headers["location"]))
    assert len(links) > 3
    for link in links:
        assert link.startswith("/sub/")
        assert client.get(link.removeprefix("/sub")).status_code == 200


def test_unknown_routes_and_methods_get_problems(client):
    assert client.get("/v1/nothing").json()["status"] == 404
    assert client.get("/v1/plans").json()["status"] == 405


@pytest.mark.parametrize("path", ["/", "/healthz", "/readyz", "/metrics", "/docs", "/openapi.json"])
def test_head_is_get_without_the_body(client, path):
    head, get = client.head(path), client.get(path)
    assert (head.status_code, head.content) == (200, b"")
    assert head.headers["content-type"] == get.headers["content-type"]
    assert int(head.headers["content-length"]) > 0
