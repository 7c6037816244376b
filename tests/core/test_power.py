"""`save_power`: the least power that meets every demand, in fresh plans and in updates."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.corpus.requests import mixed_request
from benchmarks.inputs import default_scenario
from benchmarks.power import at_load, system
from rrm_core import Options, Pool, Users, evaluate_plan, plan_superframe, update_plan
from rrm_core.checking import logon_coverage, plan_warnings, planned_waits
from rrm_core.checking.evaluation import check_guarantees
from rrm_core.model.scenario import revisit_frames
from tests.bisection import bisected_w
from tests.support import seeds

SAVING = Options(save_power=True)


@pytest.fixture(scope="module")
def network():
    return system("US", 300, 8, 400)


def saved(scenario, users):
    plan = plan_superframe(scenario, users, SAVING)
    check_guarantees(plan)
    return plan


def updated(plan, users, **keywords):
    update = update_plan(plan, users, np.arange(len(users)), **keywords)
    check_guarantees(update.plan)
    return update


def meets_all(plan):
    return (evaluate_plan(plan).rate_bps >= plan.users.demand_bps * (1 - 1e-9)).all()


@pytest.mark.parametrize(
    "load", [0.2, *(pytest.param(x, marks=pytest.mark.stress) for x in (0.1, 0.5, 0.9))]
)
def test_the_power_is_within_a_tenth_of_a_bisections(network, load):
    scenario, users = network[0], at_load(network[1], load)
    plan = saved(scenario, users)
    assert meets_all(plan)
    assert plan.scenario == scenario
    assert plan.radiated_power_w <= 1.1 * bisected_w(scenario, users)


def test_a_lone_terminal_takes_about_what_its_link_budget_says():
    """The check values give it 8.231 dB at 10 W. QPSK 1/2, at 1 dB and the margin, would do."""
    plan = saved(default_scenario(), Users.at([0.0], [10.0], demand_bps=0.95 * 0.989 * 500e6))
    assert meets_all(plan)
    assert plan.radiated_power_w == pytest.approx(10 ** ((10 + 1.5 - 8.231) / 10), rel=0.15)


@pytest.mark.parametrize("load", [1.5, np.inf])
def test_where_demands_cannot_be_met_the_plan_is_as_without(network, load):
    scenario, users = network[0], at_load(network[1], load)
    plan = saved(scenario, users)
    assert plan.operating_power_w is None
    assert np.array_equal(plan.rate_bps, plan_superframe(scenario, users).rate_bps)
    assert any("state no demand_bps" in text for text in plan_warnings(plan)) == np.isinf(load)


def test_a_pools_maximum_bounds_members_that_state_no_demand(network):
    scenario, users = network
    most_bps = 0.2 * users.demand_bps.sum()
    pooled = replace(at_load(users, np.inf), pool=np.zeros(len(users)))
    plan = saved(replace(scenario, pools=(Pool(id="all", max_bps=most_bps),)), pooled)
    assert 0.98 * most_bps <= plan.rate_bps.sum() <= most_bps
    assert plan.radiated_power_w < 40


@pytest.mark.parametrize("seed", seeds(1, 10))
def test_saving_costs_no_rate_no_revisit_and_no_logon_coverage(seed):
    scenario, users = mixed_request(seed + 2, (30, 150))
    free = replace(users, committed_bps=0 * users.weight, demand_bps=np.inf * users.weight)
    users = replace(users, demand_bps=0.3 * plan_superframe(scenario, free).rate_bps)
    plain, plan = plan_superframe(scenario, users), saved(scenario, users)
    assert (plan.rate_bps >= plain.rate_bps.clip(max=users.demand_bps)).all()
    assert plan.radiated_power_w < plain.radiated_power_w / 2
    was_late, is_late = (
        planned_waits(scenario, each.schedule, len(users)) > revisit_frames(scenario, users)
        for each in (plain, plan)
    )
    assert not (is_late & ~was_late).any()
    areas = (logon_coverage(scenario, each.schedule) for each in (plain, plan))
    assert all(now.covered_percent >= was.covered_percent for was, now in zip(*areas, strict=True))


def test_updates_follow_the_demand_up_and_down(network):
    scenario, users = network
    plan = saved(scenario, at_load(users, 0.2))
    for load in (0.25, 0.6, 1.5, 0.3):
        plan = updated(plan, at_load(users, load)).plan
        fresh = saved(scenario, at_load(users, load))
        assert meets_all(plan) == (load < 1)
        assert plan.radiated_power_w == pytest.approx(fresh.radiated_power_w, rel=0.3)
        assert plan.rate_bps.sum() >= 0.95 * fresh.rate_bps.sum()


@pytest.mark.parametrize("load", [0.3, pytest.param(0.75, marks=pytest.mark.stress)])
def test_the_power_does_not_flap_when_the_demand_wavers(network, load):
    scenario, users = network
    plan, random = saved(scenario, at_load(users, load)), np.random.default_rng(0)
    power_w, churn = [plan.operating_power_w], 0.0
    for step in range(10):
        factor = (1.05 if step % 2 == 0 else 0.95) * random.uniform(0.97, 1.03, len(users))
        update = updated(plan, at_load(users, load * factor), churn=churn)
        plan, churn = update.plan, update.churn
        assert meets_all(plan)
        power_w.append(plan.operating_power_w)
    assert np.diff(power_w).min() >= 0
    assert np.count_nonzero(np.diff(power_w)) <= 2


def test_held_beams_keep_their_power_and_a_free_update_catches_up(network):
    scenario, users = network
    plan, more = saved(scenario, at_load(users, 0.2)), at_load(users, 0.3)
    held = updated(plan, more, max_beam_changes=0)
    assert held.beam_changes == 0
    assert held.plan.operating_power_w == plan.operating_power_w
    assert any("could raise the power" in text for text in plan_warnings(held.plan))
    assert meets_all(updated(held.plan, more, churn=held.churn).plan)


def test_a_deep_fade_and_a_lower_limit_on_the_power_are_both_followed(network):
    scenario, users = network[0], at_load(network[1], 0.2)
    faded = replace(users, attenuation_db=np.where(np.arange(len(users)) < 3, 12.0, 0))
    plan = updated(saved(scenario, users), faded).plan
    assert meets_all(plan)
    limited = updated(plan, faded, rf_power_w=10).plan
    assert limited.operating_power_w is None
    assert limited.radiated_power_w == pytest.approx(10)
