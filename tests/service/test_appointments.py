"""Revisit bounds and logon areas, checked on the documents."""

import csv
import io
import json
import sys
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pymap3d.vincenty
import pytest

from benchmarks.inputs import airports, default_scenario
from benchmarks.transcription import array_factor_squared
from rrm_core import AntennaArray, Link, LogonArea, Superframe, evaluate_plan, plan_superframe
from rrm_core.checking.logon import logon_places
from rrm_core.physics.atmosphere import with_median_loss
from rrm_service.base.problems import ProblemError
from tests.guarantees import assert_guarantees, seen_from
from tests.support import EXAMPLES, PAPER, lit_pairs, plan, request, run, run_bytes, user

USERS = [
    u
    for u in json.loads((EXAMPLES / "airports.json").read_text())["users"]
    if abs(u["latitude_deg"]) < 70
]
DWELL_S = 64 * 9000 / 500e6
OCEAN = {"latitude_deg": -25, "longitude_deg": -15, "radius_m": 1.2e6}


def waits_s(document):
    lit, count = defaultdict(set), len(document["frames"])
    for frame in document["frames"]:
        for segment in (segment for beam in frame["beams"] for segment in beam["segments"]):
            for grant in segment["users"]:
                lit[grant["id"]].add(frame["index"])
    return {name: DWELL_S * np.diff([*sorted(f), min(f) + count]).max() for name, f in lit.items()}


def best_snir_db(document, area, count=1500):
    """At random points of the area and its edge, for the usual terminal, of a signalling beam."""
    random = np.random.default_rng(0)
    distance_m = area["radius_m"] * np.minimum(np.sqrt(1.2 * random.random(count)), 1)
    centre = area["latitude_deg"], area["longitude_deg"]
    position = pymap3d.vincenty.vreckon(*centre, distance_m, 360 * random.random(count))
    u, v, range_m, _ = seen_from(document["satellite"], *position, np.zeros(count))
    gain = 4 * np.pi * 34**2 * 2.4**2 * 10**-0.1 * (np.sinc(2.4 * u) * np.sinc(2.4 * v)) ** 2
    per_watt = (
        gain
        * (299_792_458 / 20e9 / (4 * np.pi * range_m)) ** 2
        * 10**4.145
        / (1.380649e-23 * 224.5 * 500e6)
    )
    array, best = AntennaArray(**document["payload"]["array"]), np.zeros(count)
    for beams in (frame["beams"] for frame in document["frames"] if frame["beams"]):
        at_u, at_v, power_w = (np.array([beam[k] for beam in beams]) for k in ("u", "v", "power_w"))
        heard = (
            per_watt[:, None]
            * power_w
            * array_factor_squared(array, u[:, None] - at_u, v[:, None] - at_v)
        )
        in_main_lobe = np.hypot(u[:, None] - at_u, v[:, None] - at_v) <= 1.25 / (34 * 2.4)
        signals = np.array(["signalling" in beam for beam in beams])
        wanted = (heard * in_main_lobe * signals).max(axis=1)
        best = np.maximum(best, wanted / (1 + heard.sum(axis=1) - wanted))
    return 10 * np.log10(best.clip(1e-30))


def after_an_update(before):
    moved = [
        entry | {"latitude_deg": 0.9 * entry["latitude_deg"]} for entry in before["users"][::150]
    ]
    for entry in moved:
        del entry["rate_bps"], entry["unserved_reason"]
    after = run("update_plan", {"plan": before, "upsert": moved})
    assert len(lit_pairs(after) & lit_pairs(before)) >= 0.95 * len(lit_pairs(before))
    return after


@pytest.mark.parametrize("framing", ["ideal", "dvb-s2x-format-5"])
@pytest.mark.parametrize(("frames", "usual_s"), [(30, None), (30, 0.0175), (23, 0.007)])
@pytest.mark.stress
def test_bounds_are_kept_by_plans_and_updates(frames, usual_s, framing):
    own = {
        0: {"max_revisit_s": 0.005},
        5: {"max_revisit_s": 0.012, "demand_bps": 1e6},
        7: {"committed_bps": 4e7},
    }
    users = [entry | own.get(k % 10, {}) for k, entry in enumerate(USERS)]
    before = plan(
        users, superframe={"frames": frames, "max_revisit_s": usual_s, "framing": framing}
    )
    for document in (before, after_an_update(before)):
        assert_guarantees(document)
        wait_s = waits_s(document)
        in_view = [u for u in document["users"] if u["unserved_reason"] != "below_min_elevation"]
        assert all(wait_s[u["id"]] <= (u.get("max_revisit_s") or usual_s or 1) for u in in_view)
        assert document["summary"]["missed_revisit_ids"] == ["SYD"]  # below the horizon
        assert document["summary"]["missed_commitment_ids"] == []


