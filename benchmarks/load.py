"""The service on loopback: its start, its use of the cores, and more requests than it can take."""

import asyncio
import functools
import os
import tempfile
import time
from collections import Counter

import httpx
import numpy as np
import orjson

from benchmarks.inputs import clustered_users, default_scenario, request_document
from benchmarks.server import RRM, Server, serve
from benchmarks.tables import print_header, print_row
from rrm_core import Options
from rrm_service.operations.jobs import Job, run_job

_CALLERS, _REQUESTS_EACH = 4, 10
_OVERLOAD_S, _PROBE_EVERY_S, _MOST_REQUESTS = 20, 0.05, 20_000


def start_up() -> None:
    print_header("performance.md, Starting", "Kernel cache", "Ready after, s", "Idle worker, MB")
    with tempfile.TemporaryDirectory() as cache:
        for state in ("empty", "full"):  # the first start fills it
            with serve(NUMBA_CACHE_DIR=cache) as server:
                print_row(state, round(server.startup_s), round(max(server.memory_mb()[1:])))


@functools.cache
def _request_and_answer() -> tuple[bytes, bytes]:
    scenario = default_scenario()
    body = orjson.dumps(request_document(scenario, clustered_users(scenario, 3000), Options()))
    return body, run_job(Job("create_plan", gzip_response=True), body)


def _client(url: str) -> httpx.AsyncClient:
    # A connection for each request, so that one closed for being idle is never mistaken for a loss.
    limits = httpx.Limits(max_connections=200, max_keepalive_connections=0)
    return httpx.AsyncClient(base_url=url, timeout=60, limits=limits, trust_env=False)


async def _ask(client: httpx.AsyncClient) -> str:
    """The answer is compared as it comes, gzipped, since this client shares the service's cores."""
    body, expected = _request_and_answer()
    try:
        async with client.stream("POST", "/v1/plans", content=body) as response:
            content = b"".join([chunk async for chunk in response.aiter_raw()])
    except httpx.HTTPError as error:
        return type(error).__name__
    if response.status_code == 503 and "retry-after" in response.headers:
        return "503"
    return "plan" if content == expected else "wrong"


async def _plans_per_second(server: Server) -> float:
    """Each caller sends its next request as soon as it has an answer."""
    async with _client(server.url) as client:

        async def caller() -> None:
            for _ in range(_REQUESTS_EACH):
                answer = await _ask(client)
                assert answer == "plan", answer

        started = time.perf_counter()
        await asyncio.gather(*(caller() for _ in range(_CALLERS)))
        return _CALLERS * _REQUESTS_EACH / (time.perf_counter() - started)


async def _overload(server: Server, per_second: float) -> None:
    probe_ms, memory_mb, asked = [], [], []
    async with _client(server.url) as client:

        async def watch() -> None:
            for _ in range(round(_OVERLOAD_S / _PROBE_EVERY_S)):
                started = time.perf_counter()
                (await client.get("/healthz")).raise_for_status()
                probe_ms.append(1e3 * (time.perf_counter() - started))
                memory_mb.append(sum(server.memory_mb()))
                await asyncio.sleep(_PROBE_EVERY_S)

        watcher, started = asyncio.create_task(watch()), time.perf_counter()
        for sent in range(min(int(per_second * _OVERLOAD_S), _MOST_REQUESTS)):
            await asyncio.sleep(started + sent / per_second - time.perf_counter())
            asked.append(asyncio.create_task(_ask(client)))
        answers = Counter(await asyncio.gather(*asked))
        watcher.cancel()
    others = len(asked) - answers["plan"] - answers["503"]
    print_row(
        f"Ten times as many requests, for {_OVERLOAD_S} s",
        f"{answers['plan']:,} correct plans, {answers['503']:,} answers of 503, {others:,} others",
    )
    print_row("`/healthz` meanwhile, 99th percentile", f"{np.percentile(probe_ms, 99):.0f} ms")
    print_row("Memory of all processes meanwhile, at most", f"{max(memory_mb):,.0f} MB")


def _on_cores(count: int) -> list[str]:
    """The `rrm` command, pinned to so many cores."""
    cores = sorted(os.sched_getaffinity(0))[:count]
    return ["taskset", "-c", ",".join(map(str, cores)), *RRM]


def under_load() -> None:
    _request_and_answer()  # before any clock starts
    print_header("performance.md, Under load", "Measure", "Result")
    with serve(_on_cores(1)) as server:
        print_row("Plans a second, on one core", f"{asyncio.run(_plans_per_second(server)):.1f}")
    with serve(_on_cores(2)) as server:
        per_second = asyncio.run(_plans_per_second(server))
        print_row("Plans a second, on two cores", f"{per_second:.1f}")
        asyncio.run(_overload(server, 10 * per_second))
