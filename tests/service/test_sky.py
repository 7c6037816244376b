"""Guarantee 5 under errors, motion and the atmosphere."""

import copy
import json
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest

import rrm_core as core
from rrm_api import Evaluation, Plan
from rrm_core.physics.atmosphere import Path, slant_loss
from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from scripts.make_examples import circular_orbit
from tests.orbits import imported
from tests.sky import assert_modcods_hold, earth_fixed, pose, snirs_db
from tests.support import EXAMPLES, PAPER, plan, request, run, user

TLE = [
    "1 44057U 19010A   26118.09519273  .00000080  00000+0  17444-3 0  9995",
    "2 44057  87.9083 238.7328 0002268 106.0064 254.1317 13.16594281344975",
]
NOON = "2026-04-28T12:00:00Z"
WIDE = {"max_scan_deg": 55, "array": {"columns": 24, "rows": 24, "spacing_wavelengths": 0.6}}
FEW_FRAMES = {"frames": 4}


def crowd(count, latitude_deg=45, longitude_deg=10, spread_deg=6, **more):
    places = np.random.default_rng(0).normal((latitude_deg, longitude_deg), spread_deg, (count, 2))
    return [user(row, *place, **more) for row, place in enumerate(places.tolist())]


def low_orbit(duration_s=0.5, start_time=NOON, tle=TLE, **sections):
    document = request(crowd(150, 62, 18, 4), payload=WIDE, superframe=FEW_FRAMES, **sections)
    document["satellite"] = sections.get("satellite", {}) | {"orbit": {"tle": tle}}
    return document | {"validity": {"start_time": start_time, "duration_s": duration_s}}


def rough_elements():
    random = np.random.default_rng(2)
    return [
        {
            "x_wavelengths": 2.4 * (x + y % 2 / 2),
            "y_wavelengths": 2.1 * y,
            "amplitude": random.uniform(0.5, 1) * (random.random() > 0.05),
            "phase_deg": random.normal(0, 12),
        }
        for x in range(16)
        for y in range(16)
    ]


def refusal(operation, document):
    with pytest.raises(ProblemError) as caught:
        run(operation, document)
    return str(caught.value)


@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"options": PAPER},
        {"options": {"sharing": "none"}, "payload": {"beam_power_range_db": 2}},
        {"payload": {"beam_power_range_db": 2}, "link": {"sky_noise": True, "acm_margin_db": 0}},
        {"superframe": {"frames": 6, "framing": "dvb-s2x-format-5", "max_revisit_s": 0.004}},
        {
            "payload": {
                "array": {
                    "columns": 16,
                    "rows": 16,
                    "spacing_wavelengths": 2.4,
                    "elements": rough_elements(),
                }
            }
        },
    ],
)
def test_no_modcod_fails_under_pointing_and_position_errors(sections):
    users = crowd(120, attenuation_db=1)
    for entry in users[::7]:
        entry |= {"position_error_m": 30e3, "committed_bps": 5e6}
    sections = {"superframe": FEW_FRAMES, "satellite": {"pointing_error_deg": 0.08}} | sections
    made = plan(users, **sections)
    Plan.model_validate_json(json.dumps(made))
    assert_modcods_hold(made)
    assert made["summary"]["served_users"] >= (40 if "options" in sections else 120)
    assert 0 < made["summary"]["protection_cost_percent"] < 50
    joining = [user("new", 40, 0, position_error_m=9e3)]
    updated = run("update_plan", {"plan": made, "upsert": joining, "remove": ["1"]})
    assert_modcods_hold(updated, 4)
    assert run("create_telecommands", {"plan": updated})["packets"]


def test_each_link_pays_little_more_than_its_own_worst_case():
    made = plan(crowd(200), superframe=FEW_FRAMES, satellite={"pointing_error_deg": 0.05})
    tilts = 0.05 * np.exp(2j * np.pi * np.arange(48) / 48)
    worst_db = np.min([next(snirs_db(made, *pose(made, 0, (t.real, t.imag)))) for t in tilts], 0)
    spare_db = worst_db - [grant["worst_snir_db"] for grant in list(snirs_db(made, *pose(made)))[2]]
    assert spare_db.min() >= 0
    assert np.percentile(spare_db, 95) < 0.1


