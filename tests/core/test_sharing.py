from dataclasses import replace

import numpy as np
import pytest

from benchmarks.inputs import airports, clustered_users, uniform_users
from rrm_core import Options, Users, plan_superframe
from rrm_core.checking.evaluation import check_guarantees
from rrm_core.checking.statistics import rate_statistics
from rrm_core.study.simulation.trials import PAPER_METHOD, paper_scenario

SCENARIO = paper_scenario()
UNREFINED = Options(refinement="none")


def statistics(scenario, users, options=UNREFINED):
    plan = plan_superframe(scenario, users, options)
    check_guarantees(plan)
    return rate_statistics(users, plan.rate_bps, plan.reason)


@pytest.mark.parametrize(
    ("longitude_deg", "country", "options", "gbps", "geometric_mean_mbps"),
    [
        (-100, "US", UNREFINED, 48.9, 3.26),
        (-100, "US", Options(), 55.0, 3.73),
        (10, None, UNREFINED, 135.1, 8.73),
        (10, None, Options(), 141.7, 9.40),
    ],
)
def test_the_airports_keep_their_rates(longitude_deg, country, options, gbps, geometric_mean_mbps):
    scenario = paper_scenario(longitude_deg=longitude_deg)
    result = statistics(scenario, airports(scenario, country), options)
    assert result.unserved_users == 0
    assert result.throughput_bps >= 0.98e9 * gbps
    assert result.geometric_mean_rate_bps >= 0.98e6 * geometric_mean_mbps
    assert result.rate_p5_bps >= 1.5e6


@pytest.mark.parametrize("place", [uniform_users, clustered_users])
@pytest.mark.parametrize(("count", "power_w"), [(40, 2000), (2500, 2000), (2500, 100)])
def test_everyone_is_served_and_no_worse_than_by_the_paper(place, count, power_w):
    scenario = paper_scenario(16, rf_power_w=power_w * 4)
    users = place(scenario, count)
    ours, paper = (plan_superframe(scenario, users, o).rate_bps for o in (UNREFINED, PAPER_METHOD))
    assert (ours > 0).all()
    # The paper's method is given each user that it leaves out at the least rate that anyone has.
    paper = np.where(paper > 0, paper, min(ours.min(), paper[paper > 0].min()))
    assert np.log(ours / paper).mean() >= np.log(0.99)


def test_five_lone_users_each_have_every_frame():
    plan = plan_superframe(SCENARIO, Users.at([-40, -20, 0, 20, 40], [0, 20, -10, 30, 5]))
    assert plan.rate_bps == pytest.approx(500e6 * 5.900855)


def test_few_beams_are_stretched_over_everyone():
    assert statistics(paper_scenario(max_active_beams=12), airports(SCENARIO)).unserved_users == 0


def test_a_frame_is_thinned_for_a_deep_fade():
    users = uniform_users(SCENARIO, 2000)
    users.attenuation_db[:10] = 24
    assert statistics(SCENARIO, users).unserved_users == 0


@pytest.mark.parametrize("options", [UNREFINED, Options()])
@pytest.mark.parametrize("crowd", [0, 38, 3000])
def test_twice_the_weight_gets_twice_the_rate(crowd, options):
    others = clustered_users(SCENARIO, crowd + 1, cities=3)
    users = others.take(np.append(0, np.arange(crowd + 1)))
    users.weight[0] = 2
    rate_bps = plan_superframe(SCENARIO, users, options).rate_bps
    assert rate_bps[0] / rate_bps[1] == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("options", [UNREFINED, Options()])
@pytest.mark.parametrize("seed", range(3))
def test_demand_that_fits_is_met_in_full(seed, options):
    users = clustered_users(SCENARIO, [30, 600, 6000][seed], seed)
    fair_bps = plan_superframe(SCENARIO, users, UNREFINED).rate_bps
    users = replace(
        users,
        demand_bps=fair_bps * np.random.default_rng(seed).uniform(0.05, 1.1, len(users)) * 0.8,
    )
    assert plan_superframe(SCENARIO, users, options).rate_bps == pytest.approx(users.demand_bps)


def test_commitments_come_first_and_the_spare_goes_to_who_can_use_it():
    users = Users.at(
        [48] * 4, 11, committed_bps=[2e9, 0, 0, 0], demand_bps=[np.inf, 1e6, np.inf, np.inf]
    )
    spare_bps = (500e6 * 5.900855 - 2e9 - 1e6) / 2
    rate_bps = plan_superframe(SCENARIO, users).rate_bps
    assert rate_bps == pytest.approx([2e9, 1e6, spare_bps, spare_bps], rel=1e-3)
    assert rate_bps[0] >= 2e9


def test_commitments_are_met_in_a_crowd():
    scenario = paper_scenario(longitude_deg=-100)
    users = airports(scenario, "US")
    users.committed_bps[::40] = 20e6
    result = statistics(scenario, users, Options())
    assert (result.missed_commitments, result.unserved_users) == (0, 0)


def test_an_impossible_commitment_is_reported_and_shuts_nobody_out():
    users = Users.at([48] * 3, 11, committed_bps=[1e10, 1e8, 0], demand_bps=[2e10, np.inf, np.inf])
    result = statistics(SCENARIO, users)
    assert (result.missed_commitments, result.unserved_users) == (1, 0)
    assert result.offered_demand_bps == 2e10
    # The third user keeps a tenth of its third of the beam.
    left_bps = 500e6 * 5.900855 * (1 - 1 / 30) - 1e8
    assert result.unmet_demand_bps == pytest.approx(2e10 - left_bps, rel=1e-3)


def test_statistics_by_hand():
    result = rate_statistics(Users.at([0] * 4, 0), np.array([1.0, 4, 0, 0]), np.array([0, 0, 4, 1]))
    assert (result.rate_p50_bps, result.geometric_mean_rate_bps) == pytest.approx((1, 2))
    assert result.jain_index == pytest.approx(25 / (3 * 17))


@pytest.mark.stress
def test_a_large_plan_is_the_same_on_any_number_of_threads():
    users = clustered_users(SCENARIO, 120_000)
    one, three = (plan_superframe(SCENARIO, users, threads=count) for count in (1, 3))
    assert np.array_equal(one.rate_bps, three.rate_bps)
    assert np.array_equal(one.schedule.grants.snir_db, three.schedule.grants.snir_db)
