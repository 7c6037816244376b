"""What clusters stand to lose beyond their budgets, which the choice of beams must know."""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Floats, sum_by
from rrm_core.planning.parameters import LOOP, PROMISES
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.pools.quotas import Quotas


class Penalties(NamedTuple):
    """By cluster."""

    coverage: Floats  # the worth of serving a visit or a logon point; 0 for users
    promised: Floats  # the rate below which a shortfall is dearer than its budget says
    loss: Floats  # what all of that rate would cost to lose, once it had bid all it could


def penalties_in(allocation: Allocation, utility: Utility) -> Penalties:
    clusters, scene = allocation.clusters, allocation.clusters.scene
    if prices := allocation.pool_prices:
        # A move that takes a member below its quota takes its pool below its commitment.
        utility = Quotas(prices.pools, utility, allocation.user_rate(utility)).utility.for_search()
    has_demand = np.isfinite(utility.demand) & (utility.committed == 0)
    by_user = np.where(has_demand, utility.demand, np.maximum(utility.committed, utility.floor))
    promised, loss = clusters.total(by_user), np.zeros(len(clusters))

    # A cluster that is pushed below its promise would bid as those do that press for theirs now.
    outbidding = allocation.budget > LOOP.last_rise**2 * clusters.total(utility.weight)
    is_served, is_short = allocation.rate > 0, allocation.rate < promised
    pressing = [rows & is_served for rows in (is_short, outbidding & (promised > 0))]
    if paid := [allocation.bit_price[rows] for rows in pressing if rows.any()]:
        going = max(np.quantile(each, PROMISES.dear_quantile) for each in paid)
        most = np.where(utility.committed > 0, utility.penalty ** (1 / utility.elasticity), np.inf)
        most[has_demand] = utility.weight[has_demand] / utility.demand[has_demand]
        loss = PROMISES.shortfall_weight * clusters.total(by_user * np.minimum(going, most))
        loss *= _tightness(allocation, promised) ** 2

    coverage = np.zeros(len(clusters))
    if (is_row := scene.is_place | (scene.only_frame >= 0)).any():
        by_level = utility.penalty ** (1 / utility.elasticity)
        coverage = is_row * clusters.total(by_level * scene.ladder.rung_efficiency.mean())
    return Penalties(coverage, promised, loss)


def owed_by_beam(allocation: Allocation, penalties: Penalties) -> Floats:
    """What each beam's clusters would lose of their promises without it, as a move counts that."""
    cluster, time = allocation.links.cluster, allocation.time
    promised = penalties.promised[cluster]
    lost = np.clip(promised - allocation.rate[cluster], None, 0) + time * allocation.efficiency
    lost = np.clip(lost, 0, promised)
    stake = PROMISES.shortfall_weight * time * allocation.budget[cluster]
    cost = np.maximum(stake, penalties.loss[cluster]) * lost / promised.clip(1e-300)
    return sum_by(allocation.links.beam, cost, len(allocation.beams))


def _tightness(allocation: Allocation, promised: Floats) -> Floats:
    """By cluster: the part of its beams' time that is its own or promised, and so not for sale."""
    links = allocation.links
    owed = np.minimum(promised / allocation.rate.clip(1e-300), 1)[links.cluster]
    bound = sum_by(links.beam, allocation.time * owed, len(allocation.beams))
    fixed = bound[links.beam] + allocation.time * (1 - owed)
    bids = sum_by(links.cluster, links.bid * fixed, len(promised))
    return np.asarray(bids / allocation.budget.clip(1e-300))