@pytest.mark.parametrize("attitude", ["east_north", "along_track"])
@pytest.mark.parametrize(("duration_s", "error_deg"), [(0.5, 0), (3, 0.1)])
def test_no_modcod_fails_while_the_satellite_moves(attitude, duration_s, error_deg):
    satellite = {"attitude": attitude, "pointing_error_deg": error_deg}
    made = run("create_plan", low_orbit(duration_s, satellite=satellite))
    assert_modcods_hold(made)
    assert made["summary"]["served_users"] > 145


def test_axes_that_swing_round_over_the_pole_are_followed():
    satellite = {"orbit": {"states": circular_orbit(1.2e6, 89.9, 0, range(30))}}
    validity = {"start_time": "2030-01-01T12:27:20Z", "duration_s": 2}
    users = [user(k, 89.9 - k / 10, 37 * k % 360) for k in range(60)]
    made = plan(users, satellite=satellite, validity=validity, payload=WIDE, superframe=FEW_FRAMES)
    assert_modcods_hold(made, 30)
    assert 0 < made["summary"]["served_users"] < 60


def test_a_user_that_sets_within_the_validity_is_not_served():
    document = low_orbit(2, options=PAPER)
    made = run("create_plan", document)
    seen, later = (
        run("create_evaluation", {"plan": made}),
        {"plan": made, "time": "2026-04-28T12:00:02Z"},
    )
    now, then = (
        [u["elevation_deg"] for u in e["users"]] for e in (seen, run("create_evaluation", later))
    )
    row = int(np.argmin(np.subtract(then, now)))
    document["link"] = {"min_elevation_deg": (now[row] + then[row]) / 2}
    assert run("create_plan", document)["users"][row]["unserved_reason"] == "below_min_elevation"


def test_positions_agree_with_skyfield():
    from skyfield.api import EarthSatellite, load
    from skyfield.framelib import itrs

    scale, document = load.timescale(builtin=True), low_orbit(7200)
    made = run("create_plan", document | {"users": document["users"][:1]})
    track = made["satellite"]["track"]
    times = scale.from_datetimes([datetime.fromisoformat(state["time"]) for state in track])
    position, velocity = EarthSatellite(*TLE).at(times).frame_xyz_and_velocity(itrs)
    assert np.linalg.norm(position.m.T - [s["position_m"] for s in track], axis=1).max() < 100
    assert np.abs(velocity.m_per_s.T - [s["velocity_m_s"] for s in track]).max() < 0.3
    assert np.linalg.norm(earth_fixed([made["satellite"]])[0] - track[0]["position_m"]) < 0.01


def test_a_plan_opens_from_its_recorded_positions(monkeypatch):
    made = run("create_plan", low_orbit())
    monkeypatch.setattr("rrm_core.physics.orbits.track.propagate", None)
    evaluation = run("create_evaluation", {"plan": made, "time": "2026-04-28T12:00:00.4Z"})
    assert evaluation["warnings"] == []
    made["validity"]["duration_s"] = 5
    assert "plan.satellite.track" in refusal("create_evaluation", {"plan": made})


def test_bad_orbits_are_refused_and_old_elements_noted():
    assert "checksum" in refusal("create_plan", low_orbit(tle=[TLE[0][:-1] + "4", TLE[1]]))
    assert "validity: is required" in refusal("create_plan", low_orbit() | {"validity": None})
    assert "satellite.longitude_deg" in refusal("create_plan", low_orbit() | {"satellite": {}})
    states = circular_orbit(8e6, 0, 0, range(3))
    document = low_orbit() | {"satellite": {"orbit": {"states": states}}}
    assert "outside the orbit's states" in refusal("create_plan", document)
    for state in states:
        state["velocity_m_s"] = [x / 1e3 for x in state["velocity_m_s"]]
    assert "states[1].velocity_m_s" in refusal("create_plan", document)
    old = run("create_plan", low_orbit(start_time="2026-06-28T12:00:00Z"))
    assert any("61 days old" in text for text in old["warnings"])


def test_what_if_agrees_with_plain_sums():
    made = run("create_plan", low_orbit(satellite={"attitude": "along_track"}))
    asked = {"pointing_offset": {"u_deg": 0.7, "v_deg": -0.4}, "time": "2026-04-28T12:00:00.3Z"}
    evaluation = run("create_evaluation", {"plan": made} | asked)
    Evaluation.model_validate(evaluation)
    snir_db, threshold_db, grants = snirs_db(made, *pose(made, 0.3, (0.7, -0.4)))
    least = {}
    for grant, margin_db in zip(grants, snir_db - threshold_db, strict=True):
        least[grant["id"]] = min(least.get(grant["id"], np.inf), margin_db)
    assert {u["id"]: u["margin_db"] for u in evaluation["users"]} == pytest.approx(least, abs=1e-3)
    late = run("create_evaluation", {"plan": made, "time": "2026-04-28T12:00:30Z"})
    assert late["summary"]["served_users"] < made["summary"]["served_users"] / 2


