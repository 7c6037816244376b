from dataclasses import replace

import numpy as np
import pytest

from benchmarks.inputs import churned, clustered_users
from rrm_core import Options, Superframe, plan_superframe, update_plan
from rrm_core.checking.evaluation import check_guarantees
from rrm_core.checking.statistics import rate_statistics
from rrm_core.numeric.arrays import to_db
from rrm_core.physics.link import link_budget
from rrm_core.physics.scene import locate
from rrm_core.planning.parameters import EFFORTS
from rrm_core.planning.refining.dedicated import DedicatedBeams
from rrm_core.planning.search.annealing import Cooling
from rrm_core.planning.search.search import Search
from rrm_core.study.simulation.trials import PAPER_METHOD, paper_scenario
from rrm_core.study.traffic import TRAFFIC_CASES, spot_traffic

USERS = spot_traffic(paper_scenario(), TRAFFIC_CASES["3d"], 1239, 0)


@pytest.mark.parametrize("sharing", ["none", "auto"])
@pytest.mark.parametrize(("range_db", "least_gain"), [(0, 0.03), (4, 0.05)])
@pytest.mark.stress
def test_refinement_gains_and_starves_nobody(sharing, range_db, least_gain):
    scenario = paper_scenario(beam_power_range_db=range_db, max_beam_power_w=90)
    users = replace(USERS, committed_bps=np.where(np.arange(len(USERS)) % 9, 0, 25e6))
    plans = [
        plan_superframe(scenario, users, Options(sharing=sharing, refinement=r))
        for r in ("none", "quick")
    ]
    before, after = (rate_statistics(users, plan.rate_bps, plan.reason) for plan in plans)
    check_guarantees(plans[1])
    # With shared beams the gain is measured before commitments join.
    measured = USERS if sharing == "auto" else users
    unrefined_bps, refined_bps = (
        plan_superframe(scenario, measured, plan.options).rate_bps.sum() for plan in plans
    )
    assert plans[1].refinement_gain == pytest.approx(refined_bps / unrefined_bps - 1)
    assert plans[1].refinement_gain > least_gain
    assert after.served_users >= before.served_users
    assert after.rate_p5_bps >= before.rate_p5_bps
    assert after.geometric_mean_rate_bps >= before.geometric_mean_rate_bps
    met = plans[0].rate_bps >= users.committed_bps
    assert (plans[1].rate_bps >= users.committed_bps)[met].all()


def test_fitted_powers_lie_on_the_telecommand_grid():
    beams = plan_superframe(
        paper_scenario(beam_power_range_db=4), USERS, Options(sharing="none")
    ).schedule.beams
    steps = to_db(beams.power_w * np.bincount(beams.frame)[beams.frame] / 2000) / 0.01
    assert steps == pytest.approx(steps.round(), abs=1e-6)
    assert np.ptp(steps) > 100


def test_deep_beats_quick_whatever_the_number_of_threads():
    scenario = replace(paper_scenario(beam_power_range_db=2), superframe=Superframe(frames=5))
    users, deep = USERS.take(np.arange(120)), Options(sharing="none", refinement="deep")
    one, three = (plan_superframe(scenario, users, deep, threads=n) for n in (1, 3))
    assert np.array_equal(one.schedule.beams.power_w, three.schedule.beams.power_w)
    assert np.array_equal(one.rate_bps, three.rate_bps)
    assert (
        one.refinement_gain
        > plan_superframe(scenario, users, Options(sharing="none")).refinement_gain
    )


def test_the_searchs_running_sums_agree_with_the_link_model():
    scene, plan = (
        locate(paper_scenario(), USERS),
        plan_superframe(paper_scenario(), USERS, PAPER_METHOD),
    )
    subject = DedicatedBeams(scene, plan, None)
    search = Search(
        scene, Options(), subject.beams, subject.points(False, None), subject.utility, 60
    )
    search.anneal(EFFORTS["quick"], np.random.default_rng(0), None, Cooling())
    beams, point = search.beams()
    exact = link_budget(scene, beams, plan.schedule.grants.user[point], np.arange(len(point))).snir
    assert (beams.frame != subject.beams.frame[point]).mean() > 0.2
    assert 1 / search.impairments()[point] == pytest.approx(exact, rel=3e-4)


@pytest.mark.parametrize("sharing", ["none", "auto"])
def test_an_update_to_a_refined_plan_changes_little(sharing):
    scenario = paper_scenario(beam_power_range_db=4)
    users = clustered_users(scenario, 1500)
    plan = plan_superframe(scenario, users, Options(sharing=sharing))
    update = update_plan(plan, *churned(users, users, 0.01, 0))
    check_guarantees(update.plan)
    assert len(update.darkened) < 0.05 * len(plan.schedule.beams)
    assert update.plan.rate_bps.sum() > 0.98 * plan.rate_bps.sum()
