"""The numbering of a transparent payload's modulators."""

import itertools
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

import rrm_core as rrm
from benchmarks.inputs import airports, default_scenario
from benchmarks.networks import network
from rrm_core.gateway import split_users
from rrm_core.gateway.modulators import with_modulators, with_modulators_kept


def transparent(scenario):
    return replace(scenario, payload=replace(scenario.payload, processing="transparent"))


def modulators_by_user(plan, modulator=None):
    modulator, own = plan.modulator if modulator is None else modulator, defaultdict(set)
    for user, beam in zip(plan.schedule.grants.user, plan.schedule.grant_beam, strict=True):
        own[user].add(modulator[beam])
    return own


def count_split(plan, modulator=None):
    return sum(len(own) > 1 for own in modulators_by_user(plan, modulator).values())


def by_beam(plan):
    return dict(zip(plan.schedule.beams.key.tolist(), plan.modulator.tolist(), strict=True))


def drawn(frames, limit, first_index=0):
    """A plan of only a schedule. `frames` lists each frame's beams, each as its users."""
    beams = [(f, first_index + b) for f, lit in enumerate(frames) for b in range(len(lit))]
    grants = [(row, u) for row, own in enumerate(itertools.chain(*frames)) for u in own]
    (frame, index), (segment, user), each = np.array(beams).T, np.array(grants).T, len(beams)
    schedule = rrm.Schedule(
        rrm.Beams(frame, index, np.ones(each)),
        rrm.Segments(np.arange(each), *np.ones((3, each), np.int64)),
        rrm.Grants(segment, user, *np.ones((2, len(user)))),
    )
    nothing = np.zeros(user.max() + 1)
    return rrm.Plan(
        scenario=transparent(default_scenario(max_active_beams=limit)),
        options=rrm.Options(),
        users=rrm.Users.at(nothing, nothing),
        schedule=schedule,
        rate_bps=nothing,
        reason=nothing,
    )


@pytest.mark.parametrize(("beams", "least_part"), [(8, 0.95), (16, 0.85)])
@pytest.mark.parametrize(("longitude_deg", "country"), [(-100, "US"), (10, None)])
def test_most_terminals_are_on_one_modulator_at_no_cost(beams, least_part, longitude_deg, country):
    scenario = default_scenario(34, longitude_deg, max_active_beams=beams)
    sites = airports(scenario, country)
    users = sites.take(np.random.default_rng(4).choice(len(sites), 1000, replace=False))
    plan = rrm.plan_superframe(transparent(scenario), users)
    assert np.array_equal(plan.rate_bps, rrm.plan_superframe(scenario, users).rate_bps)
    assert len(split_users(plan)) == count_split(plan)
    assert 1 - count_split(plan) / np.count_nonzero(plan.rate_bps) >= least_part


@pytest.mark.parametrize("seed", range(20))
def test_small_cases_are_as_good_as_trying_every_numbering(seed):
    random, frames = np.random.default_rng(seed), []
    for _ in range(4):
        present = random.permutation(9)[: random.integers(3, 8)]
        frames.append([own.tolist() for own in np.array_split(present, 3)])
    plan = drawn(frames, 3)
    every = itertools.product(itertools.permutations(range(3)), repeat=3)
    least = min(count_split(plan, np.ravel([(0, 1, 2), *orders])) for orders in every)
    assert count_split(with_modulators(plan)) == least


@pytest.mark.parametrize("seed", range(5))
def test_a_numbering_known_to_split_nobody_is_all_but_found(seed):
    random = np.random.default_rng(seed)
    frames = [[[] for _ in range(8)] for _ in range(30)]
    for user in range(480):
        home = {user // 16, *random.choice(30, 2).tolist()}
        for frame in home:
            frames[frame][user % 8].append(user)
    shuffled = [[lit[place] for place in random.permutation(8)] for lit in frames]
    assert count_split(with_modulators(drawn(shuffled, 8))) <= 0.02 * 480


def test_spare_modulators_are_used_only_where_they_help():
    each_meets_the_others = [[[0], [1]], [[1], [2]], [[2], [0]]]
    assert count_split(with_modulators(drawn(each_meets_the_others, 2))) == 1
    assert count_split(with_modulators(drawn(each_meets_the_others, 8))) == 0
    assert with_modulators(drawn([[[0], [1]], [[1], [0]]], 8)).modulator.max() == 1


def test_beams_that_are_pointed_anew_take_their_users_modulators():
    old = with_modulators(drawn([[[0, 1], [2], [3]], [[4], [5]]], 3))
    new = drawn([[[3], [0, 1], [2]], [[5], [4]]], 3, first_index=100)
    new = with_modulators_kept(new, old, np.arange(6))
    assert modulators_by_user(new) == modulators_by_user(old)


@pytest.fixture(scope="module")
def running():
    net = network("US", 300, 8, "full")
    return net, rrm.plan_superframe(transparent(net.scenario), net.users)


def test_updates_keep_the_numbers(running):
    (net, plan), random, lit = running, np.random.default_rng(0), 0
    for limit in (0, None, 0, 6, None):
        update = rrm.update_plan(
            plan, *net.changed(plan.users, 0.08, random), max_beam_changes=limit
        )
        was, now = by_beam(plan), by_beam(update.plan)
        assert all(now[key] == was[key] for key in was.keys() & now.keys())
        assert update.upload_needed == (update.beam_changes > 0)
        plan, lit = update.plan, lit + len(update.lit)
    assert lit > 0


def test_a_lost_modulator_hands_its_beams_to_the_others(running):
    _, plan = running
    after = rrm.update_plan(plan, plan.users, np.arange(300), max_active_beams=7).plan
    was, now = by_beam(plan), by_beam(after)
    assert set(now.values()) == set(range(7))
    assert all(was[key] in (now[key], 7) for key in was.keys() & now.keys())


def test_held_beams_cannot_give_up_a_modulator():
    scenario = transparent(default_scenario(max_active_beams=4))
    plan = rrm.plan_superframe(scenario, rrm.Users.at([10], [10]))
    plan = replace(plan, modulator=plan.modulator + 3)
    with pytest.raises(rrm.InputError, match="uses modulator 3, and max_active_beams now"):
        rrm.update_plan(plan, plan.users, np.arange(1), max_active_beams=2, max_beam_changes=0)
    update = rrm.update_plan(plan, plan.users, np.arange(1), max_active_beams=2)
    assert (update.upload_needed, update.plan.modulator.max()) == (True, 0)
