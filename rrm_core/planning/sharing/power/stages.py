"""The stage that seeks to meet every demand with less power, and to keep all else that was won."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rrm_core.numeric.arrays import Floats
from rrm_core.planning.parameters import LOOP, PROMISES
from rrm_core.planning.sharing.pools.terms import least_rates
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import Commitments, Rates
from rrm_core.planning.sharing.stages import Progress, Stage, all_demands


def power_stages(problem: Problem, progress: Progress) -> Iterator[Stage]:
    """A user that has its demand has its commitment too, so demands are all that it needs."""
    full, served = progress.incumbent, np.flatnonzero(progress.incumbent.rate)
    demands = all_demands(problem, full.rate > 0)
    if len(served) == 0 or demands.reached(full) < PROMISES.demands_in_reach:
        return
    rate = _rates_to_carry(problem, progress).clip(1e-18)
    kept = [
        each for each in progress.goal.secured(full).requirements if not isinstance(each, Rates)
    ]
    rates, usual = Commitments(served, rate[served]), float(rate[served].mean())
    goal = replace(
        progress.goal,
        weight=np.maximum(rate / usual, 1e-6),
        demand=rate,
        priority=np.zeros(len(problem.priority)),
        pools=None,
        requirements=(*kept, rates),
        usual_price=1 / usual,
        saves_power=True,
    )
    progress.rounds_left = LOOP.budget_rounds
    yield Stage("power", goal, rates, for_fairness=True)
    if goal.first_unmet(progress.incumbent):
        progress.incumbent = full


def _rates_to_carry(problem: Problem, progress: Progress) -> Floats:
    """Each user's demand. A pool that asks for more than its maximum shares that as it does now."""
    pools, rate = problem.pools, progress.incumbent.rate
    demand = np.where(rate > 0, problem.demand, 0)
    least = least_rates(pools, progress.goal.utility())
    most = demand[pools.user]
    dealt = pools.dealt(pools.most, rate[pools.user], np.minimum(least, most), most)
    return pools.placed(demand, dealt)
