"""The one loop, which makes fresh plans, updates and the steps of a pass.

    for each stage:
        until it is met, stalls or has used its share of the work:
            step: allocate, move beams, round to slots
            keep the result if the comparator prefers it

A result that breaks what an earlier stage won is not kept, but the next step goes on from it and
repairs it. docs/method.md has the mathematics and a worked example.
"""

from collections.abc import Callable, Iterable

import numpy as np

from rrm_core.model.schedule import StageReport, Stop
from rrm_core.planning.parameters import LOOP
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import Rates, Requirement
from rrm_core.planning.sharing.rounding.dust import without_dust
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.stages import Progress, Stage
from rrm_core.planning.sharing.step import Steps


def solve(
    problem: Problem,
    progress: Progress,
    stages: Iterable[Stage],
    steps_of: Callable[[Problem, Stage, Solution], Steps] = Steps,
) -> None:
    """Improve `progress.incumbent` by each stage in turn."""
    for stage in stages:
        steps = steps_of(problem, stage, progress.incumbent)
        stopped = _pursue(stage, steps, progress)
        progress.rounds_left = max(progress.rounds_left - steps.rounds, 0)
        progress.reports.append(_report(stage, steps, progress.incumbent, stopped))


def _pursue(stage: Stage, steps: Steps, progress: Progress) -> Stop:
    goal, start, thorough = stage.goal, progress.incumbent, steps.is_thorough
    if start.is_valid and not stage.for_fairness and not _lacking(stage, start):
        return "met"
    if start.is_valid and steps.is_broad and isinstance(_lacking(stage, start), Rates):
        progress.incumbent = min(start, steps.on_the_same_beams(start), key=goal.score)
    current = without_dust(steps.take(start, widely=thorough and steps.is_broad), goal)
    idle_steps, widely = 0, False
    while True:
        if not progress.incumbent.is_valid or goal.score(current) < goal.score(progress.incumbent):
            progress.incumbent = current
        lacking = _lacking(stage, current)
        if lacking is None:
            return "met"
        if idle_steps >= _patience(stage, lacking, current, start, thorough):
            return "stalled"
        if 2 * steps.rounds >= progress.rounds_left:
            return "out_of_work"
        repaired = without_dust(steps.take(current, widely), goal)
        is_idle = not _is_progress(goal, current, repaired)
        # A wide search is a fresh start for the narrow ones after it, even if it lands no better.
        current = repaired if widely else min(current, repaired, key=goal.score)
        idle_steps, widely = idle_steps + is_idle, thorough and is_idle and not widely


def _lacking(stage: Stage, solution: Solution) -> Requirement | None:
    """The first requirement that the solution does not meet, down to the stage's own."""
    ranking, unmet = stage.goal.requirements, stage.goal.first_unmet(solution)
    return unmet if unmet in ranking[: ranking.index(stage.sought) + 1] else None


def _is_progress(goal: Goal, before: Solution, after: Solution) -> bool:
    deciding = goal.deciding(before, after, LOOP.progress)
    return deciding is not None and deciding.excess(after) < deciding.excess(before)


def _patience(
    stage: Stage, lacking: Requirement, current: Solution, start: Solution, thorough: bool
) -> int:
    """How many idle repairs end the stage."""
    is_broken = start.is_valid and lacking.excess(start) == 0  # the stage began with it met
    sought_before, sought_now = (1 - stage.sought.reached(each) for each in (start, current))
    has_gained = sought_now <= (1 - LOOP.near_miss) * sought_before
    if is_broken and sought_before > LOOP.near_miss and not has_gained and not stage.for_fairness:
        return 0  # the step did harm and little good, so it is not worth repairing
    if not is_broken and not isinstance(lacking, Rates):
        return 1
    is_far_short = lacking.reached(current) < 1 - LOOP.near_miss
    if not is_broken and is_far_short and not _may_outbid(lacking, current):
        return 0  # more search cannot mend a lack of capacity
    return LOOP.patience if thorough else LOOP.patience // 2


def _may_outbid(lacking: Requirement, current: Solution) -> bool:
    """Whether a pool is short although its subsidy has further to climb."""
    if not isinstance(lacking, Rates) or current.pool_prices is None:
        return False
    pool = lacking.short_holders(current) - len(current.rate)
    return bool(current.pool_prices.can_pay_more[pool[pool >= 0]].any())


def _report(stage: Stage, steps: Steps, solution: Solution, stopped: Stop) -> StageReport:
    rate_bps = solution.rate[solution.rate > 0] * solution.scene.frame_baud
    return StageReport(
        name=stage.name,
        reached=stage.sought.reached(solution),
        geometric_mean_rate_bps=float(np.exp(np.log(rate_bps).mean())) if len(rate_bps) else 0.0,
        steps=steps.taken,
        rounds=steps.rounds,
        stopped=stopped,
    )
