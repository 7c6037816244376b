"""Lit beams, their clusters' links and bids, and the prices that follow."""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Bools, Floats, run_starts, sum_by
from rrm_core.numeric.cores import gathered
from rrm_core.physics.backoff import within_limits
from rrm_core.planning.parameters import ALLOCATION, COVERAGE, LOOP
from rrm_core.planning.sharing.allocation import water_filling
from rrm_core.planning.sharing.allocation.clusters import Clusters
from rrm_core.planning.sharing.allocation.links import NO_BIDS, Bids, Links, find_links, measure
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.allocation.water_filling import LEAST_PRICE, Budgets, LinkTable
from rrm_core.planning.sharing.pools.prices import PoolPrices

# Prices further above the usual than this would leave nothing of small bids in a sum.
DEAREST = 1e10
_FEWEST_PRICINGS, _MOST_PRICINGS = 3, 6  # of pools in one allocation, whose sweeps they share


@dataclass(frozen=True, eq=False)
class Allocation:
    clusters: Clusters
    beams: Beams
    links: Links
    budget: Floats  # by cluster
    bit_price: Floats  # by cluster; 0 if it is not yet known
    active: Bools  # by cluster. The others keep their bids
    signalling: Bools | None = None  # by beam, once it is known which keep a signalling frame
    pool_prices: PoolPrices | None = None

    @functools.cached_property
    def efficiency(self) -> Floats:
        """By link, in bits per symbol."""
        ladder, links = self.clusters.scene.ladder, self.links
        efficiency = gathered(ladder.rung_efficiency, links.rung)
        if self.signalling is not None:
            beside = self.signalling[links.beam]
            efficiency[beside] = ladder.rung_efficiency_beside_signalling[links.rung[beside]]
        return efficiency

    @functools.cached_property
    def price(self) -> Floats:
        """By beam."""
        return sum_by(self.links.beam, self.links.bid, len(self.beams))

    @functools.cached_property
    def time(self) -> Floats:
        """The part of its beam that each link's bid buys."""
        return np.asarray(self.links.bid / gathered(self.price + LEAST_PRICE, self.links.beam))

    @functools.cached_property
    def rate(self) -> Floats:
        """What each cluster's bids buy, in bits per symbol of one beam-frame."""
        return sum_by(self.links.cluster, self.time * self.efficiency, len(self.clusters))

    @property
    def unserved(self) -> Bools:
        return np.asarray((self.rate == 0) & (self.clusters.size > 0))

    @property
    def unserved_worth(self) -> float:
        """A cluster of users counts 1, and a visit or a logon point far less."""
        scene, rows = self.clusters.scene, np.flatnonzero(self.unserved)
        is_user = ~scene.is_place[rows] & (scene.only_frame[rows] < 0)
        return float(np.where(is_user, 1, COVERAGE.visit_weight).sum())

    def keeps_all(self, utility: Utility) -> bool:
        """Whether every cluster is served, and has what it was promised, less the padding."""
        promised = self.clusters.total(np.maximum(utility.committed, utility.floor))
        if self.pool_prices:
            pools = self.pool_prices.pools
            total = pools.total(self.user_rate(utility)[pools.user])
            if (total * (1 + LOOP.padding / 2) < pools.committed).any():
                return False
        return not (self.unserved | (self.rate * (1 + LOOP.padding / 2) < promised)).any()

    def pooled(self, utility: Utility) -> Utility:
        """As the users bid, with their pools' prices."""
        return self.pool_prices.applied(utility) if self.pool_prices else utility

    def user_rate(self, utility: Utility) -> Floats:
        """Each user's part of its cluster's rate, up to what it can use."""
        clusters, utility, rate = self.clusters, self.pooled(utility), self.rate
        if clusters.merged:
            cluster, rate = clusters.of_member, np.zeros(len(utility.weight))
            spent = water_filling.spending(utility, clusters.member, self.bit_price[cluster])
            part = spent / sum_by(cluster, spent, len(clusters))[cluster]
            rate[clusters.member] = part * self.rate[cluster]
        return np.minimum(rate, utility.demand)

    def table(self) -> LinkTable:
        """With a copy of the bids."""
        links, starts = self.links, run_starts(self.links.cluster, len(self.clusters))
        return LinkTable(starts, links.beam, self.efficiency, links.bid.copy(), len(self.beams))

    def budgets(self, utility: Utility, rise: float | None = None) -> Budgets:
        """Each cluster's price of a bit may `rise` by that factor at most, and fall by less."""
        clusters, price = self.clusters, self.bit_price.copy()
        bounded = clusters.total(utility.bounded.astype(float)) > 0
        budget = np.where(bounded, self.budget, clusters.total(utility.weight))
        lowest, highest = 0 * price, np.full(len(price), DEAREST * utility.usual_price)
        if rise is not None:
            lowest = price * math.sqrt(LOOP.last_rise / rise)
            highest = np.where(price > 0, np.minimum(highest, price * rise), highest)
        members = clusters.first, clusters.member
        return Budgets(*members, self.active, bounded, budget, price, lowest, highest)

    def allocated(self, utility: Utility, rise: float | None = None) -> "Allocation":
        """After water-filling."""
        pooled = self.pooled(utility)
        budgets = self.budgets(pooled, rise)
        # Prices settle more slowly where promises fix what users buy, and most slowly when free.
        slowness = 1 if not (budgets.bounded.any() or self.pool_prices) else 2 if rise else 4
        sweeps = slowness * sweeps_for(len(self.links.bid))
        if not self.pool_prices:
            return self._filled(utility, budgets, sweeps)
        pricings = min(max(sweeps // ALLOCATION.fewest_sweeps, _FEWEST_PRICINGS), _MOST_PRICINGS)
        sweeps //= pricings
        after, prices = self._filled(pooled, budgets, sweeps), self.pool_prices
        boosts = prices.boost / (rise or np.inf), prices.boost * (rise or np.inf)
        for _ in range(pricings - 1):
            rate = after.user_rate(utility)
            prices = prices.with_subsidies(utility, rate, *boosts).with_ceilings(utility, rate)
            after, pooled = replace(after, pool_prices=prices), prices.applied(utility)
            renewed = after.budgets(pooled)._replace(
                lowest_price=budgets.lowest_price, highest_price=budgets.highest_price
            )
            after = after._filled(pooled, renewed, sweeps)
        return after

    def _filled(self, utility: Utility, budgets: Budgets, sweeps: int) -> "Allocation":
        table = self.table()
        water_filling.allocate(utility, budgets, table, sweeps)
        links = replace(self.links, bid=table.bid)
        after = replace(self, links=links, budget=budgets.budget, bit_price=budgets.bit_price)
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
        choices = max(ALLOCATION.fewest_choices, ALLOCATION.links_in_all // int(present.sum()))
        more = seeking * (choices + (2 * dwells).astype(np.int64))
        links = find_links(self.clusters.scene, beams, held, more, present)
        return replace(self, beams=beams, links=links)

    def exact(self, least_part: float) -> "Allocation":
        """With final powers and their SNIRs.

        Unused links are dropped if they give less than `least_part` of the usual bits for a bid.
        """
        links, scene = self.links, self.clusters.scene
        usual = least_part * self.rate / self.budget.clip(1e-300)
        is_cheap = self.efficiency > gathered(usual, links.cluster) * self.price[links.beam]
        kept = np.flatnonzero(is_cheap | (links.bid > 0))
        bids = Bids(*(gathered(column, kept) for column in (links.cluster, links.beam, links.bid)))
        beams = within_limits(scene, self.beams)
        return replace(self, beams=beams, links=measure(scene, beams, bids).closing())


def sweeps_for(links: int) -> int:
    sweeps = ALLOCATION.bids_in_all // max(links, 1)
    return min(max(sweeps, ALLOCATION.fewest_sweeps), ALLOCATION.most_sweeps)


def empty_allocation(clusters: Clusters, budget: Floats) -> Allocation:
    """With no beams yet."""
    beams, links = Beams(*NO_BIDS), Links(*NO_BIDS, NO_BIDS.amount, NO_BIDS.beam)
    count = len(clusters)
    return Allocation(clusters, beams, links, budget, np.zeros(count), np.ones(count, bool))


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
    beams = beams.levelled(clusters.scene.scenario.payload)
    return allocation.relinked(beams, held, seeking=active)
