"""A quote is a promise that an update keeps, and is near the most that one could."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.networks import LOADS, network
from rrm_core import (
    Limits,
    Pool,
    ProtectedSite,
    Users,
    estimate_headroom,
    find_headroom,
    find_pool_rates,
    plan_superframe,
    update_plan,
)
from tests.bisection import added, bisected
from tests.town import ALL_BPS, TOWN

HERE = Users.at([48], [11])


def quote(plan, terminal=HERE, **keywords):
    return find_headroom(plan, terminal, **keywords)[0]


def test_a_town_can_sell_what_its_commitments_and_floors_leave():
    users = Users.at([48] * 4, 11, committed_bps=[0.6 * ALL_BPS, 0, 0, 0])
    plan = plan_superframe(TOWN, users)
    found, left_bps = quote(plan), (1 - 0.6 - 3 * 0.1 / 5) * ALL_BPS
    assert 0.85 * left_bps <= found.headroom_bps <= left_bps
    assert found.limited_by == quote(plan, max_beam_changes=1000).limited_by == "commitments"
    assert estimate_headroom(plan, HERE)[0] == pytest.approx(left_bps, rel=0.3)


def test_a_pools_commitment_is_not_for_sale():
    scenario = replace(TOWN, pools=(Pool(id="a", committed_bps=0.7 * ALL_BPS),))
    plan = plan_superframe(scenario, Users.at([48] * 3, 11, pool=0))
    found = quote(plan)
    assert 0.85 * 0.3 * ALL_BPS <= found.headroom_bps <= 0.3 * ALL_BPS
    users = plan.users.joined(replace(HERE, committed_bps=np.array([found.headroom_bps])))
    new = update_plan(plan, users, np.array([0, 1, 2, -1])).plan
    assert not find_pool_rates(scenario, users, new.rate_bps).shortfall_bps.any()


def test_places_are_alternatives_and_each_says_what_limits_it():
    plan = plan_superframe(TOWN, Users.at([], []))
    places = Users.at([48, 48, 48, 0], [11, 11, 11, -170], attenuation_db=[0, 0, 60, 0])
    first, again, faded, hidden = find_headroom(plan, places)
    assert first == again
    assert first.headroom_bps == pytest.approx(ALL_BPS, rel=0.05)
    assert [x.limited_by for x in (first, faded, hidden)] == ["link", "link", "out_of_view"]
    assert faded.headroom_bps == hidden.headroom_bps == 0
    np.testing.assert_array_equal(estimate_headroom(plan, places)[2:], [0, np.nan])


def test_held_beams_limit_a_place_that_none_points_at():
    plan = plan_superframe(TOWN, Users.at([-30], [25], attenuation_db=20))
    far = Users.at([48], [11], attenuation_db=20)
    held = quote(plan, far, max_beam_changes=0)
    assert (held.headroom_bps, held.limited_by) == (0, "max_beam_changes")
    assert quote(plan, far).headroom_bps > 1e8


def test_a_protected_site_limits_its_neighbours():
    site = ProtectedSite(latitude_deg=48, longitude_deg=11, max_dbw_m2_mhz=-125)
    plan = plan_superframe(replace(TOWN, limits=Limits(protected_sites=(site,))), Users.at([], []))
    found = quote(plan)
    assert (
        0 < found.headroom_bps < 0.8 * quote(plan_superframe(TOWN, Users.at([], []))).headroom_bps
    )
    assert found.limited_by == "flux_limit"


@pytest.mark.stress
@pytest.mark.parametrize("load", LOADS)
def test_a_quote_is_met_and_is_near_what_bisection_finds(load):
    net = network("US", 150, 8, load)
    plan, terminal = plan_superframe(net.scenario, net.users), net.sites.take(np.array([7]))
    quoted_bps = quote(plan, terminal).headroom_bps
    assert added(plan, terminal, quoted_bps).is_met
    assert quoted_bps >= 0.85 * bisected(plan, terminal)[0]
