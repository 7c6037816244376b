"""A allocation that takes small changes, says what they are worth, and can undo them.

With each cluster's budget fixed, Σ budget × log(rate) is at least Σ bid × log(efficiency) less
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
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.links import Bids
from rrm_core.planning.sharing.allocation.water_filling import LEAST_PRICE, best_bids

# A cluster would answer a shortfall with more budget, which a fixed sum cannot show. So a shortfall
# costs this many times more. Less lets beams come and go in turn; more freezes them.
_SHORTFALL = 3.0
_COUNT = np.arange(5)
_LINKS, _KEPT_LINKS, _TOUCHED_LINKS, _TOUCHED_BEAMS, _BALANCES = _COUNT


class Penalties(NamedTuple):
    """By cluster."""

    coverage: Floats
    promised: Floats
    defence: Floats


@record
class Incremental(NamedTuple):
    # By link. Each cluster's links, and each beam's, form a list that ends at -1.
    cluster: Ints
    beam: Ints
    efficiency: Floats
    bid: Floats
    next_of_cluster: Ints
    next_of_beam: Ints
    # By cluster.
    first_of_cluster: Ints
    budget: Floats
    coverage: Floats  # the worth of its being served at all
    promised: Floats  # its rate for which a shortfall is dearer than its budget says
    defence: Floats  # what all of that rate would cost to lose, once it had bid all it could
    weighed: Ints  # the last net_gain that counted it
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


def open_objective(
    allocation: Allocation, scale: float, penalties: Penalties, beams: int, spare: int
) -> Incremental:
    """With room for `beams` in all and `spare` more links. Money is multiplied by `scale`."""
    links, size = allocation.links, len(allocation.links.bid) + spare
    bid, budget = links.bid * scale, allocation.budget * scale
    parts: list[Any] = [
        *np.empty((2, size), np.int64),
        *np.empty((2, size)),
        *np.empty((2, size), np.int64),
        np.full(len(budget), -1),
        budget,
        penalties.coverage,
        penalties.promised,
        penalties.defence * scale,
        np.zeros(len(budget), np.int64),
        np.full(beams, -1),
        np.zeros(beams),
        np.append(
            groups_of(allocation.clusters.scene, allocation.beams),
            np.full(beams - len(allocation.beams), -1),
        ),
        np.full(size, np.nan),
        np.full(beams, np.nan),
        np.empty(beams, np.int64),
        np.empty(size, np.int64),
        np.empty(beams, np.int64),
        np.zeros(1),
        np.zeros(len(_COUNT), np.int64),
        np.empty((3, 2 * allocation.clusters.scene.scenario.superframe.frames + 16)),
    ]
    objective = Incremental(*parts)
    _enter(objective, links.cluster, links.beam, allocation.efficiency, bid)
    return objective


def owed_by_beam(allocation: Allocation, penalties: Penalties) -> Floats:
    """What each beam's clusters would lose of their promises without it, as `net_gain` counts that."""
    links, promised = allocation.links, penalties.promised[allocation.links.cluster]
    surplus = np.maximum(allocation.rate[links.cluster] - promised, 0)
    lost = np.maximum(allocation.time * allocation.efficiency - surplus, 0) / promised.clip(1e-300)
    stake = np.maximum(
        _SHORTFALL * allocation.time * allocation.budget[links.cluster],
        penalties.defence[links.cluster],
    )
    return sum_by(links.beam, lost * stake, len(allocation.beams))


def standing_bids(objective: Incremental) -> Bids:
    used = np.flatnonzero(objective.bid[: objective.counts[_LINKS]] > 0)
    return Bids(objective.cluster[used], objective.beam[used], objective.bid[used])


@kernel
def _enter(
    objective: Incremental, cluster: Ints, beam: Ints, efficiency: Floats, bid: Floats
) -> None:
    for link in range(len(bid)):
        add_link(objective, cluster[link], beam[link], efficiency[link])
        objective.bid[link] = bid[link]
        objective.price[beam[link]] += bid[link]
    objective.counts[_KEPT_LINKS] = len(bid)


@inlined
def spare_links(objective: Incremental) -> int:
    return int(len(objective.bid) - objective.counts[_LINKS])


@inlined
def add_link(objective: Incremental, cluster: int, beam: int, efficiency: float) -> None:
    link = objective.counts[_LINKS]
    objective.counts[_LINKS] += 1
    objective.cluster[link], objective.beam[link] = cluster, beam
    objective.efficiency[link], objective.bid[link] = efficiency, 0.0
    objective.next_of_cluster[link], objective.first_of_cluster[cluster] = (
        objective.first_of_cluster[cluster],
        link,
    )
    objective.next_of_beam[link], objective.first_of_beam[beam] = (
        objective.first_of_beam[beam],
        link,
    )


@helper
def bit_cost(objective: Incremental, cluster: int, but: int) -> float:
    """What a bit costs the cluster on its cheapest lit beam other than `but`; infinite with none."""
    cost, link = np.inf, objective.first_of_cluster[cluster]
    while link >= 0:
        beam = objective.beam[link]
        if objective.group[beam] >= 0 and beam != but:
            cost = min(cost, (objective.price[beam] + LEAST_PRICE) / objective.efficiency[link])
        link = objective.next_of_cluster[link]
    return cost


@inlined
def _touch(objective: Incremental, beam: int) -> None:
    if math.isnan(objective.old_price[beam]):
        objective.old_price[beam], objective.old_group[beam] = (
            objective.price[beam],
            objective.group[beam],
        )
        objective.touched_beams[objective.counts[_TOUCHED_BEAMS]] = beam
        objective.counts[_TOUCHED_BEAMS] += 1