def test_a_plan_with_less_protection_than_it_states_is_not_uploaded():
    made = plan(crowd(60), superframe=FEW_FRAMES, satellite={"pointing_error_deg": 0.02})
    made["satellite"]["pointing_error_deg"] = 0.05
    assert "worst SNIR" in refusal("create_telecommands", {"plan": made})


@pytest.mark.parametrize("sharing", ["auto", "none"])
@pytest.mark.parametrize("after_s", [0.01, 0.5, 20])
def test_an_update_moves_a_plan_on(sharing, after_s):
    made = run("create_plan", low_orbit(options={"sharing": sharing}))
    start = datetime.fromisoformat(NOON) + timedelta(seconds=after_s)
    validity = {"start_time": start.isoformat(), "duration_s": 0.5}
    later = run("update_plan", {"plan": made, "validity": validity})
    assert_modcods_hold(later, 5)
    assert later["summary"]["served_users"] > 0.8 * made["summary"]["served_users"]
    assert later["summary"]["throughput_bps"] > 0.9 * made["summary"]["throughput_bps"]
    if after_s < 0.1:
        assert later["changes"]["kept_beams"] > 0.8 * made["summary"]["lit_beams"]
    packets = run("create_telecommands", {"plan": later})["packets"]
    table = run("decode_telecommands", {"packets": packets})
    assert datetime.fromisoformat(table["activation_time"]) == start
    assert "outside" in refusal("create_telecommands", {"plan": later, "activation_time": NOON})


@pytest.mark.parametrize(("sharing", "limit"), [("auto", 0), ("auto", 6), ("none", 0)])
@pytest.mark.stress
def test_a_plan_moves_on_within_a_limit_on_beam_changes(sharing, limit):
    made = run("create_plan", low_orbit(options={"sharing": sharing}))
    start = datetime.fromisoformat(NOON) + timedelta(seconds=1)
    validity = {"start_time": start.isoformat(), "duration_s": 0.5}
    later = run("update_plan", {"plan": made, "validity": validity, "max_beam_changes": limit})
    assert_modcods_hold(later, 5)
    assert later["changes"]["beam_changes"] <= limit
    assert later["summary"]["served_users"] > 0.7 * made["summary"]["served_users"]


def test_a_pass_is_planned_from_an_oem_file(tmp_path, capsys):
    flags = ["--orbit", str(EXAMPLES / "meo.oem"), "--start-time", "2030-01-01T12:00:50Z"]
    command = ["pass", str(EXAMPLES / "meo.json"), *flags, "--pass-s", "25", "--telecommands"]
    assert main([*command, "-o", str(tmp_path)]) == 0
    plans = [json.loads(path.read_text()) for path in sorted(tmp_path.glob("plan-*.json"))]
    assert [p["validity"]["duration_s"] for p in plans] == [10, 10, 5]
    assert plans[2]["validity"]["start_time"] == "2030-01-01T12:01:10Z"
    assert_modcods_hold(plans[1], 3)
    assert {u["unserved_reason"] for u in plans[1]["users"]} <= {None, "below_min_elevation"}
    assert len(list(tmp_path.glob("*.bin"))) == 3
    assert (
        main(["update", str(tmp_path / "plan-0001.json"), "--next", "-o", str(tmp_path / "u")]) == 0
    )
    assert "from 2030-01-01T12:01:10Z for 10 s" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("ITRF2014", "MCI", "'MCI' is not read"),
        ("= UTC", "= MET", "'MET'"),
        ("= EARTH", "= MARS", "'MARS'"),
        ("12:03:00Z ", "12:03:00Z x", "line 19"),
        ("2030-", "2029-", "outside the orbit's states"),
    ],
)
def test_an_oem_file_is_refused_by_name(tmp_path, capsys, old, new, said):
    (path := tmp_path / "orbit").write_text((EXAMPLES / "meo.oem").read_text().replace(old, new))
    assert main(["plan", str(EXAMPLES / "meo.json"), "--orbit", str(path), "-o", "-"]) == 1
    assert said in capsys.readouterr().err


