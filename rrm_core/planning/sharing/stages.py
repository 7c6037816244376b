"""The stages of a fresh plan and of an update, in the order in which they are pursued.

Each stage sees only the requirements above its own, and later stages must keep what it won. So
whatever is asked at a lower priority, a higher one gets the same plan and keeps what it had in it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from rrm_core.checking.shortfalls import most_bps
from rrm_core.model.schedule import StageReport
from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.planning.paper.dedicated import DEMAND_HEADROOM
from rrm_core.planning.parameters import COVERAGE, LOOP, PROMISES
from rrm_core.planning.sharing.faint_users import cost_to_others, in_order_of_admission, is_faint
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.pools.quotas import Quotas
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import (
    Commitments,
    FaintBudget,
    Floors,
    Logon,
    Rates,
    Requirement,
    Revisits,
    Service,
)
from rrm_core.planning.sharing.rounding.assembly import shared_anew
from rrm_core.planning.sharing.solution import Solution


@dataclass(frozen=True, eq=False)
class Stage:
    name: str
    goal: Goal
    sought: Requirement  # the stage is met when this is, and all above it in the goal
    for_fairness: bool = False  # it searches for fairer rates even if it is met at the start
    refined: bool = True  # it anneals and fits powers, if the options ask for that
    power_w: float | None = None  # in an update: the operating power that it goes to


@dataclass(eq=False)
class Progress:
    """What the stages have reached so far. The loop keeps the incumbent and counts the work."""

    goal: Goal
    incumbent: Solution
    rounds_left: int = LOOP.budget_rounds
    reports: list[StageReport] = field(default_factory=list)
    refinement_gain: float | None = None
    faint_user_cost: float | None = None
    over_budget: Ints = field(default_factory=lambda: np.empty(0, np.int64))  # faint users left out


def fairness_stages(problem: Problem, progress: Progress) -> Iterator[Stage]:
    """Serve the users at fair rates, as if nothing had been promised to any."""
    faint = is_faint(problem.scene, problem.wanted)
    service = Service(problem.wanted[~faint])
    progress.goal = progress.goal.then(service)
    yield Stage("service", progress.goal, service, refined=False)

    # Who is served may still change, but their number may not fall. More is better still.
    as_many = replace(service, allowed=service.shortfall(progress.incumbent))
    goal = replace(progress.goal, requirements=(as_many, service))
    if problem.options.refinement != "none" and not _needs_only_less_power(problem, progress):
        unrefined = float(progress.incumbent.rate.sum())
        yield Stage("refinement", goal, as_many, for_fairness=True)
        refined = float(progress.incumbent.rate.sum())
        progress.refinement_gain = refined / unrefined - 1 if unrefined else 0.0

    goal = replace(goal, demand=problem.demand, pools=problem.goal.pools)
    has_demands = np.isfinite(problem.demand[service.users]).any()
    if has_demands or goal.pool_terms():
        free, capped = progress.incumbent, shared_again(progress.incumbent, goal)
        progress.incumbent = capped
        wants_more = all_demands(problem, capped.rate > 0).short_holders(capped).size > 0
        # If neighbours have taken up what the pools' maxima freed, the beams are right as they are.
        leaves_time = capped.rate.sum() < (1 - PROMISES.tolerance) * free.rate.sum()
        if wants_more and (has_demands or leaves_time):
            yield Stage("demands", goal, as_many, for_fairness=True)
    progress.goal = replace(goal, requirements=(service,)).secured(progress.incumbent)

    fairest = progress.incumbent
    demands = all_demands(problem, fairest.rate > 0)
    if PROMISES.demands_in_reach <= demands.reached(fairest) < 1:
        yield Stage("all demands", progress.goal.priced_by(fairest).then(demands), demands)
        # Meeting them all is worth some fairness, but only if it all but succeeds.
        if demands.reached(progress.incumbent) < PROMISES.demands_all_but_met:
            progress.incumbent = min(fairest, progress.incumbent, key=progress.goal.score)
    budget = problem.options.faint_user_budget
    yield from faint_stages(problem, progress, problem.wanted[faint], budget)


def _needs_only_less_power(problem: Problem, progress: Progress) -> bool:
    """Then refining is left to the stage that saves power, which moves the beams anyway."""
    if not problem.options.save_power or problem.logon or len(problem.bounded):
        return False
    wanted = np.isin(np.arange(len(problem.demand)), problem.wanted)
    capped = shared_again(progress.incumbent, problem.goal)
    return len(all_demands(problem, wanted).short_holders(capped)) == 0


def all_demands(problem: Problem, served: Bools) -> Rates:
    """Those of these users. A pool whose members ask for more than its maximum stands for them."""
    pools, demand = problem.pools, np.where(served, problem.demand, 0)
    is_capped = pools.total(demand[pools.user]) > pools.most
    demand[pools.user[is_capped[pools.pool]]] = 0
    demand = np.append(demand, np.where(is_capped, (1 - LOOP.padding / 2) * pools.most, 0))
    return Rates(np.flatnonzero(demand), demand[demand > 0])


def faint_stages(
    problem: Problem, progress: Progress, faint: Ints, budget: float | None
) -> Iterator[Stage]:
    """Serve as many of these users as the budget allows, found by bisection."""
    if len(faint) == 0:
        return
    faint, without = in_order_of_admission(problem.scene, faint), progress.incumbent
    limit = () if budget is None else (FaintBudget(without, budget),)
    fit, too_many, count = 0, len(faint) + 1, len(faint)
    for _ in range(COVERAGE.faint_trials):
        # A goal's first requirement is always the service of the users so far.
        (served, *promises), admitted = progress.goal.requirements, Service(faint[fit:count])
        goal = replace(progress.goal, requirements=(*limit, served, admitted, *promises))
        yield Stage(f"{count:,} faint user(s)", goal, admitted)
        # A plan over the budget is never kept, so if any of them is served, this many fit.
        if budget is None or admitted.reached(progress.incumbent) > 0:
            everyone = Service(np.flatnonzero(progress.incumbent.rate), is_secured=True)
            fit, progress.goal = count, replace(goal, requirements=(everyone, *promises))
        else:
            too_many = count
        if fit + 1 == too_many:
            break
        count = (fit + too_many) // 2
    progress.over_budget = faint[fit:]
    progress.faint_user_cost = cost_to_others(without, progress.incumbent)


def promise_stages(problem: Problem, progress: Progress) -> Iterator[Stage]:
    """Cover the logon areas, then keep the bounds, then the commitments: each by priority."""
    progress.goal = progress.goal.priced_by(progress.incumbent)
    for name, requirement in promises(problem, progress.incumbent.rate > 0):
        progress.goal = progress.goal.secured(progress.incumbent)
        if isinstance(requirement, Commitments) and not progress.goal.of_kind(Floors):
            service, *others = progress.goal.requirements
            floors = floors_under(progress.incumbent.rate)
            progress.goal = replace(progress.goal, requirements=(service, floors, *others))
            had = progress.incumbent.holder_rate[requirement.holders]
            worst = (had / requirement.rate).min(initial=1)
            requirement = replace(requirement, worst_before=worst)
        progress.goal = progress.goal.then(requirement)
        yield Stage(name, progress.goal, requirement)


def promises(problem: Problem, served: Bools) -> Iterator[tuple[str, Requirement]]:
    """What the request promises to logon areas, these users and pools, the most important first."""
    if problem.logon:
        yield "logon areas", Logon(problem.logon, problem.logon.all)
    bounded = problem.bounded[served[problem.bounded]]
    owed = problem.owed(served)
    committed = np.flatnonzero(owed)
    # One that no plan could meet must not drag down those that can be met beside it.
    possible = owed[committed] <= DEMAND_HEADROOM * _most_rates(problem, served, owed)[committed]
    for label, own in _by_priority(problem.priority[bounded]):
        yield f"revisit bounds {label}", Revisits(bounded[own])
    for label, own in _by_priority(problem.priority[committed]):
        for name, kind in (("commitments", possible), ("impossible commitments", ~possible)):
            if len(rows := committed[kind & own]):
                yield f"{name} {label}", Commitments(rows, owed[rows])


def _most_rates(problem: Problem, served: Bools, owed: Floats) -> Floats:
    """For each holder that is owed anything: what the whole payload could give it."""
    scene, pools, users = problem.scene, problem.pools, len(served)
    is_asked = owed[:users] > 0
    is_asked[pools.user] |= served[pools.user] & (owed[users:] > 0)[pools.pool]
    most = np.zeros(users)
    most[is_asked] = most_bps(scene, np.flatnonzero(is_asked)) / scene.frame_baud
    of_members = pools.total(np.minimum(most, problem.demand)[pools.user])
    of_all_beams = most.max(initial=0) * scene.scenario.payload.beam_limit
    return np.append(most, np.minimum(of_members, of_all_beams))


def _by_priority(priority: Floats) -> Iterator[tuple[str, Bools]]:
    ranked = np.unique(priority)[::-1][: LOOP.ranked_priorities]
    for each in ranked:
        if each == ranked[-1] > priority.min():
            yield f"of priority {each:.0f} and lower", priority <= each
        else:
            yield f"of priority {each:.0f}", priority == each


def floors_under(fair_rate: Floats) -> Floors:
    users = np.flatnonzero(fair_rate)
    return Floors(users, PROMISES.floor * (1 + 1e-6) * fair_rate[users], is_secured=True)


def shared_again(solution: Solution, goal: Goal) -> Solution:
    """The same beams and segments, with the shares that are best for this goal."""
    utility, pools = goal.utility(), goal.pool_terms()
    quotas = Quotas(pools, utility, solution.rate) if pools else None
    schedule = shared_anew(solution.scene, solution.schedule, utility, quotas)
    return replace(solution, schedule=schedule)
