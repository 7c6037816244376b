"""The one loop, which makes fresh plans, updates and the steps of a pass.

    for each stage:
        until it is met, stalls or has used its share of the work:
            step: allocate, move beams, round to slots
            keep the result if the comparator prefers it

A result that breaks what an earlier stage won is not kept, but the next step goes on from it and
repairs it. docs/method.md has the mathematics and a worked example.
"""

from collections.abc import Iterable

import numpy as np

from rrm_core.model.schedule import StageReport, Stop
from rrm_core.planning.parameters import LOOP
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import Rates, Requirement
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.stages import Progress, Stage, shared_again
from rrm_core.planning.sharing.step import Steps


def solve(problem: Problem, progress: Progress, stages: Iterable[Stage]) -> None:
    """Improve `progress.incumbent` by each stage in turn."""
    for stage in stages:
        steps = Steps(problem, stage)
        stopped = _pursue(stage, steps, progress)
        progress.rounds_left = max(progress.rounds_left - steps.rounds, 0)
        progress.reports.append(_report(stage, steps, progress.incumbent, stopped))


def _pursue(stage: Stage, steps: Steps, progress: Progress) -> Stop:
    goal, current = stage.goal, progress.incumbent
    if isinstance(_lacking(stage, current), Rates) and current.is_valid:
        # Other shares of the same segments cost next to nothing, and may be enough.
        progress.incumbent = min(current, shared_again(current, goal), key=goal.score)
    if current.is_valid and not stage.for_fairness and not _lacking(stage, progress.incumbent):
        return "met"
    idle_steps = 0
    while True:
        last, current = current, min(steps.take(current), key=goal.score)
        best = progress.incumbent
        progress.incumbent = min(best, current, key=goal.score) if best.is_valid else current
        lacking = _lacking(stage, current)
        if lacking is None:
            return "met"
        if last.is_valid and not _is_progress(goal, last, current):
            idle_steps += 1
        if idle_steps >= _patience(stage, lacking, current, best):
            return "stalled"
        if 2 * steps.rounds >= progress.rounds_left:
            return "out_of_work"


def _lacking(stage: Stage, solution: Solution) -> Requirement | None:
    """The first requirement that the solution does not meet, down to the stage's own."""
    ranking, unmet = stage.goal.requirements, stage.goal.first_unmet(solution)
    if unmet and ranking.index(unmet) <= ranking.index(stage.sought):
        return unmet
    return None


def _is_progress(goal: Goal, before: Solution, after: Solution) -> bool:
    deciding = goal.deciding(before, after, LOOP.progress)
    return deciding is not None and deciding.excess(after) < deciding.excess(before)


def _patience(stage: Stage, lacking: Requirement, current: Solution, best: Solution) -> int:
    """The idle steps that end a stage. More search mends a near miss, but not a lack of capacity."""
    if lacking is stage.sought:
        is_near = lacking.is_secured or lacking.reached(current) > 1 - LOOP.near_miss
        return LOOP.patience if is_near else 1 if isinstance(lacking, Rates) else 2
    # What was met before can be met again. That is worth the work if the stage has gained by it.
    has_gained = stage.sought.excess(current) < (1 - LOOP.near_miss) * stage.sought.excess(best)
    return LOOP.patience if has_gained or stage.for_fairness else 1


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
