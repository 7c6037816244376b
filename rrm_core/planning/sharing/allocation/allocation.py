"""Lit beams, their clusters' links and bids, and the prices that follow."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Bools, Floats, Ints, run_starts, sum_by
from rrm_core.physics.backoff import within_limits
from rrm_core.planning.parameters import LOOP, UPDATES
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
# Prices further above the usual than this would leave nothing of small bids in a sum.
_DEAREST = 1e10


@dataclass(frozen=True, eq=False)
class Allocation:
    clusters: Clusters
    beams: Beams
    links: Links
    budget: Floats  # by cluster
    bit_price: Floats  # by cluster; 0 if it is not yet known
    active: Bools  # by cluster. The others keep their bids, so that an update moves few users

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

    def keeps_all(self, utility: Utility) -> bool:
        """Whether every cluster is served, and has what it was promised, less the padding."""
        promised = self.clusters.total(np.maximum(utility.committed, utility.floor))
        return not (self.unserved | (self.rate * (1 + LOOP.padding / 2) < promised)).any()

    def budgets(self, utility: Utility, band: Floats | None = None) -> Budgets:
        """With a `band`, each cluster's price of a bit stays within those factors of its last."""
        clusters, count = self.clusters, len(self.clusters)
        bounded = clusters.total(utility.bounded) > 0
        budget = np.where(bounded, self.budget, clusters.total(utility.weight))
        lowest, highest = np.zeros(count), np.full(count, _DEAREST * utility.usual_price)
        if band is not None:
            known = self.bit_price > 0
            lowest = self.bit_price * band[0]
            highest[known] = np.minimum(highest, self.bit_price * band[1])[known]
        bit_price = self.bit_price.copy()
        return Budgets(
            clusters.first,
            clusters.member,
            self.active,
            bounded,
            budget,
            bit_price,
            lowest,
            highest,
        )

    def allocated(
        self, utility: Utility, band: Floats | None = None, patience: int = 1
    ) -> "Allocation":
        """After water-filling. Prices settle more slowly where promises fix what users buy."""
        budgets, patience = self.budgets(utility, band), patience * (1 + utility.bounded.any())
        links = replace(self.links, bid=self.links.bid.copy())
        starts = run_starts(links.cluster, len(self.clusters))
        table = LinkTable(starts, links.beam, self.efficiency, links.bid, len(self.beams))
        allocate(utility, budgets, table, sweeps_for(len(links.bid), patience))
        after = replace(self, links=links, budget=budgets.budget, bit_price=budgets.bit_price)
        paying = ~(budgets.bounded & (budgets.bit_price > 0)) & (after.rate > 0)
        after.bit_price[paying] = after.budget[paying] / after.rate[paying]
        return after

    def settled(self, utility: Utility, band: Floats | None, old_price: Floats) -> "Allocation":
        """Let the active clusters bid, and then those whose beams have clearly changed in price."""
        after = replace(self, active=self.active | self.underspent).allocated(utility, band)
        stirred = np.abs(after.price - old_price) > UPDATES.stirred * old_price
        active, bids = after.active.copy(), after.links.bids
        active[bids.cluster[stirred[bids.beam]]] = True
        return replace(after, active=active).allocated(utility, band)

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
        clusters,
        Beams(none, none, np.empty(0)),
        links,
        budget,
        np.zeros(len(clusters)),
        np.ones(len(clusters), bool),
    )


def reopened(
    clusters: Clusters,
    beams: Beams,
    bids: Bids,
    utility: Utility,
    bit_price: Floats | None = None,
    active: Bools | None = None,
) -> Allocation:
    """From users' bids and prices, on beams of equal power. Others spend their weights."""
    cluster_of = np.full(len(utility.weight), -1)
    cluster_of[clusters.member] = clusters.of_member
    kept = np.flatnonzero((cluster_of[bids.cluster] >= 0) & (bids.amount > 0))
    held = Bids(cluster_of[bids.cluster[kept]], bids.beam[kept], bids.amount[kept])
    spent = sum_by(held.cluster, held.amount, len(clusters))
    budget = np.where(spent > 0, spent, clusters.total(utility.weight))
    allocation = empty_allocation(clusters, budget)
    if bit_price is not None:
        bits = sum_by(held.cluster, held.amount / bit_price[bids.cluster[kept]], len(clusters))
        allocation = replace(allocation, bit_price=spent / bits.clip(1e-300))
    if active is not None:
        allocation = replace(allocation, active=active)
    return allocation.relinked(
        beams.levelled(clusters.scene.scenario.payload), held, seeking=active
    )
