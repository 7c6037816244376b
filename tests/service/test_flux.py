"""Guarantee 7, on grids and sums that are not the engine's."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.inputs import airports
from rrm_api import PlanRequest
from rrm_service.documents.plan_reader import read_scenario
from tests.service.test_sky import FEW_FRAMES, crowd, low_orbit, refusal, rough_elements
from tests.sky import assert_modcods_hold, earth_fixed, flux_db, over_mask_db, pose, random_pose
from tests.strategies import plain_requests
from tests.support import PAPER, listed, plan, request, run, user

FOUR = [user("a", 0, 10), user("b", 48, 11), user("c", 47, 16), user("d", -33.9, 18.4)]
ERROR = {"pointing_error_deg": 0.05}


def mask(*corners):
    return {"pfd_mask": [{"elevation_deg": e, "max_dbw_m2_mhz": most} for e, most in corners]}


def assert_fit_to_fly(made):
    assert_modcods_hold(made, 2)
    assert run("create_telecommands", {"plan": made})["packets"]
    widest_db = 2 * made["payload"]["beam_power_range_db"]
    for frame in made["frames"]:
        assert (
            np.ptp(10 * np.log10([b["power_w"] for b in frame["beams"]] or [1])) <= widest_db + 1e-9
        )


@pytest.mark.parametrize("options", [{}, PAPER, {"sharing": "none"}])
def test_the_mask_holds_for_four_users(options):
    made = plan(FOUR, limits=mask((5, -118)), options=options, superframe=FEW_FRAMES)
    grid = np.arange(-40, 56, 0.3), np.arange(0, 30, 0.3)
    assert -0.3 < over_mask_db(made, *grid, *pose(made)) <= 0
    assert made["summary"]["served_users"] == 4
    assert_fit_to_fly(made)


@pytest.mark.stress
def test_the_mask_holds_for_the_us_airports():
    system = {"satellite": {"longitude_deg": -100} | ERROR, "superframe": {"frames": 10}}
    scenario = read_scenario(PlanRequest.model_validate(request(FOUR, **system)))
    made = plan(listed(airports(scenario, "US")), limits=mask((5, -130), (25, -126)), **system)
    grid = np.arange(15, 75, 0.4), np.arange(-170, -55, 0.5)
    assert -0.2 < over_mask_db(made, *grid, *pose(made, 0, (0, -0.05))) <= 0
    assert made["summary"]["served_users"] == 12_457


@pytest.mark.parametrize("listing", [False, True])
@pytest.mark.stress
def test_a_sloping_mask_holds_under_errors_and_motion(listing):
    document = low_orbit(
        2, satellite={"pointing_error_deg": 0.3}, limits=mask((30, -135), (70, -120))
    )
    if listing:  # its grating lobes fall on the Earth
        array = {"columns": 16, "rows": 16, "spacing_wavelengths": 1.2}
        elements = [
            e | {k: e[k] / 2 for k in ("x_wavelengths", "y_wavelengths")} for e in rough_elements()
        ]
        document["payload"] = document["payload"] | {"array": array | {"elements": elements}}
    made, random = run("create_plan", document), np.random.default_rng(0)
    grid = np.arange(35, 89, 0.4 + listing / 2), np.arange(-40, 76, 0.8 + listing)
    assert -3 < max(over_mask_db(made, *grid, *random_pose(made, random)) for _ in range(2)) <= 0
    assert_fit_to_fly(made)


@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"options": PAPER},
        {"options": {"sharing": "none"}, "payload": {"beam_power_range_db": 3}},
        {
            "payload": {"beam_power_range_db": 3},
            "superframe": {"frames": 10, "framing": "dvb-s2x-format-5"},
        },
    ],
)
@pytest.mark.stress
def test_a_protected_site_is_spared_and_its_neighbours_are_told_why(sections):
    site = {"latitude_deg": 45, "longitude_deg": 10, "max_dbw_m2_mhz": -150}
    users = [user("at the site", 45, 10), *crowd(150, 35, 10, 12)]
    sections = {"superframe": {"frames": 10}} | sections
    made = plan(users, satellite=ERROR, limits={"protected_sites": [site]}, **sections)
    updated = run("update_plan", {"plan": made, "upsert": [user("near", 43, 13)]})
    random = np.random.default_rng(0)
    for each in (made, updated):
        levels_db = [
            flux_db(each, earth_fixed([site]), *random_pose(each, random)) for _ in range(10)
        ]
        assert -153 < np.max(levels_db) <= -150
        assert each["users"][0]["unserved_reason"] == "flux_limit"
        assert each["summary"]["served_users"] > 75
        assert_fit_to_fly(each)


@pytest.mark.parametrize("sharing", ["auto", "none"])
def test_logon_beams_keep_the_limits_too(sharing):
    site = {"latitude_deg": 10, "longitude_deg": -20, "max_dbw_m2_mhz": -140}
    document = request(
        crowd(30, position_error_m=5e3),
        limits=mask((5, -122)) | {"protected_sites": [site]},
        superframe={"frames": 6},
        options={"sharing": sharing},
    )
    area = {"latitude_deg": 10, "longitude_deg": -24, "radius_m": 500e3}
    made = run("create_plan", document | {"logon_areas": [area]})
    assert 0 < made["summary"]["logon_coverage"][0]["covered_percent"] < 100
    assert flux_db(made, earth_fixed([site]), *pose(made)) <= -140
    assert_fit_to_fly(made)


def test_a_mask_that_does_not_bind_costs_nothing():
    free, masked = (plan(crowd(300), **more) for more in ({}, {"limits": mask((5, -105))}))
    assert masked["summary"]["throughput_bps"] >= 0.999 * free["summary"]["throughput_bps"]


def test_leaving_out_the_peak_changes_nothing_else_and_limits_are_still_checked():
    made = plan(FOUR, options=PAPER) | {"limits": mask((5, -118))}
    full = run("create_evaluation", {"plan": made})
    quick = run("create_evaluation", {"plan": made, "report_peak_flux": False})
    assert full["peak_flux"] is not None
    assert quick == full | {"peak_flux": None}
    assert "not fit to fly" in quick["warnings"][0]


def test_every_evaluation_gives_the_peak_and_a_breach_is_not_uploaded():
    made = plan(FOUR, options=PAPER)
    peak = run("create_evaluation", {"plan": made})["peak_flux"]
    # 2 kW and 48.2 dBi, over 35,786 km and 500 MHz.
    assert peak["dbw_m2_mhz"] == pytest.approx(-107.8, abs=0.06)
    assert flux_db(made, earth_fixed([peak]), *pose(made)) == pytest.approx(
        peak["dbw_m2_mhz"], abs=0.01
    )
    assert np.hypot(peak["latitude_deg"], peak["longitude_deg"] - 10) < 0.2
    made["limits"] = mask((5, -118))
    (margin,) = run("create_evaluation", {"plan": made})["flux_margins"]
    assert margin["margin_db"] == pytest.approx(-118 - peak["dbw_m2_mhz"], abs=0.03)
    assert "limits.pfd_mask" in refusal("create_telecommands", {"plan": made})


def test_a_mask_out_of_order_is_refused():
    document = request(FOUR, limits=mask((25, -105), (5, -115)))
    assert "limits.pfd_mask[1].elevation_deg" in refusal("create_plan", document)


@settings(max_examples=15)
@given(
    plain_requests(),
    st.sampled_from([0, 0.03, 0.4]),
    st.sampled_from([0, 2e4]),
    st.sampled_from([-100, -125, -150]),
)
@pytest.mark.stress
def test_any_plan_keeps_errors_and_limits(document, error_deg, error_m, limit_db):
    document["satellite"]["pointing_error_deg"] = error_deg
    document["superframe"]["frames"] = min(document["superframe"]["frames"], 4)
    first = document["users"][0]
    first["position_error_m"] = error_m
    site = {k: first[k] for k in ("latitude_deg", "longitude_deg")} | {
        "max_dbw_m2_mhz": limit_db - 9
    }
    document["limits"] = mask((5, limit_db - 10), (25, limit_db)) | {"protected_sites": [site]}
    made = run("create_plan", document)
    for each in (made, run("update_plan", {"plan": made, "upsert": [first | {"id": "twin"}]})):
        assert run("create_evaluation", {"plan": each, "report_users": []})["warnings"] == []
        if each["summary"]["served_users"]:
            assert_fit_to_fly(each)
            grid, random = (np.arange(-88, 90, 2), np.arange(0, 360, 2)), np.random.default_rng(0)
            assert over_mask_db(each, *grid, *random_pose(each, random)) <= 0
