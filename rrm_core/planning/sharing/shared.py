"""A fresh plan of shared beams: which cycle is searched, and by which stages."""

from dataclasses import replace

import numpy as np

from rrm_core.model.rearranging import rearranged
from rrm_core.planning.sharing.coverage.ordering import spread_frames
from rrm_core.planning.sharing.power.stages import power_stages
from rrm_core.planning.sharing.power.step import PowerSteps
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import Service
from rrm_core.planning.sharing.solution import nothing_lit
from rrm_core.planning.sharing.solve import solve
from rrm_core.planning.sharing.stages import Progress, Stage, fairness_stages, promise_stages
from rrm_core.planning.sharing.start import repeating


def plan_shared(problem: Problem) -> Progress:
    """A very long cycle is a shorter one, planned whole and then repeated."""
    frames, dealt = repeating.frames_to_search(problem.scene, problem.wanted)
    short = _on_cycle(problem, frames)
    progress = _fair_plan(short)
    if len(short.bounded):
        _order_frames(short, progress)
    solve(short, progress, promise_stages(short, progress))
    if problem.options.save_power:
        solve(short, progress, power_stages(short, progress), PowerSteps)
    if not len(short.bounded):
        _order_frames(short, progress)
    if short is not problem:
        progress.incumbent = repeating.repeated(progress.incumbent, problem.scene, dealt)
    return progress


def _fair_plan(problem: Problem) -> Progress:
    """Where most users have a revisit bound, it starts as a cycle of that length, repeated."""
    short = _on_cycle(problem, repeating.frames_for_bounds(problem.scene, problem.wanted))
    no_demands = replace(short.goal, demand=np.full(len(short.weight), np.inf), pools=None)
    progress = Progress(no_demands, nothing_lit(short.scene))
    solve(short, progress, fairness_stages(short, progress))
    if short is not problem:
        # The whole cycle has more beams, and may reach users that the short one could not.
        service = Service(np.setdiff1d(problem.wanted, progress.over_budget))
        progress.goal = problem.goal.then(service)
        progress.incumbent = repeating.repeated(progress.incumbent, problem.scene)
        solve(problem, progress, [Stage("service in the whole cycle", progress.goal, service)])
    return progress


def _on_cycle(problem: Problem, frames: int) -> Problem:
    if frames == problem.scene.scenario.superframe.frames:
        return problem
    return replace(problem, scene=repeating.shortened(problem.scene, frames))


def _order_frames(problem: Problem, progress: Progress) -> None:
    """So that users wait little. It changes no rate."""
    solution = progress.incumbent
    if len(problem.bounded) and not solution.late[problem.bounded].any():
        return
    order = spread_frames(solution.schedule, problem.scene, problem.bounded)
    ordered = replace(solution, schedule=rearranged(solution.schedule, order))
    if not len(problem.bounded) or ordered.late.sum() <= solution.late.sum():
        progress.incumbent = ordered