def test_an_oem_file_in_xml_and_gps_time():
    found = imported(
        '<oem xmlns="urn:ccsds"><body><segment><metadata><CENTER_NAME>Earth</CENTER_NAME>'
        "<REF_FRAME>ITRF-97</REF_FRAME><TIME_SYSTEM>GPS</TIME_SYSTEM></metadata><data><stateVector>"
        "<EPOCH>2030-032T00:00:18</EPOCH><X>42164</X><Y>0</Y><Z>1</Z><X_DOT>0</X_DOT>"
        "<Y_DOT>0</Y_DOT><Z_DOT>0.5</Z_DOT></stateVector></data></segment></body></oem>",
        start_time="2030-02-01T00:00:00Z",
    )
    state = {"position_m": [42_164e3, 0, 1e3], "velocity_m_s": [0, 0, 500]}
    assert found["orbit"]["states"] == [state | {"time": "2030-02-01T00:00:00Z"}]


def test_position_errors_are_read_from_a_file(tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "id,lat,lon,Position error (km)\na,40,10,1.5\nb,41,9,\n"
    )
    assert (
        main(["plan", "--users", str(path), "--longitude-deg", "10", "-o", str(tmp_path / "p")])
        == 0
    )
    users = json.loads((tmp_path / "p").read_text())["users"]
    assert [entry.get("position_error_m") for entry in users] == [1500, None]


def test_sky_noise_makes_a_6_db_fade_cost_8_8():
    users = [user("clear", 0, 10), user("wet", 0, 10, attenuation_db=6)]
    made = plan(users, link={"sky_noise": True}, options=PAPER)
    clear, wet = run("create_evaluation", {"plan": made})["users"]
    assert clear["snr_db"] - wet["snr_db"] == pytest.approx(8.83, abs=0.02)


# From the ITU's validation examples for P.618-13: a 1 m dish, horizontal polarisation.
@pytest.mark.parametrize(
    ("latitude_deg", "longitude_deg", "frequency_hz", "elevation_deg", "percent", "total_db"),
    [
        (51.5, -0.14, 14.25e9, 31.0770, 1, 1.213),
        (41.9, 12.49, 14.25e9, 40.2320, 0.001, 18.141),
        (25.78, -80.22, 29e9, 52.6790, 0.001, 96.382),
        (22.9, -43.23, 29e9, 22.2783, 1, 10.599),
    ],
)
def test_losses_agree_with_the_itu(
    latitude_deg, longitude_deg, frequency_hz, elevation_deg, percent, total_db
):
    path = Path(
        *np.array([[latitude_deg], [longitude_deg], [0], [elevation_deg]]), frequency_hz, 1, 0
    )
    assert slant_loss(path, percent).total_db[0] == pytest.approx(total_db, abs=0.05)


@pytest.fixture(scope="module")
def humid_plan():
    users = [user("lagos", 6.5, 3.4), user("oslo", 60, 11), user("jet", 6.5, 3.4, altitude_m=11e3)]
    link = {"atmosphere": "itu-r", "sky_noise": True}
    return plan([*users, user("hidden", 0, -170)], link=link, payload={"rf_power_w": 40})


def test_a_median_day_is_planned_for_and_recorded(humid_plan):
    import itur

    lagos, oslo, jet, hidden = (u.get("atmospheric_loss_db", 0) for u in humid_plan["users"])
    elevation_deg = run("create_evaluation", {"plan": humid_plan})["users"][1]["elevation_deg"]
    with pytest.warns(RuntimeWarning):
        gas, cloud, rain, scintillation, _ = itur.atmospheric_attenuation_slant_path(
            60, 11, 20, elevation_deg, 50, 0.7, return_contributions=True
        )
    assert rain.value > 0.03  # extrapolated, and no part of a median day
    assert oslo == pytest.approx(gas.value + np.hypot(cloud.value, scintillation.value), abs=0.005)
    assert hidden == 0 < jet < lagos / 5
    assert_modcods_hold(humid_plan, 0)


@pytest.mark.parametrize("percent", [50, 1])
def test_the_poles_have_the_air_of_their_neighbours(percent):
    latitude_deg = np.array([86, 87, 88.5, 90, -89, -90])
    path = Path(latitude_deg, np.full(6, 100), np.zeros(6), np.full(6, 30), 20e9, 0.7)
    loss_db = slant_loss(path, percent).total_db
    assert loss_db[1:4] == pytest.approx(loss_db[0], rel=0.1)
    assert loss_db[5] == pytest.approx(loss_db[4], rel=0.1)
    assert loss_db.min() > 0.05