def test_the_evaluator_gives_each_wait_and_their_distribution(example_plan):
    evaluation, wait_s = run("create_evaluation", {"plan": example_plan}), waits_s(example_plan)
    assert {u["id"]: u["revisit_s"] for u in evaluation["users"] if u["rate_bps"]} == pytest.approx(
        wait_s
    )
    counts = {
        round(bar["revisit_s"] / DWELL_S): bar["users"] for bar in evaluation["revisits"]["counts"]
    }
    assert counts == Counter(round(time_s / DWELL_S) for time_s in wait_s.values())
    assert evaluation["revisits"]["max_s"] == pytest.approx(max(wait_s.values()))


def test_frames_are_ordered_so_that_waits_are_short():
    places = [user(k, 25 * (k // 3 - 1), 25 * (k % 3) - 15) for k in range(6)]
    assert max(waits_s(plan(places, payload={"max_active_beams": 1})).values()) <= 7 * DWELL_S


def test_a_bound_that_cannot_be_kept_is_listed_and_priority_decides():
    users = [
        user(k, 30 * k - 30, 10, max_revisit_s=1.5 * DWELL_S if k == 2 else 2.5 * DWELL_S)
        for k in range(3)
    ]
    document = plan(users, payload={"max_active_beams": 1}, superframe={"frames": 8})
    late = [u["id"] for u in users if waits_s(document)[u["id"]] > u["max_revisit_s"]]
    assert late == document["summary"]["missed_revisit_ids"] != []
    assert "wait longer" in document["warnings"][-1]
    for first in range(3):
        users = [
            user(k, 30 * k - 30, 10, max_revisit_s=2.5 * DWELL_S, priority=int(k == first))
            for k in range(3)
        ]
        summary = plan(users, payload={"max_active_beams": 1}, superframe={"frames": 8})["summary"]
        assert str(first) not in summary["missed_revisit_ids"]
        assert summary["served_users"] == 3


@pytest.mark.parametrize(
    ("own", "usual", "field"),
    [({"max_revisit_s": 1e-3}, {}, r"users\[0\]"), ({}, {"max_revisit_s": 1e-3}, "superframe")],
)
def test_a_bound_under_one_dwell_is_refused(own, usual, field):
    with pytest.raises(ProblemError, match=field + ".max_revisit_s: is less than one dwell"):
        plan([user("a", 1, 1, **own)], superframe=usual)


@pytest.mark.stress
def test_what_bounds_and_a_logon_area_cost_the_us_airports():
    scenario = default_scenario(longitude_deg=-100)
    users = airports(scenario, "US")
    others = np.arange(len(users)) % 10 > 0

    def log_rates(users=users, **sections):
        evaluation = evaluate_plan(plan_superframe(replace(scenario, **sections), users))
        assert not (evaluation.revisit_s > users.max_revisit_s).any()
        return np.log(evaluation.rate_bps)

    plain, short = log_rates(), log_rates(superframe=Superframe(frames=15))
    assert (log_rates(superframe=Superframe(max_revisit_s=0.0175)) - short).mean() >= np.log(0.99)
    tenth = log_rates(replace(users, max_revisit_s=np.where(others, np.nan, 0.01)))
    assert (tenth - plain)[others].mean() > np.log(0.95)
    pacific = LogonArea(latitude_deg=5, longitude_deg=-130, radius_m=1.2e6)
    assert (log_rates(logon_areas=(pacific,)) - plain).mean() > np.log(0.95)


@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"options": PAPER},
        {"payload": {"beam_power_range_db": 3}},
        {"payload": {"beam_power_range_db": 3}, "options": {"sharing": "none"}},
        {"superframe": {"framing": "dvb-s2x-format-5", "max_revisit_s": 0.02}},
    ],
)
@pytest.mark.stress
def test_every_point_of_a_logon_area_hears_a_beam(sections):
    areas = [OCEAN, {"latitude_deg": 40, "longitude_deg": 0, "radius_m": 9e5}]
    before = run("create_plan", request(USERS, **sections) | {"logon_areas": areas})
    for document in (before, after_an_update(before)):
        assert_guarantees(document)
        assert [area["covered_percent"] for area in document["summary"]["logon_coverage"]] == [
            100,
            100,
        ]
        assert min(best_snir_db(document, area).min() for area in areas) >= -2.35 + 0.5
    table = run(
        "decode_telecommands", {"packets": run("create_telecommands", {"plan": before})["packets"]}
    )
    planned, uploaded = (
        {(f["index"], b["beam_index"]) for f in d["frames"] for b in f["beams"] if b.get("logon")}
        for d in (before, table)
    )
    assert planned == uploaded != set()
    rows = csv.DictReader(io.StringIO(run_bytes("export_beams", {"plan": before}).decode()))
    assert sum(row["logon"] == "1" for row in rows) == len(planned)


