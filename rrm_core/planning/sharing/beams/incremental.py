"""An allocation that takes small changes, says what they are worth, and can undo them.

With each cluster's budget fixed, Σ budget × log(rate) is at least Σ bid × log(efficiency) less
Σ price × log(price), plus a constant, and equal to it at equilibrium (Shmyrev). So a change that
raises that sum, after a few neighbours have bid again, raises the objective.
"""

import math
from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Floats, Ints
from rrm_core.numeric.jit import helper, inlined, kernel
from rrm_core.numeric.records import record
from rrm_core.planning.parameters import MOVES, PROMISES
from rrm_core.planning.search.changes import groups_of
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.links import Bids
from rrm_core.planning.sharing.allocation.water_filling import LEAST_PRICE, best_bids
from rrm_core.planning.sharing.beams.penalties import Penalties

_LINKS, _KEPT_LINKS, _TOUCHED_LINKS, _TOUCHED_BEAMS, _TRIALS = _COUNTS = np.arange(5)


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
    promised: Floats  # with `loss`, as in Penalties
    loss: Floats
    weighed: Ints  # the last call of `net_gain` that counted it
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
    allocation: Allocation, scale: float, penalties: Penalties, beams: int
) -> Incremental:
    """With room for so many `beams` in all. Budgets and prices are multiplied by `scale`."""
    links, clusters, scene = allocation.links, len(allocation.clusters), allocation.clusters.scene
    size, group = len(links.bid) + 2 * (clusters + MOVES.bids), groups_of(scene, allocation.beams)
    objective = Incremental(
        cluster=np.empty(size, np.int64),
        beam=np.empty(size, np.int64),
        efficiency=np.empty(size),
        bid=np.empty(size),
        next_of_cluster=np.empty(size, np.int64),
        next_of_beam=np.empty(size, np.int64),
        first_of_cluster=np.full(clusters, -1),
        budget=allocation.budget * scale,
        coverage=penalties.coverage,
        promised=penalties.promised,
        loss=penalties.loss * scale,
        weighed=np.zeros(clusters, np.int64),
        first_of_beam=np.full(beams, -1),
        price=np.zeros(beams),
        group=np.append(group, np.full(beams - len(group), -1)),
        old_bid=np.full(size, np.nan),
        old_price=np.full(beams, np.nan),
        old_group=np.empty(beams, np.int64),
        touched_links=np.empty(size, np.int64),
        touched_beams=np.empty(beams, np.int64),
        covered=np.zeros(1),
        counts=np.zeros(len(_COUNTS), np.int64),
        scratch=np.empty((3, 2 * scene.scenario.superframe.frames + 16)),
    )
    _enter(objective, links.cluster, links.beam, allocation.efficiency, links.bid * scale)
    return objective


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
    objective.next_of_cluster[link] = objective.first_of_cluster[cluster]
    objective.next_of_beam[link] = objective.first_of_beam[beam]
    objective.first_of_cluster[cluster] = objective.first_of_beam[beam] = link


@helper
def neediest(objective: Incremental, beam: int) -> int:
    """The beam's cluster that pays most for the least, or -1."""
    best, most, link = -1, 0.0, objective.first_of_beam[beam]
    while link >= 0:
        if objective.bid[link] / objective.efficiency[link] > most:
            best, most = objective.cluster[link], objective.bid[link] / objective.efficiency[link]
        link = objective.next_of_beam[link]
    return best


@helper
def bit_cost(objective: Incremental, cluster: int, but: int) -> float:
    """What a bit costs the cluster on its cheapest lit beam but one; infinite with none."""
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
        objective.old_price[beam] = objective.price[beam]
        objective.old_group[beam] = objective.group[beam]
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
        beam, spent = objective.beam[link], spent + objective.bid[link]
        if objective.group[beam] >= 0 and count < len(others):
            others[count] = max(objective.price[beam] - objective.bid[link], LEAST_PRICE)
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
def reconsider(objective: Incremental, beam: int) -> int:
    """Let the beam's clusters bid again. Returns how many did."""
    count, link = 0, objective.first_of_beam[beam]
    while link >= 0:
        if objective.bid[link] > 0:
            bid_again(objective, objective.cluster[link])
            count += 1
        link = objective.next_of_beam[link]
    return count


