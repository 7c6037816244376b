"""The costliest requests found within the limits, with 2 GB of address space for each process."""

from dataclasses import replace
from typing import Any

import orjson

from benchmarks.inputs import request_document, uniform_users
from benchmarks.round_trips import round_trip
from benchmarks.server import RRM, serve
from benchmarks.tables import print_header, print_row
from rrm_core import Options, Superframe
from rrm_core.study.simulation.trials import PAPER_METHOD, paper_scenario
from rrm_service.operations.jobs import Job, run_job

_CAPPED = ["prlimit", "--as=2000000000", *RRM]
# So that a busy machine gives a time, and not a refusal.
_DEADLINE_S = 600


def _plan_request(users: int, options: Options, frames: int, **system: Any) -> bytes:
    scenario = replace(paper_scenario(**system), superframe=Superframe(frames=frames))
    return orjson.dumps(request_document(scenario, uniform_users(scenario, users), options))


def _with_plan(plan: bytes, **fields: Any) -> bytes:
    return orjson.dumps({"plan": orjson.Fragment(plan), **fields})


def _measure(name: str, route: str, body: bytes) -> bytes:
    """Print a row, and return the answer."""
    with serve(_CAPPED, RRM_WORKERS="1", RRM_DEADLINE_S=str(_DEADLINE_S)) as server:
        trip = round_trip(server, route, [body])
        _, worker_mb = server.memory_mb("VmHWM")
    print_row(name, round(trip.total_s), round(worker_mb))
    return trip.answer


def costliest_requests() -> None:
    print_header("performance.md, At the limits", "Request", "Round trip, s", "Worker's peak, MB")
    largest = {"side": 128, "max_active_beams": 5000}
    plan = _measure(
        "200,000 uniform users, 128 × 128 elements, 5,000 beams in each of 128 frames",
        "plans",
        _plan_request(200_000, Options(), 128, **largest),
    )
    _measure("Its update", "plans/updates", _with_plan(plan, remove=["u0"]))
    _measure(
        "Its evaluation, with five interferers for each user",
        "evaluations",
        _with_plan(plan, max_interferers=5),
    )
    _measure(
        "The same request with 40 frames, `deep` refinement and ±4 dB",
        "plans",
        _plan_request(200_000, Options(refinement="deep"), 40, beam_power_range_db=4, **largest),
    )
    plan = run_job(Job("create_plan"), _plan_request(47_000, PAPER_METHOD, 30, side=56))
    _measure(
        "An evaluation with both kinds of MMSE, of 47,000 users on 56 × 56 elements",
        "evaluations",
        _with_plan(plan, compare=["mmse", "mmse-paper"]),
    )
