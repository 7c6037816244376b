"""Raise the objective for given claims: rounds of search, then a schedule, kept if it is better."""

from dataclasses import replace

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.numeric.jit import kernel
from rrm_core.numeric.progress import report
from rrm_core.planning.search.annealing import Effort
from rrm_core.planning.sharing.adaptation import adapt
from rrm_core.planning.sharing.buyers import each_alone
from rrm_core.planning.sharing.claims import Claims, powered, wanted_rate
from rrm_core.planning.sharing.drafts import Draft, Goal
from rrm_core.planning.sharing.market import Market, handed_down
from rrm_core.planning.sharing.objective import short_of
from rrm_core.planning.sharing.rounds import Rounds
from rrm_core.planning.sharing.stakes import stakes_in

# Searches in a row while users are left out or promises nearly kept, and each later one's rounds.
_MOST_SEARCHES, _MOST_UNREFINED, LATER_ROUNDS = 16, 3, 3
# Promises that lack more than this part are short for want of capacity, not of search.
_NEARLY = 0.08
# Searching ends once so many searches have each left more than this part of what was lacking.
_STALLS, _PROGRESS = 8, 0.8
# The search aims this much above promises. Less misses more by chance; more blurs who is short.
_PADDING = 0.02
# How far a buyer's price may fall and rise in a round: at first, at last, and in later searches.
_FIRST_BAND, _LAST_BAND, _SETTLING_BAND = np.array([(0.7, 2.0), (1.0, 1.2), (0.9, 1.3)])


def improve(
    rounds: Rounds, best: Draft | None, market: Market, goal: Goal, count: int, persist: bool = True
) -> Draft:
    """The better of `best` and what `count` rounds find, or more if it may `persist`."""
    claims, wanted, effort = goal.claims, market.buyers.member, rounds.effort
    stalled, aim, promised = 0, goal, np.maximum(claims.committed, claims.floor)
    for done in range(1 if not persist else _MOST_SEARCHES if effort else _MOST_UNREFINED):
        market = search(rounds, market, aim, count, effort, settling=done > 0)
        users = _for_each_user(rounds, market, aim.claims)
        draft = finished(rounds, market, users, goal)
        lacked = _lack(claims, best.rate, wanted) if best else np.inf
        best = draft if best is None or goal.score(draft) > goal.score(best) else best
        lack = _lack(claims, best.rate, wanted)
        stalled += (lack > _PROGRESS * lacked) * (_STALLS if _NEARLY / 4 < lack < 1 else 1)
        if lack == 0 or stalled >= _STALLS or _NEARLY < lack < 1:
            break
        # Where whole slots took more than the padding, the market sees no shortfall to mend.
        rounded = short_of(promised, draft.rate) & ~short_of(promised, users.rate)
        aim = replace(aim, claims=aim.claims.padded(np.where(rounded, 2 * _PADDING, 0.0)))
        market, count = users, LATER_ROUNDS
        effort = rounds.effort and replace(rounds.effort.scaled(1 / 3), heat=0.0)
    assert best
    return best


def _lack(claims: Claims, rate: Floats, wanted: Ints) -> float:
    """The users left out, or else the part of the promised rate that is not carried."""
    rate, promised = rate[wanted], np.maximum(claims.committed, claims.floor)[wanted]
    lacking = (promised - rate)[short_of(promised, rate)].sum()
    return float((rate == 0).sum() or lacking / max(promised.sum(), 1e-300))


def search_claims(claims: Claims) -> Claims:
    """Priorities close enough that the search still hears the lower ones."""
    return claims.padded(_PADDING).spaced(30, 1e4)


def search(
    rounds: Rounds, market: Market, goal: Goal, count: int, effort: Effort | None, settling: bool
) -> Market:
    """So many rounds, each followed by trading.

    A price that moved freely would light and darken the same beams for ever, so each round lets it
    move less, and the last only up.
    """
    claims = search_claims(goal.claims)
    patience = 2 if claims.bounded.any() else 1
    for done in range(count + 1):
        if done:
            report("searching", done - 1, count)
            part = effort and replace(effort, start=(done - 1) / count, stop=done / count)
            stakes = stakes_in(market, goal.claims)
            if settling and done > 1 and _all_kept(market, stakes.promised):
                break
            market = market.relinked(*rounds.run(market, stakes, goal.open_to(market.beams), part))
        if done or patience > 1:
            band = (
                _SETTLING_BAND
                if settling
                else _FIRST_BAND + (_LAST_BAND - _FIRST_BAND) * done / max(count, 1)
            )
            market = market.traded(claims, market.purses(claims, band=band), patience)
    return market


def _all_kept(market: Market, promised: Floats) -> bool:
    """Further rounds would trade for fairness, and on the way break some promises again."""
    return not (market.unserved | (market.rate < promised)).any()


def _for_each_user(rounds: Rounds, market: Market, claims: Claims) -> Market:
    if not market.buyers.merged:
        return market
    buyers, claims = market.buyers, search_claims(claims)
    money = claims.weight.copy()
    money[buyers.member] = _money(claims, buyers.member, market.bit_price[buyers.of_member])
    users = handed_down(market, each_alone(rounds.scene, np.sort(buyers.member)), money)
    return users.traded(claims, users.purses(claims, band=_LAST_BAND))


@kernel
def _money(claims: Claims, user: Ints, price: Floats) -> Floats:
    money = np.empty(len(user))
    for k in range(len(user)):
        money[k] = claims.weight[user[k]]
        if price[k] > 0:
            money[k] = price[k] * wanted_rate(claims, user[k], price[k], powered(claims, price[k]))
    return money


def finished(
    rounds: Rounds, sketch: Market, users: Market, goal: Goal, trading: Bools | None = None
) -> Draft:
    """The better of equal and fitted powers, where the payload allows the latter.

    In an update, powers like the former ones are better unless they break a promise.
    """
    scene, claims = rounds.scene, goal.claims

    def at_equal_power() -> Draft:
        return Draft(scene, adapt(users, claims, rounds.old, trading), sketch)

    if not (rounds.power_attempts and users.price.any()):
        return at_equal_power()
    fitted, padded = (
        users.relinked(*rounds.fit_powers(users), seeking=trading),
        search_claims(claims),
    )
    if trading is not None:
        trading = trading | fitted.underspent
    fitted = fitted.traded(padded, fitted.purses(padded, trading, _LAST_BAND))
    draft = Draft(scene, adapt(fitted, claims, rounds.old, trading), sketch)
    if rounds.former and _lack(claims, draft.rate, np.flatnonzero(users.rate)) == 0:
        return draft
    compared = slice(-1 if rounds.former else None)
    return max(draft, at_equal_power(), key=lambda found: goal.score(found)[compared])
