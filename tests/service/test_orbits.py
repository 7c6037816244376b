"""Orbits against Skyfield, and the error that a plan's links are charged for them."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

import rrm_core as core
from rrm_api.sky import Orbit
from rrm_core.physics import track_of
from rrm_core.physics.orbits.ephemeris import Ephemeris
from rrm_core.physics.orbits.track import interpolate
from rrm_service.base.problems import ProblemError
from rrm_service.documents.plan_reader import for_engine
from tests.orbits import (
    EPOCH,
    FRAMES,
    ORBITS,
    SCALE,
    after,
    imported,
    lines_of,
    oem_text,
    oem_xml,
    omm_of,
    segment,
    truth,
)
from tests.sky import pose, snirs_db
from tests.support import request, run, user

UT1_UTC_S = float(SCALE.from_datetime(EPOCH).dut1)
MINUTES = np.arange(0, 1801, 60)


def off_and_charged_m(orbit, name, start_s, duration_s=0):
    """The furthest that a plan's track is from Skyfield's satellite, and what the plan allows."""
    engine = for_engine(Orbit.model_validate_json(json.dumps(orbit)))
    track, error_m = track_of(
        engine, core.Validity(start_time=after(start_s), duration_s=duration_s)
    )
    since_s = np.linspace(0, duration_s, 50)
    apart_m = interpolate(track, after(start_s), since_s)[0].T - truth(name, start_s + since_s)[0]
    return np.linalg.norm(apart_m, axis=1).max(), error_m


def plan_on(orbit, start_s, duration_s=0, users=None, **sections):
    document = request(users or [user("a", 0, 0)], **sections)
    validity = {"start_time": after(start_s).isoformat(), "duration_s": duration_s}
    return run("create_plan", document | {"satellite": {"orbit": orbit}, "validity": validity})


@pytest.mark.parametrize("name", ORBITS)
@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("written", [oem_text, oem_xml])
def test_every_frame_agrees_with_skyfield(name, frame, written):
    content = written(segment(name, MINUTES, frame))
    for given in ({"ut1_utc_s": UT1_UTC_S}, {}):
        off_m, charged_m = off_and_charged_m(imported(content, **given)["orbit"], name, 613, 300)
        assert off_m < 10
        assert charged_m < 250


@pytest.mark.parametrize("name", ORBITS)
@pytest.mark.parametrize("stated", [{}, {"ut1_utc_s": UT1_UTC_S}])
def test_mean_elements_agree_with_skyfield(name, stated):
    for orbit in ({"tle": list(lines_of(name))}, {"omm": omm_of(name)}):
        off_m, charged_m = off_and_charged_m(orbit | stated, name, 3600, 600)
        assert off_m < 10 < charged_m < 250


def test_a_stated_ut1_is_used_and_an_unknown_one_is_charged():
    orbit = {"tle": list(lines_of("geo"))}
    assert off_and_charged_m(orbit | {"ut1_utc_s": 0}, "geo", 0)[0] == pytest.approx(539, abs=5)
    in_2080 = 59 * 365 * 86_400
    charged_m = plan_on(orbit, in_2080)["satellite"]["track_error_m"]
    assert charged_m == pytest.approx(0.9 * 3075 + 143, rel=0.02)
    assert plan_on(orbit | {"ut1_utc_s": 0.1}, in_2080)["satellite"]["track_error_m"] < 200


def test_a_frame_that_was_frozen_at_an_epoch():
    frozen = SCALE.utc(2015, 1, 1)

    class TrueOfEpoch:
        rotation_at = staticmethod(lambda _: FRAMES["TOD"].rotation_at(frozen))

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(FRAMES, "TOE", TrueOfEpoch)
        keys, rows = segment("geo", MINUTES, "TOE")
    with pytest.raises(ProblemError, match="needs a REF_FRAME_EPOCH"):
        imported(oem_text((keys, rows)))
    orbit = imported(oem_text((keys | {"REF_FRAME_EPOCH": "2015-01-01T00:00:00"}, rows)))["orbit"]
    assert off_and_charged_m(orbit, "geo", 613)[0] < 10


@pytest.mark.parametrize("scale", ["GPS", "TAI", "TT", "TDB", "UT1"])
def test_every_time_system(scale):
    time = SCALE.from_datetime(EPOCH)
    by_skyfield = {"TAI": time.tai_fraction, "TT": time.tt_fraction, "TDB": time.tdb_fraction}
    ahead_s = {name: 86_400 * (time.whole % 1 + part - 0.5) for name, part in by_skyfield.items()}
    ahead_s |= {"GPS": ahead_s["TAI"] - 19, "UT1": UT1_UTC_S}
    content = oem_text(segment("low", MINUTES, ahead_s=ahead_s[scale], TIME_SYSTEM=scale))
    assert off_and_charged_m(imported(content)["orbit"], "low", 613)[0] < 5


@pytest.mark.parametrize(
    ("name", "step_s"), [("low", 60), ("low", 300), ("low", 600), ("medium", 900), ("geo", 3600)]
)
@pytest.mark.parametrize(
    ("method", "degree"),
    [("LINEAR", 1), ("LAGRANGE", 3), ("LAGRANGE", 7), ("HERMITE", 3), ("HERMITE", 7)],
)
def test_the_error_of_any_interpolation_is_charged(name, step_s, method, degree):
    keys = {"INTERPOLATION": method, "INTERPOLATION_DEGREE": degree}
    orbit = imported(oem_text(segment(name, step_s * np.arange(12), **keys)))["orbit"]
    for start, duration in ((0.4, 0), (5.5, 0), (4.2, 1.3), (10.3, 0.2)):
        off_m, charged_m = off_and_charged_m(orbit, name, start * step_s, duration * step_s)
        # SGP4's velocities differ from the slope of its positions by about 1 cm/s.
        assert off_m <= charged_m + 2 + 0.01 * step_s
        assert charged_m < 3 * off_m + 0.2 * step_s


def test_lagrange_is_the_polynomial_through_the_nearest_states():
    keys, rows = segment(
        "low", 600 * np.arange(12), INTERPOLATION="LAGRANGE", INTERPOLATION_DEGREE=5
    )
    orbit = imported(oem_text((keys, rows)))["orbit"]
    ephemeris = Ephemeris(for_engine(Orbit.model_validate_json(json.dumps(orbit))), EPOCH)
    known_m = 1e3 * np.array([row[1:4] for row in rows[3:9]], float)
    expected_m = np.polyfit(np.arange(3, 9) - 5.5, known_m, 5)[-1]
    assert ephemeris.at(np.array([3300.0]), "lagrange")[0][0] == pytest.approx(expected_m, abs=0.01)
    # A plan takes Hermite's, which is nearer.
    lagrange_m = np.linalg.norm(expected_m - truth("low", [3300])[0][0])
    assert off_and_charged_m(orbit, "low", 3300)[0] < lagrange_m / 10


def test_links_close_where_the_satellite_really_is():
    """With states ten minutes apart and a cubic between them, that is kilometres away."""
    keys, rows = segment("low", 600 * np.arange(4), INTERPOLATION_DEGREE=3)
    orbit = imported(oem_text((keys, rows)))["orbit"]
    under = plan_on(orbit, 900)["satellite"]
    places = np.random.default_rng(0).normal(size=(40, 2)) * 0.7
    places += under["latitude_deg"], under["longitude_deg"]
    array = {"columns": 24, "rows": 24, "spacing_wavelengths": 0.6}
    sections = {"payload": {"array": array, "max_scan_deg": 50}, "superframe": {"frames": 4}}
    made = plan_on(orbit, 900, users=[user(k, *at) for k, at in enumerate(places)], **sections)
    assert "which the links pay for" in " ".join(made["warnings"])
    (position_m,), (velocity_m_s,) = truth("low", [900])
    real = [
        {"time": after(900 + k).isoformat(), "position_m": position_m, "velocity_m_s": velocity_m_s}
        for k in (0, 1)
    ]
    flown = made | {"satellite": made["satellite"] | {"orbit": {"states": real}}}
    snir_db, threshold_db, grants = snirs_db(made, *pose(flown))
    assert (snir_db - [grant["snir_db"] for grant in grants]).min() < -0.3
    assert (snir_db >= threshold_db + 0.5).all()


def test_an_orbits_own_error_is_added():
    orbit = {"tle": list(lines_of("low"))}
    plain, stated = (plan_on(orbit | more, 60) for more in ({}, {"position_error_m": 1500}))
    assert stated["satellite"]["track_error_m"] == plain["satellite"]["track_error_m"] + 1500
    for newer, own_m in ((orbit, 1500), (orbit | {"position_error_m": 0}, 0)):
        later = run("update_plan", {"plan": stated, "orbit": newer})["satellite"]
        assert later["track_error_m"] == plain["satellite"]["track_error_m"] + own_m


@pytest.mark.parametrize("name", ["low", "geo"])
@pytest.mark.parametrize("apart_s", [0, 0.001, 1])
def test_a_plan_runs_through_a_joint_and_pays_for_its_jump(name, apart_s):
    later = segment(name, 900 + apart_s + MINUTES, offset_m=400)
    content = oem_text(segment(name, MINUTES[:16]), later)
    for asked in ({}, {"start_time": after(890), "duration_s": 20}):
        orbit = imported(content, **asked)["orbit"]
        made = plan_on(orbit, 890, 20)
        assert 350 < made["satellite"]["track_error_m"] < 2 * 400 * 3**0.5
        assert run("create_telecommands", {"plan": made})["packets"]
        assert off_and_charged_m(orbit, name, 850, 20) < (2, 5)


def test_the_later_segment_holds_where_they_overlap_and_only_within_its_usable_times():
    usable = {"USEABLE_START_TIME": "2021-01-01T00:10:30", "USEABLE_STOP_TIME": "2021-001T00:20:00"}
    content = oem_text(segment("low", MINUTES), segment("low", MINUTES, offset_m=100, **usable))
    orbit = imported(content)["orbit"]
    for start_s, off_m in ((620, 0), (640, 173), (1190, 173), (1210, 0)):
        assert off_and_charged_m(orbit, "low", start_s)[0] == pytest.approx(off_m, abs=3)


@pytest.mark.parametrize("name", ["low", "geo"])
def test_a_gap_between_segments_matters_only_to_a_plan_in_it(name):
    content = oem_text(segment(name, MINUTES[:10]), segment(name, MINUTES[15:]))
    orbit = imported(content)["orbit"]
    assert max(off_and_charged_m(orbit, name, s, 30)[0] for s in (510, 900)) < 2
    with pytest.raises(ProblemError, match="a gap from 2021-01-01T00:09:00Z to 2021-01-01T00:15"):
        plan_on(orbit, 530, 20)
    with pytest.raises(ProblemError, match="run from 2021-01-01T00:00:00Z to 2021-01-01T00:09:00Z"):
        imported(content, start_time=after(700))


def test_a_burn_between_two_states_is_charged_there_and_nowhere_else():
    keys, rows = segment("geo", 600 * np.arange(30))
    for place, row in enumerate(rows[15:]):  # 0.5 m/s northward, from half a step before
        row[3], row[6] = f"{float(row[3]) + 0.3 * (place + 0.5)}", f"{float(row[6]) + 5e-4}"
    orbit = imported(oem_text((keys, rows)))["orbit"]
    assert plan_on(orbit, 2000)["satellite"].get("track_error_m", 0) < 20
    burning = plan_on(orbit, 8700)["satellite"]
    off_m = abs(burning["track"][0]["position_m"][2] - truth("geo", [8700])[0][0, 2])
    assert 20 < off_m < burning["track_error_m"]


@pytest.mark.parametrize("scale", ["UTC", "TAI"])
@pytest.mark.parametrize("step_s", [1, 60])
def test_a_leap_second_is_counted(scale, step_s):
    """A circular polar orbit, timed by the seconds that really pass at the end of 2016."""
    leap, radius_m = datetime(2017, 1, 1, tzinfo=UTC), 7e6
    rate = np.sqrt(3.986004418e14 / radius_m**3)

    def shown(passed_s):
        if scale == "TAI":
            return f"{leap + timedelta(seconds=passed_s + 37):%FT%T}"
        if passed_s == -1:
            return "2016-12-31T23:59:60"
        return f"{leap + timedelta(seconds=passed_s + (passed_s < 0)):%FT%T}"

    def state(passed_s):
        cosine, sine = np.cos(rate * passed_s), np.sin(rate * passed_s)
        return radius_m * np.array([cosine, 0, sine, -rate * sine, 0, rate * cosine])

    keys = segment("low", [0], "TEME", TIME_SYSTEM=scale)[0]
    rows = [[shown(t), *map(str, state(t) / 1e3)] for t in range(-241, 240, step_s)]
    orbit = imported(oem_text((keys, rows)))["orbit"]
    for start_s, duration_s in ((-30, 10), (5, 10), (-5, 10), (30.5, 0)):
        satellite = plan_on(orbit, (leap - EPOCH).total_seconds() + start_s, duration_s)[
            "satellite"
        ]
        passed_s = start_s - (start_s < 0)
        assert satellite["track"][0]["position_m"][2] == pytest.approx(state(passed_s)[2], abs=1)
        assert (satellite["track_error_m"] > 3500) == (start_s == -5)


@pytest.mark.parametrize("name", ORBITS)
def test_a_file_in_other_axes_than_it_names_is_noticed(name):
    for written, named in (("ITRF2020", "EME2000"), ("EME2000", "ITRF2020")):
        found = imported(oem_text(segment(name, MINUTES, written, REF_FRAME=named)))
        assert "do not move as gravity" in found["warnings"][0]
    assert imported(oem_text(segment(name, 10 * MINUTES, "EME2000")))["warnings"] == []


def test_an_imported_orbit_runs_on_into_the_next_segment():
    content = oem_text(segment("low", MINUTES[:11]), segment("low", 600 + 60 * np.arange(200)))
    orbit = imported(content, start_time=after(595))["orbit"]
    assert off_and_charged_m(orbit, "low", 595, 3000)[0] < 2
    assert len(orbit["states"]) < 80


def test_a_fault_elsewhere_in_a_file_is_only_noted():
    keys, rows = segment("low", MINUTES)
    rows[20][1:] = ["0"] * 6
    lunar = segment("low", 3600 + MINUTES, CENTER_NAME="MOON")
    found = imported(content := oem_text((keys, rows), lunar), start_time=after(100))
    zeros, moon = found["warnings"]
    assert ("in no orbit" in zeros, "'MOON'" in moon) == (True, True)
    assert off_and_charged_m(found["orbit"], "low", 1190)[0] < 2
    with pytest.raises(ProblemError, match="CENTER_NAME is 'MOON'"):
        imported(content, start_time=after(3700))


def as_states(name, frame):
    position_m, velocity_m_s = truth(name, MINUTES, FRAMES[frame])
    return [
        {"time": after(time).isoformat(), "position_m": list(at), "velocity_m_s": list(speed)}
        for time, at, speed in zip(MINUTES, position_m, velocity_m_s, strict=True)
    ]


@pytest.mark.parametrize("name", ORBITS)
def test_inertial_states_in_a_request_are_noticed(name):
    def warned(frame):
        return any(
            "do not move as gravity" in x
            for x in plan_on({"states": as_states(name, frame)}, 90)["warnings"]
        )

    assert warned("EME2000")
    assert not warned("ITRF2020")
    states = as_states(name, "ITRF2020")
    for state in states:
        turning = np.cross([0, 0, 7.292115e-5], state["position_m"])
        state["velocity_m_s"] = list(state["velocity_m_s"] + turning)
    with pytest.raises(ProblemError, match=r"velocity_m_s: the velocities .* are inertial"):
        plan_on({"states": states}, 90)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"EPHEMERIS_TYPE": 4}, "EPHEMERIS_TYPE is 4, which is SGP4-XP"),
        ({"MEAN_ELEMENT_THEORY": "DSST"}, "MEAN_ELEMENT_THEORY is 'DSST'"),
        ({"EPOCH": "yesterday"}, "omm.EPOCH: must be a time"),
        ({"MEAN_MOTION": 16.6}, "it has decayed"),
        ({"ECCENTRICITY": 0.5}, "decayed"),
    ],
)
def test_elements_that_sgp4_cannot_fly_are_refused(change, said):
    with pytest.raises(ProblemError, match=said):
        plan_on({"omm": omm_of("low") | change}, 60)


@pytest.mark.parametrize("days", [3, 10, 30, 300, 3000])
def test_a_decayed_satellite_never_comes_back(days):
    falling = omm_of("low") | {"MEAN_MOTION": 15.93, "BSTAR": 0.045}
    with pytest.raises(ProblemError, match="has decayed, on or before 2021-01-0"):
        plan_on({"omm": falling}, days * 86_400)


def test_an_omm_is_kept_in_plans_updates_and_both_forms():
    omm = omm_of("geo") | {"NORAD_CAT_ID": 799_500_001, "EPOCH": "2021-01-01T00:00:00"}
    omm |= {"RMS": "0.223", "DATA_SOURCE": "Operator"}
    made = plan_on({"omm": omm}, 60, 10)
    assert made["satellite"]["orbit"]["omm"].items() <= omm.items()
    columns = run("convert_to_columns", {"plan": made})["plan"]
    later = {"start_time": after(30 * 86_400).isoformat()}
    moved = run("update_plan_in_columns", {"plan": columns, "validity": later})
    assert "satellite.orbit.omm are 30 days old" in " ".join(moved["warnings"])


def test_the_library_takes_mean_elements():
    revolutions, inclination_deg, eccentricity = ORBITS["medium"]
    elements = core.MeanElements(
        epoch="2021-01-01T00:00:00",
        mean_motion_rev_day=revolutions,
        eccentricity=eccentricity,
        inclination_deg=inclination_deg,
        ascending_node_deg=np.degrees(1.4),
        pericentre_deg=90,
        mean_anomaly_deg=20,
    )
    array = core.AntennaArray(columns=8, rows=8, spacing_wavelengths=1)
    scenario = core.Scenario(
        satellite=core.Satellite(orbit=core.Orbit(omm=elements)),
        payload=core.Payload(frequency_hz=20e9, symbol_rate_baud=5e8, rf_power_w=50, array=array),
        validity=core.Validity(start_time=after(500)),
    )
    (state,) = core.plan_superframe(scenario, core.Users.at([0], [0])).scenario.satellite.track
    assert state.position_m == pytest.approx(truth("medium", [500])[0][0], abs=20)
    both = core.Satellite(orbit=core.Orbit(omm=elements, tle=lines_of("low")))
    with pytest.raises(core.InputError, match="give either"):
        core.plan_superframe(replace(scenario, satellite=both), core.Users.at([0], [0]))