@helper
def set_group(objective: Incremental, beam: int, group: int) -> None:
    _touch(objective, beam)
    objective.group[beam] = group


@helper
def bid_again(objective: Incremental, cluster: int) -> None:
    others, value, best = objective.scratch[0], objective.scratch[1], objective.scratch[2]
    count, spent, link = 0, 0.0, objective.first_of_cluster[cluster]
    while link >= 0:
        spent += objective.bid[link]
        if objective.group[objective.beam[link]] >= 0 and count < len(others):
            others[count] = max(
                objective.price[objective.beam[link]] - objective.bid[link], LEAST_PRICE
            )
            value[count], count = objective.efficiency[link], count + 1
        link = objective.next_of_cluster[link]
    if count:
        best_bids(others, value, count, objective.budget[cluster], best)
    objective.covered[0] += objective.coverage[cluster] * (int(count > 0) - int(spent > 0))
    place, link = 0, objective.first_of_cluster[cluster]
    while link >= 0:
        beam, bid = objective.beam[link], 0.0
        if objective.group[beam] >= 0 and place < count:
            bid, place = best[place], place + 1
        if bid != objective.bid[link]:
            _touch(objective, beam)
            if math.isnan(objective.old_bid[link]):
                objective.old_bid[link] = objective.bid[link]
                objective.touched_links[objective.counts[_TOUCHED_LINKS]] = link
                objective.counts[_TOUCHED_LINKS] += 1
            objective.price[beam] = max(objective.price[beam] + bid - objective.bid[link], 0.0)
            objective.bid[link] = bid
        link = objective.next_of_cluster[link]


@helper
def reconsider(objective: Incremental, beam: int, all_linked: bool) -> int:
    """Let the beam's clusters, or all that are linked to it, bid again. Returns how many did."""
    count, link = 0, objective.first_of_beam[beam]
    while link >= 0:
        if all_linked or objective.bid[link] > 0:
            bid_again(objective, objective.cluster[link])
            count += 1
        link = objective.next_of_beam[link]
    return count


@helper
def ripple(objective: Incremental) -> int:
    """Pass the changes on one step, to the clusters at each beam whose price has moved."""
    count = 0
    for k in range(objective.counts[_TOUCHED_BEAMS]):
        beam = objective.touched_beams[k]
        if objective.group[beam] >= 0:
            count += reconsider(objective, beam, objective.price[beam] < objective.old_price[beam])
    return count


@helper
def _promise_kept(objective: Incremental, cluster: int) -> float:
    """The worth of what a cluster has gained toward its promise.

    Its budget counts as far as its beams are its own: in one that it shares, it can outbid others.
    """
    before, after, own, link = 0.0, 0.0, 0.0, objective.first_of_cluster[cluster]
    while link >= 0:
        beam, efficiency = objective.beam[link], objective.efficiency[link]
        bid = (
            objective.bid[link] if math.isnan(objective.old_bid[link]) else objective.old_bid[link]
        )
        price = (
            objective.price[beam]
            if math.isnan(objective.old_price[beam])
            else objective.old_price[beam]
        )
        was, now = (
            bid / (price + LEAST_PRICE),
            objective.bid[link] / (objective.price[beam] + LEAST_PRICE),
        )
        before, after, own = before + was * efficiency, after + now * efficiency, max(own, was, now)
        link = objective.next_of_cluster[link]
    promised = objective.promised[cluster]
    gained, stake = (
        min(after, promised) - min(before, promised),
        _SHORTFALL * own * objective.budget[cluster],
    )
    return float(
        gained / promised * (stake if gained > 0 else max(stake, objective.defence[cluster]))
    )


@helper
def net_gain(objective: Incremental) -> float:
    """What the changes since the last `close` add to the objective, interference apart."""
    total = objective.covered[0]
    objective.counts[_BALANCES] += 1
    for k in range(objective.counts[_TOUCHED_LINKS]):
        link = objective.touched_links[k]
        total += (objective.bid[link] - objective.old_bid[link]) * math.log(
            objective.efficiency[link]
        )
        cluster = objective.cluster[link]
        if (
            objective.promised[cluster] > 0
            and objective.weighed[cluster] < objective.counts[_BALANCES]
        ):
            objective.weighed[cluster] = objective.counts[_BALANCES]
            total += _promise_kept(objective, cluster)
    for k in range(objective.counts[_TOUCHED_BEAMS]):
        now, before = (
            objective.price[objective.touched_beams[k]],
            objective.old_price[objective.touched_beams[k]],
        )
        total -= now * math.log(now + 1e-300) - before * math.log(before + 1e-300)
    return float(total)


@helper
def close(objective: Incremental, undo: bool) -> None:
    for k in range(objective.counts[_TOUCHED_LINKS]):
        link = objective.touched_links[k]
        objective.bid[link] = objective.old_bid[link] if undo else objective.bid[link]
        objective.old_bid[link] = np.nan
    for k in range(objective.counts[_TOUCHED_BEAMS]):
        beam = objective.touched_beams[k]
        if undo:
            objective.price[beam], objective.group[beam] = (
                objective.old_price[beam],
                objective.old_group[beam],
            )
        objective.old_price[beam] = np.nan
    while undo and objective.counts[_LINKS] > objective.counts[_KEPT_LINKS]:
        link = objective.counts[_LINKS] = objective.counts[_LINKS] - 1
        objective.first_of_cluster[objective.cluster[link]] = objective.next_of_cluster[link]
        objective.first_of_beam[objective.beam[link]] = objective.next_of_beam[link]
    objective.counts[_KEPT_LINKS] = objective.counts[_LINKS]
    objective.counts[_TOUCHED_LINKS] = objective.counts[_TOUCHED_BEAMS] = 0
    objective.covered[0] = 0.0
