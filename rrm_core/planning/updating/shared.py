"""The stages of an update to shared beams.

All the request's promises are in the goal from the first stage on, or that stage would give away
the beams that keep them.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from rrm_core.model.schedule import Reason
from rrm_core.planning.parameters import LOOP, REFINEMENT, UPDATES
from rrm_core.planning.sharing.on_air import OnAir
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import (
    Requirement,
    Revisits,
    Service,
)
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.solve import solve
from rrm_core.planning.sharing.stages import Progress, Stage, all_demands
from rrm_core.planning.updating.faint_users import admitting_faint, is_faint_now
from rrm_core.planning.updating.power import demand_stages, is_overloaded, rising_stages
from rrm_core.planning.updating.previous import Previous
from rrm_core.planning.updating.promises import floors_in, is_hopeful, ranked_promises
from rrm_core.planning.updating.step import UpdateSteps

# In a plan that takes more, a small update moves beams only for what it must keep.
_MOST_WORK_FOR_LITTLE = 5e6


def update_shared(problem: Problem, previous: Previous) -> Progress:
    schedule, weight = previous.schedule_in(problem.scene), problem.weight
    start = Solution(problem.scene, schedule, np.zeros(len(weight)), is_valid=False)
    on_air = _on_air(problem, previous, start)
    goal = replace(problem.goal.priced_by(start), on_air=on_air)
    progress = Progress(goal, start, LOOP.budget_rounds // (4 if previous.is_upset else 8))
    solve(problem, progress, _stages(problem, previous, progress), partial(UpdateSteps, previous))
    return progress


def _on_air(problem: Problem, previous: Previous, start: Solution) -> OnAir:
    beam_worth = float(problem.weight[problem.wanted].sum()) / max(len(previous.beams), 1)
    # A small change should make a small upload, up to the point where the table would go stale.
    table_price = min(UPDATES.table_price / previous.largeness**2, UPDATES.handover_price)
    return OnAir(
        board=previous.board,
        schedule=start.schedule,
        rate=start.rate,
        handover_weight=problem.weight * (start.rate > 0),
        # Half a user less, so that a lone change stays all but alone.
        usual_moves=UPDATES.usual_moves * (previous.size_of_change - 0.5),
        beam_worth=beam_worth,
        table_price=table_price * beam_worth,
    )


def _stages(problem: Problem, previous: Previous, progress: Progress) -> Iterator[Stage]:
    wanted, plan, changed = problem.wanted, previous.plan, previous.changed
    before = progress.incumbent
    refused = previous.carried_over(plan.reason == Reason.FAINT_USER_BUDGET)
    faint = is_faint_now(problem, previous) & (changed | refused)[wanted]
    hopeless = ~is_hopeful(previous, before)[wanted[~faint]]
    service = Service(wanted[~faint], allowed=hopeless.sum() / max(len(hopeless), 1) + 1e-12)
    named = list(ranked_promises(problem, previous, before))
    has_commitments = problem.owed(np.ones(len(changed), bool)).any()
    floors = [floors_in(problem, previous, before)] if has_commitments else []
    progress.goal = progress.goal.then(service, *floors, *(each for _, each in named))

    # The first stage is one step, which serves whom it can.
    anyone = replace(service, allowed=1.0)
    goal = replace(progress.goal, requirements=(anyone, *progress.goal.requirements))
    yield Stage("changes", goal, anyone)
    if problem.options.save_power and is_overloaded(problem, progress.incumbent):
        yield from islice(rising_stages(problem, previous, progress), 1)
    may_move = previous.board.changes_left(progress.incumbent.schedule.beams) > 0
    if may_move:
        yield from _beam_stages(problem, previous, progress, service)
    _secure(progress, service)

    yield from admitting_faint(problem, previous, progress, wanted[faint])

    # With no beam to move, these stages can only share all time anew, as a large update has done.
    may_gain = may_move or not previous.is_large
    for floor in floors:
        if may_gain:
            yield Stage("floors", progress.goal, floor)
        _secure(progress, floor)
    for name, requirement in named:
        if name and (may_gain or isinstance(requirement, Revisits)):
            yield Stage(name, progress.goal, requirement)
        _secure(progress, requirement)

    sought = [each for name, each in named if name]
    yield from demand_stages(problem, previous, progress, [service, *sought])


def _beam_stages(
    problem: Problem, previous: Previous, progress: Progress, service: Service
) -> Iterator[Stage]:
    """One, or where any beam may be amiss, more while they clearly gain."""
    for _ in range(LOOP.patience if previous.needs_a_new_look else 1):
        if not _is_worth_a_round(problem, previous, progress):
            return
        before = progress.goal.score(progress.incumbent)
        yield _keeping_what_is_met("beams", progress, service)
        gain = before.unfairness - progress.goal.score(progress.incumbent).unfairness
        if gain < UPDATES.handover_price / 4 * len(problem.wanted):
            return


def _keeping_what_is_met(name: str, progress: Progress, service: Service) -> Stage:
    """A stage that seeks service and fairness, and repairs any promise that it breaks for them."""
    ranking, unmet = progress.goal.requirements, progress.goal.first_unmet(progress.incumbent)
    met = max(ranking.index(unmet), ranking.index(service) + 1) if unmet else len(ranking)
    anyone = replace(service, allowed=1.0)  # always met, so it only marks how far repairs go
    goal = replace(progress.goal, requirements=(*ranking[:met], anyone, *ranking[met:]))
    return Stage(name, goal, anyone, for_fairness=True)


def _is_worth_a_round(problem: Problem, previous: Previous, progress: Progress) -> bool:
    solution, schedule = progress.incumbent, progress.incumbent.schedule
    if progress.goal.first_unmet(solution):
        return True
    if len(all_demands(problem, solution.rate > 0).short_holders(solution)) == 0:
        return False  # every demand is met
    # A link is measured against each beam of its frame, and bid on, which costs more.
    per_link = len(schedule.beams) / previous.board.frames + 2 * REFINEMENT.overhead_beams
    return previous.is_large or len(schedule.grants.user) * per_link <= _MOST_WORK_FOR_LITTLE


def _secure(progress: Progress, requirement: Requirement) -> None:
    ranking = progress.goal.requirements
    place = ranking.index(requirement)
    ranking = (*ranking[:place], *requirement.secured(progress.incumbent), *ranking[place + 1 :])
    progress.goal = replace(progress.goal, requirements=ranking)
