"""Update shared beams: changed users look for beams, and only beams that they upset may change."""

import operator
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rrm_core.checking.statistics import missed_commitment
from rrm_core.model.scenario import Options
from rrm_core.model.schedule import Plan, Reason
from rrm_core.numeric.arrays import Bools, Floats, Ints, sum_by
from rrm_core.numeric.grid import any_within, build_grid
from rrm_core.physics.scene import Scene
from rrm_core.planning.search.former_powers import FormerPowers
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.clusters import each_alone
from rrm_core.planning.sharing.allocation.links import Bids
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.beams.penalties import penalties_in
from rrm_core.planning.sharing.beams.rounds import Rounds
from rrm_core.planning.sharing.commitments import FLOOR, goal_after
from rrm_core.planning.sharing.coverage.logon import has_appointments, keep_appointments
from rrm_core.planning.sharing.faint import cost_to_others, is_faint
from rrm_core.planning.sharing.improving import LATER_ROUNDS, finished, improve, search_utility
from rrm_core.planning.sharing.objective import short_of
from rrm_core.planning.sharing.shared import Shared, plan_shared, serve_faint
from rrm_core.planning.sharing.solution import (
    Goal,
    Solution,
    around,
    everywhere,
    implied_bids,
    rates_of,
    reopened,
    within_areas,
)
from rrm_core.planning.sharing.start.density import has_full_frame
from rrm_core.planning.sharing.stating import in_bits, weights_alone, with_commitments, with_demands

# A beam is upset when its price has moved by this part. Less follows users more closely, and makes
# the telecommand's difference longer.
_UPSET = 0.25
# Users think again when their beam's price has moved by this part.
_STIRRED = 0.1
# An update may darken this part of the beams, and so much more for each part of the users changed.
_DARKENED, _DARKENED_BY_CHANGE = 0.015, 1.0


def update_shared(scene: Scene, old: Plan, new_row: Ints, changed: Bools, wanted: Ints) -> Shared:
    """`new_row` is each old user's row in the scene, or -1 if it left or cannot be served."""
    options, beams, stays = old.options, old.schedule.beams, new_row >= 0
    rate, refused = np.zeros(len(changed)), np.zeros(len(changed), bool)
    rate[new_row[stays]] = old.rate_bps[stays] / scene.frame_baud
    refused[new_row[stays]] = old.reason[stays] == Reason.FAINT_USER_BUDGET
    usual_w = float(np.median(beams.power_w)) if len(beams) else None
    faint = is_faint(scene, wanted, usual_w) & (changed | refused)[wanted]
    others, utility = wanted[~faint], with_demands(scene, weights_alone(scene, wanted))

    # Annealing would move beams that nothing has disturbed.
    rounds = Rounds(scene, options, None)
    rounds.effort, rounds.old = None, old.schedule
    rounds.former = FormerPowers.of(scene, old, new_row) if rounds.power_attempts else None
    moved = max(changed.mean(), 1 - stays.mean())
    rounds.most_darkened = int((_DARKENED + _DARKENED_BY_CHANGE * moved) * len(beams))
    was_short = new_row[stays & missed_commitment(old.users, old.rate_bps) & (old.rate_bps > 0)]
    owed = utility
    if len(was_short):
        owed = _with_true_floors(rounds, utility, wanted)
    elif scene.users.committed_bps.any():
        owed = with_commitments(scene, utility, FLOOR * rate * ~changed, rate)
    solution = _follow(rounds, Goal(owed), _old_bids(scene, old, utility), new_row, changed, others)

    cost, left_out = old.faint_user_cost, wanted[faint]
    if changed[left_out].any():
        budget, without = options.faint_user_budget, solution
        budget = None if budget is None else max(1 - (1 - budget) / (1 - (cost or 0)), 0.0)
        solution, left_out = serve_faint(rounds, without, owed, left_out, budget)
        cost = 1 - (1 - (cost or 0)) * (1 - cost_to_others(without, solution))

    # Where capacity was short already, it still is.
    hopeful = np.setdiff1d(wanted, left_out, assume_unique=True)
    hopeful = hopeful[~within_areas(scene, was_short, scene.u[hopeful], scene.v[hopeful])]

    def missed(rate: Floats) -> Ints:
        return hopeful[short_of(owed.committed, rate)[hopeful]]

    if len(missed(solution.rate)):
        rounds.most_darkened += int(_DARKENED * len(beams))
        goal = Goal(owed, around(scene, missed(solution.rate)))
        solution = improve(rounds, solution, solution.relaxed, goal, LATER_ROUNDS)
    if len(missed(solution.rate)):
        solution = _repointed(rounds, solution, owed, missed)
    if len(missed(solution.rate)):
        fresh = plan_shared(scene, at_most_quick(options), wanted, None)[-1]
        rate = rates_of(scene, fresh.schedule)
        counts = (short_of(owed.committed, x).sum() for x in (rate, solution.rate))
        if len(missed(rate)) < len(missed(solution.rate)) and operator.lt(*counts):
            return fresh
        if not len(was_short):
            goal = replace(goal, utility=_with_true_floors(rounds, utility, wanted))
            solution = improve(rounds, None, solution.relaxed, goal, LATER_ROUNDS, persist=False)
    schedule = solution.schedule
    if has_appointments(scene):
        rounds.most_darkened += int(_DARKENED * len(beams))
        schedule = keep_appointments(rounds, schedule, owed)
    return Shared(schedule, cost, left_out)


