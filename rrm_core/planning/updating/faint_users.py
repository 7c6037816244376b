"""Faint users in an update: who they are, and how much of their cost to the others remains."""

from collections.abc import Iterator

import numpy as np

from rrm_core.numeric.arrays import Bools, Ints
from rrm_core.physics.scene import Scene, locate
from rrm_core.planning.sharing.faint_users import is_faint
from rrm_core.planning.sharing.power.needs import power_of
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.stages import Progress, Stage, faint_stages
from rrm_core.planning.updating.previous import Previous


def is_faint_now(problem: Problem, previous: Previous) -> Bools:
    """For each wanted user."""
    return _is_faint_in(problem.scene, problem.wanted, problem, previous)


def _is_faint_in(scene: Scene, users: Ints, problem: Problem, previous: Previous) -> Bools:
    # A user is faint only if it would be at the payload's full power.
    full_w = previous.beams.power_w * (previous.most_power_w / power_of(problem.scene))
    return is_faint(scene, users, float(np.median(full_w)) if len(full_w) else None)


def admitting_faint(
    problem: Problem, previous: Previous, progress: Progress, faint: Ints
) -> Iterator[Stage]:
    """`faint` have changed, or were refused before. Those that are as they were stay served."""
    unchanged_cost, changed_cost = _remaining_costs(problem, previous)
    progress.over_budget = faint
    part_left = 1 - unchanged_cost  # of the others' rate
    if previous.changed[faint].any():
        budget = problem.options.faint_user_budget
        budget = None if budget is None else max(1 - (1 - budget) / max(part_left, 1e-9), 0.0)
        yield from faint_stages(problem, progress, faint, budget)
        # The changed users' old and new costs overlap, so only the larger counts.
        changed_cost = max(changed_cost, progress.faint_user_cost or 0.0)
    elif not unchanged_cost:
        return
    progress.faint_user_cost = 1 - part_left * (1 - changed_cost)


def _remaining_costs(problem: Problem, previous: Previous) -> tuple[float, float]:
    """The plan's cost, split evenly among its faint users, for those that are faint still.

    The first is for those that have not changed, and the second for those that have.
    """
    plan = previous.plan
    served = np.flatnonzero(plan.rate_bps > 0)
    if not plan.faint_user_cost or len(served) == 0:
        return 0.0, 0.0
    were_faint = served[_is_faint_in(locate(plan.scenario, plan.users), served, problem, previous)]
    are_faint = problem.wanted[is_faint_now(problem, previous)]
    still = np.intersect1d(previous.new_row[were_faint], are_faint)
    cost_of_each = plan.faint_user_cost / max(len(were_faint), 1)
    changed = int(previous.changed[still].sum())
    return cost_of_each * (len(still) - changed), cost_of_each * changed
