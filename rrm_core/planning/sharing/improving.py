"""Raise the objective for given utility: rounds of search, then a schedule, kept if it is better."""

from dataclasses import replace

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.numeric.jit import kernel
from rrm_core.numeric.progress import report
from rrm_core.planning.search.annealing import Effort
from rrm_core.planning.sharing.allocation.allocation import Allocation, handed_down
from rrm_core.planning.sharing.allocation.clusters import each_alone
from rrm_core.planning.sharing.allocation.utility import Utility, powered, wanted_rate
from rrm_core.planning.sharing.beams.penalties import penalties_in
from rrm_core.planning.sharing.beams.rounds import Rounds
from rrm_core.planning.sharing.objective import short_of
from rrm_core.planning.sharing.rounding.rounding import round_to_slots
from rrm_core.planning.sharing.solution import Goal, Solution

# Searches in a row while users are left out or promises nearly kept, and each later one's rounds.
_MOST_SEARCHES, _MOST_UNREFINED, LATER_ROUNDS = 16, 3, 3
# Promises that lack more than this part are short for want of capacity, not of search.
_NEARLY = 0.08
# Searching ends once so many searches have each left more than this part of what was lacking.
_STALLS, _PROGRESS = 8, 0.8
# The search aims this much above promises. Less misses more by chance; more blurs who is short.
_PADDING = 0.02
# How far a cluster's price may fall and rise in a round: at first, at last, and in later searches.
_FIRST_BAND, _LAST_BAND, _SETTLING_BAND = np.array([(0.7, 2.0), (1.0, 1.2), (0.9, 1.3)])


def improve(
    rounds: Rounds,
    best: Solution | None,
    allocation: Allocation,
    goal: Goal,
    count: int,
    persist: bool = True,
) -> Solution:
    """The better of `best` and what `count` rounds find, or more if it may `persist`."""
    utility, wanted, effort = goal.utility, allocation.clusters.member, rounds.effort
    stalled, aim, promised = 0, goal, np.maximum(utility.committed, utility.floor)
    for done in range(1 if not persist else _MOST_SEARCHES if effort else _MOST_UNREFINED):
        allocation = search(rounds, allocation, aim, count, effort, settling=done > 0)
        users = _for_each_user(rounds, allocation, aim.utility)
        solution = finished(rounds, allocation, users, goal)
        lacked = _lack(utility, best.rate, wanted) if best else np.inf
        best = solution if best is None or goal.score(solution) > goal.score(best) else best
        lack = _lack(utility, best.rate, wanted)
        stalled += (lack > _PROGRESS * lacked) * (_STALLS if _NEARLY / 4 < lack < 1 else 1)
        if lack == 0 or stalled >= _STALLS or _NEARLY < lack < 1:
            break
        # Where whole slots took more than the padding, the allocation sees no shortfall to mend.
        rounded = short_of(promised, solution.rate) & ~short_of(promised, users.rate)
        aim = replace(aim, utility=aim.utility.padded(np.where(rounded, 2 * _PADDING, 0.0)))
        allocation, count = users, LATER_ROUNDS
        effort = rounds.effort and replace(rounds.effort.scaled(1 / 3), heat=0.0)
    assert best
    return best


def _lack(utility: Utility, rate: Floats, wanted: Ints) -> float:
    """The users left out, or else the part of the promised rate that is not carried."""
    rate, promised = rate[wanted], np.maximum(utility.committed, utility.floor)[wanted]
    lacking = (promised - rate)[short_of(promised, rate)].sum()
    return float((rate == 0).sum() or lacking / max(promised.sum(), 1e-300))


def search_utility(utility: Utility) -> Utility:
    """Priorities close enough that the search still hears the lower ones."""
    return utility.padded(_PADDING).spaced(30, 1e4)


def search(
    rounds: Rounds,
    allocation: Allocation,
    goal: Goal,
    count: int,
    effort: Effort | None,
    settling: bool,
) -> Allocation:
    """So many rounds, each followed by active.

    A price that moved freely would light and darken the same beams for ever, so each round lets it
    move less, and the last only up.
    """
    utility = search_utility(goal.utility)
    patience = 2 if utility.bounded.any() else 1
    for done in range(count + 1):
        if done:
            report("searching", done - 1, count)
            part = effort and replace(effort, start=(done - 1) / count, stop=done / count)
            penalties = penalties_in(allocation, goal.utility)
            if settling and done > 1 and _all_kept(allocation, penalties.promised):
                break
            allocation = allocation.relinked(
                *rounds.run(allocation, penalties, goal.open_to(allocation.beams), part)
            )
        if done or patience > 1:
            band = (
                _SETTLING_BAND
                if settling
                else _FIRST_BAND + (_LAST_BAND - _FIRST_BAND) * done / max(count, 1)
            )
            allocation = allocation.allocated(
                utility, allocation.budgets(utility, band=band), patience
            )
    return allocation


def _all_kept(allocation: Allocation, promised: Floats) -> bool:
    """Further rounds would allocate for fairness, and on the way break some promises again."""
    return not (allocation.unserved | (allocation.rate < promised)).any()


def _for_each_user(rounds: Rounds, allocation: Allocation, utility: Utility) -> Allocation:
    if not allocation.clusters.merged:
        return allocation
    clusters, utility = allocation.clusters, search_utility(utility)
    budget = utility.weight.copy()
    budget[clusters.member] = _budget(
        utility, clusters.member, allocation.bit_price[clusters.of_member]
    )
    users = handed_down(allocation, each_alone(rounds.scene, np.sort(clusters.member)), budget)
    return users.allocated(utility, users.budgets(utility, band=_LAST_BAND))


@kernel
def _budget(utility: Utility, user: Ints, price: Floats) -> Floats:
    budget = np.empty(len(user))
    for k in range(len(user)):
        budget[k] = utility.weight[user[k]]
        if price[k] > 0:
            budget[k] = price[k] * wanted_rate(
                utility, user[k], price[k], powered(utility, price[k])
            )
    return budget


def finished(
    rounds: Rounds, relaxed: Allocation, users: Allocation, goal: Goal, active: Bools | None = None
) -> Solution:
    """The better of equal and fitted powers, where the payload allows the latter.

    In an update, powers like the former ones are better unless they break a promise.
    """
    scene, utility = rounds.scene, goal.utility

    def at_equal_power() -> Solution:
        return Solution(scene, round_to_slots(users, utility, rounds.old, active), relaxed)

    if not (rounds.power_attempts and users.price.any()):
        return at_equal_power()
    fitted, padded = (
        users.relinked(*rounds.fit_powers(users), seeking=active),
        search_utility(utility),
    )
    if active is not None:
        active = active | fitted.underspent
    fitted = fitted.allocated(padded, fitted.budgets(padded, active, _LAST_BAND))
    solution = Solution(scene, round_to_slots(fitted, utility, rounds.old, active), relaxed)
    if rounds.former and _lack(utility, solution.rate, np.flatnonzero(users.rate)) == 0:
        return solution
    compared = slice(-1 if rounds.former else None)
    return max(solution, at_equal_power(), key=lambda found: goal.score(found)[compared])