@inlined
def _before(old: Floats, now: Floats, row: int) -> float:
    return float(now[row] if math.isnan(old[row]) else old[row])


@helper
def _promise_kept(objective: Incremental, cluster: int) -> float:
    """The worth of what a cluster has gained toward its promise.

    It would answer a shortfall by spending more, which the sum with fixed budgets cannot show. That
    counts as far as its beams are its own: in one that it shares, it can outbid others.
    """
    before, after, own, link = 0.0, 0.0, 0.0, objective.first_of_cluster[cluster]
    while link >= 0:
        beam, efficiency = objective.beam[link], objective.efficiency[link]
        old_price = _before(objective.old_price, objective.price, beam)
        was = _before(objective.old_bid, objective.bid, link) / (old_price + LEAST_PRICE)
        now = objective.bid[link] / (objective.price[beam] + LEAST_PRICE)
        before, after, own = before + was * efficiency, after + now * efficiency, max(own, was, now)
        link = objective.next_of_cluster[link]
    promised = objective.promised[cluster]
    gained = (min(after, promised) - min(before, promised)) / promised
    stake = PROMISES.shortfall_weight * own * objective.budget[cluster]
    return float(gained * (stake if gained > 0 else max(stake, objective.loss[cluster])))


@helper
def net_gain(objective: Incremental) -> float:
    """What the changes since the last `close` add to the objective, interference apart."""
    objective.counts[_TRIALS] += 1
    total, trial = objective.covered[0], objective.counts[_TRIALS]
    for k in range(objective.counts[_TOUCHED_LINKS]):
        link = objective.touched_links[k]
        cluster, raised = objective.cluster[link], objective.bid[link] - objective.old_bid[link]
        total += raised * math.log(objective.efficiency[link])
        if objective.promised[cluster] > 0 and objective.weighed[cluster] < trial:
            objective.weighed[cluster] = trial
            total += _promise_kept(objective, cluster)
    for k in range(objective.counts[_TOUCHED_BEAMS]):
        beam = objective.touched_beams[k]
        now, before = objective.price[beam], objective.old_price[beam]
        total -= now * math.log(now + 1e-300) - before * math.log(before + 1e-300)
    return float(total)


@helper
def switched_beams(objective: Incremental) -> int:
    """How many have been lit or darkened since the last `close`."""
    count = 0
    for beam in objective.touched_beams[: objective.counts[_TOUCHED_BEAMS]]:
        count += objective.group[beam] != objective.old_group[beam]
    return count


@helper
def close(objective: Incremental, undo: bool) -> None:
    for k in range(objective.counts[_TOUCHED_LINKS]):
        link = objective.touched_links[k]
        objective.bid[link] = objective.old_bid[link] if undo else objective.bid[link]
        objective.old_bid[link] = np.nan
    for k in range(objective.counts[_TOUCHED_BEAMS]):
        beam = objective.touched_beams[k]
        if undo:
            objective.price[beam] = objective.old_price[beam]
            objective.group[beam] = objective.old_group[beam]
        objective.old_price[beam] = np.nan
    while undo and objective.counts[_LINKS] > objective.counts[_KEPT_LINKS]:
        link = objective.counts[_LINKS] = objective.counts[_LINKS] - 1
        objective.first_of_cluster[objective.cluster[link]] = objective.next_of_cluster[link]
        objective.first_of_beam[objective.beam[link]] = objective.next_of_beam[link]
    objective.counts[_KEPT_LINKS] = objective.counts[_LINKS]
    objective.counts[_TOUCHED_LINKS] = objective.counts[_TOUCHED_BEAMS] = 0
    objective.covered[0] = 0.0
