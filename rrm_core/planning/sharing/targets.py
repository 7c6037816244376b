"""The targets that stand for a market's buyers in the search."""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints, rank_within, sum_by
from rrm_core.planning.search.targets import NEVER, Targets
from rrm_core.planning.sharing.market import Market

# A beam is wide if its buyers lie further than this from their centre, in beamwidths (rms). Wide
# beams are heard at several probes, which is truer and slower, and annealing leaves them alone.
_WIDE_BEAMWIDTHS = 0.3
PROBES = 12
# So is a beam with a buyer that has no other link, and less than this factor to spare on it.
_FRAGILE = 2.0
# A buyer with this much of a beam's time is its target, and gains by the real MODCOD steps.
_MOSTLY = 0.6
# The MODCOD step that breaks such a buyer's promise costs this part of its beam's price besides.
_BROKEN = 0.1


class Standing(NamedTuple):
    """`targets` has a row for each beam, then the probes. The others are by beam, or by target."""

    targets: Targets
    slack: Floats  # by target: the factor by which its SNIR may fall before a buyer is lost
    wide: Bools
    at_stake: Floats  # the coverage that depends on it


def stand_in(
    market: Market, scale: float, coverage: Floats, movable: Bools, probing: bool = True
) -> Standing:
    """Weights are bids times `scale`. `coverage` is by buyer, and `movable` by beam."""
    scene, count, index = market.buyers.scene, len(market.beams), market.beams.beam_index
    used = np.flatnonzero(market.links.bid > 0)
    links, price = market.links.take(used), market.price
    time = links.bid / price[links.beam]
    sole = np.bincount(market.links.buyer, minlength=len(coverage))[links.buyer] == 1
    link_slack = np.where(sole, links.snir / scene.ladder.rung_snir[0], np.inf)
    link_stake = coverage[links.buyer] * sole

    def mean(values: Floats, otherwise: Floats | float) -> Floats:
        return np.where(price == 0, otherwise, sum_by(links.beam, time * values, count))

    link_u, link_v = scene.u[links.buyer], scene.v[links.buyer]
    u, v = mean(link_u, scene.lattice.u[index]), mean(link_v, scene.lattice.v[index])
    noise_w = np.exp(-mean(np.log(scene.snr_per_watt[links.buyer]), 0))
    x, y = scene.in_beamwidths(link_u - u[links.beam], link_v - v[links.beam])
    slack, at_stake = (
        _least_by(links.beam, link_slack, count),
        sum_by(links.beam, link_stake, count),
    )
    wide = probing & ((mean(x * x + y * y, 0) > _WIDE_BEAMWIDTHS**2) | (slack < _FRAGILE))
    curve = np.zeros(count, np.int64)
    if not market.buyers.merged or (market.buyers.size == 1).any():
        main = np.flatnonzero((time > _MOSTLY) & (market.buyers.size[links.buyer] == 1))
        beam, buyer = links.beam[main], links.buyer[main]
        u[beam], v[beam], curve[beam] = scene.u[buyer], scene.v[buyer], 1
        noise_w[beam] = 1 / scene.snr_per_watt[buyer]

    # A wide beam's links are cut into runs by SNIR, and the weakest of each run is its probe.
    rows = np.flatnonzero(wide[links.beam])
    rows = rows[np.lexsort((links.snir[rows], links.beam[rows]))]
    beam = links.beam[rows]
    run = beam * PROBES + rank_within(beam) * PROBES // np.bincount(beam)[beam]
    _, first, probe = np.unique(run, return_index=True, return_inverse=True)
    buyer, probes = links.buyer[rows[first]], len(first)
    none = np.zeros(count + probes)
    targets = Targets(
        u=np.append(u, scene.u[buyer]),
        v=np.append(v, scene.v[buyer]),
        noise_w=np.append(noise_w, 1 / scene.snr_per_watt[buyer]),
        weight=scale * np.append(price * ~wide, sum_by(probe, links.bid[rows], probes)),
        sated=none,
        limit=none + NEVER,
        penalty=np.append(at_stake * ~wide, sum_by(probe, link_stake[rows], probes)),
        curve=np.append(curve, np.zeros(probes, np.int64)),
        carrier=np.append(market.beams.carrier, scene.carrier[buyer]),
        movable=np.append(movable & ~wide & (price > 0), np.zeros(probes, bool)),
        probe_of=beam[first],
    )
    slack = np.append(slack, _least_by(probe, link_slack[rows], probes))
    return Standing(targets, _with_margin(slack), wide, at_stake)


def guard_promises(standing: Standing, market: Market, scale: float, promised: Floats) -> None:
    """Charge for each SNIR below the one that keeps a promise to a beam's main buyer."""
    links, ladder = market.links, market.buyers.scene.ladder
    unguarded = (standing.at_stake == 0) & ~standing.wide
    main = (market.time > _MOSTLY) & (promised[links.buyer] > 0) & unguarded[links.beam]
    buyer, beam = links.buyer[main], links.beam[main]
    needed = market.efficiency[main] * np.minimum(promised[buyer] / market.rate[buyer], 1)
    rung = np.searchsorted(ladder.rung_efficiency, needed * (1 - 1e-9))
    standing.slack[beam] = _with_margin(links.snir[main] / ladder.rung_snir[rung])
    standing.targets.penalty[beam] = _BROKEN * scale * market.price[beam]


def _with_margin(slack: Floats) -> Floats:
    return np.maximum(slack / 1.002, 1.0001)


def _least_by(key: Ints, values: Floats, count: int) -> Floats:
    least, finite = np.full(count, np.inf), np.isfinite(values)
    np.minimum.at(least, key[finite], values[finite])
    return least
