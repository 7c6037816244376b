"""A market that takes small changes, says what they are worth, and can undo them.

With each buyer's money fixed, Σ money × log(rate) is at least Σ bid × log(efficiency) less
Σ price × log(price), plus a constant, and equal to it at equilibrium (Shmyrev). So a change that
raises that sum, after a few neighbours have bid again, raises the objective.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Floats, Ints, sum_by
from rrm_core.numeric.jit import helper, inlined, kernel
from rrm_core.numeric.records import record
from rrm_core.planning.search.changes import groups_of
from rrm_core.planning.sharing.links import Bids
from rrm_core.planning.sharing.market import Market
from rrm_core.planning.sharing.trading import LEAST_PRICE, best_bids

# A buyer would answer a shortfall with more money, which a fixed sum cannot show. So a shortfall
# costs this many times more. Less lets beams come and go in turn; more freezes them.
_SHORTFALL = 3.0
_COUNT = np.arange(5)
_LINKS, _KEPT_LINKS, _TOUCHED_LINKS, _TOUCHED_BEAMS, _BALANCES = _COUNT


class Stakes(NamedTuple):
    """By buyer."""

    coverage: Floats
    promised: Floats
    defence: Floats


@record
class Ledger(NamedTuple):
    # By link. Each buyer's links, and each beam's, form a list that ends at -1.
    buyer: Ints
    beam: Ints
    efficiency: Floats
    bid: Floats
    next_of_buyer: Ints
    next_of_beam: Ints
    # By buyer.
    first_of_buyer: Ints
    money: Floats
    coverage: Floats  # the worth of its being served at all
    promised: Floats  # its rate for which a shortfall is dearer than its money says
    defence: Floats  # what all of that rate would cost to lose, once it had bid all it could
    weighed: Ints  # the last balance that counted it
    # By beam.
    first_of_beam: Ints
    price: Floats
    group: Ints  # -1 while it is dark
    # Since the last `close`. An old bid or price is NaN until it is touched.
    old_bid: Floats
    old_price: Floats
    old_group: Ints
    touched_links: Ints
    touched_beams: Ints
    covered: Floats  # one number: the coverage gained
    counts: Ints
    scratch: Floats


def open_ledger(market: Market, scale: float, stakes: Stakes, beams: int, spare: int) -> Ledger:
    """With room for `beams` in all and `spare` more links. Money is multiplied by `scale`."""
    links, size = market.links, len(market.links.bid) + spare
    bid, money = links.bid * scale, market.money * scale
    parts: list[Any] = [
        *np.empty((2, size), np.int64),
        *np.empty((2, size)),
        *np.empty((2, size), np.int64),
        np.full(len(money), -1),
        money,
        stakes.coverage,
        stakes.promised,
        stakes.defence * scale,
        np.zeros(len(money), np.int64),
        np.full(beams, -1),
        np.zeros(beams),
        np.append(
            groups_of(market.buyers.scene, market.beams), np.full(beams - len(market.beams), -1)
        ),
        np.full(size, np.nan),
        np.full(beams, np.nan),
        np.empty(beams, np.int64),
        np.empty(size, np.int64),
        np.empty(beams, np.int64),
        np.zeros(1),
        np.zeros(len(_COUNT), np.int64),
        np.empty((3, 2 * market.buyers.scene.scenario.superframe.frames + 16)),
    ]
    ledger = Ledger(*parts)
    _enter(ledger, links.buyer, links.beam, market.efficiency, bid)
    return ledger


def owed_by_beam(market: Market, stakes: Stakes) -> Floats:
    """What each beam's buyers would lose of their promises without it, as `balance` counts that."""
    links, promised = market.links, stakes.promised[market.links.buyer]
    surplus = np.maximum(market.rate[links.buyer] - promised, 0)
    lost = np.maximum(market.time * market.efficiency - surplus, 0) / promised.clip(1e-300)
    stake = np.maximum(
        _SHORTFALL * market.time * market.money[links.buyer], stakes.defence[links.buyer]
    )
    return sum_by(links.beam, lost * stake, len(market.beams))


