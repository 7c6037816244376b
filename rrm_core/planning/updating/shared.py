"""The stages of an update to shared beams.

All the request's promises are in the goal from the first stage on, or that stage would give away
the beams that keep them. What the plan before had won ranks above what is new at its priority.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rrm_core.model.schedule import Reason
from rrm_core.numeric.arrays import Floats
from rrm_core.planning.sharing.areas import in_areas
from rrm_core.planning.sharing.faint_users import is_faint
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import Commitments, Requirement, Revisits, Service
from rrm_core.planning.sharing.shared import plan_shared
from rrm_core.planning.sharing.solve import solve
from rrm_core.planning.sharing.stages import Progress, Stage, faint_stages, floors_under, promises
from rrm_core.planning.sharing.start.previous import Previous
from rrm_core.planning.updating.afresh import at_most_quick


def update_shared(problem: Problem, previous: Previous) -> Progress:
    progress = Progress(problem.goal.priced_by(previous.solution), previous.solution)
    problem = replace(problem, previous=previous)
    solve(problem, progress, _stages(problem, previous, progress))
    return progress


def _stages(problem: Problem, previous: Previous, progress: Progress) -> Iterator[Stage]:
    wanted, plan, changed = problem.wanted, previous.plan, previous.changed
    refused = previous.carried_over(plan.reason == Reason.FAINT_USER_BUDGET)
    usual_w = float(np.median(plan.schedule.beams.power_w)) if len(plan.schedule.beams) else None
    faint = is_faint(problem.scene, wanted, usual_w) & (changed | refused)[wanted]
    # Those that were left out before get another chance, but no search of their own.
    hopeless = ~(changed | (previous.solution.rate > 0))[wanted[~faint]]
    service = Service(wanted[~faint], allowed=hopeless.sum() / max(len(hopeless), 1) + 1e-12)
    named, floors = list(_promises(problem, previous)), []
    if problem.committed.any():
        fair_rate = _fair_rate(problem) if previous.was_short.any() else previous.solution.rate
        floors = [floors_under(fair_rate)]
    progress.goal = progress.goal.then(service, *floors, *(each for _, each in named))
    yield Stage("changes", progress.goal, service, for_fairness=True)
    _secure(progress, service)

    cost, progress.over_budget = plan.faint_user_cost, wanted[faint]
    if changed[wanted[faint]].any():
        budget, kept = problem.options.faint_user_budget, 1 - (cost or 0)
        budget = None if budget is None else max(1 - (1 - budget) / kept, 0.0)
        yield from faint_stages(problem, progress, wanted[faint], budget)
        cost = 1 - kept * (1 - (progress.faint_user_cost or 0))
    progress.faint_user_cost = cost

    for floor in floors:
        yield Stage("floors", progress.goal, floor)
        _secure(progress, floor)
    for name, requirement in named:
        if name:
            yield Stage(name, progress.goal, requirement)
        _secure(progress, requirement)


def _secure(progress: Progress, requirement: Requirement) -> None:
    ranking = progress.goal.requirements
    place = ranking.index(requirement)
    ranking = (*ranking[:place], *requirement.secured(progress.incumbent), *ranking[place + 1 :])
    progress.goal = replace(progress.goal, requirements=ranking)


def _promises(problem: Problem, previous: Previous) -> Iterator[tuple[str, Requirement]]:
    """With no name where the plan before lacked the capacity, which an update does not seek."""
    scene, before = problem.scene, previous.solution
    hopeful = np.zeros(len(before.rate), bool)
    hopeful[problem.wanted] = (previous.changed | (before.rate > 0))[problem.wanted]
    for name, each in promises(problem, hopeful):
        if isinstance(each, Revisits):
            yield name, Revisits(each.users[(previous.changed | ~before.late)[each.users]])
        elif isinstance(each, Commitments):
            was_short = previous.was_short[each.users]
            held = ~was_short & ~previous.changed[each.users]
            u, v = scene.u[each.users], scene.v[each.users]
            crowded = in_areas(scene, each.users[was_short], u, v)
            kinds = {f"kept {name}": held, f"new {name}": ~held & ~crowded, "": ~held & crowded}
            for label, rows in kinds.items():
                if rows.any():
                    users, rate = each.users[rows], each.rate[rows]
                    yield label, Commitments(users, rate, is_secured=rows is held)
        else:
            yield name, each


def _fair_rate(problem: Problem) -> Floats:
    """Only a plan without commitments can say what each user's rate in it is."""
    scene, users = problem.scene, problem.scene.users
    free = replace(scene, users=replace(users, committed_bps=np.zeros(len(users))))
    return plan_shared(Problem(free, at_most_quick(problem.options), problem.wanted)).incumbent.rate
