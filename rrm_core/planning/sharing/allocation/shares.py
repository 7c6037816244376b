"""Exact shares of each good, one good at a time: its clusters all pay the same for its time."""

import math
from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Floats, Ints, run_starts, sum_by
from rrm_core.numeric.jit import helper, kernel
from rrm_core.numeric.sorting import order_by
from rrm_core.planning.parameters import ALLOCATION, LOOP
from rrm_core.planning.sharing.allocation.utility import Utility, wanted_rate

# A shortfall spreads to the others in a good, who make it up elsewhere, and so it drains away a
# step in each pass. Passes end sooner once it is stuck.
_MOST_PASSES = 30
# Rows of a table with a column for each buyer of one good.
VALUE, POWERED, ELSEWHERE, SHARE = np.arange(4)


class _Links(NamedTuple):
    """Links `starts[g]:starts[g + 1]` are good g's."""

    starts: Ints
    user: Ints
    value: Floats
    powered: Floats  # the value to the power of the elasticity
    share: Floats


def exact_shares(utility: Utility, user: Ints, good: Ints, value: Floats, share: Floats) -> Floats:
    """Each link's share of its good, starting from `share`. The objective does not fall.

    A link with no share gains one only for a user that is short of a promise.
    """
    bounded, utility = utility.bounded, utility.strictly_ranked()
    rows = np.flatnonzero((share > 0) | bounded[user])
    goods, cluster = int(good.max(initial=0)) + 1, user[rows]
    # Most users spend their weight on one good. One of them buys for all, and they split that.
    simple = (~bounded & (np.bincount(cluster, minlength=len(bounded)) == 1))[cluster]
    pooled, weight = rows[simple], utility.weight[cluster[simple]]
    pool, agent = good[pooled], np.full(goods, -1)
    agent[pool] = pooled
    total, pools = sum_by(pool, weight, goods), np.flatnonzero(agent >= 0)
    utility, held = utility._replace(weight=utility.weight.copy()), share.copy()
    utility.weight[user[agent[pools]]] = total[pools]
    held[agent[pools]] = sum_by(pool, share[pooled], goods)[pools]
    rows = np.sort(np.append(rows[~simple], agent[pools]))
    rows = rows[order_by(good[rows])]
    value = value[rows]
    starts = run_starts(good[rows], goods)
    links = _Links(starts, user[rows], value, value**utility.elasticity, held[rows])
    price, share = np.zeros(goods), np.zeros(len(share))
    if bounded.any():
        _settle(utility.padded(ALLOCATION.overshoot), links, price, 3e-4)
    _settle(utility, links, price, 1e-7)
    share[rows] = links.share
    share[pooled] = share[agent[pool]] * weight / total[pool]
    return share


@helper
def _demand(utility: Utility, user: Ints, table: Floats, count: int, price: float) -> float:
    """Fill in the shares that are wanted at a price for the whole good, and sum them."""
    total, powered = 0.0, price**-utility.elasticity
    for k in range(count):
        rate = wanted_rate(utility, user[k], price / table[VALUE, k], powered * table[POWERED, k])
        table[SHARE, k] = max(rate - table[ELSEWHERE, k], 0.0) / table[VALUE, k]
        total += table[SHARE, k]
    return total


