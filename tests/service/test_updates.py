import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.inputs import churned, clustered_users, uniform_users
from benchmarks.measure import upload_octets
from rrm_core import Options, Superframe, Users, plan_superframe, update_plan
from rrm_core.checking.evaluation import check_guarantees
from rrm_core.study.simulation.trials import PAPER_METHOD, paper_scenario
from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from tests.guarantees import assert_guarantees
from tests.strategies import crowd, plan_requests
from tests.support import lit_pairs, plan, rates, run, user


@settings(max_examples=80)
@given(plan_requests(), st.integers(0, 2**32))
@pytest.mark.stress
def test_updates_keep_the_guarantees_and_say_what_moved(request, seed):
    random, before = np.random.default_rng(seed), run("create_plan", request)
    ids = [entry["id"] for entry in request["users"]]
    centre = request["users"][0]["latitude_deg"], request["users"][0]["longitude_deg"]
    remove = ids[2::7]
    upsert = crowd(random, 2, centre, 3, True) + crowd(random, 3, centre, 10, True, prefix="new")
    after = run("update_plan", {"plan": before, "upsert": upsert, "remove": remove})
    expected = [name for name in ids if name not in remove]
    added = [entry["id"] for entry in upsert if entry["id"] not in ids]
    assert_guarantees(after, expected + added)
    changes = after["changes"]
    assert (changes["added_users"], changes["removed_users"]) == (added, remove)
    was, now = (set(_lit(document)) for document in (before, after))
    for name, beams in [("lit_beams", now - was), ("darkened_beams", was - now)]:
        assert {(b["frame"], b["beam_index"], b.get("carrier")) for b in changes[name]} == beams
    was, now = _beams_by_user(before), _beams_by_user(after)
    assert changes["reassigned_users"] == [name for name in expected if was[name] != now[name]]


def _lit(document):
    return {
        (frame["index"], beam["beam_index"], beam.get("carrier")): beam
        for frame in document["frames"]
        for beam in frame["beams"]
    }


def _beams_by_user(document):
    beams = {entry["id"]: set() for entry in document["users"]}
    for key, beam in _lit(document).items():
        for grant in (grant for segment in beam["segments"] for grant in segment["users"]):
            beams[grant["id"]].add(key)
    return beams


@pytest.mark.parametrize("options", [Options(), Options(sharing="none"), PAPER_METHOD])
@pytest.mark.stress
def test_fifty_small_updates_stay_close_to_a_fresh_plan(options):
    scenario = paper_scenario(20)
    users = pool = clustered_users(scenario, 1500)
    current = plan_superframe(scenario, users, options)
    for step in range(50):
        users, previous_row = churned(users, pool, 0.01, step)
        update = update_plan(current, users, previous_row)
        assert len(update.darkened) <= 0.05 * len(current.schedule.beams)
        current = update.plan
    assert options.sharing == "none" or (current.rate_bps > 0).all()
    assert current.rate_bps.sum() > 0.95 * plan_superframe(scenario, users, options).rate_bps.sum()


def test_equal_powers_that_fill_the_budget_stay_in_frames_that_nothing_disturbs():
    users = uniform_users(paper_scenario(20), 3000)
    level = plan_superframe(paper_scenario(20, max_active_beams=48), users)
    scenario = paper_scenario(20, beam_power_range_db=4, max_active_beams=48)
    after = users.take(np.arange(3000))
    after.attenuation_db[0] = 0.1
    updated = update_plan(replace(level, scenario=scenario), after, np.arange(3000)).plan
    check_guarantees(updated)
    beams = updated.schedule.beams
    disturbed = level.schedule.beams.frame[
        level.schedule.grant_beam[level.schedule.grants.user == 0]
    ]
    assert beams.power_w[~np.isin(beams.frame, disturbed)] == pytest.approx(2000 / 48)


@pytest.mark.parametrize("sharing", ["auto", "none"])
@pytest.mark.parametrize("beams", [None, 48])
@pytest.mark.stress
def test_fitted_powers_stay_so_that_differences_are_short(sharing, beams):
    scenario = paper_scenario(20, beam_power_range_db=4, max_active_beams=beams)
    users, pool = (uniform_users(scenario, 3000, seed) for seed in (0, 1))
    options = Options(sharing=sharing)
    current = plan_superframe(scenario, users, options)
    for step in range(6):
        users, previous_row = churned(users, pool, 0.01, step)
        before, current = current, update_plan(current, users, previous_row).plan
        check_guarantees(current)
        assert upload_octets(current, before) <= 0.15 * upload_octets(current)
    assert current.rate_bps.sum() > 0.97 * plan_superframe(scenario, users, options).rate_bps.sum()


