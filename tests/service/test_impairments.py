"""Leaks between carriers, distortion and the feeder link, held to plain sums."""

import copy
import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.inputs import airports, default_scenario
from rrm_core import Link, evaluate_plan, plan_superframe
from rrm_core.physics.adjacent import leaked_part
from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from tests.guarantees import assert_guarantees, filtered_part
from tests.sky import assert_modcods_hold
from tests.support import EXAMPLES, PAPER, plan, run, user

USERS = json.loads((EXAMPLES / "airports.json").read_text())["users"]
FEW_FRAMES = {"frames": 6}
# Three frequencies a symbol rate apart. The last has only the other polarisation.
PACKED = [
    {"frequency_hz": hz, "polarisation": hand}
    for hz, hand in ((19.5e9, "rhcp"), (20e9, "rhcp"), (20e9, "lhcp"), (20.5e9, "lhcp"))
]
ALL_THREE = {
    "payload": {"carriers": PACKED, "roll_off": 0.35, "intermodulation_db": 16},
    "link": {"feeder_snir_db": 20},
    "superframe": FEW_FRAMES,
}


def evaluated(document, **asked):
    return run("create_evaluation", {"plan": document} | asked)


@pytest.mark.parametrize("roll_off", [0.05, 0.2, 0.35, 1])
def test_the_leak_is_the_overlap_of_two_raised_cosines(roll_off):
    assert leaked_part(roll_off, 1) == pytest.approx(roll_off / 8)
    for apart in 1 + roll_off * np.linspace(0, 1.2, 13):
        assert leaked_part(roll_off, apart) == pytest.approx(
            filtered_part(roll_off, apart), abs=1e-8
        )


@pytest.mark.parametrize("options", [{}, PAPER, {"sharing": "none"}], ids=str)
def test_plans_and_updates_close_with_all_three(options):
    before = plan(USERS, options=options, **ALL_THREE)
    after = run("update_plan", {"plan": before, "upsert": [user("new", 48, 11)]})
    for document in (before, after):
        assert_guarantees(document)
        assert evaluated(document)["warnings"] == []
        assert document["summary"]["served_users"] > 0.9 * len(USERS)


def test_a_plan_that_did_not_count_them_is_not_uploaded():
    ideal = plan(USERS, payload={"carriers": PACKED}, superframe=FEW_FRAMES)
    for section, name, value in (
        ("payload", "roll_off", 0.35),
        ("payload", "intermodulation_db", 20),
        ("link", "feeder_snir_db", 20),
    ):
        real = copy.deepcopy(ideal)
        real[section][name] = value
        with pytest.raises(ProblemError, match="short of its MODCOD's threshold"):
            run("create_telecommands", {"plan": real})


def test_an_evaluation_lists_the_beams_that_leak():
    users = [user(k, 48, 11 + 0.1 * k, carriers=[k]) for k in range(4)]
    sections = ALL_THREE | {"superframe": {"frames": 1}}
    lowest = evaluated(plan(users, options=PAPER, **sections))["users"][0]
    beside, crossed = lowest["interferers"]
    assert (beside["carrier"], crossed["carrier"]) == (1, 2)
    assert beside["inr_db"] - lowest["snr_db"] == pytest.approx(10 * np.log10(0.35 / 8), abs=0.3)
    assert beside["inr_db"] - crossed["inr_db"] == pytest.approx(25, abs=0.3)
    downlink = (1 + 10 ** (lowest["inr_db"] / 10)) / 10 ** (lowest["snr_db"] / 10)
    assert lowest["snir_db"] == pytest.approx(-10 * np.log10(downlink + 10**-1.6 + 0.01), abs=1e-4)


def test_the_command_explains_what_they_take(tmp_path, capsys):
    made = plan([user("a", 0, 10)], payload={"intermodulation_db": 10, "rf_power_w": 1e5})
    (path := tmp_path / "plan.json").write_text(json.dumps(made))
    assert main(["evaluate", str(path), "--explain", "a", "-o", str(tmp_path / "out")]) == 0
    assert "takes 38.23 dB of the SNIR" in capsys.readouterr().out  # from 48.231 dB to 10


def test_other_schemes_are_compared_under_them_too():
    """With one beam on each carrier, precoding has nothing to cancel."""
    users = [user(k, 48, 11 + 0.1 * k, carriers=[k]) for k in range(4)]
    document = plan(users, options=PAPER, **ALL_THREE | {"superframe": {"frames": 1}})
    found = evaluated(document, compare=["mf", "mmse"])
    planned = found["summary"]["shannon_throughput_bps"]
    for scheme in found["comparisons"]:
        assert scheme["shannon_throughput_bps"] == pytest.approx(planned, rel=0.01)


def test_the_worst_case_holds_with_them():
    satellite = {"pointing_error_deg": 0.05}
    sections = {"payload": {"intermodulation_db": 14}, "link": {"feeder_snir_db": 18}}
    assert_modcods_hold(plan(USERS[::3], satellite=satellite, superframe=FEW_FRAMES, **sections))
    leaking = plan(USERS[::3], satellite=satellite, **ALL_THREE)
    for angle in np.arange(6) * np.pi / 3:
        tilt = {"u_deg": 0.05 * np.cos(angle), "v_deg": 0.05 * np.sin(angle)}
        users = evaluated(leaking, pointing_offset=tilt)["users"]
        assert min(u["margin_db"] for u in users if u["rate_bps"]) >= 0.5


def test_roll_off_adds_nothing_to_the_flux():
    made = plan(USERS[::3], **ALL_THREE)
    made["limits"] = {
        "protected_sites": [{"latitude_deg": 48, "longitude_deg": 11, "max_dbw_m2_mhz": -90}]
    }
    sharp = made | {"payload": made["payload"] | {"roll_off": 0}}
    for figure in ("peak_flux", "flux_margins"):
        assert evaluated(made)[figure] == evaluated(sharp)[figure]


@pytest.mark.stress
def test_knowing_the_distortion_beats_a_flat_margin_for_it():
    clean = default_scenario(longitude_deg=-100)
    users, distorted = airports(clean, "US"), replace(clean.payload, intermodulation_db=20)
    knowing = evaluate_plan(plan_superframe(replace(clean, payload=distorted), users))
    assert knowing.rate_bps.all()
    assert knowing.margin_db.min() >= 0.5
    cautious = plan_superframe(replace(clean, link=Link(acm_margin_db=1.5)), users)
    flat = evaluate_plan(replace(cautious, scenario=replace(clean, payload=distorted)))
    assert flat.margin_db.min() < 0.5  # even that is too little for the strongest links
    assert knowing.rate_bps.sum() > flat.rate_bps.sum()


@pytest.mark.parametrize(
    ("apart_hz", "roll_off", "warns"), [(500e6, 0, True), (525e6, 0, False), (500e6, 0.2, False)]
)
def test_close_carriers_with_no_roll_off_get_a_warning(apart_hz, roll_off, warns):
    carriers = [{"frequency_hz": 20e9}, {"frequency_hz": 20e9 + apart_hz}]
    made = plan([user("a", 48, 11)], payload={"carriers": carriers, "roll_off": roll_off})
    assert any("payload.roll_off" in text for text in made["warnings"]) == warns


def test_a_ceiling_under_every_modcod_is_refused_by_name():
    link = {"modcod_set": "dvb-s2", "feeder_snir_db": -3}
    with pytest.raises(ProblemError, match=r"link\.feeder_snir_db: keeps every SNIR under -3\.02"):
        plan([user("a", 48, 11)], link=link, payload={"intermodulation_db": 20})
