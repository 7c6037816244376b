"""Pools in the planner: their commitments, their maxima, and their members' own terms."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from benchmarks.inputs import churned, default_scenario
from rrm_core import (
    InputError,
    Options,
    Pool,
    Reason,
    Users,
    find_pool_rates,
    plan_superframe,
    update_plan,
)
from rrm_core.checking import missed_commitment
from rrm_core.checking.evaluation import check_guarantees
from rrm_core.planning.sharing.pools.terms import Pools
from tests.pools import capped, mixed, on_airports, pool_rates_bps, sold
from tests.support import seeds
from tests.town import ALL_BPS, TOWN


def in_town(pool, **fields):
    return Users.at([48] * len(pool), 11, pool=pool, **fields)


def planned(scenario, users, *pools, **options):
    plan = plan_superframe(
        replace(scenario, pools=pools or scenario.pools), users, Options(**options)
    )
    check_guarantees(plan)
    return plan


def parts(users, *pools):
    """Of the town's capacity."""
    return planned(TOWN, users, *pools).rate_bps / ALL_BPS


def terms(name="a", committed=0, most=None, **others):
    return Pool(
        id=name, committed_bps=committed * ALL_BPS, max_bps=most and most * ALL_BPS, **others
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_total_is_dealt_as_a_root_finder_deals_it(seed):
    random = np.random.default_rng(seed)
    pool, (weight, least, more) = random.integers(4, size=40), random.uniform(0.01, 1, (3, 40))
    least *= random.random(40) < 0.5
    most = np.where(random.random(40) < 0.3, np.inf, least + more)
    pools = Pools(np.arange(40), pool, *np.zeros((3, 4)))
    total = pools.total(least) + random.uniform(0.1, 2, 4)
    dealt = pools.dealt(total, weight, least, most)
    for k in range(4):

        def at(level, own=pool == k):
            return np.clip(level * weight, least, most)[own]

        level = brentq(lambda x, k=k: at(x).sum() - total[k], 0, 1e4)
        assert dealt[pool == k] == pytest.approx(at(level))


def test_a_commitment_is_shared_by_weight_and_the_rest_goes_to_others():
    users = in_town([0, 0, -1, -1, -1, -1], weight=[1, 3, 2, 2, 2, 2])
    found = parts(users, terms(committed=0.8))
    assert [*found[:2], found[2:].sum()] == pytest.approx([0.2, 0.6, 0.2], rel=0.02)


def test_a_maximum_is_shared_by_weight_and_the_rest_goes_to_others():
    users = in_town([0, 0, 0, -1], weight=[1, 3, 5, 1], demand_bps=[np.inf, np.inf, 3e8, np.inf])
    left = 0.3 - 3e8 / ALL_BPS
    found = parts(users, terms(most=0.3))
    assert found[:3] == pytest.approx([left / 4, 3 * left / 4, 3e8 / ALL_BPS], rel=1e-3)
    assert found[3] == pytest.approx(0.7, abs=1 / 64)  # a segment is whole slots


def test_a_pools_weight_multiplies_its_members():
    users = in_town([0, 0, -1], weight=[1, 2, 1])
    assert parts(users, terms(weight=3)) == pytest.approx([0.3, 0.6, 0.1], rel=1e-3)


def test_a_pool_with_no_terms_changes_nothing():
    scenario, users = mixed(0)
    pools = [Pool(id=str(k)) for k in range(int(users.pool.max()) + 1)]
    alone = planned(scenario, replace(users, pool=np.full(len(users), -1.0)))
    assert np.array_equal(planned(scenario, users, *pools).rate_bps, alone.rate_bps)


def test_a_pool_is_owed_only_what_its_members_demand():
    users = in_town([0, 0, -1], demand_bps=[1e8, 2e8, np.inf])
    plan = planned(TOWN, users, terms(committed=0.9), terms("empty", committed=1))
    found = find_pool_rates(plan.scenario, users, plan.rate_bps)
    assert found.owed_bps.tolist() == [3e8, 0]
    assert not found.shortfall_bps.any()
    assert plan.rate_bps[2] == pytest.approx(ALL_BPS - 3e8, rel=1e-3)


def test_a_commitment_equal_to_the_maximum_is_met_and_not_passed():
    plan = planned(TOWN, in_town([0, 0, -1, -1]), terms(committed=0.7, most=0.7))
    assert 0.7 * ALL_BPS * (1 - 1e-9) <= plan.rate_bps[:2].sum() <= 0.7 * ALL_BPS


@pytest.mark.parametrize(("pool_priority", "expected"), [(2, [0.7, 0.275]), (0, [0.275, 0.7])])
def test_pools_and_terminals_rank_together(pool_priority, expected):
    users = in_town([0, 0, -1, -1], committed_bps=[0, 0, 0.7 * ALL_BPS, 0], priority=1)
    found = parts(users, terms(committed=0.7, priority=pool_priority))
    assert [found[:2].sum(), found[2]] == pytest.approx(expected, rel=0.02)
    assert max(found[:2].sum(), found[2]) >= 0.7 * (1 - 1e-9)


def test_members_commitments_share_a_maximum_by_priority_and_all_stay_served():
    users = in_town([0, 0, 0, -1], committed_bps=[6e8, 6e8, 0, 0], priority=[0, 1, 0, 0])
    plan = planned(TOWN, users, Pool(id="a", max_bps=9e8))
    assert missed_commitment(users, plan.rate_bps).tolist() == [True, False, False, False]
    assert plan.rate_bps[:3] == pytest.approx([2.7e8, 6e8, 3e7], rel=0.02)


def test_a_maximum_of_next_to_nothing_is_kept():
    plan = planned(
        TOWN, in_town([0, 0, -1], committed_bps=[1e6, 0, 0]), Pool(id="a", max_bps=1e-200)
    )
    assert plan.rate_bps[:2].sum() <= 1e-200


def test_a_maximum_of_nothing_gives_a_reason():
    plan = planned(TOWN, in_town([0, -1]), Pool(id="a", max_bps=0))
    assert plan.reason.tolist() == [Reason.NO_DEMAND, Reason.SERVED]


def test_the_papers_method_keeps_a_maximum_through_an_update():
    users = Users.at([48, 10, -20], [11, 20, 25], pool=0)
    plan = planned(default_scenario(), users, Pool(id="a", max_bps=6e7), sharing="none")
    assert plan.rate_bps == pytest.approx([2e7] * 3)
    fewer = update_plan(plan, users.take(np.arange(2)), np.arange(2)).plan
    assert fewer.rate_bps == pytest.approx([3e7] * 2)


def test_the_papers_method_admits_a_committed_pool_first():
    users = in_town([-1] * 4 + [0] * 4)
    plan = planned(TOWN, users, terms(committed=0.1), sharing="none")
    assert (plan.rate_bps > 0).tolist() == [False] * 4 + [True] * 4


def test_an_update_matches_pools_by_id_and_follows_their_terms():
    first, second = terms("first", most=0.2), terms("second")
    plan = planned(TOWN, in_town([0, 0, 1, 1]), first, second)
    users, rows = in_town([1, 1, 0, 0]), np.arange(4)
    reordered = update_plan(plan, users, rows, pools=[second, first])
    assert len(reordered.updated) == reordered.beam_changes == 0
    assert reordered.plan.rate_bps[:2] == pytest.approx(plan.rate_bps[:2])
    for changed, part in ((terms("first", most=0.4), 0.4), (terms("first", committed=0.8), 0.8)):
        held = update_plan(plan, users, rows, pools=[second, changed], max_beam_changes=0).plan
        assert pool_rates_bps(held) / ALL_BPS == pytest.approx([1 - part, part], rel=0.02)


@pytest.mark.parametrize(
    ("pool", "pools", "field"),
    [
        (1, [terms()], r"users\[0\].pool"),
        (0.5, [terms()], r"users\[0\].pool"),
        (0, [terms(committed=0.5, most=0.4)], r"pools\[0\].max_bps"),
        (0, [terms(), terms()], r"pools\[1\].id"),
        (0, [terms(weight=0)], r"pools\[0\].weight"),
    ],
)
def test_bad_terms_are_named(pool, pools, field):
    with pytest.raises(InputError, match=field):
        planned(TOWN, in_town([pool]), *pools)


def requests():
    small = [pytest.param(mixed, *x.values, marks=x.marks) for x in seeds(2, 12)]
    return small + [pytest.param(on_airports, seed, marks=pytest.mark.stress) for seed in (3, 4)]


@pytest.mark.parametrize(("request_for", "seed"), requests())
def test_pools_get_95_percent_of_a_known_plan(request_for, seed):
    scenario, users = request_for(seed)
    plan = planned(sold(scenario, users, seed), users)
    assert not find_pool_rates(plan.scenario, users, plan.rate_bps).shortfall_bps.any()


@pytest.mark.parametrize(("request_for", "seed"), requests())
def test_capped_pools_get_all_but_their_maxima_and_keep_to_them_in_an_update(request_for, seed):
    scenario, users = request_for(seed)
    plan = planned(capped(scenario, users, seed), users)
    for each in (plan, update_plan(plan, *churned(users, users, 0.02, seed)).plan):
        used = pool_rates_bps(each) / [pool.max_bps for pool in plan.scenario.pools]
        assert 0.98 <= used.min() <= used.max() <= 1
