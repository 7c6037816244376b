"""Choose the beams to darken when the payload can light fewer than it did."""

import numpy as np

from rrm_core.model.scenario import pooled_weights
from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Floats, Ints, rank_within, sum_by
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import COVERAGE
from rrm_core.planning.sharing.allocation.allocation import Allocation, reopened
from rrm_core.planning.sharing.allocation.clusters import merge_neighbours
from rrm_core.planning.sharing.allocation.links import NO_BIDS
from rrm_core.planning.sharing.allocation.utility import Utility

# Beams go in so many turns, so that two that could stand in for each other seldom both go.
_TURNS = 10


def within_beam_limit(scene: Scene, wanted: Ints, beams: Beams, signals: Beams) -> Beams:
    """Less those that users would miss least, in each frame that has too many."""
    limit = scene.scenario.payload.beam_limit
    for turns_left in range(_TURNS, 0, -1):
        excess = np.bincount(beams.frame) - limit
        if (excess <= 0).all():
            break
        loss = _losses(scene, wanted, beams) if len(wanted) else np.zeros(len(beams))
        loss[signals.rows_of(beams) >= 0] += loss.mean() + 1
        order = np.argsort(loss, kind="stable")
        going = order[rank_within(beams.frame[order]) < excess[beams.frame[order]]]
        going = going[: -(-len(going) // turns_left)]
        beams = beams.take(np.delete(np.arange(len(beams)), going))
    return beams


def _losses(scene: Scene, wanted: Ints, beams: Beams) -> Floats:
    """By beam, at fair prices: its bids, and more for each user whose next best beam is dearer."""
    allocation = _at_fair_prices(scene, wanted, beams)
    links, clusters = allocation.links, len(allocation.clusters)
    cost = (allocation.price[links.beam] + 1e-9) / allocation.efficiency
    order = np.lexsort((cost, links.cluster))
    second = order[rank_within(links.cluster[order]) == 1]
    next_best = np.full(clusters, np.inf)
    next_best[links.cluster[second]] = cost[second]
    dearer = np.clip(next_best[links.cluster] / cost, 1, COVERAGE.served_worth)
    return sum_by(links.beam, links.bid * dearer, len(beams))


def _at_fair_prices(scene: Scene, wanted: Ints, beams: Beams) -> Allocation:
    weight = pooled_weights(scene.scenario, scene.users)
    weight, none = weight / weight[wanted].mean(), np.zeros(len(scene.u))
    utility = Utility.of(weight, none, none, none + np.inf, none.astype(np.int64), 1.0).for_search()
    return reopened(merge_neighbours(scene, wanted), beams, NO_BIDS, utility).allocated(utility)
