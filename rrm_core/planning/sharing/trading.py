"""Share goods, which are beams or segments, as the equilibrium of a market (Eisenberg and Gale).

Each buyer spends money on the goods that give it the most bits for it, and owns a good in
proportion to its bid. Its money is the rate that it wants times the price of a bit. At equilibrium
no exchange of time could raise the objective, and a good's price is what it adds to it.
"""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.numeric.jit import inlined, kernel
from rrm_core.numeric.records import record
from rrm_core.planning.sharing.claims import Claims, powered, wanted_rate

# What a good costs with no bids on it: small beside any weight, and enough to divide by.
LEAST_PRICE = 1e-13
# Trading ends once no buyer's rate or money moves by more than this part.
_SETTLED = 3e-4


class Book(NamedTuple):
    """Links `starts[k]:starts[k + 1]` are buyer k's."""

    starts: Ints
    good: Ints
    value: Floats  # the buyer's rate if it had all of the good
    bid: Floats
    goods: int


@record
class Purses(NamedTuple):
    """By buyer."""

    first: Ints  # with `member`, as in Buyers
    member: Ints
    trading: Bools  # the others keep their bids
    bounded: Bools  # the others keep their money
    money: Floats
    bit_price: Floats  # at which its money was worked out; 0 if not yet
    lowest_price: Floats
    highest_price: Floats


@inlined
def best_bids(others: Floats, value: Floats, count: int, money: float, bid: Floats) -> None:
    """Spread `money` so that a bit costs the same on every good bought, and more on the rest.

    `others` is what everyone else bids on each. This is water-filling.
    """
    best, cheapest, runner_up = 0, np.inf, np.inf
    for k in range(count):
        bid[k] = cost = others[k] / value[k]
        runner_up = min(runner_up, max(cheapest, cost))
        best = k if cost < cheapest else best
        cheapest = min(cheapest, cost)
    level, buying = cheapest + money / value[best], count + 1
    while level > runner_up:
        cheap, total, paid = 0, 0.0, money
        for k in range(count):
            buys = bid[k] <= level
            cheap, total, paid = cheap + buys, total + buys * value[k], paid + buys * others[k]
        if cheap >= buying or cheap == 0:
            break
        buying, level = cheap, paid / total
    for k in range(count):
        bid[k] = max(level - bid[k], 0.0) * value[k] if level > runner_up else 0.0
    if bid[best] == 0:
        bid[best] = money


@kernel
def trade(claims: Claims, purses: Purses, book: Book, sweeps: int) -> None:
    """Let each buyer in turn make its best bids, in place, up to `sweeps` times."""
    starts, value, bid = book.starts, book.value, book.bid
    good = book.good.view(np.uint64)  # unsigned indices need no wrap-around test
    price, others = np.empty(book.goods), np.empty(max(1, np.max(starts[1:] - starts[:-1])))
    for _ in range(sweeps):
        # Summed afresh, since a large bid that is withdrawn leaves its rounding behind.
        for item in range(book.goods):
            price[item] = LEAST_PRICE
        for link in range(len(bid)):
            price[good[link]] += bid[link]
        restless = False
        for buyer in range(len(starts) - 1):
            first, last = np.uint64(starts[buyer]), np.uint64(starts[buyer + 1])
            if first == last or not purses.trading[buyer]:
                continue
            spent, rate, cheapest = 0.0, 0.0, np.inf
            for link in range(first, last):
                cost = price[good[link]] / value[link]
                spent, rate, cheapest = (
                    spent + bid[link],
                    rate + bid[link] / cost,
                    min(cheapest, cost),
                )
                others[link - first] = max(price[good[link]] - bid[link], LEAST_PRICE)
            if purses.bounded[buyer] and spent > 0:
                at = min(max(spent / rate, purses.lowest_price[buyer]), purses.highest_price[buyer])
                wanted, at_powered = 0.0, powered(claims, at)
                for member in range(purses.first[buyer], purses.first[buyer + 1]):
                    wanted += wanted_rate(claims, purses.member[member], at, at_powered)
                purses.money[buyer], purses.bit_price[buyer] = at * wanted, at
            money = purses.money[buyer]
            if abs(money - spent) < _SETTLED * spent and spent < (1 + _SETTLED) * cheapest * rate:
                continue
            restless = True
            best_bids(others, value[first:last], len(bid[first:last]), money, bid[first:last])
            for link in range(first, last):
                price[good[link]] = others[link - first] + bid[link]
        if not restless:
            break
