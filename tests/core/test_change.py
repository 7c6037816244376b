"""What an update moves, what it keeps, and what it costs against a fresh plan."""

import functools
import json
import statistics
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.measure import geometric_mean_bps
from benchmarks.networks import network, payload_changes
from benchmarks.updates import moved_by_fades, run_day
from rrm_core import (
    Grants,
    InputError,
    Options,
    Reason,
    Schedule,
    Segments,
    Superframe,
    Users,
    plan_superframe,
    update_plan,
)
from rrm_core.checking import logon_coverage
from rrm_core.checking.evaluation import check_guarantees, evaluate_plan
from rrm_core.study.simulation.trials import paper_scenario
from tests.support import ROOT, run


@functools.cache
def planned(region="US", terminals=1000, beams=8, load="full"):
    net = network(region, terminals, beams, load)
    return net, plan_superframe(net.scenario, net.users)


def updated(plan, users=None, **changes):
    """Any further users are newcomers."""
    users, row = plan.users if users is None else users, np.arange(len(plan.users))
    update = update_plan(
        plan, users, np.append(row, [-1] * (len(users) - len(row))).astype(int), **changes
    )
    check_guarantees(update.plan)
    return update


def same_beams(one, other):
    return all(
        map(np.array_equal, vars(one.schedule.beams).values(), vars(other.schedule.beams).values())
    )


def test_one_fade_among_met_demands_moves_a_handful():
    before = run(
        "create_plan", json.loads((ROOT / "tests/fixtures/faults/19-one-fade.json").read_text())
    )
    after = run("update_plan", {"plan": before, "patch": [{"id": "u0", "attenuation_db": 1}]})
    assert len(after["changes"]["reassigned_users"]) <= 3
    assert after["summary"]["unmet_demand_bps"] == after["changes"]["beam_changes"] == 0
    assert after["changes"]["rate_changed_users"] == []


def test_one_fade_near_capacity_moves_a_handful():
    moved = moved_by_fades(planned()[1], 7)
    assert statistics.median(moved) <= 5
    assert max(moved) <= 30


def test_a_user_out_of_view_changes_nothing_for_the_others():
    _, plan = planned()
    update = updated(plan, plan.users.joined(Users.at([0.0], [80.0])))
    assert update.plan.reason[-1] == Reason.BELOW_MIN_ELEVATION
    assert not update.upload_needed
    assert len(update.reassigned) == len(update.rate_changed) == 0


@pytest.mark.parametrize(
    ("case", "limited"),
    [
        (("US", 1000, 8, "full"), False),
        (("10°E", 1000, 8, "full"), True),
        (("US", 4000, 16, "full"), True),
    ],
    ids=["US", "10E, limited", "US, larger and limited"],
)
@pytest.mark.stress
def test_fifty_updates_move_few_and_the_plan_stays_near_a_fresh_one(case, limited):
    net, plan = planned(*case)
    day = run_day(net, plan, 50, len(plan.schedule.beams) // 10 if limited else None, 5)
    assert statistics.median(day.moves) <= 3
    assert np.mean(day.mean_ratios) >= 0.98
    assert max(day.more_unmet) <= 0.005


@pytest.mark.stress
def test_remote_newcomers_are_served_although_every_frame_is_full():
    net, plan = planned("10°E")
    assert run_day(net, plan, 50, None, 1).steps_with_users_left_out == 0


@pytest.mark.stress
def test_a_newcomer_just_outside_a_beam_is_not_hidden_among_its_neighbours():
    net, plan = planned("10°E", 10_000)
    assert run_day(net, plan, 10, None, 1).steps_with_users_left_out == 0


@pytest.mark.parametrize("terminals", [1000, 3000])
@pytest.mark.stress
def test_held_beams_keep_commitments_near_capacity_at_a_small_cost(terminals):
    net, plan = planned(terminals=terminals, load="sold out")
    day = run_day(net, plan, 12, 0, 3)
    assert statistics.median(day.moves) <= 3
    assert np.mean(day.mean_ratios) >= 0.95
    assert max(day.more_unmet) <= 0.001


@pytest.mark.stress
def test_an_overload_that_no_fresh_plan_escapes_leaves_most_beams_in_place():
    net, plan = planned(beams=16, load="sold out")
    update = updated(plan, **payload_changes(net)["half the power"])
    assert not update.replanned
    assert len(update.darkened) < len(plan.schedule.beams) / 3
    is_first = (plan.users.priority == 1) & (plan.users.owed_bps > 0)
    assert (update.plan.rate_bps >= plan.users.owed_bps)[is_first].all()


@pytest.mark.parametrize(("demand_bps", "is_compared"), [(1e6, False), (1e12, True)])
def test_no_fresh_plan_is_made_to_compare_with_one_that_meets_every_demand(demand_bps, is_compared):
    plan = two_towns("auto")
    update = updated(plan, replace(plan.users, demand_bps=np.full(2, demand_bps)))
    assert (update.fresh_gain is not None) == is_compared
    assert (update.churn, update.replan_reason) == (0, None)


@pytest.mark.stress
def test_commitments_near_capacity_stay_met_under_a_limit():
    net, plan = planned(load="sold out")
    assert max(run_day(net, plan, 20, 24, 2).more_unmet) <= 0.005


@pytest.mark.parametrize("case", [("US", 1000, 8, "full"), ("10°E", 3000, 16, "full")], ids=str)
@pytest.mark.stress
def test_most_beams_outlast_a_change_to_the_payload(case):
    net, plan = planned(*case)
    for name, change in payload_changes(net).items():
        after = updated(plan, **change).plan
        fresh = plan_superframe(after.scenario, plan.users)
        kept = (plan.schedule.beams.rows_of(after.schedule.beams) >= 0).sum()
        assert kept >= 0.8 * len(fresh.schedule.beams), name
        assert geometric_mean_bps(after) >= 0.96 * geometric_mean_bps(fresh), name
        for area in logon_coverage(after.scenario, after.schedule):
            assert area.covered_percent == 100


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rf_power_w": 100}, "take more than the 100 W"),
        ({"rf_power_w": 900}, "too far from an equal share of the 900 W"),
        ({"max_active_beams": 7}, "more beams are lit than the 7"),
        ("protected site", "flux density passes the limits"),
    ],
)
def test_a_limit_that_the_new_state_rules_out_is_refused(change, cause):
    net, plan = planned()
    change = payload_changes(net)[change] if isinstance(change, str) else change
    with pytest.raises(InputError, match=f"max_beam_changes: is 0, but .*{cause}") as refusal:
        updated(plan, max_beam_changes=0, **change)
    needed = int(refusal.value.message.split("takes ")[1].split()[0])
    assert updated(plan, max_beam_changes=needed, **change).beam_changes == needed


