"""An update's sharing of time on held beams, against a general solver."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize

from rrm_core import Options, Superframe, Users, plan_superframe, update_plan
from rrm_core.physics.link import link_budget
from rrm_core.physics.scene import locate
from rrm_core.planning.sharing.allocation.utility import (
    Utility,
    marginal_price,
    powered,
    wanted_rate,
    worth,
)
from rrm_core.study.simulation.trials import paper_scenario


@pytest.mark.parametrize(("low", "high"), [(0.02, 0.09), (0.2, 0.9), (1.1, 2.9)])
def test_worth_price_and_wanted_rate_agree(low, high):
    floor, committed, demand = np.array([[0.1], [1.0], [3.0]])
    utility = Utility.of(np.ones(1), floor, committed, demand, np.zeros(1, int), 1.0).spaced(
        1e6, 1e9
    )
    area = quad(lambda rate: marginal_price(utility, 0, rate), low, high)[0]
    assert worth(utility, 0, high) - worth(utility, 0, low) == pytest.approx(area, rel=0.01)
    price = marginal_price(utility, 0, high)
    assert wanted_rate(utility, 0, price, powered(utility, price)) == pytest.approx(high)


def best_mean_log(plan):
    """With each user free to take any part of a beam whose main lobe it is in."""
    scene, beams, users = locate(plan.scenario, plan.users), plan.schedule.beams, len(plan.users)
    user, beam = np.divmod(np.arange(users * len(beams)), len(beams))
    efficiency = scene.ladder.best_efficiency(link_budget(scene, beams, user, beam).snir)
    index, lattice = beams.beam_index[beam], scene.lattice
    away = scene.in_beamwidths(scene.u[user] - lattice.u[index], scene.v[user] - lattice.v[index])
    efficiency *= np.hypot(*away) <= 1.25

    def cost(time):
        rate = np.bincount(user, time * efficiency) * scene.frame_baud
        return -np.average(np.log(rate), weights=plan.users.weight)

    fits = {"type": "ineq", "fun": lambda time: 1 - np.bincount(beam, time)}
    start, bounds = np.full(len(user), 1 / users), [(1e-9, 1)] * len(user)
    return -minimize(cost, start, bounds=bounds, constraints=fits, method="SLSQP").fun


@pytest.mark.parametrize("seed", range(4))
def test_held_beams_are_shared_nearly_as_well_as_they_could_be(seed):
    random = np.random.default_rng(seed)
    scenario = paper_scenario(max_active_beams=1, rf_power_w=60)
    scenario = replace(scenario, superframe=Superframe(frames=4))
    before, after = (
        Users.at(
            random.normal(10, 1.5, 16), random.normal(10, 1.5, 16), weight=random.choice([1, 4], 16)
        )
        for _ in range(2)
    )
    plan = plan_superframe(scenario, before, Options(refinement="none"))
    held = update_plan(plan, after, np.arange(16), max_beam_changes=0).plan
    served = held.rate_bps > 0
    mean_log = np.average(np.log(held.rate_bps[served]), weights=after.weight[served])
    best = best_mean_log(replace(held, users=after.take(served)))
    assert best - 0.03 < mean_log < best + 1e-3
