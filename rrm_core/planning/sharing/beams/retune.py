"""The move that changes a cluster's carrier: it takes its whole budget to another one's beams."""

import math
from dataclasses import replace

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints, run_starts, sum_by
from rrm_core.numeric.grid import square_of
from rrm_core.numeric.jit import inlined, kernel
from rrm_core.physics.scene import receivable
from rrm_core.planning.parameters import ALLOCATION, MOVES
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.links import NO_BIDS, find_links
from rrm_core.planning.sharing.allocation.water_filling import LEAST_PRICE, LinkTable, best_bids


def with_carriers_changed(
    allocation: Allocation,
    random: np.random.Generator,
    opening: bool = False,
    who: Bools | bool = True,
) -> Allocation:
    """Each cluster tries one other carrier that it can receive, drawn at random.

    Only those `who` may. Unless `opening`, they move only to beams that are lit.
    """
    clusters, links, beams = allocation.clusters, allocation.links, allocation.beams
    scene, count = clusters.scene, len(clusters)
    if scene.scenario.payload.carrier_count == 1:
        return allocation
    choices = receivable(scene.scenario.payload, scene.users)
    choices[np.arange(count), scene.carrier] = False
    trying = choices.any(axis=1) & (clusters.size > 0) & who
    if not trying.any() or not allocation.price.any():
        return allocation
    other = np.where(trying, (choices * random.random(choices.shape)).argmax(axis=1), scene.carrier)
    dwells = sum_by(links.cluster, allocation.time, count)
    more = trying * (ALLOCATION.fewest_choices + dwells.astype(np.int64))
    # A spread hardly depends on the carrier, and is slow to work out.
    tried = replace(replace(scene, spread=None).retuned(other), spread=scene.spread)
    offers = find_links(tried, beams, NO_BIDS, more, more < 0)

    # Where that carrier is dark, each square beamwidth is offered one beam that already has the
    # usual price. Those who take it are unserved, and the next sweep lights beams for them.
    dark = np.flatnonzero(trying & (np.bincount(offers.cluster, minlength=count) == 0))
    has_room = len(beams) < scene.scenario.superframe.frames * scene.scenario.payload.beam_limit
    dark = dark[(dwells[dark] > 0) & has_room & opening]
    square = square_of(*scene.in_beamwidths(scene.u, scene.v), 1.0)[dark]
    promised = np.unique(square * choices.shape[1] + other[dark], return_inverse=True)[1]
    price = np.append(allocation.price, np.full(len(dark), allocation.price.mean()))
    cluster = np.append(offers.cluster, dark)
    order = np.argsort(cluster, kind="stable")
    good = np.append(offers.beam, len(beams) + promised)[order]
    efficiency = scene.ladder.rung_efficiency[offers.rung]
    value = np.append(efficiency, allocation.rate[dark] / dwells[dark])[order]
    offered = LinkTable(run_starts(cluster, count), good, value, np.zeros(len(good)), len(price))
    turns = random.permutation(count)
    moved = retune(allocation.table(), offered, allocation.budget, price, turns) > 0

    taken = np.empty(len(order))
    taken[order] = offered.bid
    offers = replace(offers, bid=taken[: len(offers.bid)]).take(moved[offers.cluster])
    clusters = replace(clusters, scene=scene.retuned(np.where(moved, other, scene.carrier)))
    links = links.take(~moved[links.cluster]).joined(offers)
    return replace(allocation, clusters=clusters, links=links)


@inlined
def _added(price: float, bid: float, efficiency: float) -> float:
    """What a bid on top of others' `price` adds to the sum in `incremental.py`."""
    return bid * math.log(efficiency / (price + bid)) - price * math.log1p(bid / price)


@kernel
def retune(
    held: LinkTable, offered: LinkTable, budgets: Floats, price: Floats, order: Ints
) -> Floats:
    """Each cluster's gain, or 0 if it stays. Fills in offered bids, and keeps `price` current."""
    gains, others = np.zeros(len(order)), np.empty(len(offered.bid))
    for cluster in order:
        first, last = offered.starts[cluster], offered.starts[cluster + 1]
        budget, gain = 0.0, 0.0
        for link in range(held.starts[cluster], held.starts[cluster + 1]):
            rest = max(price[held.good[link]] - held.bid[link], LEAST_PRICE)
            budget += held.bid[link]
            gain -= _added(rest, held.bid[link], held.value[link])
        if first == last:
            continue
        if budget == 0:
            budget, gain = budgets[cluster], np.inf  # it is unserved
        for link in range(first, last):
            others[link - first] = max(price[offered.good[link]], LEAST_PRICE)
        bid = offered.bid[first:last]
        best_bids(others, offered.value[first:last], len(bid), budget, bid)
        for link in range(first, last):
            gain += _added(others[link - first], offered.bid[link], offered.value[link])
        if gain > MOVES.reluctance * budget:
            gains[cluster] = gain
            for link in range(held.starts[cluster], held.starts[cluster + 1]):
                price[held.good[link]] -= held.bid[link]
            for link in range(first, last):
                price[offered.good[link]] += offered.bid[link]
    return gains
