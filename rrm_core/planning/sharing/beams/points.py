"""The points that stand for an allocation's clusters, and for protected sites, in the search."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints, rank_within, sum_by
from rrm_core.physics.flux import limits_of
from rrm_core.planning.parameters import COVERAGE, MOVES
from rrm_core.planning.search.points import NEVER, ROUNDING, Points
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.start.density import power_elasticity


class Standing(NamedTuple):
    """`points` has a row for each beam, then the probes."""

    points: Points
    slack: Floats  # by point: the factor by which its SNIR may fall before a cluster is lost
    wide: Bools  # by beam: it is heard at several probes, and annealing leaves it alone
    at_stake: Floats  # by beam: the worth of serving the clusters that have no other


def stand_in(
    allocation: Allocation, scale: float, coverage: Floats, movable: Bools | None, margin: float
) -> Standing:
    """Weights are bids times `scale`. `coverage` is by cluster, and `movable` by beam.

    Where no beam can move, none has probes. Interference counts `margin` times beside noise.
    """
    scene, beams, price = allocation.clusters.scene, allocation.beams, allocation.price
    links, count = allocation.links.take(allocation.links.bid > 0), len(beams)
    time = links.bid / price[links.beam]
    sole = np.bincount(allocation.links.cluster, minlength=len(coverage))[links.cluster] == 1
    to_spare = scene.ladder.on_downlink(links.snir) / scene.ladder.downlink.rung_snir[0]
    link_slack = np.where(sole, to_spare, np.inf)
    link_stake = coverage[links.cluster] * sole
    slack = _least_by(links.beam, link_slack, count)
    at_stake = sum_by(links.beam, link_stake, count)

    def mean(values: Floats, otherwise: Floats | float) -> Floats:
        return np.where(price == 0, otherwise, sum_by(links.beam, time * values, count))

    link_u, link_v, lattice = scene.u[links.cluster], scene.v[links.cluster], scene.lattice
    u, v = mean(link_u, lattice.u[beams.beam_index]), mean(link_v, lattice.v[beams.beam_index])
    noise_w = np.exp(-mean(np.log(scene.snr_per_watt[links.cluster]), 0))
    x, y = scene.in_beamwidths(link_u - u[links.beam], link_v - v[links.beam])
    wide = (mean(x * x + y * y, 0) > MOVES.wide_beamwidths**2) | (slack < COVERAGE.to_spare)
    if movable is None:
        wide = movable = np.zeros(count, bool)
    # One user with most of a beam's time is its point, and gains by the real MODCOD steps.
    main = np.flatnonzero((time > MOVES.mostly) & (allocation.clusters.size[links.cluster] == 1))
    beam, cluster, curve = links.beam[main], links.cluster[main], np.zeros(count, np.int64)
    u[beam], v[beam], curve[beam] = scene.u[cluster], scene.v[cluster], 1
    noise_w[beam] = 1 / scene.snr_per_watt[cluster]

    # A wide beam's links are cut into runs by SNIR, and the weakest of each run is its probe.
    rows = np.flatnonzero(wide[links.beam])
    rows = rows[np.lexsort((links.snir[rows], links.beam[rows]))]
    beam = links.beam[rows]
    run = beam * MOVES.probes + rank_within(beam) * MOVES.probes // np.bincount(beam)[beam]
    _, first, probe = np.unique(run, return_index=True, return_inverse=True)
    cluster, probes = links.cluster[rows[first]], len(first)
    points = Points(
        u=np.append(u, scene.u[cluster]),
        v=np.append(v, scene.v[cluster]),
        noise_w=np.append(noise_w, 1 / scene.snr_per_watt[cluster]) / margin,
        weight=scale * np.append(price * ~wide, sum_by(probe, links.bid[rows], probes)),
        sated=np.zeros(count + probes),
        limit=np.full(count + probes, NEVER),
        penalty=np.append(at_stake * ~wide, sum_by(probe, link_stake[rows], probes)),
        curve=np.append(curve, np.zeros(probes, np.int64)),
        carrier=np.append(beams.carrier, scene.carrier[cluster]),
        movable=np.append(movable & ~wide & (price > 0), np.zeros(probes, bool)),
        probe_of=beam[first],
    )
    slack = np.append(slack, _least_by(probe, link_slack[rows], probes))
    return Standing(points, np.maximum(slack / ROUNDING, 1.0001), wide, at_stake)


def with_sites(points: Points, allocation: Allocation, scale: float) -> Points:
    """A frame that overloads a site must back off, which costs all its beams some rate."""
    scene, beams = allocation.clusters.scene, allocation.beams
    limits, frames = scene.scenario.limits, scene.scenario.superframe.frames
    if limits is None or not limits.protected_sites or len(beams) == 0:
        return points
    snr = float(np.median(beams.power_w / points.noise_w[: len(beams)]))
    weight = scale * sum_by(beams.frame, allocation.price, frames) * power_elasticity(scene, snr)
    return replace(points, sites=limits_of(scene).sites, site_weight=weight)


def _least_by(key: Ints, values: Floats, count: int) -> Floats:
    least, finite = np.full(count, np.inf), np.isfinite(values)
    np.minimum.at(least, key[finite], values[finite])
    return least