def _repointed(
    rounds: Rounds, solution: Solution, owed: Utility, missed: Callable[[Floats], Ints]
) -> Solution:
    """Anneal the short users' areas, and then take beams from afar: less change than a fresh plan.

    If even that leaves some missed, the solution stays as it was.
    """
    wider, found = Rounds(rounds.scene, at_most_quick(rounds.options), None), solution
    wider.old, wider.former = rounds.old, rounds.former
    areas = around(rounds.scene, missed(solution.rate))
    for effort, open_to in ((wider.effort, areas), (None, everywhere)):
        wider.effort, wider.most_darkened = effort, int(_DARKENED * len(solution.schedule.beams))
        found = improve(wider, found, found.relaxed, Goal(owed, open_to), LATER_ROUNDS)
        if not len(missed(found.rate)):
            return found
    return solution


def at_most_quick(options: Options) -> Options:
    return replace(options, refinement="quick") if options.refinement == "deep" else options


def _with_true_floors(rounds: Rounds, utility: Utility, wanted: Ints) -> Utility:
    """Only a plan without commitments can say what a tenth of each user's rate in it is."""
    scene, users = rounds.scene, rounds.scene.users
    free = replace(scene, users=replace(users, committed_bps=np.zeros(len(users))))
    schedule = plan_shared(free, at_most_quick(rounds.options), wanted, None)[-1].schedule
    return goal_after(scene, rates_of(scene, schedule), utility).utility


def _old_bids(scene: Scene, old: Plan, utility: Utility) -> Bids:
    users = old.users
    then = utility._replace(
        weight=users.weight * utility.weight[0] / scene.users.weight[0],
        committed=in_bits(scene, users.committed_bps),
        demand=in_bits(scene, users.demand_bps),
    )
    return implied_bids(scene, old.schedule, then)


def _follow(
    rounds: Rounds, goal: Goal, bids: Bids, new_row: Ints, changed: Bools, wanted: Ints
) -> Solution:
    scene, utility, beams = rounds.scene, search_utility(goal.utility), rounds.old.beams  # type: ignore[union-attr]
    user = new_row[bids.cluster]
    stays = np.flatnonzero((user >= 0) & ~changed[user])
    held, old_price = (
        Bids(user[stays], bids.beam[stays], bids.amount[stays]),
        sum_by(bids.beam, bids.amount, len(beams)),
    )
    holding = np.bincount(held.cluster, minlength=len(changed)) > 0
    seeking = changed | ~holding
    allocation = reopened(each_alone(scene, wanted), beams, held, utility.weight, seeking)
    allocation, active = _allocated(allocation, utility, seeking, old_price)
    upset = np.abs(allocation.price - old_price) > _UPSET * old_price
    if upset.any() or allocation.unserved.any():
        # Their users and their neighbours' need other links, before any can go dark or be shared.
        seeking = _near(allocation, upset)
        # In a full frame, a newcomer's beam takes the place of one that may be anywhere.
        anywhere = allocation.unserved.any() and has_full_frame(scene, beams)
        allocation = allocation.relinked(
            allocation.beams, allocation.links.bids, seeking=seeking | anywhere
        )
        allocation, active = _allocated(allocation, utility, active | seeking, allocation.price)
        open_to = (upset | allocation.unserved.any()) & (old_price > 0)
        after, standing = rounds.run(
            allocation,
            penalties_in(allocation, goal.utility),
            open_to,
            None,
        )
        row = after.rows_of(allocation.beams)
        if len(after) != len(row) or (row < 0).any():
            before = np.zeros(len(after))
            before[row[row >= 0]] = allocation.price[row >= 0]
            seeking = np.zeros(len(changed), bool)
            seeking[allocation.links.cluster[(row < 0)[allocation.links.beam]]] = True
            seeking[standing.cluster[before[standing.beam] == 0]] = True
            allocation, active = _allocated(
                allocation.relinked(after, standing, seeking=seeking),
                utility,
                active | seeking,
                before,
            )
    solution = finished(
        rounds, allocation, allocation, goal, None if utility.bounded.any() else active
    )
    lost = wanted[(solution.rate[wanted] == 0) & (changed | holding)[wanted]]
    if len(lost):
        return improve(rounds, solution, allocation, replace(goal, open_to=around(scene, lost)), 1)
    return solution


def _allocated(
    allocation: Allocation, utility: Utility, active: Bools, old_price: Floats
) -> tuple[Allocation, Bools]:
    """Let some users allocate, and then those whose beams have become clearly dearer or cheaper."""
    active = active | allocation.underspent
    allocation = allocation.allocated(utility, allocation.budgets(utility, active))
    stirred, links = np.abs(allocation.price - old_price) > _STIRRED * old_price, allocation.links
    active[links.cluster[stirred[links.beam] & (links.bid > 0)]] = True
    return allocation.allocated(utility, allocation.budgets(utility, active)), active


def _near(allocation: Allocation, beams: Bools) -> Bools:
    """The users of these beams, and those near enough to use them."""
    scene, index = allocation.clusters.scene, allocation.beams.beam_index[beams]
    centres = scene.in_beamwidths(scene.lattice.u[index], scene.lattice.v[index])
    near = any_within(build_grid(*centres, 0.25), *scene.in_beamwidths(scene.u, scene.v), 0.2)
    near[allocation.links.cluster[beams[allocation.links.beam]]] = True
    return near
