"""The gateway's schedule, for a payload of either kind. tests/on_air.py checks its rates."""

import copy
import json
from itertools import pairwise

import pytest

from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from tests.on_air import gateway_schedule, held_by_gateway
from tests.service.test_telecommands import decode, packets_of
from tests.service.test_transparent import held_update
from tests.service.test_whole_frames import FORMAT_5, USERS
from tests.support import ROOT, plan, rates, run, user

FIXTURES = ROOT / "tests" / "fixtures"


@pytest.fixture(scope="module", params=["regenerative", "transparent"])
def running(request):
    payload = {"processing": request.param, "max_active_beams": 8}
    users = [entry | {"demand_bps": 5e6} for entry in USERS[:200]]
    return plan([*users, user("hidden", 0, 190)], payload=payload, superframe=FORMAT_5)


def test_it_lists_every_user_and_each_modulators_dwells_in_order(running):
    schedule = gateway_schedule(running)
    assert rates(schedule) == pytest.approx(rates(running))
    hidden = {"rate_bps": 0, "unserved_reason": "below_min_elevation", "carrier": None}
    assert schedule["users"][-1] == hidden | {"id": "hidden", "dwells": []}
    assert schedule["table_id"] == decode(packets_of(running))["table_id"]
    for modulator in schedule["modulators"]:
        frames = [dwell["frame"] for dwell in modulator["dwells"]]
        assert frames == sorted(set(frames))
        assert [x["start_s"] for x in modulator["dwells"]] == pytest.approx(
            [frame * 1.152e-3 for frame in frames]
        )
    assert len(held_by_gateway(schedule)[0]) == running["summary"]["lit_beams"]


def test_changes_applied_in_turn_give_the_whole_schedule(running):
    plans = [running, held_update(running)]
    plans.append(run("update_plan", {"plan": plans[-1], "upsert": [user("far", -45, 40)]}))
    plans.append(run("update_plan", {"plan": plans[-1], "max_active_beams": 5}))
    sent = [gateway_schedule(running)]
    for before, after in pairwise(plans):
        sent.append(gateway_schedule(after, previous_plan=before))
        assert sent[-1]["base_plan_id"] == before["plan_id"]
        assert held_by_gateway(*sent) == held_by_gateway(gateway_schedule(after))
    assert sent[1]["removed_users"]
    assert any(modulator["dropped_frames"] for modulator in sent[-1]["modulators"])


def test_one_fade_changes_little_and_no_change_nothing(running):
    patch = [{"id": USERS[5]["id"], "attenuation_db": 3}]
    faded = run("update_plan", {"plan": running, "patch": patch, "max_beam_changes": 0})
    changes = gateway_schedule(faded, previous_plan=running)
    assert USERS[5]["id"] in rates(changes)
    assert len(changes["users"]) <= 20
    assert sum(len(modulator["dwells"]) for modulator in changes["modulators"]) <= 24
    same = gateway_schedule(run("update_plan", {"plan": faded}), previous_plan=faded)
    assert same["modulators"] == same["users"] == []


def test_stated_rates_are_not_trusted_and_a_plan_unfit_to_fly_is_refused(running):
    document = copy.deepcopy(running)
    document["users"][0]["rate_bps"] *= 2
    assert gateway_schedule(document)["users"] == gateway_schedule(running)["users"]
    document["users"][0]["attenuation_db"] = 20
    with pytest.raises(ProblemError, match=r"^plan\..*short of its MODCOD's threshold"):
        gateway_schedule(document)
    with pytest.raises(ProblemError, match=r"^previous_plan\."):
        gateway_schedule(running, previous_plan=document)


@pytest.mark.parametrize("time", ["9999-12-31T23:59:59-14:00", "0001-01-01T00:00:00+14:00"])
def test_a_time_that_no_upload_could_have_is_refused(running, time):
    with pytest.raises(ProblemError, match=r"^activation_time: must be in the years"):
        gateway_schedule(running, activation_time=time)


def test_a_regenerative_plan_that_no_table_can_hold_has_no_table_id():
    ours = [{"name": "ours", "spectral_efficiency": 1, "esn0_db": 0}]
    schedule = gateway_schedule(plan([user("a", 1, 1)], link={"modcod_set": ours}))
    assert schedule["table_id"] is None
    assert schedule["modulators"][0]["dwells"][0]["segments"][0]["pls_code"] is None


@pytest.mark.parametrize("path", sorted(FIXTURES.glob("format-*/*plan.json")), ids=str)
def test_every_stored_plan_has_a_schedule(path):
    document = json.loads(path.read_text())
    assert rates(gateway_schedule(document)) == pytest.approx(rates(document))


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    before = str(FIXTURES / "columns-1" / "transparent-plan.json")
    after = str(FIXTURES / "format-4" / "updated-plan.json")
    flags = ["--format", "gateway", "--activation-time", "2030-01-01T13:00:00+01:00"]
    assert main(["export", after, "--previous-plan", before, *flags]) == 0
    schedule = json.loads((tmp_path / "gateway.json").read_text())
    assert schedule["activation_time"] == "2030-01-01T12:00:00Z"
    printed = capsys.readouterr().out
    assert schedule["table_id"] in printed
    assert schedule["base_plan_id"] in printed
    assert main(["export", after, *flags, "--apid", "3"]) == 1
    assert "--apid is only for" in capsys.readouterr().err
