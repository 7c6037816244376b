import copy

import numpy as np
import pytest

from benchmarks.transcription import transfer_matrix
from rrm_core import Users
from rrm_core.study.simulation.trials import paper_scenario
from rrm_service.base.problems import Kind, ProblemError
from tests.support import PAPER, plan, rates, run, user

USERS = [user("a", 0, 10), user("b", 48, 11), user("c", 47, 16), user("d", -33.9, 18.4)]


@pytest.fixture
def four():
    options = PAPER | {"beam_selection": "nearest"}
    return plan(USERS, payload={"rf_power_w": 40}, superframe={"frames": 1}, options=options)


def test_stated_snirs_and_rates_are_not_trusted(four):
    honest = run("create_evaluation", {"plan": four})
    for beam in four["frames"][0]["beams"]:
        beam["segments"][0]["users"][0]["snir_db"] = 30.0
    four["users"][0]["rate_bps"] *= 2
    evaluation = run("create_evaluation", {"plan": four})
    assert evaluation["users"] == honest["users"]
    snir_db = [entry["snir_db"] for entry in evaluation["users"]]
    assert snir_db == pytest.approx([8.229, 4.970, 5.135, 7.116], abs=0.002)
    assert "1 user(s) state a rate_bps" in evaluation["warnings"][0]


def test_interferers_are_the_strongest_beams(four):
    beams = four["frames"][0]["beams"]
    centres = (np.array([beam[name] for beam in beams]) for name in ("u", "v", "power_w"))
    heard_db = 10 * np.log10(transfer_matrix(paper_scenario(), Users.at([48], 11), *centres)[0])
    request = {"plan": four, "report_users": ["b"], "max_interferers": 9}
    (entry,) = run("create_evaluation", request)["users"]
    order = np.argsort(-heard_db)[1:]
    assert [o["beam_index"] for o in entry["interferers"]] == [
        beams[j]["beam_index"] for j in order
    ]
    assert [o["inr_db"] for o in entry["interferers"]] == pytest.approx(heard_db[order], abs=1e-4)


def test_the_margin_absorbs_a_small_fade_and_no_more(four):
    changes = [
        {"id": "a", "attenuation_db": 0.4},
        {"id": "b", "attenuation_db": 6},
        user("d", 33.9, -161.6),
    ]
    evaluation = run("create_evaluation", {"plan": four, "users": changes})
    assert rates(evaluation) == pytest.approx(rates(four) | {"b": 0, "d": 0})
    reasons = [entry["unserved_reason"] for entry in evaluation["users"]]
    assert reasons == [None, "link_does_not_close", None, "below_min_elevation"]


def _beam(document, row=0):
    return document["frames"][0]["beams"][row]


def _segment(document, row=0):
    return _beam(document, row)["segments"][0]


@pytest.mark.parametrize(
    ("damage", "field"),
    [
        (lambda p: p["frames"][0]["beams"].append(_beam(p)), "frames[0].beams[4].beam_index"),
        (lambda p: _beam(p).update(beam_index=99_999), "beams[0].beam_index"),
        (lambda p: _beam(p).update(u=0.1), "beams[0].beam_index"),
        (lambda p: _beam(p).update(power_w=11.0), "frames[0].beams"),
        (lambda p: p["payload"].update(max_beam_power_w=5), "beams[0].power_w"),
        (lambda p: p["payload"].update(max_active_beams=3), "frames[0].beams"),
        (lambda p: _beam(p).update(segments=[]), "beams[0].segments"),
        (lambda p: _segment(p).update(first_slot=1), "slot_count"),
        (lambda p: _beam(p)["segments"].append(_segment(p)), "segments[1].first_slot"),
        (lambda p: _segment(p).update(modcod="QPSK 7/7"), "modcod"),
        (lambda p: _segment(p)["users"].append(_segment(p, 1)["users"][0]), "segments[0].users"),
        (lambda p: _segment(p, 1).update(users=_segment(p)["users"]), "users[0].id"),
        (lambda p: _segment(p)["users"][0].update(id="nobody"), "users[0].id"),
        (lambda p: p["frames"][0]["beams"].pop(0), "users[3].unserved_reason"),
        (lambda p: p["users"][1].update(unserved_reason="no_capacity"), "users[1].unserved_reason"),
        (lambda p: p["frames"].clear(), "frames"),
    ],
)
def test_a_plan_that_contradicts_itself_is_rejected(four, damage, field):
    damage(four)
    with pytest.raises(ProblemError) as caught:
        run("create_evaluation", {"plan": copy.deepcopy(four)})
    assert caught.value.kind is Kind.INCONSISTENT_PLAN
    assert caught.value.errors[0][0].startswith("plan.")
    assert caught.value.errors[0][0].endswith(field)


def test_an_unknown_changed_user_is_named(four):
    with pytest.raises(ProblemError, match=r"users\[0\].id: 'z' is not a user"):
        run("create_evaluation", {"plan": four, "users": [{"id": "z"}]})


@pytest.mark.parametrize(
    ("damage", "field"),
    [
        (lambda p: _beam(p, 2).update(power_w=float("nan")), "plan.frames[0].beams[2].power_w"),
        (lambda p: p["users"][3].update(colour=1), "plan.users[3].colour"),
        (lambda p: p["users"].clear(), "plan.frames[0].beams[0].segments[0].users[0].id"),
        (lambda p: p.update(frames=7), "plan.frames"),
        (lambda p: p["payload"].update(rf_power_w=float("inf")), "plan.payload.rf_power_w"),
        (lambda p: p.update(format_version=2), "plan.format_version"),
    ],
)
def test_bad_fields_deep_in_a_plan_are_named(four, damage, field):
    damage(four)
    with pytest.raises(ProblemError) as caught:
        run("create_evaluation", {"plan": four})
    assert caught.value.errors[0][0] == field
