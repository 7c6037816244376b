"""The points that stand for a allocation's clusters in the search."""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints, rank_within, sum_by
from rrm_core.planning.search.points import NEVER, Points
from rrm_core.planning.sharing.allocation.allocation import Allocation

# A beam is wide if its clusters lie further than this from their centre, in beamwidths (rms). Wide
# beams are heard at several probes, which is truer and slower, and annealing leaves them alone.
_WIDE_BEAMWIDTHS = 0.3
PROBES = 12
# So is a beam with a cluster that has no other link, and less than this factor to spare on it.
_FRAGILE = 2.0
# A cluster with this much of a beam's time is its point, and gains by the real MODCOD steps.
_MOSTLY = 0.6
# The MODCOD step that breaks such a cluster's promise costs this part of its beam's price besides.
_BROKEN = 0.1


class Standing(NamedTuple):
    """`points` has a row for each beam, then the probes. The others are by beam, or by point."""

    points: Points
    slack: Floats  # by point: the factor by which its SNIR may fall before a cluster is lost
    wide: Bools
    at_stake: Floats  # the coverage that depends on it


def stand_in(
    allocation: Allocation, scale: float, coverage: Floats, movable: Bools, probing: bool = True
) -> Standing:
    """Weights are bids times `scale`. `coverage` is by cluster, and `movable` by beam."""
    scene, count, index = (
        allocation.clusters.scene,
        len(allocation.beams),
        allocation.beams.beam_index,
    )
    used = np.flatnonzero(allocation.links.bid > 0)
    links, price = allocation.links.take(used), allocation.price
    time = links.bid / price[links.beam]
    sole = np.bincount(allocation.links.cluster, minlength=len(coverage))[links.cluster] == 1
    link_slack = np.where(sole, links.snir / scene.ladder.rung_snir[0], np.inf)
    link_stake = coverage[links.cluster] * sole

    def mean(values: Floats, otherwise: Floats | float) -> Floats:
        return np.where(price == 0, otherwise, sum_by(links.beam, time * values, count))

    link_u, link_v = scene.u[links.cluster], scene.v[links.cluster]
    u, v = mean(link_u, scene.lattice.u[index]), mean(link_v, scene.lattice.v[index])
    noise_w = np.exp(-mean(np.log(scene.snr_per_watt[links.cluster]), 0))
    x, y = scene.in_beamwidths(link_u - u[links.beam], link_v - v[links.beam])
    slack, at_stake = (
        _least_by(links.beam, link_slack, count),
        sum_by(links.beam, link_stake, count),
    )
    wide = probing & ((mean(x * x + y * y, 0) > _WIDE_BEAMWIDTHS**2) | (slack < _FRAGILE))
    curve = np.zeros(count, np.int64)
    if not allocation.clusters.merged or (allocation.clusters.size == 1).any():
        main = np.flatnonzero((time > _MOSTLY) & (allocation.clusters.size[links.cluster] == 1))
        beam, cluster = links.beam[main], links.cluster[main]
        u[beam], v[beam], curve[beam] = scene.u[cluster], scene.v[cluster], 1
        noise_w[beam] = 1 / scene.snr_per_watt[cluster]

    # A wide beam's links are cut into runs by SNIR, and the weakest of each run is its probe.
    rows = np.flatnonzero(wide[links.beam])
    rows = rows[np.lexsort((links.snir[rows], links.beam[rows]))]
    beam = links.beam[rows]
    run = beam * PROBES + rank_within(beam) * PROBES // np.bincount(beam)[beam]
    _, first, probe = np.unique(run, return_index=True, return_inverse=True)
    cluster, probes = links.cluster[rows[first]], len(first)
    none = np.zeros(count + probes)
    points = Points(
        u=np.append(u, scene.u[cluster]),
        v=np.append(v, scene.v[cluster]),
        noise_w=np.append(noise_w, 1 / scene.snr_per_watt[cluster]),
        weight=scale * np.append(price * ~wide, sum_by(probe, links.bid[rows], probes)),
        sated=none,
        limit=none + NEVER,
        penalty=np.append(at_stake * ~wide, sum_by(probe, link_stake[rows], probes)),
        curve=np.append(curve, np.zeros(probes, np.int64)),
        carrier=np.append(allocation.beams.carrier, scene.carrier[cluster]),
        movable=np.append(movable & ~wide & (price > 0), np.zeros(probes, bool)),
        probe_of=beam[first],
    )
    slack = np.append(slack, _least_by(probe, link_slack[rows], probes))
    return Standing(points, _with_margin(slack), wide, at_stake)


def guard_promises(
    standing: Standing, allocation: Allocation, scale: float, promised: Floats
) -> None:
    """Charge for each SNIR below the one that keeps a promise to a beam's main cluster."""
    links, ladder = allocation.links, allocation.clusters.scene.ladder
    unguarded = (standing.at_stake == 0) & ~standing.wide
    main = (allocation.time > _MOSTLY) & (promised[links.cluster] > 0) & unguarded[links.beam]
    cluster, beam = links.cluster[main], links.beam[main]
    needed = allocation.efficiency[main] * np.minimum(
        promised[cluster] / allocation.rate[cluster], 1
    )
    rung = np.searchsorted(ladder.rung_efficiency, needed * (1 - 1e-9))
    standing.slack[beam] = _with_margin(links.snir[main] / ladder.rung_snir[rung])
    standing.points.penalty[beam] = _BROKEN * scale * allocation.price[beam]


def _with_margin(slack: Floats) -> Floats:
    return np.maximum(slack / 1.002, 1.0001)


def _least_by(key: Ints, values: Floats, count: int) -> Floats:
    least, finite = np.full(count, np.inf), np.isfinite(values)
    np.minimum.at(least, key[finite], values[finite])
    return least
