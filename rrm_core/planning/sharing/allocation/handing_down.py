"""From an allocation of merged clusters to one of the users that they stand for."""

from dataclasses import replace

import numpy as np

from rrm_core.numeric.arrays import Floats, run_starts, sum_by
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import ALLOCATION, LOOP
from rrm_core.planning.sharing.allocation.allocation import Allocation, empty_allocation
from rrm_core.planning.sharing.allocation.clusters import Clusters, each_alone
from rrm_core.planning.sharing.allocation.links import Bids
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.allocation.water_filling import LEAST_PRICE, spending


def for_each_user(allocation: Allocation, scene: Scene, utility: Utility) -> Allocation:
    """Each user of the scene takes its cluster's carrier, price and a part of its bids."""
    clusters = allocation.clusters
    if not clusters.merged:
        return allocation
    member, cluster = clusters.member, clusters.of_member
    pooled = allocation.pooled(utility)
    budget, carrier = pooled.weight.copy(), scene.carrier.copy()
    if pooled.bounded.any():
        budget[member] = spending(pooled, member, allocation.bit_price[cluster])
    carrier[member] = clusters.scene.carrier[cluster]
    users = each_alone(scene.retuned(carrier), np.sort(member))
    return _handed_down(allocation, users, budget).allocated(utility, LOOP.last_rise)


def _handed_down(relaxed: Allocation, users: Clusters, budget: Floats) -> Allocation:
    """Deal each merged cluster's bids to its users, in proportion to their `budget`."""
    cells, held = relaxed.clusters, relaxed.links.bids
    cell, own = cells.of_member, budget[cells.member]
    # On one line, each cell's bids and each cell's users fill the same unit of length.
    spent = sum_by(held.cluster, held.amount, len(cells))
    ends = np.cumsum(held.amount / spent[held.cluster])
    linked = spent[cell] > 0
    part = (own / cells.total(budget)[cell])[linked]
    user_ends = np.cumsum(part)
    edges = np.sort(np.concatenate([[0.0], ends, user_ends]), kind="stable")
    middle, length = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    link, place = (np.searchsorted(x[:-1], middle) for x in (ends, user_ends))
    # Rounding leaves slivers between cells.
    real = np.flatnonzero((length > 1e-9) & (held.cluster[link] == cell[linked][place]))
    link, sharer = link[real], cells.member[linked]
    user, beam = sharer[place[real]], held.beam[link]
    amount = length[real] * spent[held.cluster[link]]
    dwells = np.zeros(len(users))
    dwells[sharer] = part * sum_by(relaxed.links.cluster, relaxed.time, len(cells))[cell[linked]]

    # Each also weighs the links that give its cell most bits for a bid.
    links = relaxed.links
    cost = np.log(relaxed.price[links.beam] / relaxed.efficiency + LEAST_PRICE)
    order = np.argsort(1000 * links.cluster + cost, kind="stable")  # a third of lexsort's time
    starts = run_starts(links.cluster, len(cells))
    cell_of = np.zeros(len(users), np.int64)
    cell_of[cells.member] = cell
    # In the users' own order, since sorting so many links afterwards is slow.
    member, cell = users.member, cell_of[users.member]
    count = ALLOCATION.fewest_choices + (2 * dwells[member]).astype(np.int64)
    count = np.minimum(count, np.diff(starts)[cell])
    place = np.arange(count.sum()) + np.repeat(starts[cell] - np.cumsum(count) + count, count)
    user, beam = np.append(user, member.repeat(count)), np.append(beam, links.beam[order][place])
    dealt = Bids(user, beam, np.append(amount, np.zeros(len(place))))
    allocation = replace(empty_allocation(users, budget), pool_prices=relaxed.pool_prices)
    allocation.bit_price[member] = relaxed.bit_price[cell]
    return allocation.relinked(relaxed.beams, dealt, dwells, seeking=np.zeros(len(users), bool))