def standing_bids(ledger: Ledger) -> Bids:
    used = np.flatnonzero(ledger.bid[: ledger.counts[_LINKS]] > 0)
    return Bids(ledger.buyer[used], ledger.beam[used], ledger.bid[used])


@kernel
def _enter(ledger: Ledger, buyer: Ints, beam: Ints, efficiency: Floats, bid: Floats) -> None:
    for link in range(len(bid)):
        add_link(ledger, buyer[link], beam[link], efficiency[link])
        ledger.bid[link] = bid[link]
        ledger.price[beam[link]] += bid[link]
    ledger.counts[_KEPT_LINKS] = len(bid)


@inlined
def spare_links(ledger: Ledger) -> int:
    return int(len(ledger.bid) - ledger.counts[_LINKS])


@inlined
def add_link(ledger: Ledger, buyer: int, beam: int, efficiency: float) -> None:
    link = ledger.counts[_LINKS]
    ledger.counts[_LINKS] += 1
    ledger.buyer[link], ledger.beam[link] = buyer, beam
    ledger.efficiency[link], ledger.bid[link] = efficiency, 0.0
    ledger.next_of_buyer[link], ledger.first_of_buyer[buyer] = ledger.first_of_buyer[buyer], link
    ledger.next_of_beam[link], ledger.first_of_beam[beam] = ledger.first_of_beam[beam], link


@helper
def bit_cost(ledger: Ledger, buyer: int, but: int) -> float:
    """What a bit costs the buyer on its cheapest lit beam other than `but`; infinite with none."""
    cost, link = np.inf, ledger.first_of_buyer[buyer]
    while link >= 0:
        beam = ledger.beam[link]
        if ledger.group[beam] >= 0 and beam != but:
            cost = min(cost, (ledger.price[beam] + LEAST_PRICE) / ledger.efficiency[link])
        link = ledger.next_of_buyer[link]
    return cost


@inlined
def _touch(ledger: Ledger, beam: int) -> None:
    if math.isnan(ledger.old_price[beam]):
        ledger.old_price[beam], ledger.old_group[beam] = ledger.price[beam], ledger.group[beam]
        ledger.touched_beams[ledger.counts[_TOUCHED_BEAMS]] = beam
        ledger.counts[_TOUCHED_BEAMS] += 1


@helper
def set_group(ledger: Ledger, beam: int, group: int) -> None:
    _touch(ledger, beam)
    ledger.group[beam] = group


@helper
def bid_again(ledger: Ledger, buyer: int) -> None:
    others, value, best = ledger.scratch[0], ledger.scratch[1], ledger.scratch[2]
    count, spent, link = 0, 0.0, ledger.first_of_buyer[buyer]
    while link >= 0:
        spent += ledger.bid[link]
        if ledger.group[ledger.beam[link]] >= 0 and count < len(others):
            others[count] = max(ledger.price[ledger.beam[link]] - ledger.bid[link], LEAST_PRICE)
            value[count], count = ledger.efficiency[link], count + 1
        link = ledger.next_of_buyer[link]
    if count:
        best_bids(others, value, count, ledger.money[buyer], best)
    ledger.covered[0] += ledger.coverage[buyer] * (int(count > 0) - int(spent > 0))
    place, link = 0, ledger.first_of_buyer[buyer]
    while link >= 0:
        beam, bid = ledger.beam[link], 0.0
        if ledger.group[beam] >= 0 and place < count:
            bid, place = best[place], place + 1
        if bid != ledger.bid[link]:
            _touch(ledger, beam)
            if math.isnan(ledger.old_bid[link]):
                ledger.old_bid[link] = ledger.bid[link]
                ledger.touched_links[ledger.counts[_TOUCHED_LINKS]] = link
                ledger.counts[_TOUCHED_LINKS] += 1
            ledger.price[beam] = max(ledger.price[beam] + bid - ledger.bid[link], 0.0)
            ledger.bid[link] = bid
        link = ledger.next_of_buyer[link]