@helper
def clear(
    utility: Utility, user: Ints, table: Floats, count: int, price: float, spare: float
) -> float:
    """The price at which the shares add up to 1, less at most `spare`; 0 if all are sated.

    The search starts from `price`, if that is known.
    """
    weight, held, most = 0.0, 1.0, 0.0
    for k in range(count):
        elsewhere, value = table[ELSEWHERE, k], table[VALUE, k]
        weight, held = weight + utility.weight[user[k]], held + elsewhere / value
        table[SHARE, k] = max(utility.demand[user[k]] - elsewhere, 0.0) / value
        most += table[SHARE, k]
    if most <= 1:
        return 0.0
    # This guess is exact unless a demand, a commitment or a floor binds.
    price, stride = price if price > 0 else weight / held * (1 + 1e-13), 0.0
    cheap, dear, cheap_total, dear_total, side = 0.0, np.inf, 0.0, 0.0, 0
    for _ in range(100):
        total = _demand(utility, user, table, count, price)
        if 1 - spare <= total <= 1:
            break
        # Regula falsi on log price, halving the end that stays put (Illinois).
        excess = total - (1 - spare / 2)
        if excess > 0:
            cheap, cheap_total, dear_total, side = price, excess, dear_total / (1 + (side > 0)), 1
        else:
            dear, dear_total, cheap_total, side = price, excess, cheap_total / (1 + (side < 0)), -1
        if cheap == 0 or dear == np.inf:
            stride = min(max(6 * stride, 1.5 * min(abs(excess), 1.0)), 25.0)
            price *= math.exp(stride * side)
        else:
            part = cheap_total / (cheap_total - dear_total)
            price = cheap * (dear / cheap) ** (0.5 if dear > 8 * cheap else part)
    for k in range(count if total > 1 or (count == 1 and total > 0) else 0):
        table[SHARE, k] /= total
    return price


@kernel
def _settle(utility: Utility, links: _Links, price: Floats, spare: float) -> None:
    starts, user, value, share = links.starts, links.user, links.value, links.share
    users, most = len(utility.weight), max(1, np.max(starts[1:] - starts[:-1]))
    table, cluster, row = np.empty((4, most)), np.empty(most, np.int64), np.empty(most, np.int64)
    rate, owed, paying = np.zeros(users), np.zeros(users), np.zeros(users)
    moved = np.zeros(users, np.int64)  # the pass after the last in which each rate changed
    for link in range(len(user)):
        rate[user[link]] += share[link] * value[link]
    for link in range(len(user)):
        who = user[link]
        share[link] *= utility.demand[who] / rate[who] if rate[who] > utility.demand[who] else 1.0
    for who in range(users):
        rate[who] = min(rate[who], utility.demand[who])
        demand = utility.demand[who] if utility.demand[who] < np.inf else 0.0
        owed[who] = max(utility.floor[who], utility.committed[who], demand) * (1 - 1e-12)
    lacked, stuck = np.inf, 0
    for turn in range(_MOST_PASSES):
        for good in range(len(starts) - 1):
            count, stale = 0, False
            for link in range(starts[good], starts[good + 1]):
                who = user[link]
                is_cheaper = paying[who] * value[link] > (1 + ALLOCATION.cheaper) * price[good]
                keen = rate[who] < owed[who] and is_cheaper
                if share[link] > 0 or (keen and turn > 0):
                    cluster[count], row[count], count = who, link, count + 1
                    stale = stale or moved[who] >= turn or share[link] == 0
            for k in range(count if stale else 0):
                rest = rate[cluster[k]] - share[row[k]] * value[row[k]]
                table[ELSEWHERE, k] = rest if rest > 1e-12 * rate[cluster[k]] else 0.0
                table[VALUE, k], table[POWERED, k] = value[row[k]], links.powered[row[k]]
            if stale:
                price[good] = clear(utility, cluster, table, count, price[good], spare)
                for k in range(count):
                    who = cluster[k]
                    after = table[ELSEWHERE, k] + table[SHARE, k] * table[VALUE, k]
                    if abs(after - rate[who]) > 3 * spare * after:
                        moved[who] = turn + 1
                    if table[SHARE, k] > 0:
                        paying[who] = price[good] / table[VALUE, k]
                    share[row[k]], rate[who] = table[SHARE, k], after
        lacking = 0.0
        for who in range(users):
            lacking += max(owed[who] - rate[who], 0.0) if rate[who] > 0 else 0.0
        stuck = stuck + 1 if lacking >= (1 - LOOP.near_miss) * lacked else 0
        lacked = lacking
        if stuck == LOOP.patience:
            break
