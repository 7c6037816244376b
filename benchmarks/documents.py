"""What the documents cost: round trips over HTTP, in the object form and the column form.

A round trip runs from the request's bytes to the answer's, sent as the `rrm` command sends them.
Its answer is gzipped; the figures without gzip follow in each line, and are not judged.
"""

import statistics
import sys
import time
from collections import defaultdict
from itertools import product
from typing import Any, NamedTuple

import httpx
import numpy as np
import orjson

from benchmarks import transcription
from benchmarks.inputs import (
    churned,
    clustered_users,
    column_request_document,
    request_document,
    uniform_users,
)
from benchmarks.measure import at_least, at_most
from benchmarks.server import Server, serve
from rrm_core import Options, Users
from rrm_core.study.simulation.trials import PAPER_METHOD, paper_scenario
from rrm_service.commands.calls import post_in_pieces

SCENARIO = paper_scenario()


class Trip(NamedTuple):
    seconds: float
    plain_seconds: float  # without gzip
    answer: bytes


def trips(server: Server, requests: dict[str, tuple[str, bytes]], repeats: int = 7) -> list[Trip]:
    """Each label's path and body, in turns, so that a slow minute on the machine falls on all."""
    times: dict[tuple[str, str], list[float]] = defaultdict(list)
    answers = {}
    with httpx.Client(base_url=server.url, timeout=400) as client:
        for _, encoding, label in product(range(repeats), ("gzip", "identity"), requests):
            (path, body), started = requests[label], time.perf_counter()
            response = post_in_pieces(client, f"/v1/{path}", body, {"Accept-Encoding": encoding})
            times[label, encoding].append(time.perf_counter() - started)
            answers[label] = response.raise_for_status().content
            for entry in response.headers["server-timing"].split(", "):
                stage, milliseconds = entry.split(";dur=")
                times[label, f"{stage} {encoding}"].append(float(milliseconds) / 1e3)
    seconds = {key: statistics.median(values) for key, values in times.items()}
    for label, (_, body) in requests.items():
        parts = (f"{x} {seconds[label, f'{x} gzip']:.3f}" for x in ("parse", "engine", "write"))
        print(
            f"  {label}: {seconds[label, 'gzip']:.3f} s ({', '.join(parts)}), "
            f"{len(body) / 1e6:.1f} MB in and {len(answers[label]) / 1e6:.1f} MB out; "
            f"{seconds[label, 'identity']:.3f} s without gzip",
            flush=True,
        )
    return [Trip(seconds[x, "gzip"], seconds[x, "identity"], answers[x]) for x in requests]


def one_percent(users: Users) -> tuple[dict[str, list[Any]], list[str]]:
    """The table of users that join, move or fade, and the ids of those that leave."""
    after, previous_row = churned(users, users, 0.01, seed=1)
    names = ("latitude_deg", "longitude_deg", "attenuation_db")
    differs = np.any([getattr(after, x) != getattr(users, x) for x in names], axis=0)
    rows = np.flatnonzero(differs | (previous_row < 0))
    ids = [f"{'u' if previous_row[row] >= 0 else 'new'}{row}" for row in rows]
    table = {"id": ids} | {name: getattr(after, name)[rows].tolist() for name in names}
    return table, [f"u{row}" for row in np.flatnonzero(previous_row < 0)]


def updates(server: Server) -> Trip:
    """It gives the fresh plan's trip in column form."""
    print("200,000 users in 60 cities")
    users = clustered_users(SCENARIO, 200_000)
    table, leaving = one_percent(users)
    rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]
    for form, prefix, document, upsert, target in (
        ("object", "", request_document, rows, 0.8),
        ("column", "columns/", column_request_document, table, 0.4),
    ):
        body = orjson.dumps(document(SCENARIO, users, Options()))
        response = httpx.post(f"{server.url}/v1/{prefix}plans", content=body, timeout=400)
        plan = response.raise_for_status().content
        change = orjson.dumps({"plan": orjson.Fragment(plan), "upsert": upsert, "remove": leaving})
        fresh, update = trips(
            server,
            {
                f"fresh plan, {form} form": (f"{prefix}plans", body),
                "its 1% update": (f"{prefix}plans/updates", change),
            },
        )
        at_most(f"update over fresh plan, {form} form", update.seconds / fresh.seconds, target)
        print(f"  without gzip: {update.plain_seconds / fresh.plain_seconds:.2f}")
    return fresh


def paper(server: Server) -> None:
    print("The paper's method on 15,764 uniform users")
    users = uniform_users(SCENARIO, 15_764)
    started = time.perf_counter()
    baseline = transcription.plan(SCENARIO, users)
    baseline_s = time.perf_counter() - started
    print(f"  transcription: {baseline_s:.1f} s")
    body = orjson.dumps(column_request_document(SCENARIO, users, PAPER_METHOD))
    (ours,) = trips(server, {"column form": ("columns/plans", body)}, repeats=51)
    throughput_bps = orjson.loads(ours.answer)["summary"]["throughput_bps"]
    difference = abs(throughput_bps / baseline.throughput_bps - 1)
    at_most("throughput difference, %", 100 * difference, 0.5)
    at_least("round trip, times faster", baseline_s / ours.seconds, 100)
    print(f"  without gzip: {baseline_s / ours.plain_seconds:.0f}")


def million(server: Server, smaller: Trip) -> None:
    print("1,000,000 users in 60 cities, column form")
    users = clustered_users(SCENARIO, 1_000_000)
    body = orjson.dumps(column_request_document(SCENARIO, users, Options()))
    (fresh,) = trips(server, {"fresh plan": ("columns/plans", body)}, repeats=3)
    at_most("unserved users", orjson.loads(fresh.answer)["summary"]["unserved_users"], 0)
    at_most("round trip over the 200,000's", fresh.seconds / smaller.seconds, 6)
    at_most("peak memory of HTTP process and worker, GB", sum(server.memory_mb("VmHWM")) / 1e3, 3)
    table, leaving = one_percent(users)
    plan = {"plan": orjson.Fragment(fresh.answer)}
    with httpx.Client(base_url=server.url, timeout=400) as client:
        for path, request in (
            ("plans/updates", plan | {"upsert": table, "remove": leaving}),
            ("evaluations", plan),
            ("telecommands", plan),
            ("exports/users", plan),
            ("exports/geojson", plan),
        ):
            body, started = orjson.dumps(request), time.perf_counter()
            post_in_pieces(client, f"/v1/columns/{path}", body).raise_for_status()
            seconds, peak_gb = time.perf_counter() - started, max(server.memory_mb("VmHWM")) / 1e3
            print(f"  {path} of it: {seconds:.1f} s; the worker's peak so far is {peak_gb:.2f} GB")


def main() -> None:
    """Arguments choose among `paper`, `updates` and `million`, which needs `updates`."""
    chosen = set(sys.argv[1:]) or {"paper", "million"}
    with serve(RRM_WORKERS="1") as server:
        if "paper" in chosen:
            paper(server)
        smaller = updates(server) if chosen & {"updates", "million"} else None
    if smaller and "million" in chosen:
        with serve(RRM_WORKERS="1") as server:  # its own, so that the peak is the million's
            million(server, smaller)


if __name__ == "__main__":
    main()