def test_the_driest_air_still_has_a_loss():
    path = Path(*np.array([[-82.7], [80], [20e3], [30]]), 50e9, 0.7)
    assert 0 < slant_loss(path, 99).total_db[0] < 0.5


def test_only_new_losses_need_the_extra(humid_plan, monkeypatch):
    monkeypatch.setitem(sys.modules, "itur", None)
    assert run("create_evaluation", {"plan": humid_plan})["warnings"] == []
    assert run("create_telecommands", {"plan": humid_plan})["packets"]
    faded = run(
        "update_plan", {"plan": humid_plan, "upsert": [user("oslo", 60, 11, attenuation_db=3)]}
    )
    assert faded["users"][1]["atmospheric_loss_db"] == humid_plan["users"][1]["atmospheric_loss_db"]
    for operation, document in (
        ("create_plan", request([user("a", 1, 1)], link={"atmosphere": "itu-r"})),
        ("create_evaluation", {"plan": humid_plan, "availability": True}),
        ("update_plan", {"plan": humid_plan, "upsert": [user("new", 1, 1)]}),
    ):
        assert "--build-arg EXTRAS=atmosphere" in refusal(operation, document)


def test_availability_is_where_the_years_fade_uses_up_the_margin(humid_plan):
    dry = copy.deepcopy(humid_plan)
    dry["link"]["sky_noise"] = False
    lagos, _, jet, hidden = run("create_evaluation", {"plan": dry, "availability": True})["users"]
    assert hidden["availability_percent"] is None
    assert jet["availability_percent"] == 99.999
    assert 50 < lagos["availability_percent"] < lagos["most_robust_availability_percent"] < 99.99
    # Its margin lasts until the rain sets in, and no longer.
    assert lagos["availability_percent"] == pytest.approx(95, abs=1e-3)
    assert margin_in_the_years_fade_db(dry, 5.01) > 0 > margin_in_the_years_fade_db(dry, 5)


@pytest.mark.parametrize("feeder_snir_db", [None, 12])
def test_availability_in_the_rain(feeder_snir_db):
    link = {"atmosphere": "itu-r", "acm_margin_db": 4, "feeder_snir_db": feeder_snir_db}
    made = plan([user("lagos", 6.5, 3.4)], link=link, payload={"rf_power_w": 40})
    (lagos,) = run("create_evaluation", {"plan": made, "availability": True})["users"]
    assert lagos["availability_percent"] > 95.5
    percent = 100 - lagos["availability_percent"]
    assert margin_in_the_years_fade_db(made, percent) == pytest.approx(0, abs=0.1)


def margin_in_the_years_fade_db(made, percent):
    """Of Lagos, the plan's first user."""
    elevation_deg = run("create_evaluation", {"plan": made})["users"][0]["elevation_deg"]
    path = Path(*np.array([[6.5], [3.4], [0], [elevation_deg]]), 20e9, 0.7)
    more_db = slant_loss(path, percent).total_db[0] - made["users"][0]["atmospheric_loss_db"]
    faded = [{"id": "lagos", "attenuation_db": more_db}]
    return run("create_evaluation", {"plan": made, "users": faded})["users"][0]["margin_db"]


def test_the_operators_example_is_fit_to_fly():
    made = run("create_plan", json.loads((EXAMPLES / "operator.json").read_text()))
    assert_modcods_hold(made, 2)
    assert run("create_evaluation", {"plan": made, "report_users": []})["warnings"] == []


def test_the_library_takes_an_orbit():
    array = core.AntennaArray(**WIDE["array"])
    payload = core.Payload(
        frequency_hz=20e9, symbol_rate_baud=5e8, rf_power_w=50, array=array, max_scan_deg=55
    )
    period = core.Validity(start_time=datetime.fromisoformat(NOON), duration_s=1)
    satellite = core.Satellite(orbit=core.Orbit(tle=tuple(TLE)))
    users = core.Users.at([62], [18], position_error_m=500)
    made = core.plan_superframe(
        core.Scenario(satellite=satellite, payload=payload, validity=period), users
    )
    assert made.scenario.satellite.latitude_deg == pytest.approx(62.2843, abs=0.002)
    next_period = core.Validity(start_time=period.end_time, duration_s=1)
    later = core.update_plan(made, users, np.arange(1), validity=next_period).plan
    assert core.evaluate_plan(later, time=next_period.end_time).closes.all()
