"""Requests to a running service, timed from the request's first byte to the answer's last."""

import statistics
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

import httpx
import numpy as np
import orjson

from benchmarks.server import Server
from rrm_core import Users
from rrm_core.numeric.arrays import Ints
from rrm_service.commands.calls import post_in_pieces

_FIELDS = ("latitude_deg", "longitude_deg", "attenuation_db")
_CONTRACT_FIELDS = ("demand_bps", "committed_bps", "priority")

UserTable = dict[str, list[Any]]


class RoundTrip(NamedTuple):
    total_s: float
    engine_s: float  # as the service reports it, in Server-Timing
    answer: bytes


def round_trip(server: Server, route: str, bodies: Sequence[bytes]) -> RoundTrip:
    """The median times over these requests, and the last answer. Answers travel gzipped."""
    total_s, engine_s = [], []
    with httpx.Client(base_url=server.url, timeout=600, trust_env=False) as client:
        for body in bodies:
            started = time.perf_counter()
            response = post_in_pieces(client, f"/v1/{route}", body).raise_for_status()
            total_s.append(time.perf_counter() - started)
            stages = response.headers["server-timing"].split(", ")
            stage_ms = dict(stage.split(";dur=") for stage in stages)
            engine_s.append(float(stage_ms["engine"]) / 1e3)
    return RoundTrip(statistics.median(total_s), statistics.median(engine_s), response.content)


def user_table(users: Users) -> UserTable:
    """In column form. Contracts are left out unless every user has a demand."""
    table: UserTable = {"id": [f"u{row}" for row in range(len(users))]}
    table |= {name: getattr(users, name).tolist() for name in _FIELDS}
    if np.isfinite(users.demand_bps).all():
        table |= {name: getattr(users, name).tolist() for name in _CONTRACT_FIELDS}
        table["priority"] = [int(priority) for priority in table["priority"]]
    return table


def as_objects(table: UserTable) -> list[dict[str, Any]]:
    return [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]


def update_body(
    plan: bytes,
    before: Users,
    after: Users,
    previous_row: Ints,
    *,
    in_columns: bool = False,
    max_beam_changes: int | None = None,
) -> bytes:
    """The request that turns `before` into `after`, in which newcomers take the leavers' rows."""
    is_replaced = previous_row < 0
    is_changed = is_replaced.copy()
    for name in _FIELDS + _CONTRACT_FIELDS:
        is_changed |= getattr(after, name) != getattr(before, name)
    rows = np.flatnonzero(is_changed)
    upsert = user_table(after.take(rows))
    upsert["id"] = [f"new{row}" if is_replaced[row] else f"u{row}" for row in rows]
    return orjson.dumps(
        {
            "plan": orjson.Fragment(plan),
            "upsert": upsert if in_columns else as_objects(upsert),
            "remove": [f"u{row}" for row in np.flatnonzero(is_replaced)],
            "max_beam_changes": max_beam_changes,
        }
    )
