"""When to compare an updated plan with a fresh one, and whether that is clearly better."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrm_core.checking.logon import logon_coverage
from rrm_core.checking.pools import find_pool_rates
from rrm_core.checking.power import wants_more
from rrm_core.checking.revisits import missed_revisit, planned_waits
from rrm_core.checking.statistics import missed_commitment, rate_statistics
from rrm_core.model.errors import LimitError
from rrm_core.model.scenario import Options
from rrm_core.model.schedule import Plan, Reason
from rrm_core.physics.scene import locate
from rrm_core.planning.parameters import UPDATES
from rrm_core.planning.planner import plan_recorded
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import Rates, Requirement, Service, short_of
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.stages import promises
from rrm_core.planning.updating.following import Request
from rrm_core.planning.updating.power import HYSTERESIS, has_power_to_spare, saves_clearly


class Fresh(NamedTuple):
    plan: Plan
    gain: float | None  # its throughput over the updated plan's, less 1
    reason: str | None  # why it is clearly better, if it is
    keeps_a_promise: bool = False  # in full, that the updated plan breaks
    saves_power: bool = False


class Verdict(NamedTuple):
    plan: Plan
    replanned: bool = False
    churn: float = 0.0
    fresh_gain: float | None = None
    replan_reason: str | None = None


def judged(request: Request, new: Plan | None, drift_beamwidths: float) -> Verdict:
    """The plan to return, given what `follow` made of the request."""
    old, limit = request.old, request.max_beam_changes
    if new is None:
        carriers = request.carriers_before
        return Verdict(plan_recorded(request.scenario, request.users, old.options, carriers), True)
    churn = min(request.churn + _churn_of(request, new, drift_beamwidths), 1.0)
    may_replan = limit is None
    broke_a_promise = may_replan and keeps_promises(old) and not keeps_promises(new)
    was_crowded, is_crowded = (Reason.NO_CAPACITY in plan.reason for plan in (old, new))
    newly_crowded = is_crowded and not was_crowded and old.options.sharing == "auto"
    is_due = churn >= UPDATES.compare_after and _has_time_to_compare(request, new, churn)
    is_repowered = _has_risen_far(old, new)
    may_save = old.options.save_power and churn >= UPDATES.compare_after and has_power_to_spare(new)
    is_due = is_due or is_repowered or (may_save and not wants_more(new).any())
    # A loop that holds the beams must be quick, and could not act on the advice.
    if limit == 0 or not (is_due or newly_crowded or broke_a_promise):
        return Verdict(new, churn=churn)
    if _gives_all_that_is_asked(new) and not (may_save or is_repowered):
        return Verdict(new)
    fresh = _compared_with_fresh(new)
    if fresh is None:
        return Verdict(new)
    if broke_a_promise and fresh.keeps_a_promise:
        return Verdict(fresh.plan, True)
    # A moving satellite or another power changes most beams anyway, so waiting gains nothing.
    if may_replan and fresh.reason and (request.has_moved or is_repowered or fresh.saves_power):
        return Verdict(fresh.plan, True)
    churn = max(churn, UPDATES.compare_after) if fresh.reason else 0.0
    return Verdict(new, False, churn, fresh.gain, fresh.reason)


def _has_risen_far(old: Plan, new: Plan) -> bool:
    """Beams that were laid out for a saved power are a poor start for a much higher one."""
    if old.operating_power_w is None:
        return False
    if new.operating_power_w is None:
        return True
    return new.operating_power_w > (1 + HYSTERESIS) * old.operating_power_w


def _churn_of(request: Request, new: Plan, drift_beamwidths: float) -> float:
    old, previous_row = request.old, request.previous_row
    was = old.scenario
    unmoved = replace(request.scenario, satellite=was.satellite, validity=was.validity)
    if replace(unmoved, pools=was.pools) != was:
        return 1.0  # every link has changed
    left, joined = len(old.users) - int((previous_row >= 0).sum()), int((previous_row < 0).sum())
    changed = int(request.affected.sum()) + max(left - joined, 0)
    churn = changed / max(len(new.users), len(old.users), 1)
    lost = (new.reason == Reason.NO_CAPACITY) & (request.reasons_before != Reason.NO_CAPACITY)
    if request.has_moved and lost.any():
        churn += UPDATES.compare_after
    return churn + drift_beamwidths / UPDATES.drift_for_all_beamwidths


def _has_time_to_compare(request: Request, new: Plan, churn: float) -> bool:
    """An update that has had much to do leaves a routine comparison to the next one."""
    was, now = request.old.scenario, request.scenario
    if request.has_moved or now.payload.array != was.payload.array:
        return True
    is_overdue = churn >= 2 * UPDATES.compare_after
    return now == was and (is_overdue or sum(stage.rounds for stage in new.stages) <= 1)


def keeps_promises(plan: Plan) -> bool:
    """To all users that are served. Only shared beams pursue promises."""
    users, served = plan.users, plan.rate_bps > 0
    missed = missed_commitment(users, plan.rate_bps)
    if plan.scenario.superframe.max_revisit_s or np.isfinite(users.max_revisit_s).any():
        wait = planned_waits(plan.scenario, plan.schedule, len(users))
        missed |= missed_revisit(plan.scenario, users, wait, plan.reason)
    pools = find_pool_rates(plan.scenario, users.take(served), plan.rate_bps[served])
    return plan.options.sharing == "none" or not (missed[served].any() or pools.shortfall_bps.any())


def _gives_all_that_is_asked(plan: Plan) -> bool:
    """Then the comparator can prefer no other plan."""
    is_hidden = np.isin(plan.reason, (Reason.BELOW_MIN_ELEVATION, Reason.OUTSIDE_SCAN))
    if short_of(plan.users.demand_bps, plan.rate_bps)[~is_hidden].any():
        return False
    areas = logon_coverage(plan.scenario, plan.schedule)
    return keeps_promises(plan) and all(area.covered_percent == 100 for area in areas)


def at_most_quick(options: Options) -> Options:
    """For a plan that is made only to learn from."""
    return replace(options, refinement="quick") if options.refinement == "deep" else options


def _compared_with_fresh(plan: Plan) -> Fresh | None:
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
    if deciding:
        more = was.missed_commitments - now.missed_commitments
        advice = f"A fresh plan would do better for the {names[deciding]}."
        if isinstance(deciding, Rates) and more > 0:
            advice = f"A fresh plan would meet {more:,} more commitment(s)."
        return Fresh(fresh, gain, advice, deciding.excess(theirs) == 0)
    meets_more = wants_more(fresh).sum() < wants_more(plan).sum()
    if fresh.operating_power_w and (meets_more or saves_clearly(fresh, plan)):
        advice = f"A fresh plan would meet the demands with {fresh.radiated_power_w:,.4g} W."
        return Fresh(fresh, gain, advice, saves_power=True)
    gained = _unfairness(goal, ours, theirs) - _unfairness(goal, theirs, ours)
    fairer = float(np.expm1(gained / problem.weight[problem.wanted].sum()))
    if fairer <= UPDATES.clearly_better:
        return Fresh(fresh, gain, None)
    return Fresh(fresh, gain, f"A fresh plan would raise the geometric mean rate by {fairer:.0%}.")


def _unfairness(goal: Goal, solution: Solution, other: Solution) -> float:
    """Over the users that both serve, since the logarithm of a rate has no natural zero."""
    return replace(goal, weight=goal.weight * (other.rate > 0)).score(solution).unfairness
