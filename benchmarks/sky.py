"""What pointing errors and flux limits cost, and whether a pass is planned faster than it lasts."""

import contextlib
import io
import json
import tempfile
from dataclasses import replace
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import rrm_core as core
from benchmarks.inputs import airports
from benchmarks.measure import geometric_mean_bps, throughput_gbps, timed, unserved_users
from benchmarks.networks import REGIONS
from benchmarks.tables import print_header, print_row
from rrm_api import Plan
from rrm_core.numeric.arrays import Floats
from rrm_service.cli import main as rrm
from rrm_service.documents.plan_reader import read_plan
from scripts.make_examples import MEO, circular_orbit

PAYLOAD = core.Payload(
    frequency_hz=20e9,
    symbol_rate_baud=500e6,
    rf_power_w=2000,
    array=core.AntennaArray(columns=34, rows=34, spacing_wavelengths=2.4),
)


def _scenario(longitude_deg: float, error_deg: float = 0, margin_db: float = 0) -> core.Scenario:
    satellite = core.Satellite(longitude_deg=longitude_deg, pointing_error_deg=error_deg)
    return core.Scenario(
        satellite=satellite, payload=PAYLOAD, link=core.Link(acm_margin_db=margin_db)
    )


def _with_flat_margin(longitude_deg: float, users: core.Users, error_deg: float) -> core.Plan:
    """Planned for no error, with the least margin in half decibels that survives 16 tilts."""
    tilts = error_deg * np.exp(2j * np.pi * np.arange(16) / 16)
    for margin_db in np.arange(0, 30, 0.5).tolist():
        plan = core.plan_superframe(_scenario(longitude_deg, 0, margin_db), users)
        offsets = (core.PointingOffset(u_deg=tilt.real, v_deg=tilt.imag) for tilt in tilts)
        if all(core.evaluate_plan(plan, pointing_offset=x).closes.all() for x in offsets):
            break
    return plan


def pointing_errors() -> None:
    print_header(
        "sky.md, Errors",
        "Pointing error",
        "US airports: own worst case",
        "Flat margin",
        "Airports at 10°E: own worst case",
        "Flat margin",
    )
    for error_deg in (0, 0.02, 0.05, 0.1):
        cells = []
        for longitude_deg, country in REGIONS.values():
            users = airports(_scenario(longitude_deg), country)
            own = core.plan_superframe(_scenario(longitude_deg, error_deg), users)
            flat = _with_flat_margin(longitude_deg, users, error_deg)
            assert unserved_users(own) == unserved_users(flat) == 0
            cells.append(f"{throughput_gbps(own):.1f}")
            cells.append(f"{throughput_gbps(flat):.1f} ({flat.scenario.link.acm_margin_db:g} dB)")
        print_row(f"{error_deg:g}°", *cells)


def _pass_request(
    altitude_m: float, inclination_deg: float, scan_deg: float, reach_deg: float
) -> dict[str, Any]:
    """5,000 users, evenly within `reach_deg` of where the pass starts."""
    random = np.random.default_rng(0)
    places = reach_deg * np.sqrt(random.random(5000)) * np.exp(2j * np.pi * random.random(5000))
    orbit = {"states": circular_orbit(altitude_m, inclination_deg, 0, range(12))}
    return MEO | {
        "satellite": MEO["satellite"] | {"orbit": orbit},
        "payload": MEO["payload"]
        | {"max_scan_deg": scan_deg, "rf_power_w": 200, "max_active_beams": 64},
        "users": [
            {"id": f"u{row}", "latitude_deg": place.imag, "longitude_deg": place.real}
            for row, place in enumerate(places.tolist())
        ],
    }


def _lost_in_step(path: Path, parts: Floats) -> int:
    """Users in view that get nothing, or whose MODCODs fail at some part of the step."""
    plan, _ = read_plan(Plan.model_validate_json(path.read_bytes()))
    period, unseen = (
        plan.scenario.validity,
        (core.Reason.BELOW_MIN_ELEVATION, core.Reason.OUTSIDE_SCAN),
    )
    assert period is not None
    lost = (plan.rate_bps == 0) & ~np.isin(plan.reason, unseen)
    for part in parts.tolist():
        then = period.start_time + timedelta(seconds=part * period.duration_s)
        lost[plan.schedule.grants.user[~core.evaluate_plan(plan, time=then).closes]] = True
    return int(lost.sum())


def _plan_pass(request: dict[str, Any], pass_s: float, step_s: float) -> tuple[int, float]:
    """The users that lose service, summed over the steps, and the seconds that `rrm pass` took."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        source = Path(folder, "request.json")
        source.write_text(json.dumps(request))
        flags = f"--pass-s {pass_s} --duration-s {step_s}".split()
        taken_s, exit_code = timed(partial(rrm, ["pass", str(source), "-o", folder, *flags]))
        if exit_code:
            raise SystemExit(exit_code)
        middle_and_end = np.array([0.5, 1])
        lost = sum(_lost_in_step(path, middle_and_end) for path in Path(folder).glob("plan-*"))
    return lost, taken_s


def passes() -> None:
    print_header(
        "sky.md, Moving on",
        "5,000 users; 34 × 34 elements at 1 λ, 200 W, 64 beams, 0.05°",
        "Users in view that lose service",
        "Time to plan, over the pass's",
    )
    for name, request, pass_s, step_s in (
        ("8,062 km: 10 minutes in steps of 10 s", _pass_request(8_062_000, 0, 26, 45), 600, 10),
        ("1,200 km: 1 minute in steps of 0.5 s", _pass_request(1_200_000, 87.9, 55, 16), 60, 0.5),
    ):
        lost, taken_s = _plan_pass(request, pass_s, step_s)
        print_row(name, lost, f"{taken_s / pass_s:.2f}")


def flux_limits() -> None:
    scenario = _scenario(10, error_deg=0.05, margin_db=0.5)
    users = airports(scenario)
    site = core.ProtectedSite(latitude_deg=50.5, longitude_deg=6.9, max_dbw_m2_mhz=-135)
    protected = replace(scenario, limits=core.Limits(protected_sites=(site,)))
    free_bps = geometric_mean_bps(core.plan_superframe(scenario, users))
    protected_bps = geometric_mean_bps(core.plan_superframe(protected, users))
    print_header("sky.md, Flux limits", "On the airports at 10°E", "Geometric mean rate lost")
    print_row("−135 dBW/m²/MHz at 50.5°N, 6.9°E", f"{1 - protected_bps / free_bps:.0%}")
