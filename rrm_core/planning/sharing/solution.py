"""A finished schedule with the allocation that it came from, and what it is judged by."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rrm_core.model.schedule import Beams, Schedule
from rrm_core.numeric.arrays import Bools, Floats, Ints, sum_by
from rrm_core.numeric.grid import any_within, build_grid
from rrm_core.physics.modcods import grant_rates_bps, user_rates_bps
from rrm_core.physics.scene import Scene
from rrm_core.planning.sharing.allocation.allocation import Allocation, empty_allocation
from rrm_core.planning.sharing.allocation.clusters import Clusters
from rrm_core.planning.sharing.allocation.links import Bids
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.objective import Score, score

# A user's area: the beams that can serve it, or disturb it with their main lobes.
_AREA_BEAMWIDTHS = 1.3


@dataclass(frozen=True, eq=False)
class Solution:
    scene: Scene
    schedule: Schedule
    relaxed: Allocation  # at equal power, to search on from

    @functools.cached_property
    def rate(self) -> Floats:
        """A place to log on takes no time, and has a token rate if it hears a beam."""
        rate, place = rates_of(self.scene, self.schedule), self.scene.is_place
        if place.any():
            rate[place] = 1e-9 * (self.relaxed.rate[place] > 0)
        return rate


def rates_of(scene: Scene, schedule: Schedule) -> Floats:
    """By user, in bits per symbol of one beam-frame."""
    return user_rates_bps(scene.scenario, scene.ladder, schedule, len(scene.u)) / scene.frame_baud


def everywhere(beams: Beams) -> Bools:
    return np.ones(len(beams), bool)


def within_areas(scene: Scene, users: Ints, u: Floats, v: Floats) -> Bools:
    """Which directions are in these users' areas."""
    grid = build_grid(*scene.in_beamwidths(scene.u[users], scene.v[users]), 0.5)
    return any_within(grid, *scene.in_beamwidths(u, v), _AREA_BEAMWIDTHS)


def around(scene: Scene, users: Ints) -> Callable[[Beams], Bools]:
    u, v = scene.lattice.u, scene.lattice.v
    return lambda beams: within_areas(scene, users, u[beams.beam_index], v[beams.beam_index])


@dataclass(frozen=True, eq=False)
class Goal:
    utility: Utility
    open_to: Callable[[Beams], Bools] = everywhere  # the beams that may change
    most_unmet: float = np.inf

    def score(self, solution: Solution) -> Score:
        return score(self.utility, solution.rate, self.most_unmet)


def implied_bids(scene: Scene, schedule: Schedule, utility: Utility) -> Bids:
    """The bids, one for each grant, that would have bought this schedule.

    A user that is free to buy less or more spends its weight, and so shows its beam's price.
    """
    user, beam, beams = schedule.grants.user, schedule.grant_beam, len(schedule.beams)
    time = schedule.grant_time(scene.scenario)
    bits = grant_rates_bps(scene.scenario, scene.ladder, schedule) / scene.frame_baud
    rate = sum_by(user, bits, len(utility.weight))
    free = ((rate > 1.1 * utility.committed) & (rate < 0.99 * utility.demand))[user]
    amount = (utility.weight / np.maximum(rate, 1e-300))[user] * bits
    shown = sum_by(beam, time * free, beams)
    price = np.where(shown > 0, sum_by(beam, amount * free, beams) / shown.clip(1e-300), np.nan)
    # Elsewhere, nobody pays more than its weight for a demand, nor less for a commitment.
    least = np.full(beams, np.inf)
    np.minimum.at(least, beam[shown[beam] == 0], (amount / time)[shown[beam] == 0])
    sated = sum_by(beam, time * (rate < 0.99 * utility.demand)[user], beams) == 0
    price = np.where(shown > 0, price, np.where(sated, least, sum_by(beam, amount, beams)))
    return Bids(user, beam, np.where(free, amount, time * price[beam]))


def reopened(
    clusters: Clusters, beams: Beams, bids: Bids, weight: Floats, seeking: Bools | None = None
) -> Allocation:
    """A allocation from users' bids on beams of equal power. Clusters with none spend their weights."""
    cluster_of = np.full(len(weight), -1)
    cluster_of[clusters.member] = clusters.of_member
    kept = np.flatnonzero(cluster_of[bids.cluster] >= 0)
    held = Bids(cluster_of[bids.cluster[kept]], bids.beam[kept], bids.amount[kept])
    spent = sum_by(held.cluster, held.amount, len(clusters))
    allocation = empty_allocation(clusters, np.where(spent > 0, spent, clusters.total(weight)))
    equal = beams.levelled(clusters.scene.scenario.payload)
    return allocation.relinked(equal, held, seeking=seeking)
