"""Plan shared beams. Users' utility join the objective in turn, each from the plan without them.

So stating a demand or a commitment can only lead to a plan that serves it at least as well.
"""

from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrm_core.model.scenario import Options, revisit_frames
from rrm_core.model.schedule import Schedule
from rrm_core.numeric.arrays import Ints, distinct
from rrm_core.physics.scene import Scene
from rrm_core.planning.sharing.allocation.clusters import merge_neighbours
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.beams.rounds import Rounds
from rrm_core.planning.sharing.commitments import LEAST_ROUNDS, keep_commitments
from rrm_core.planning.sharing.coverage.logon import has_appointments, judge, keep_appointments
from rrm_core.planning.sharing.coverage.ordering import spread_frames
from rrm_core.planning.sharing.faint import cost_to_others, is_faint, within_budget
from rrm_core.planning.sharing.improving import LATER_ROUNDS, improve
from rrm_core.planning.sharing.objective import ALL_BUT_MET, carried, short_of
from rrm_core.planning.sharing.rounding.assembly import shared_anew, within_demands
from rrm_core.planning.sharing.solution import Goal, Solution, implied_bids, rates_of, reopened
from rrm_core.planning.sharing.start.density import beams_per_user
from rrm_core.planning.sharing.start.layout import first_allocation
from rrm_core.planning.sharing.start.repeating import rearranged, repeats, shortened
from rrm_core.planning.sharing.stating import weights_alone, with_commitments, with_demands

# A cycle gains under 1% from more frames than this, so one twice as long is a shorter one repeated.
_LONG_ENOUGH = 48
# A long cycle with no more beams than this is searched whole. It has few, so more frames help it.
_FEW_BEAMS = 10_000
# All demands may be within reach once this part of their sum is carried.
_ALL_IN_REACH = 0.9
# With more grants than this in all, each user is put in one repeat and not in all.
_MOST_GRANTS = 300_000


class Shared(NamedTuple):
    schedule: Schedule
    faint_user_cost: float | None
    over_budget: Ints  # the faint users that were left out


def plan_shared(
    scene: Scene, options: Options, wanted: Ints, pool: Executor | None
) -> list[Shared]:
    """The unrefined result, and then the refined one if it is asked for."""
    frames, bound = (
        scene.scenario.superframe.frames,
        revisit_frames(scene.scenario, scene.users)[wanted],
    )
    short, dealt = _frames_to_search(scene, wanted, bound)
    if short == frames:
        return _plan(scene, options, wanted, pool)
    results = [
        result._replace(
            schedule=within_demands(
                scene, rearranged(result.schedule, repeats(short, frames), dealt)
            )
        )
        for result in _plan(shortened(scene, short), options, wanted, pool)
    ]
    rate, utility = (
        rates_of(scene, results[-1].schedule),
        with_demands(scene, weights_alone(scene, wanted)),
    )
    utility = with_commitments(scene, utility, 0 * rate, rate)
    failing = (rate[wanted] == 0).sum() > len(results[-1].over_budget) or short_of(
        utility.committed, rate
    ).any()
    if short >= _LONG_ENOUGH or not failing:
        return results
    # So few frames may be what leaves users out, or commitments short.
    whole = _plan(scene, options, wanted, pool)
    return max(results, whole, key=lambda found: judge(scene, utility, found[-1].schedule))


