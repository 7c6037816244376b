"""Stating a commitment never makes the plan worse. Each case has a plan known to exist."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.corpus.requests import mixed_request
from benchmarks.inputs import airports, churned, clustered_users, default_scenario, uniform_users
from benchmarks.witnesses import witnessed
from rrm_core import (
    Options,
    Reason,
    Superframe,
    Users,
    find_shortfall,
    plan_superframe,
    update_plan,
)
from rrm_core.checking.advice import plan_warnings
from rrm_core.checking.evaluation import check_guarantees

EUROPE, AMERICA = default_scenario(), default_scenario(longitude_deg=-100)
LONE_BPS = 500e6 * 5.900855


def rates(scenario, users, options=None, **claims):
    plan = plan_superframe(scenario, replace(users, **claims), options)
    check_guarantees(plan)
    return plan.rate_bps


def geometric_mean(rate_bps):
    return np.exp(np.log(rate_bps).mean())


def carried(rate_bps, promised_bps):
    return np.minimum(rate_bps, promised_bps).sum() / promised_bps.sum()


@functools.cache
def plain(name):
    scenario, users = (
        (AMERICA, airports(AMERICA, "US")) if name == "US" else (EUROPE, airports(EUROPE))
    )
    return scenario, users, rates(scenario, users)


def town(count, latitude_deg=48, longitude_deg=11, **more):
    offset_deg = np.random.default_rng(count).normal(0, 0.3, (2, count))
    return Users.at(latitude_deg + offset_deg[0], longitude_deg + offset_deg[1], **more)


@pytest.mark.parametrize("seed", range(18))
@pytest.mark.stress
def test_the_rates_of_any_plan_can_be_promised(seed):
    users, witness = witnessed(seed)
    check_guarantees(witness)
    scenario, had_bps = witness.scenario, witness.rate_bps
    field = ("committed_bps", "demand_bps")[seed % 2]
    assert (rates(scenario, users, **{field: 0.9 * had_bps}) >= 0.9 * had_bps).all()
    assert carried(rates(scenario, users, **{field: 0.97 * had_bps}), 0.97 * had_bps) >= 0.995


@pytest.mark.parametrize("seed", [21, 41, 108])
@pytest.mark.stress
def test_the_last_few_commitments_are_met_where_little_is_spare(seed):
    users, witness = witnessed(seed)
    committed_bps = 0.9 * witness.rate_bps
    assert (rates(witness.scenario, users, committed_bps=committed_bps) >= committed_bps).all()


@pytest.mark.parametrize("name", ["US", "10°E"])
@pytest.mark.stress
def test_the_airports_keep_the_rates_of_a_plan_with_other_weights(name):
    scenario, users, _ = plain(name)
    had_bps = rates(
        scenario, users, weight=np.random.default_rng(1).choice([1.0, 2, 5], len(users))
    )
    assert (rates(scenario, users, committed_bps=0.9 * had_bps) >= 0.9 * had_bps).all()


@pytest.mark.stress
def test_commitments_that_the_plain_plan_meets_change_nothing():
    scenario, users, plain_bps = plain("US")
    assert np.array_equal(rates(scenario, users, committed_bps=0.97 * plain_bps), plain_bps)


@pytest.mark.parametrize("load", [0.8, 1.3, 3])
@pytest.mark.parametrize("kind", ["equal", "own", "random"])
@pytest.mark.stress
def test_an_overload_is_no_worse_than_ignoring_it(kind, load):
    scenario = default_scenario(20)
    users = clustered_users(scenario, 1500)
    plain_bps = rates(scenario, users)
    shape = {
        "equal": np.ones(1500),
        "own": plain_bps,
        "random": np.random.default_rng(0).exponential(size=1500),
    }[kind]
    committed_bps = load * plain_bps.sum() * shape / shape.sum()
    rate_bps = rates(scenario, users, committed_bps=committed_bps)
    assert (
        1 - carried(rate_bps, committed_bps)
        <= 1.02 * (1 - carried(plain_bps, committed_bps)) + 1e-12
    )
    assert (rate_bps / committed_bps).min() >= min((plain_bps / committed_bps).min(), 1) * (
        1 - 1e-6
    )
    assert (rate_bps >= 0.1 * plain_bps * (1 - 1e-6)).all()


def test_a_short_town_falls_short_evenly_and_alone():
    users = town(60).joined(town(50, -20, 25))
    committed_bps = np.append(np.tile([0, 60e6, 120e6, 240e6], 15), np.zeros(50))
    plain_bps, rate_bps = rates(EUROPE, users), rates(EUROPE, users, committed_bps=committed_bps)
    fraction = rate_bps[committed_bps > 0] / committed_bps[committed_bps > 0]
    assert fraction.max() < min(1, 1.15 * fraction.min())
    assert (rate_bps >= 0.1 * plain_bps).all()
    assert rate_bps[60:] == pytest.approx(plain_bps[60:], rel=0.03)
    (area,) = find_shortfall(EUROPE, replace(users, committed_bps=committed_bps), rate_bps).areas
    assert (area.latitude_deg, area.longitude_deg) == pytest.approx((48, 11), abs=0.2)
    assert 40e3 < area.radius_m < 150e3
    assert area.missed_commitments == 45
    assert area.unmet_committed_bps == pytest.approx((committed_bps - rate_bps).clip(0).sum())


def test_priorities_are_met_from_the_highest():
    priority = np.tile([7, 0, -3], 10)
    users = town(30, committed_bps=LONE_BPS / 15, priority=priority)
    plain_bps, rate_bps = rates(EUROPE, users, committed_bps=np.zeros(30)), rates(EUROPE, users)
    assert (rate_bps >= users.committed_bps)[priority == 7].all()
    assert (rate_bps / users.committed_bps)[priority == 0] == pytest.approx(0.45, abs=0.05)
    assert (rate_bps / plain_bps)[priority == -3] == pytest.approx(0.105, abs=0.006)


@pytest.mark.stress
def test_an_impossible_commitment_spares_its_neighbours_and_everyone_else():
    scenario, users, plain_bps = plain("US")
    committed_bps = np.where(np.arange(len(users)) == 7, 1e10, 0)
    rate_bps = rates(scenario, users, committed_bps=committed_bps)
    assert (rate_bps >= 0.1 * plain_bps).all()
    assert rate_bps[7] > 100 * plain_bps[7]
    far = (
        np.hypot(
            users.latitude_deg - users.latitude_deg[7], users.longitude_deg - users.longitude_deg[7]
        )
        > 18
    )
    assert geometric_mean(rate_bps[far]) > 0.98 * geometric_mean(plain_bps[far])
    found = find_shortfall(scenario, replace(users, committed_bps=committed_bps), rate_bps)
    assert found.impossible.tolist() == [7]
    assert found.most_bps == pytest.approx(rates(scenario, users.take(found.impossible)))


@pytest.mark.stress
def test_four_beams_serve_every_airport():
    rate_bps = rates(default_scenario(max_active_beams=4, rf_power_w=400), plain("10°E")[1])
    assert rate_bps.min() > 0
    assert geometric_mean(rate_bps) >= 0.275e6


@pytest.mark.parametrize("beams", [1, 2])
def test_no_beam_is_dark_while_someone_has_nothing(beams):
    plan = plan_superframe(default_scenario(max_active_beams=beams), uniform_users(EUROPE, 900))
    assert (plan.reason == Reason.NO_CAPACITY).any()
    assert len(plan.schedule.beams) == 30 * beams


@pytest.mark.parametrize(
    "systems",
    [
        [replace(EUROPE, superframe=Superframe(frames=n)) for n in (8, 30, 47, 61, 240)],
        [default_scenario(max_active_beams=n) for n in (4, 8, 16, 48, 100, None)],
        [default_scenario(rf_power_w=watts) for watts in (100, 1000, 2000, 2200, 8000)],
    ],
    ids=["frames", "beams", "power"],
)
@pytest.mark.stress
def test_more_never_gives_less(systems):
    users = plain("10°E")[1].take(np.arange(0, 9148, 3))
    means = np.array([geometric_mean(rates(scenario, users)) for scenario in systems])
    assert (means >= 0.99 * np.maximum.accumulate(means)).all()


@pytest.mark.stress
def test_faint_users_are_served_at_a_stated_cost_or_within_a_budget():
    scenario, users, _ = plain("10°E")
    faint = np.arange(len(users)) % 100 == 0
    users = replace(users, attenuation_db=25.0 * faint)
    without = geometric_mean(rates(scenario, users.take(~faint)))
    everyone, bounded = (
        plan_superframe(scenario, users, Options(faint_user_budget=b)) for b in (None, 0.03)
    )
    assert everyone.rate_bps.min() > 0
    assert everyone.faint_user_cost == pytest.approx(
        1 - geometric_mean(everyone.rate_bps[~faint]) / without
    )
    assert 0.05 < everyone.faint_user_cost < 0.12
    assert "faint_user_budget would bound" in plan_warnings(everyone)[-1]
    assert geometric_mean(bounded.rate_bps[~faint]) >= 0.97 * without
    left_out = bounded.reason == Reason.FAINT_USER_BUDGET
    assert np.array_equal(left_out, bounded.rate_bps == 0)
    assert 0 < left_out.sum() < faint.sum()
    after = update_plan(bounded, *churned(users, users, 0.003, 0)).plan
    assert np.array_equal(after.reason == Reason.FAINT_USER_BUDGET, after.rate_bps == 0)
    assert after.faint_user_cost <= 0.03
    assert geometric_mean(after.rate_bps[~faint]) >= 0.965 * without  # some have just faded


@pytest.mark.parametrize("count", [300, 3000])
def test_updates_keep_the_commitments_that_a_fresh_plan_would(count):
    scenario = default_scenario(20)
    pool = clustered_users(scenario, count)
    committed_bps = np.where(
        np.arange(count) % 4, 0, 1.5 * np.percentile(rates(scenario, pool), 10)
    )
    users = replace(pool, committed_bps=committed_bps)
    plan = plan_superframe(scenario, users)
    for step in range(6):
        users, previous_row = churned(users, pool, 0.01, step)
        update = update_plan(plan, users, previous_row)
        assert len(update.darkened) <= 0.05 * len(plan.schedule.beams)
        plan = update.plan
        check_guarantees(plan)
        assert (plan.rate_bps >= committed_bps).all()


@pytest.mark.parametrize(("name", "beams", "part"), [("US", None, 0.9), ("10°E", 16, 0.75)])
@pytest.mark.stress
def test_updates_keep_most_beams_where_every_rate_is_promised(name, beams, part):
    scenario, pool, _ = plain(name)
    scenario = replace(scenario, payload=replace(scenario.payload, max_active_beams=beams))
    users = replace(pool, committed_bps=part * rates(scenario, pool))
    plan = plan_superframe(scenario, users)
    for step in range(3):
        users, previous_row = churned(users, pool, 0.01, step)
        update = update_plan(plan, users, previous_row)
        assert len(update.darkened) <= 0.05 * len(plan.schedule.beams)
        plan = update.plan
        assert (plan.rate_bps >= users.committed_bps).all()


@pytest.mark.parametrize("beams", [12, 16, 32])
@pytest.mark.stress
def test_every_beam_is_used_where_users_are_spread_thinly(beams):
    scenario = default_scenario(max_active_beams=beams)
    plan = plan_superframe(scenario, uniform_users(scenario, 15_764))
    assert len(plan.schedule.beams) == 30 * beams
    assert (plan.rate_bps > 0).all()


@pytest.mark.parametrize(("beams", "frames"), [(None, (30, 95)), (8, (120, 240))])
@pytest.mark.stress
def test_more_frames_give_no_less_where_a_user_has_several_dwells(beams, frames):
    scenario = default_scenario(max_active_beams=beams)
    users = clustered_users(scenario, 3000, 5)
    fewer, more = (
        geometric_mean(rates(replace(scenario, superframe=Superframe(frames=count)), users))
        for count in frames
    )
    assert more >= 0.99 * fewer


@pytest.mark.parametrize(("seed", "update"), [(26, 2), (78, 0), (3, 1), (93, 0), (132, 1)])
@pytest.mark.stress
def test_no_commitment_is_left_a_few_hundred_bits_short(seed, update):
    """In these, a newcomer fills segments, and the missing bits are with some neighbour."""
    scenario, users = mixed_request(5000 + seed, (30, 150))
    scenario, random = replace(scenario, logon_areas=(), limits=None), np.random.default_rng(seed)
    users = replace(users, committed_bps=0 * users.weight, demand_bps=np.inf * users.weight)
    part = random.choice([0.8, 0.95, 1.0]) * (random.random(len(users)) < 0.9)
    users = replace(users, committed_bps=part * plan_superframe(scenario, users).rate_bps)
    plan, rows = plan_superframe(scenario, users), np.append(np.arange(len(users)), -1)
    for limit in (10**6, 10**6, 0)[: update + 1]:
        newcomer = users.take(random.choice(len(users), 1))
        newcomer.committed_bps[:] = random.choice([5e7, 1e8, 2e8, 4e8])
        new = update_plan(plan, users.joined(newcomer), rows, max_beam_changes=limit).plan
        lacking_bps = new.users.owed_bps - new.rate_bps
        assert not ((lacking_bps > 0.01) & (lacking_bps < 3000)).any()