def test_a_new_margin_needs_no_beam_to_change():
    _, plan = planned()
    after = updated(plan, acm_margin_db=3.0, max_beam_changes=0).plan
    assert same_beams(plan, after)
    assert evaluate_plan(after).margin_db.min() >= 3
    assert (after.rate_bps > 0).all()


def two_towns(sharing):
    scenario = replace(paper_scenario(max_active_beams=2), superframe=Superframe(frames=2))
    return plan_superframe(scenario, Users.at([48.0, -20], 11.0), Options(sharing=sharing))


@pytest.mark.parametrize("sharing", ["auto", "none"])
def test_held_beams_leave_a_remote_newcomer_waiting_until_the_limit_is_lifted(sharing):
    plan = two_towns(sharing)
    users = plan.users.joined(Users.at([10.0], [50.0], committed_bps=1e6))
    held = updated(plan, users, max_beam_changes=0).plan
    assert same_beams(plan, held)
    assert (held.limit_cost.unserved_users, held.limit_cost.unmet_committed_bps) == (1, 1e6)
    assert updated(held, max_beam_changes=0).plan.limit_cost == held.limit_cost
    free = updated(held).plan
    assert free.rate_bps.min() >= 1e6
    assert free.limit_cost is None


@pytest.mark.parametrize("sharing", ["auto", "none"])
def test_a_held_beam_stays_lit_for_nobody_and_serves_whoever_comes(sharing):
    plan = two_towns(sharing)
    alone = update_plan(plan, plan.users.take(np.arange(1)), np.arange(1), max_beam_changes=0).plan
    assert same_beams(plan, alone)
    assert len(alone.schedule.idle) == len(plan.schedule.beams) // 2
    back = updated(alone, plan.users, max_beam_changes=0).plan
    assert back.rate_bps == pytest.approx(plan.rate_bps)
    assert len(updated(alone).plan.schedule.idle) == 0


@pytest.mark.stress
def test_the_limit_s_cost_is_no_more_than_lifting_it_gains():
    net, plan = planned("10°E")
    random = np.random.default_rng(0)
    users, previous_row = net.changed(plan.users, 0.8, random)
    update = update_plan(plan, users, previous_row, max_beam_changes=0)
    held, free = update.plan, updated(update.plan, churn=update.churn).plan
    both = (held.rate_bps > 0) & (free.rate_bps > 0)
    loss = 1 - np.exp(np.log(held.rate_bps[both] / free.rate_bps[both]).mean())
    assert loss / 4 < held.limit_cost.geometric_mean_loss < 1.25 * loss


@pytest.mark.parametrize("sharing", ["auto", "none"])
def test_only_a_user_with_its_own_margin_pays_for_it(sharing):
    users = Users.at([48.0, -20], 11.0, attenuation_db=12.0)
    scenario = replace(paper_scenario(max_active_beams=2), superframe=Superframe(frames=1))
    plan = plan_superframe(scenario, users, Options(sharing=sharing))
    careful = replace(users, acm_margin_db=np.array([4, np.nan]))
    for after in (updated(plan, careful).plan, plan_superframe(scenario, careful, plan.options)):
        evaluation = evaluate_plan(after)
        assert evaluation.margin_db[evaluation.weakest_grant[0]] >= 4
        assert after.rate_bps[0] < 0.9 * plan.rate_bps[0]
        assert after.rate_bps[1] == pytest.approx(plan.rate_bps[1])


def test_a_user_in_two_segments_of_a_dwell_is_left_with_one():
    plan = two_towns("auto")
    twice = np.arange(len(plan.schedule.beams)).repeat(2)
    segments, grants = plan.schedule.segments, plan.schedule.grants
    halves = Segments(twice, np.tile([0, 32], 4), np.full(8, 32), segments.modcod[twice])
    grants = Grants(np.arange(8), grants.user[twice], grants.share[twice], grants.snir_db[twice])
    split = replace(plan, schedule=Schedule(plan.schedule.beams, halves, grants))
    after = updated(split, replace(plan.users, weight=np.array([2.0, 1]))).plan
    assert after.rate_bps == pytest.approx(plan.rate_bps)
