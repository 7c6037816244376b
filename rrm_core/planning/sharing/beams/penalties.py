"""What clusters stand to lose beyond their budget, which the choice of beams must know."""

import numpy as np

from rrm_core.numeric.arrays import sum_by
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.beams.incremental import Penalties

# Losing a promised bit costs this many times the price that most short clusters pay. Less lets one
# round darken more than the next can light; more keeps beams where they are not needed.
_DEFENCE, _MOST = 2.5, 0.9
_RAISED = 1.5  # a cluster that spends this many times its weight is pressing a promise


def penalties_in(allocation: Allocation, utility: Utility) -> Penalties:
    """A cluster that is pushed below its promise would bid as those do that are short now."""
    clusters, links, rate = allocation.clusters, allocation.links, allocation.rate
    stated = np.isfinite(utility.demand) & (utility.committed == 0)
    by_user = np.where(stated, utility.demand, np.maximum(utility.committed, utility.floor))
    promised, defence = clusters.total(by_user), np.zeros(len(clusters))
    short = (rate < promised) & (rate > 0)
    # Those that were short a round ago still bid high, and would take others' promised time.
    pressing = (
        (promised > 0) & (rate > 0) & (allocation.budget > _RAISED * clusters.total(utility.weight))
    )
    if rivals := [allocation.bit_price[rows] for rows in (short, pressing) if rows.any()]:
        willing = np.where(
            utility.committed > 0,
            utility.penalty ** (1 / utility.elasticity),
            np.inf,
        )
        willing[stated] = utility.weight[stated] / utility.demand[stated]
        price = np.minimum(max(np.quantile(prices, _MOST) for prices in rivals), willing)
        # Only as far as the others in its beams have promises too, and so cannot make room.
        owed = np.minimum(promised / rate.clip(1e-300), 1)[links.cluster]
        bound = sum_by(links.beam, allocation.time * owed, len(allocation.beams))
        tight = sum_by(
            links.cluster, links.bid * bound[links.beam], len(clusters)
        ) / allocation.budget.clip(1e-300)
        defence = _DEFENCE * clusters.total(by_user * price) * tight**2
    scene, is_row = clusters.scene, clusters.size > 0
    is_row &= scene.is_place | (scene.only_frame >= 0)
    beam = utility.usual_price * float(scene.ladder.rung_efficiency.mean())
    worth = clusters.total(beam * 30.0 ** np.minimum(utility.level + 1.0, 4))
    return Penalties(worth * is_row, promised, defence)
