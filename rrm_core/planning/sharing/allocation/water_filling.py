"""Share goods, which are beams or segments, by water-filling (the Eisenberg-Gale programme).

Each cluster spends its budget on the goods that give it the most bits for it, and owns a good in
proportion to its bid. Its budget is the rate that it wants times the price of a bit. At equilibrium
no exchange of time could raise the objective, and a good's price is what it adds to it.
"""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.numeric.jit import inlined, kernel
from rrm_core.numeric.records import record
from rrm_core.planning.sharing.allocation.utility import Utility, powered, wanted_rate

# What a good costs with no bids on it: small beside any weight, and enough to divide by.
LEAST_PRICE = 1e-13
# Water-filling ends once no cluster's rate or budget moves by more than this part.
_SETTLED = 3e-4


class LinkTable(NamedTuple):
    """Links `starts[k]:starts[k + 1]` are cluster k's."""

    starts: Ints
    good: Ints
    value: Floats  # the cluster's rate if it had all of the good
    bid: Floats
    goods: int


@record
class Budgets(NamedTuple):
    """By cluster."""

    first: Ints  # with `member`, as in Clusters
    member: Ints
    active: Bools  # the others keep their bids
    bounded: Bools  # the others keep their budget
    budget: Floats
    bit_price: Floats  # at which its budget was worked out; 0 if not yet
    lowest_price: Floats
    highest_price: Floats


@inlined
def best_bids(others: Floats, value: Floats, count: int, budget: float, bid: Floats) -> None:
    """Spread `budget` so that a bit costs the same on every good bought, and more on the rest.

    `others` is what everyone else bids on each. This is water-filling.
    """
    best, cheapest, runner_up = 0, np.inf, np.inf
    for k in range(count):
        bid[k] = cost = others[k] / value[k]
        runner_up = min(runner_up, max(cheapest, cost))
        best = k if cost < cheapest else best
        cheapest = min(cheapest, cost)
    level, buying = cheapest + budget / value[best], count + 1
    while level > runner_up:
        cheap, total, paid = 0, 0.0, budget
        for k in range(count):
            buys = bid[k] <= level
            cheap, total, paid = cheap + buys, total + buys * value[k], paid + buys * others[k]
        if cheap >= buying or cheap == 0:
            break
        buying, level = cheap, paid / total
    for k in range(count):
        bid[k] = max(level - bid[k], 0.0) * value[k] if level > runner_up else 0.0
    if bid[best] == 0:
        bid[best] = budget


@kernel
def allocate(utility: Utility, budgets: Budgets, table: LinkTable, sweeps: int) -> None:
    """Let each cluster in turn make its best bids, in place, up to `sweeps` times."""
    starts, value, bid = table.starts, table.value, table.bid
    good = table.good.view(np.uint64)  # unsigned indices need no wrap-around test
    price, others = np.empty(table.goods), np.empty(max(1, np.max(starts[1:] - starts[:-1])))
    for _ in range(sweeps):
        # Summed afresh, since a large bid that is withdrawn leaves its rounding behind.
        for item in range(table.goods):
            price[item] = LEAST_PRICE
        for link in range(len(bid)):
            price[good[link]] += bid[link]
        restless = False
        for cluster in range(len(starts) - 1):
            first, last = np.uint64(starts[cluster]), np.uint64(starts[cluster + 1])
            if first == last or not budgets.active[cluster]:
                continue
            spent, rate, cheapest = 0.0, 0.0, np.inf
            for link in range(first, last):
                cost = price[good[link]] / value[link]
                spent, rate = spent + bid[link], rate + bid[link] / cost
                cheapest = min(cheapest, cost)
                others[link - first] = max(price[good[link]] - bid[link], LEAST_PRICE)
            if budgets.bounded[cluster] and spent > 0:
                at = max(spent / rate, budgets.lowest_price[cluster])
                at = min(at, budgets.highest_price[cluster])
                wanted, at_powered = 0.0, powered(utility, at)
                for member in range(budgets.first[cluster], budgets.first[cluster + 1]):
                    wanted += wanted_rate(utility, budgets.member[member], at, at_powered)
                budgets.budget[cluster], budgets.bit_price[cluster] = at * wanted, at
            budget = budgets.budget[cluster]
            if abs(budget - spent) < _SETTLED * spent and spent < (1 + _SETTLED) * cheapest * rate:
                continue
            restless = True
            best_bids(others, value[first:last], len(bid[first:last]), budget, bid[first:last])
            for link in range(first, last):
                price[good[link]] = others[link - first] + bid[link]
        if not restless:
            break


@kernel
def spending(utility: Utility, user: Ints, price: Floats) -> Floats:
    """What each of these users would spend at its price for a bit: its weight, if that is 0."""
    budget = np.empty(len(user))
    for k in range(len(user)):
        budget[k] = utility.weight[user[k]]
        if price[k] > 0:
            at_powered = powered(utility, price[k])
            budget[k] = price[k] * wanted_rate(utility, user[k], price[k], at_powered)
    return budget