@pytest.mark.stress
def test_a_logon_place_has_the_atmosphere_of_a_user_there():
    areas = [(5, 0, 6e5), (46, 9, 3e5), (0, 80, 4e5)]  # the tropics, the Alps and the limb
    scenario = replace(
        default_scenario(),
        link=Link(atmosphere="itu-r"),
        logon_areas=tuple(
            LogonArea(latitude_deg=y, longitude_deg=x, radius_m=r) for y, x, r in areas
        ),
    )
    places = logon_places(scenario).scene.users
    some = places.take(np.random.default_rng(0).choice(len(places), 300))
    exact_db = with_median_loss(scenario, some).atmospheric_loss_db
    assert exact_db.max() > 5
    assert (some.atmospheric_loss_db > exact_db - 0.1).all()
    assert np.median(some.atmospheric_loss_db - exact_db) < 0.1


@pytest.mark.stress
def test_logon_areas_are_planned_and_evaluated_under_the_atmosphere():
    wet = {"atmosphere": "itu-r", "sky_noise": True}
    area = {"latitude_deg": 0, "longitude_deg": 76, "radius_m": 4e5}

    def planned(link):
        sections = request([user("a", 48, 11)], payload={"rf_power_w": 20}, link=link)
        return run("create_plan", sections | {"logon_areas": [area]})

    def covered_percent(document):
        summary = run("create_evaluation", {"plan": document})["summary"]
        return summary["logon_coverage"][0]["covered_percent"]

    clear = planned({})
    assert covered_percent(clear) == covered_percent(planned(wet)) == 100
    assert covered_percent(clear | {"link": clear["link"] | wet}) < 100


@pytest.mark.stress
def test_without_the_maps_logon_areas_are_evaluated_in_clear_air_but_never_planned(monkeypatch):
    sections = request([user("a", 48, 11)], link={"atmosphere": "itu-r"})
    area = {"latitude_deg": 5, "longitude_deg": 0, "radius_m": 2e5}
    document = run("create_plan", sections | {"logon_areas": [area]})
    assert run("create_evaluation", {"plan": document})["warnings"] == []
    monkeypatch.setitem(sys.modules, "itur", None)
    evaluation = run("create_evaluation", {"plan": document})
    assert evaluation["summary"]["logon_coverage"][0]["covered_percent"] == 100
    assert "clear air" in evaluation["warnings"][0]
    assert run("create_telecommands", {"plan": document})["packets"]
    with pytest.raises(ProblemError, match="EXTRAS=atmosphere"):
        run("update_plan", {"plan": document, "upsert": [user("a", 48, 11, attenuation_db=1)]})


def test_traffic_beams_count_and_what_cannot_be_covered_is_reported():
    here, limb = (
        {"latitude_deg": y, "longitude_deg": 11, "radius_m": r} for y, r in ((48, 5e4), (76, 6e5))
    )
    document = run("create_plan", request([user("a", 48, 11)]) | {"logon_areas": [here]})
    assert not any(beam.get("logon") for frame in document["frames"] for beam in frame["beams"])
    starved = request(
        [user("a", 48, 11)], payload={"max_active_beams": 1}, superframe={"frames": 3}
    )
    document = run("create_plan", starved | {"logon_areas": [OCEAN, limb]})
    ocean, polar = document["summary"]["logon_coverage"]
    assert ocean["covered_percent"] == pytest.approx(
        100 * (best_snir_db(document, OCEAN) > -1.85).mean(), abs=6
    )
    assert ocean["covered_percent"] < 60
    assert len(ocean["dark_places"]) > 5
    assert 40 < polar["out_of_view_percent"] < 55
    assert [text.startswith("Only") for text in document["warnings"]] == [True, True]
    assert document["summary"]["served_users"] == 1


def test_the_time_plan_has_what_a_satellite_access_table_needs(example_plan):
    found = run(
        "export_time_plan", {"plan": example_plan, "activation_time": "2030-01-01T12:00:00Z"}
    )
    assert found["time_of_application"] == "2030-01-01T12:00:00Z"
    assert found["time_plan_id"].to_bytes(4).hex() == example_plan["plan_id"][:8]
