"""Lit beams, their clusters' links and bids, and the prices that follow."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Bools, Floats, Ints, run_starts, sum_by
from rrm_core.physics.backoff import within_limits
from rrm_core.planning.sharing.allocation.clusters import Clusters
from rrm_core.planning.sharing.allocation.links import Bids, Links, find_links, measure
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.allocation.water_filling import (
    LEAST_PRICE,
    Budgets,
    LinkTable,
    allocate,
)

# Effort is shared out: the fewer the clusters, the more beams each weighs and the longer they allocate.
_LINKS_IN_ALL, _FEWEST_CHOICES = 20_000, 4
_BIDS_IN_ALL, _FEWEST_SWEEPS, _MOST_SWEEPS = 60_000, 4, 100
# A link that gives less than this part of the best one's bits for the budget will not be needed.
_FAR_TOO_DEAR = 0.85
# The links that a user takes over from its cell. More gains a little, and each must be measured.
_HANDED_DOWN = 5
# Prices further above the usual than this would leave nothing of small bids in a sum.
_DEAREST = 1e10


@dataclass(frozen=True, eq=False)
class Allocation:
    clusters: Clusters
    beams: Beams
    links: Links
    budget: Floats  # by cluster
    bit_price: Floats  # by cluster; 0 if it is not yet known

    @functools.cached_property
    def efficiency(self) -> Floats:
        """By link, in bits per symbol."""
        return self.clusters.scene.ladder.rung_efficiency[self.links.rung]

    @functools.cached_property
    def price(self) -> Floats:
        """By beam."""
        return sum_by(self.links.beam, self.links.bid, len(self.beams))

    @functools.cached_property
    def time(self) -> Floats:
        """The part of its beam that each link's bid buys."""
        return self.links.bid / (self.price + LEAST_PRICE)[self.links.beam]

    @functools.cached_property
    def rate(self) -> Floats:
        """What each cluster's bids buy, in bits per symbol of one beam-frame."""
        return sum_by(self.links.cluster, self.time * self.efficiency, len(self.clusters))

    @property
    def unserved(self) -> Bools:
        return np.asarray((self.rate == 0) & (self.clusters.size > 0))

    @property
    def underspent(self) -> Bools:
        """The clusters that have lost a link that they bid on."""
        return sum_by(self.links.cluster, self.links.bid, len(self.clusters)) < 0.999 * self.budget

    def budgets(
        self, utility: Utility, active: Bools | None = None, band: Floats | None = None
    ) -> Budgets:
        """With a `band`, each cluster's price of a bit stays within those factors of its last."""
        clusters, count = self.clusters, len(self.clusters)
        bounded = clusters.total(utility.bounded) > 0
        budget = np.where(bounded, self.budget, clusters.total(utility.weight))
        lowest, highest = np.zeros(count), np.full(count, _DEAREST * utility.usual_price)
        if band is not None:
            known = self.bit_price > 0
            lowest = self.bit_price * band[0]
            highest[known] = np.minimum(highest, self.bit_price * band[1])[known]
        active = np.ones(count, bool) if active is None else active
        bit_price = self.bit_price.copy()
        return Budgets(
            clusters.first, clusters.member, active, bounded, budget, bit_price, lowest, highest
        )

    def allocated(self, utility: Utility, budgets: Budgets, patience: float = 1.0) -> "Allocation":
        links = replace(self.links, bid=self.links.bid.copy())
        starts = run_starts(links.cluster, len(self.clusters))
        table = LinkTable(starts, links.beam, self.efficiency, links.bid, len(self.beams))
        allocate(utility, budgets, table, sweeps_for(len(links.bid), patience))
        after = Allocation(self.clusters, self.beams, links, budgets.budget, budgets.bit_price)
        paying = ~(budgets.bounded & (budgets.bit_price > 0)) & (after.rate > 0)
        after.bit_price[paying] = after.budget[paying] / after.rate[paying]
        return after

    def relinked(
        self, beams: Beams, held: Bids, dwells: Floats | None = None, seeking: Bools | None = None
    ) -> "Allocation":
        """On other beams. Clusters that are `seeking`, by default all, weigh more than they hold.

        They weigh the more, the more `dwells` they are likely to take: by default, as many as now.
        """
        present = self.clusters.size > 0
        seeking = present if seeking is None else seeking & present
        if dwells is None:
            price = sum_by(held.beam, held.amount, len(beams))
            dwells = sum_by(held.cluster, held.amount / price[held.beam], len(self.clusters))
        more = max(_FEWEST_CHOICES, _LINKS_IN_ALL // int(present.sum())) + (2 * dwells).astype(
            np.int64
        )
        links = find_links(
            self.clusters.scene, beams, held, more * seeking, present, self.bit_price
        )
        return replace(self, beams=beams, links=links)

    def exact(self, trim: bool) -> "Allocation":
        """With final powers and their SNIRs. `trim` drops unused links that are far too dear."""
        links = self.links
        if trim:
            paid = self.price[links.beam] * self.rate[links.cluster]
            links = links.take(
                (links.bid > 0)
                | (self.efficiency * self.budget[links.cluster] > _FAR_TOO_DEAR * paid)
            )
        beams = within_limits(self.clusters.scene, self.beams)
        links = measure(self.clusters.scene, beams, Bids(links.cluster, links.beam, links.bid))
        return replace(
            self,
            beams=beams,
            links=links.take(links.rung >= 0) if links.rung.min(initial=0) < 0 else links,
        )


def sweeps_for(links: int, patience: float) -> int:
    return round(patience * min(max(_BIDS_IN_ALL // max(links, 1), _FEWEST_SWEEPS), _MOST_SWEEPS))


def empty_allocation(clusters: Clusters, budget: Floats) -> Allocation:
    """With no beams yet."""
    none: Ints = np.empty(0, np.int64)
    links = Links(none, none, np.empty(0), np.empty(0), none)
    return Allocation(
        clusters, Beams(none, none, np.empty(0)), links, budget, np.zeros(len(clusters))
    )


def handed_down(relaxed: Allocation, users: Clusters, budget: Floats) -> Allocation:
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
    user, beam, amount = (
        sharer[place[real]],
        held.beam[link],
        length[real] * spent[held.cluster[link]],
    )
    dwells = np.zeros(len(users))
    dwells[sharer] = part * sum_by(relaxed.links.cluster, relaxed.time, len(cells))[cell[linked]]

    # Each also weighs the links that give its cell most for the budget.
    links = relaxed.links
    cost = np.log(relaxed.price[links.beam] / relaxed.efficiency + LEAST_PRICE)
    order = np.argsort(1000 * links.cluster + cost, kind="stable")  # a third of lexsort's time
    starts = run_starts(links.cluster, len(cells))
    cell_of = np.zeros(len(users), np.int64)
    cell_of[cells.member] = cell
    # In the users' own order, since sorting so many links afterwards is slow.
    member, cell = users.member, cell_of[users.member]
    count = np.minimum(_HANDED_DOWN + (2 * dwells[member]).astype(np.int64), np.diff(starts)[cell])
    place = np.arange(count.sum()) + np.repeat(starts[cell] - np.cumsum(count) + count, count)
    dealt = Bids(
        np.append(user, np.repeat(member, count)),
        np.append(beam, links.beam[order][place]),
        np.append(amount, np.zeros(len(place))),
    )
    allocation = empty_allocation(users, budget)
    allocation.bit_price[member] = relaxed.bit_price[cell]
    return allocation.relinked(relaxed.beams, dealt, dwells, seeking=np.zeros(len(users), bool))
