"""Whether a fresh plan would be clearly better than an updated one."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrm_core.checking.statistics import rate_statistics
from rrm_core.model.errors import LimitError
from rrm_core.model.scenario import Options
from rrm_core.model.schedule import Plan
from rrm_core.physics.scene import locate
from rrm_core.planning.parameters import UPDATES
from rrm_core.planning.planner import plan_recorded
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import Rates, Requirement, Service
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.stages import promises


class Fresh(NamedTuple):
    plan: Plan
    gain: float | None  # its throughput over the updated plan's, less 1
    reason: str | None  # why it is clearly better, if it is
    keeps_more_promises: bool = False


def at_most_quick(options: Options) -> Options:
    """For a plan that is made only to learn from."""
    return replace(options, refinement="quick") if options.refinement == "deep" else options


def compared_with_fresh(plan: Plan) -> Fresh | None:
    """By the planner's own comparator. None if a fresh plan would pass a limit on size."""
    try:
        fresh = plan_recorded(plan.scenario, plan.users, at_most_quick(plan.options))
    except LimitError:
        return None
    fresh, served = replace(fresh, options=plan.options), (plan.rate_bps + fresh.rate_bps) > 0
    if not served.any():
        return Fresh(fresh, None, None)
    was, now = (rate_statistics(p.users, p.rate_bps, p.reason) for p in (plan, fresh))
    gain = now.throughput_bps / was.throughput_bps - 1 if was.throughput_bps else None

    problem = Problem(locate(plan.scenario, plan.users), plan.options, np.flatnonzero(served))
    ours, theirs = (Solution(problem.scene, p.schedule, problem.weight) for p in (plan, fresh))
    names: dict[Requirement, str] = {each: name for name, each in promises(problem, served)}
    goal = problem.goal.then(Service(problem.wanted), *names)
    deciding = goal.deciding(ours, theirs, UPDATES.clearly_better)
    if deciding and deciding.excess(ours) < deciding.excess(theirs):
        return Fresh(fresh, gain, None)
    if isinstance(deciding, Service):
        more = now.served_users - was.served_users
        return Fresh(fresh, gain, f"A fresh plan would serve {more:,} more user(s).")
    more = was.missed_commitments - now.missed_commitments
    if isinstance(deciding, Rates) and more > 0:
        return Fresh(fresh, gain, f"A fresh plan would meet {more:,} more commitment(s).", True)
    if deciding:
        return Fresh(fresh, gain, f"A fresh plan would do better for the {names[deciding]}.", True)
    if gain is not None and gain > UPDATES.clearly_better:
        return Fresh(fresh, gain, f"A fresh plan would carry {gain:.0%} more.")
    fairer = now.geometric_mean_rate_bps / was.geometric_mean_rate_bps - 1
    reason = f"A fresh plan would raise the geometric mean rate by {fairer:.0%}."
    return Fresh(fresh, gain, reason if fairer > UPDATES.clearly_better else None)
