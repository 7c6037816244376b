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
from rrm_core.planning.parameters import FAINT, LOOP, PROMISES
from rrm_core.planning.sharing.faint_users import cost_to_others, in_order_of_admission, is_faint
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import (
    AllDemands,
    Commitments,
    FaintBudget,
    Floors,
    Logon,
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

    def secure(self) -> None:
        self.goal = self.goal.secured(self.incumbent)

    def asking(self, name: str, requirement: Requirement) -> Stage:
        """The stage for one more requirement, below all that has been won."""
        self.secure()
        self.goal = self.goal.then(requirement)
        return Stage(name, self.goal, requirement)


def fairness_stages(problem: Problem, progress: Progress) -> Iterator[Stage]:
    """Serve the users at fair rates, as if nothing had been promised to any."""
    faint = is_faint(problem.scene, problem.wanted)
    service = Service(problem.wanted[~faint])
    progress.goal = progress.goal.then(service)
    yield Stage("service", progress.goal, service, refined=False)

    if problem.options.refinement != "none":
        unrefined = float(progress.incumbent.rate.sum())
        yield Stage("refinement", progress.goal, service, for_fairness=True)
        refined = float(progress.incumbent.rate.sum())
        progress.refinement_gain = refined / unrefined - 1 if unrefined else 0.0

    progress.secure()
    progress.goal = replace(progress.goal, demand=problem.demand)
    yield from _demand_stages(problem, progress)
    yield from faint_stages(
        problem, progress, problem.wanted[faint], problem.options.faint_user_budget
    )


def _demand_stages(problem: Problem, progress: Progress) -> Iterator[Stage]:
    """Pass on what users cannot use. Then meet every demand, if little is lacking."""
    served = np.flatnonzero(progress.incumbent.rate)
    demands = AllDemands(served, problem.demand[served])
    if np.isinf(demands.rate).all():
        return
    progress.incumbent = shared_again(progress.incumbent, progress.goal)
    if len(demands.short_users(progress.incumbent)):
        yield Stage("demands", progress.goal, progress.goal.requirements[0], for_fairness=True)
    if PROMISES.demands_in_reach <= demands.reached(progress.incumbent) < 1:
        goal = progress.goal.priced_by(progress.incumbent).then(demands)
        yield Stage("all demands", goal, demands)


def faint_stages(
    problem: Problem, progress: Progress, faint: Ints, budget: float | None
) -> Iterator[Stage]:
    """Serve as many of these users as the budget allows, found by bisection."""
    if len(faint) == 0:
        return
    faint, without = in_order_of_admission(problem.scene, faint), progress.incumbent
    limit = () if budget is None else (FaintBudget(without, budget),)
    fit, too_many, count = 0, len(faint) + 1, len(faint)
    for _ in range(FAINT.trials):
        (served, *promises), admitted = progress.goal.requirements, Service(faint[fit:count])
        goal = replace(progress.goal, requirements=(*limit, served, admitted, *promises))
        yield Stage(f"{count:,} faint user(s)", goal, admitted)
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
    """Cover the logon areas. Then keep each priority's bounds and commitments, from the highest."""
    progress.goal = progress.goal.priced_by(progress.incumbent)
    for name, requirement in promises(problem, progress.incumbent.rate > 0):
        if isinstance(requirement, Commitments) and not progress.goal.of_kind(Floors):
            progress.secure()
            service, *others = progress.goal.requirements
            floors = floors_under(progress.incumbent.rate, requirement)
            progress.goal = replace(progress.goal, requirements=(service, floors, *others))
        yield progress.asking(name, requirement)


def promises(problem: Problem, served: Bools) -> Iterator[tuple[str, Requirement]]:
    """What the request promises to logon areas and to these users, the most important first."""
    users = problem.scene.users
    if problem.logon:
        yield "logon areas", Logon(problem.logon, problem.logon.all)
    bounded = problem.bounded[served[problem.bounded]]
    committed = np.flatnonzero(served & (problem.committed > 0))
    # One that no plan could meet must not drag down those that can be met beside it.
    possible = users.committed_bps[committed] <= most_bps(problem.scene, committed)
    for priority in np.unique(users.priority[np.append(bounded, committed)])[::-1]:
        waiting, owed = bounded[users.priority[bounded] == priority], users.priority == priority
        if len(waiting):
            yield f"revisit bounds of priority {priority:.0f}", Revisits(waiting)
        for name, kind in (("commitments", possible), ("impossible commitments", ~possible)):
            if len(rows := committed[kind & owed[committed]]):
                yield (
                    f"{name} of priority {priority:.0f}",
                    Commitments(rows, problem.committed[rows]),
                )


def floors_under(fair_rate: Floats, highest: Commitments | None) -> Floors:
    """A part of each user's fair rate. The `highest` commitments also keep their worst fraction."""
    floor = PROMISES.floor * (1 + 1e-6) * fair_rate
    if highest:
        worst = min((fair_rate[highest.users] / highest.rate).min(), 1.0)
        floor[highest.users] = np.maximum(floor[highest.users], worst * highest.rate)
    users = np.flatnonzero(floor)
    return Floors(users, floor[users], is_secured=True)


def shared_again(solution: Solution, goal: Goal) -> Solution:
    """The same beams and segments, with the shares that are best for this goal."""
    return replace(
        solution, schedule=shared_anew(solution.scene, solution.schedule, goal.utility())
    )
