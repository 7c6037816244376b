"""Refusals beyond each limit and the costliest requests within them, with 2 GB for each process."""

import gzip
import io
import time
import zipfile
from dataclasses import replace
from typing import Any

import httpx
import orjson

from benchmarks.inputs import clustered_users, request_document, uniform_users
from benchmarks.measure import at_most
from benchmarks.server import RRM, serve
from benchmarks.sharing import one_city
from rrm_core import Options, Superframe, Users
from rrm_core.study.simulation.trials import PAPER_METHOD, paper_scenario
from rrm_service.commands.calls import post_in_pieces

CAPPED = ["prlimit", "--as=2000000000", *RRM]
DEEP = Options(refinement="deep")


def _body(
    users: Users | int, options: Options = PAPER_METHOD, frames: int = 30, **system: Any
) -> bytes:
    scenario = replace(paper_scenario(**system), superframe=Superframe(frames=frames))
    users = uniform_users(scenario, users) if isinstance(users, int) else users
    return orjson.dumps(request_document(scenario, users, options))


def _around(plan: bytes, **others: Any) -> bytes:
    return orjson.dumps({"plan": orjson.Fragment(plan), **others})


def _post(client: httpx.Client, path: str, **request: Any) -> tuple[httpx.Response, float]:
    started = time.perf_counter()
    if "files" in request:
        response = client.post(f"/v1/{path}", **request)
    else:
        response = post_in_pieces(client, f"/v1/{path}", request["content"], request.get("headers"))
    return response, time.perf_counter() - started


def refusals(client: httpx.Client) -> None:
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(2**29))
    on_pattern = replace(PAPER_METHOD, interference_model="array_pattern")
    bodies = {
        "200,001 users": _body(200_001),
        "body of 129 MiB": bytes(129 * 2**20),
        "8 million JSON values": b"[" + b"0," * 8_000_001 + b"0]",
        "60 million JSON values": b"[" + b"0," * 60_000_000 + b"0]",
        "257 frames": _body(9, frames=257),
        "129 x 129 elements": _body(9, side=129),
        "lattice of 1.4 million beams": _body(9, lattice_spacing_beamwidths=0.02),
        "users x beams in a frame": _body(200_000, side=128),
        "beams x frames": _body(200_000, frames=256),
        "pairs to colour": _body(70_000, on_pattern, side=56),
    }
    cases: dict[str, tuple[str, dict[str, Any]]] = {
        k: ("plans", {"content": b}) for k, b in bodies.items()
    }
    crowded = client.post("/v1/plans", content=_body(3300, frames=1, side=64)).content
    cases |= {
        "gzip of 1 GiB": (
            "plans",
            {"content": gzip.compress(bytes(2**30)), "headers": {"Content-Encoding": "gzip"}},
        ),
        "MMSE on 3,300 beams": ("evaluations", {"content": _around(crowded, compare=["mmse"])}),
        "workbook of 512 MiB": ("users/imports", {"files": {"file": bomb.getvalue()}}),
        "file of 200,001 rows": (
            "users/imports",
            {"files": {"file": b"lat,lon\n" + b"1,2\n" * 200_001}},
        ),
    }
    print("Seconds to refuse")
    for label, (path, request) in cases.items():
        response, seconds = _post(client, path, **request)
        assert response.status_code in (413, 422), response.text[:300]
        at_most(f"{label} ({response.status_code})", seconds, 1)


def costliest(label: str, path: str, body: bytes) -> bytes:
    with (
        serve(CAPPED, RRM_WORKERS="1") as server,
        httpx.Client(base_url=server.url, timeout=400) as client,
    ):
        response, seconds = _post(client, path, content=body)
        peak_mb = max(server.memory_mb("VmHWM"))
    print(f"  {label:<62}{response.status_code} in {seconds:5.1f} s, {peak_mb:5.0f} MB", flush=True)
    if response.is_error:
        print(f"    {response.json()['detail']}")
    return response.content


def main() -> None:
    with (
        serve(CAPPED, RRM_WORKERS="1") as server,
        httpx.Client(base_url=server.url, timeout=60) as client,
    ):
        refusals(client)
    print("Within the limits, with the worker's peak memory")
    costliest("200,000 users in one city", "plans", _body(one_city(200_000), Options()))
    costliest(
        "200,000 in 60 cities",
        "plans",
        _body(clustered_users(paper_scenario(), 200_000), Options()),
    )
    large = {"side": 128, "max_active_beams": 5000, "beam_power_range_db": 4}
    costliest("200,000 uniform, 128 x 128, deep, ±4 dB", "plans", _body(200_000, DEEP, 40, **large))
    plan = costliest(
        "200,000 uniform, 128 x 128, quick, 128 frames",
        "plans",
        _body(200_000, Options(), 128, side=128, max_active_beams=5000),
    )
    costliest("its evaluation", "evaluations", _around(plan, max_interferers=5))
    costliest("its update", "plans/updates", _around(plan, remove=["u0"]))
    costliest("its telecommands", "telecommands", _around(plan))
    costliest("its GeoJSON", "exports/geojson", _around(plan))
    plan = costliest("47,000 uniform, 56 x 56, the paper's method", "plans", _body(47_000, side=56))
    costliest(
        "both kinds of MMSE on it", "evaluations", _around(plan, compare=["mmse", "mmse-paper"])
    )


if __name__ == "__main__":
    main()