@helper
def reconsider(ledger: Ledger, beam: int, all_linked: bool) -> int:
    """Let the beam's buyers, or all that are linked to it, bid again. Returns how many did."""
    count, link = 0, ledger.first_of_beam[beam]
    while link >= 0:
        if all_linked or ledger.bid[link] > 0:
            bid_again(ledger, ledger.buyer[link])
            count += 1
        link = ledger.next_of_beam[link]
    return count


@helper
def ripple(ledger: Ledger) -> int:
    """Pass the changes on one step, to the buyers at each beam whose price has moved."""
    count = 0
    for k in range(ledger.counts[_TOUCHED_BEAMS]):
        beam = ledger.touched_beams[k]
        if ledger.group[beam] >= 0:
            count += reconsider(ledger, beam, ledger.price[beam] < ledger.old_price[beam])
    return count


@helper
def _promise_kept(ledger: Ledger, buyer: int) -> float:
    """The worth of what a buyer has gained toward its promise.

    Its money counts as far as its beams are its own: in one that it shares, it can outbid others.
    """
    before, after, own, link = 0.0, 0.0, 0.0, ledger.first_of_buyer[buyer]
    while link >= 0:
        beam, efficiency = ledger.beam[link], ledger.efficiency[link]
        bid = ledger.bid[link] if math.isnan(ledger.old_bid[link]) else ledger.old_bid[link]
        price = ledger.price[beam] if math.isnan(ledger.old_price[beam]) else ledger.old_price[beam]
        was, now = (
            bid / (price + LEAST_PRICE),
            ledger.bid[link] / (ledger.price[beam] + LEAST_PRICE),
        )
        before, after, own = before + was * efficiency, after + now * efficiency, max(own, was, now)
        link = ledger.next_of_buyer[link]
    promised = ledger.promised[buyer]
    gained, stake = (
        min(after, promised) - min(before, promised),
        _SHORTFALL * own * ledger.money[buyer],
    )
    return float(gained / promised * (stake if gained > 0 else max(stake, ledger.defence[buyer])))


@helper
def balance(ledger: Ledger) -> float:
    """What the changes since the last `close` add to the objective, interference apart."""
    total = ledger.covered[0]
    ledger.counts[_BALANCES] += 1
    for k in range(ledger.counts[_TOUCHED_LINKS]):
        link = ledger.touched_links[k]
        total += (ledger.bid[link] - ledger.old_bid[link]) * math.log(ledger.efficiency[link])
        buyer = ledger.buyer[link]
        if ledger.promised[buyer] > 0 and ledger.weighed[buyer] < ledger.counts[_BALANCES]:
            ledger.weighed[buyer] = ledger.counts[_BALANCES]
            total += _promise_kept(ledger, buyer)
    for k in range(ledger.counts[_TOUCHED_BEAMS]):
        now, before = (
            ledger.price[ledger.touched_beams[k]],
            ledger.old_price[ledger.touched_beams[k]],
        )
        total -= now * math.log(now + 1e-300) - before * math.log(before + 1e-300)
    return float(total)


@helper
def close(ledger: Ledger, undo: bool) -> None:
    for k in range(ledger.counts[_TOUCHED_LINKS]):
        link = ledger.touched_links[k]
        ledger.bid[link] = ledger.old_bid[link] if undo else ledger.bid[link]
        ledger.old_bid[link] = np.nan
    for k in range(ledger.counts[_TOUCHED_BEAMS]):
        beam = ledger.touched_beams[k]
        if undo:
            ledger.price[beam], ledger.group[beam] = ledger.old_price[beam], ledger.old_group[beam]
        ledger.old_price[beam] = np.nan
    while undo and ledger.counts[_LINKS] > ledger.counts[_KEPT_LINKS]:
        link = ledger.counts[_LINKS] = ledger.counts[_LINKS] - 1
        ledger.first_of_buyer[ledger.buyer[link]] = ledger.next_of_buyer[link]
        ledger.first_of_beam[ledger.beam[link]] = ledger.next_of_beam[link]
    ledger.counts[_KEPT_LINKS] = ledger.counts[_LINKS]
    ledger.counts[_TOUCHED_LINKS] = ledger.counts[_TOUCHED_BEAMS] = 0
    ledger.covered[0] = 0.0
