"""An update's operating power, with `save_power`.

It rises as soon as demands need it to, with a reserve. It falls only once they have fallen far, so
demands that waver between the two leave it alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from rrm_core.model.schedule import Plan
from rrm_core.numeric.arrays import sum_by
from rrm_core.physics.scene import locate
from rrm_core.planning.sharing.allocation.links import Bids
from rrm_core.planning.sharing.power.needs import Needs, power_of
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import Requirement, Service
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.stages import Progress, Stage, all_demands
from rrm_core.planning.updating.previous import Previous

# Both are parts of the load, since at a high SNIR a little more rate takes much more power.
RESERVE = 0.05  # a rise leaves room for so much more
HYSTERESIS = 0.3  # a fall needs a plan that would carry so much more with the present power


def demand_stages(
    problem: Problem, previous: Previous, progress: Progress, promises: Sequence[Requirement]
) -> Iterator[Stage]:
    """Spend the last rise's reserve, and only then raise the power.

    The reserve is idle time, which may lie in other beams than those of the users that are short.
    """
    now = progress.incumbent
    if power_of(now.scene) < previous.most_power_w:
        demands = all_demands(problem, now.rate > 0)
        if demands.short_holders(now).size and not is_overloaded(problem, now, RESERVE / 2):
            yield Stage("all demands", progress.goal.priced_by(now).then(demands), demands)
    yield from rising_stages(problem, previous, progress, promises)


def rising_stages(
    problem: Problem, previous: Previous, progress: Progress, promises: Sequence[Requirement] = ()
) -> Iterator[Stage]:
    """More power until the demands and these promises are met, or the payload has no more.

    The reserve doubles each time, since a local shortage takes more than the load shows.
    """
    power_w, reserve = power_of(progress.incumbent.scene), RESERVE
    while power_w < previous.most_power_w:
        now = progress.incumbent
        demands = all_demands(problem, now.rate > 0)
        if not demands.short_holders(now).size and not any(x.excess(now) for x in promises):
            return
        # Over the time in use, and not all time: idle dwells are out of the short users' reach.
        in_use = now.schedule.grant_time(now.scene.scenario).sum()
        load = _needed_dwells(problem, now) / in_use if in_use else 1.0
        needed_w = _power_for_w(now, load * (1 + reserve))
        power_w = min(max(needed_w, (1 + reserve) * power_w), previous.most_power_w)
        if not previous.may_change_all(now.schedule.beams):
            return
        if power_w < previous.most_power_w:
            goal = progress.goal.priced_by(now).then(*promises, demands)
            yield Stage("more power", goal, demands, power_w=power_w)
        else:
            # With nothing more to spend, demands are shared fairly, as without `save_power`.
            anyone = Service(problem.wanted, allowed=1.0)
            goal = replace(
                progress.goal, requirements=(anyone, *progress.goal.requirements, *promises)
            )
            yield Stage("full power", goal, anyone, for_fairness=True, power_w=power_w)
        reserve *= 2


def is_overloaded(problem: Problem, now: Solution, reserve: float = 0.0) -> bool:
    """Whether no move of beams could meet the demands at this power, and leave that reserve."""
    return _needed_dwells(problem, now) * (1 + reserve) > len(now.schedule.beams)


def _needed_dwells(problem: Problem, now: Solution) -> float:
    """The time that the demands would take at the users' present MODCODs."""
    schedule, demands = now.schedule, all_demands(problem, now.rate > 0)
    time = sum_by(schedule.grants.user, schedule.grant_time(now.scene.scenario), len(now.rate))
    needed = now.by_holder(time)[demands.holders] * demands.rate / now.holder_rate[demands.holders]
    return float(needed.sum())


def _power_for_w(now: Solution, load: float) -> float:
    """At which its beams would carry `load` times what they can now."""
    schedule = now.schedule
    if len(schedule.grants.user) == 0 or np.isinf(load):
        return np.inf
    time = schedule.grant_time(now.scene.scenario)
    bids = Bids(schedule.grants.user, schedule.grant_beam, time)
    return Needs(now.scene, schedule.beams, bids).power_w(load)


def has_power_to_spare(plan: Plan) -> bool:
    """Whether its beams could carry so much more that a plan with less power is worth a look."""
    time = plan.schedule.grant_time(plan.scenario).sum()
    return bool(time * (1 + HYSTERESIS) < len(plan.schedule.beams))


def saves_clearly(fresh: Plan, plan: Plan) -> bool:
    """Whether the fresh plan could carry much more, and still need less power than this one."""
    carrier = fresh.schedule.user_carriers(len(fresh.users))
    scene = locate(fresh.operating_scenario, fresh.users, carrier)
    needed_w = _power_for_w(Solution(scene, fresh.schedule, np.zeros(len(carrier))), 1 + HYSTERESIS)
    return needed_w < plan.operating_scenario.payload.rf_power_w