@pytest.mark.parametrize("sharing", ["auto", "none"])
def test_commitments_that_need_fitted_powers_outlast_updates(sharing):
    scenario, options = paper_scenario(20, beam_power_range_db=4), Options(sharing=sharing)
    users = pool = uniform_users(scenario, 1500)
    current = plan_superframe(scenario, users, options)
    committed_bps = np.where(np.arange(1500) % 10, 0, 0.999 * current.rate_bps)
    users = replace(users, committed_bps=committed_bps)
    current, untouched = replace(current, users=users), np.ones(1500, bool)
    for step in range(3):
        users, previous_row = churned(users, pool, 0.01, step)
        update = update_plan(current, users, previous_row)
        current, untouched[update.updated], untouched[previous_row < 0] = update.plan, False, False
        assert (current.rate_bps >= committed_bps)[untouched].all()


def test_an_empty_update_changes_nothing(example_plan):
    after = run("update_plan", {"plan": example_plan})
    assert after["frames"] == example_plan["frames"]
    assert not after["changes"]["replan_recommended"]


def test_neighbours_share_what_is_freed_and_follow_new_weights():
    before = plan([user(name, 48, 11) for name in "abc"])
    after = run(
        "update_plan", {"plan": before, "upsert": [user("a", 48, 11, weight=2)], "remove": ["c"]}
    )
    total_bps = before["summary"]["throughput_bps"]
    assert rates(after) == pytest.approx({"a": total_bps * 2 / 3, "b": total_bps / 3}, rel=0.01)
    assert lit_pairs(after) == lit_pairs(before)


def test_a_fresh_plan_is_recommended_when_it_is_clearly_better(example_plan):
    ids = [entry["id"] for entry in example_plan["users"]]
    newcomers = crowd(np.random.default_rng(0), 3000, (-10, -30), 10, False)
    after = run("update_plan", {"plan": example_plan, "upsert": newcomers, "remove": ids[1:]})
    users = [
        {k: entry[k] for k in ("id", "latitude_deg", "longitude_deg")} for entry in after["users"]
    ]
    gain = plan(users)["summary"]["throughput_bps"] / after["summary"]["throughput_bps"] - 1
    assert after["changes"]["fresh_plan_gain_percent"] == pytest.approx(100 * gain, abs=0.01)
    assert after["changes"]["replan_recommended"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"remove": ["z"]}, r"remove\[0\]: 'z' is not a user"),
        ({"max_beam_changes": 0, "rf_power_w": 10}, "max_beam_changes: is 0, but .* 10 W"),
        ({"remove": ["a"], "upsert": [user("a", 1, 1)]}, "in upsert too"),
        ({"upsert": [user("b", 1, 1)] * 2}, r"upsert\[1\].id: 'b' is a duplicate"),
    ],
)
def test_bad_updates(change, message):
    with pytest.raises(ProblemError, match=message):
        run("update_plan", {"plan": plan([user("a", 1, 1)]), **change})


def test_the_command(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plan.json").write_text(json.dumps(plan([user("a", 1, 1), user("b", 9, 9)])))
    (tmp_path / "new.json").write_text(json.dumps([user("c", 30, 30)]))
    assert main(["update", "plan.json", "--upsert", "new.json", "--remove", "a"]) == 0
    assert "1 added, 1 removed" in capsys.readouterr().out
    assert list(rates(json.loads((tmp_path / "updated-plan.json").read_text()))) == ["b", "c"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sharing", ["auto", "none"])
def test_a_plan_that_lights_nothing_can_be_evaluated_and_updated(sharing):
    dark = plan([user("far", 0, -170)], options={"sharing": sharing})
    evaluation = run("create_evaluation", {"plan": dark, "compare": ["vdi", "mmse"]})
    assert (
        evaluation["summary"]["throughput_bps"]
        == evaluation["comparisons"][1]["throughput_bps"]
        == 0
    )
    after = run("update_plan", {"plan": dark, "upsert": [user("near", 10, 10)]})
    assert_guarantees(after)
    assert len(lit_pairs(after)) == (30 if sharing == "auto" else 1)


def test_an_update_that_crowds_someone_out_is_compared_with_a_fresh_plan():
    scenario = replace(paper_scenario(max_active_beams=1), superframe=Superframe(frames=2))
    users = Users.at([48.0] * 40, 11.0)
    old = plan_superframe(scenario, users)
    for newcomers, compared in ((1, False), (2, True)):
        after = Users.at([48.0] * 40 + [0, -30][:newcomers], 11.0)
        update = update_plan(old, after, np.append(np.arange(40), [-1] * newcomers))
        assert (update.plan.rate_bps == 0).sum() == compared
        assert (update.fresh_gain is not None) == compared


@pytest.mark.parametrize("beams", [4, 16, 48])
def test_a_remote_newcomer_gets_a_beam_although_all_are_lit(beams):
    scenario = paper_scenario(max_active_beams=beams)
    users = clustered_users(scenario, 5000)
    old = plan_superframe(scenario, users)
    after = Users.at([*users.latitude_deg, -45, -40, -50], [*users.longitude_deg, -15, 50, 10])
    update = update_plan(old, after, np.append(np.arange(5000), [-1] * 3))
    check_guarantees(update.plan)
    assert len(old.schedule.beams) == 30 * beams
    assert (update.plan.rate_bps > 0).all()
    assert len(update.darkened) <= 0.05 * len(old.schedule.beams)
