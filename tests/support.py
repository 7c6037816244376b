"""Requests, and operations run in this process."""

import copy
import json
from pathlib import Path

import pytest

from rrm_service.operations.jobs import Job, run_job

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "api" / "examples"
SYSTEM = json.loads((EXAMPLES / "system.json").read_text())
PAPER = {"sharing": "none", "refinement": "none"}


def user(name, latitude_deg, longitude_deg, **more):
    return {"id": str(name), "latitude_deg": latitude_deg, "longitude_deg": longitude_deg, **more}


def request(users, **sections):
    """A plan request on the paper's payload; `sections` are merged into it."""
    document = copy.deepcopy(SYSTEM) | {"users": users}
    for name, values in sections.items():
        document[name] = document.get(name, {}) | values
    return document


def run_bytes(operation_id, document):
    return run_job(Job(operation_id), json.dumps(document).encode())


def run(operation_id, document):
    return json.loads(run_bytes(operation_id, document))


def plan(users, **sections):
    return run("create_plan", request(users, **sections))


def airports_plan(**sections):
    return plan(json.loads((EXAMPLES / "airports.json").read_text())["users"], **sections)


def listed(users):
    """The engine's users as a request lists them."""
    positions = zip(users.latitude_deg.tolist(), users.longitude_deg.tolist(), strict=True)
    return [user(f"u{row}", *position) for row, position in enumerate(positions)]


def rates(document):
    return {entry["id"]: entry["rate_bps"] for entry in document["users"]}


def lit_pairs(document):
    return {(f["index"], beam["beam_index"]) for f in document["frames"] for beam in f["beams"]}


def seeds(quick, count):
    """The first few run with `make test`."""
    slow = pytest.mark.stress
    return [pytest.param(seed, marks=() if seed < quick else slow) for seed in range(count)]