def _frames_to_search(scene: Scene, wanted: Ints, bound: Ints) -> tuple[int, bool]:
    """The cycle to repeat, and whether users must be dealt over its repeats."""
    frames, usual = scene.scenario.superframe.frames, int(np.quantile(bound, 0.5, method="higher"))
    if usual < min(frames, 2 * _LONG_ENOUGH):
        return frames // -(-frames // usual), False
    if (
        frames < 2 * _LONG_ENOUGH
        or beams_per_user(scene, wanted, scene.users.weight[wanted]).sum() <= _FEW_BEAMS
    ):
        return frames, False
    short = min(range(_LONG_ENOUGH, 2 * _LONG_ENOUGH), key=lambda short: (frames % short, -short))
    large = len(wanted) * (frames // short) > _MOST_GRANTS
    return frames if large and (bound < frames).any() else short, large


def _plan(scene: Scene, options: Options, wanted: Ints, pool: Executor | None) -> list[Shared]:
    faint = is_faint(scene, wanted)
    utility = weights_alone(scene, wanted[~faint])
    allocation = first_allocation(merge_neighbours(scene, wanted[~faint]), options, utility)
    fair, results, solutions, chains = None, [], [], []
    for refinement in dict.fromkeys(("none", options.refinement)):
        rounds = Rounds(scene, replace(options, refinement=refinement), pool)
        fair = improve(rounds, fair, allocation, Goal(utility), rounds.count(allocation))
        allocation, demanding = fair.relaxed, with_demands(scene, utility)
        without = _meet_demands(rounds, fair, demanding)
        plain, left_out = without, wanted[:0]
        if faint.any():
            plain, left_out = serve_faint(
                rounds, without, demanding, wanted[faint], options.faint_user_budget
            )
        solution, goal = keep_commitments(rounds, plain, demanding)
        solutions.append(solution)
        chains.append((rounds, goal))
        cost = cost_to_others(without, plain) if faint.any() else None
        results.append(Shared(solution.schedule, cost, left_out))
    if not faint.any() and goal.score(solutions[0]) > goal.score(solutions[-1]):
        results[-1] = results[0]
    frames = scene.scenario.superframe.frames
    bounded = revisit_frames(scene.scenario, scene.users) < frames
    for k, (result, (rounds, goal)) in enumerate(zip(results, chains, strict=True)):
        if k + 1 == len(results) or has_appointments(scene):
            schedule = rearranged(result.schedule, spread_frames(result.schedule, frames, bounded))
            if has_appointments(scene):
                schedule = keep_appointments(rounds, schedule, goal.utility)
            results[k] = result._replace(schedule=schedule)
    return results


def _meet_demands(rounds: Rounds, fair: Solution, utility: Utility) -> Solution:
    served = fair.rate > 0
    if short_of(utility.demand, fair.rate)[served].all():
        return fair
    capped = replace(fair, schedule=shared_anew(fair.scene, fair.schedule, utility))
    if not short_of(utility.demand, capped.rate)[served].any():
        return capped
    count = max(rounds.count(fair.relaxed), LEAST_ROUNDS if rounds.effort else 4)
    goal = Goal(utility)
    best = improve(rounds, capped, fair.relaxed, goal, count)
    demand, rate = utility.demand[served], best.rate[served]
    if not short_of(demand, rate).any() or rate.sum() < _ALL_IN_REACH * demand.sum():
        return best
    # The objective is highest where every demand is met, so prices may rise as far as that takes.
    firm = with_commitments(fair.scene, utility, 0 * fair.rate, fair.rate)
    firm = firm._replace(committed=np.where(served, utility.demand, 0), level=0 * firm.level)
    found = improve(rounds, best, best.relaxed, Goal(firm), LATER_ROUNDS)
    if carried(demand, found.rate[served]) >= ALL_BUT_MET:
        return found
    return max(best, found, key=goal.score)


def serve_faint(
    rounds: Rounds, without: Solution, utility: Utility, faint: Ints, budget: float | None
) -> tuple[Solution, Ints]:
    """As `within_budget`, for a solution that has left them out."""
    scene, goal = without.scene, Goal(utility)
    bids = implied_bids(scene, without.schedule, utility)

    def serve(admitted: Ints) -> Solution:
        clusters = merge_neighbours(
            scene, distinct(np.append(without.relaxed.clusters.member, admitted))
        )
        allocation = reopened(clusters, without.schedule.beams, bids, utility.weight)
        allocation = allocation.allocated(utility, allocation.budgets(utility))
        return improve(rounds, without, allocation, goal, rounds.count(allocation))

    return within_budget(without, faint, serve, budget)
