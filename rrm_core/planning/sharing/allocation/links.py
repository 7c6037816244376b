"""The lit beams that could serve each cluster: near ones, and one in a frame at most."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Bools, Floats, Ints, run_starts
from rrm_core.numeric.cores import gathered
from rrm_core.numeric.grid import Grid, build_grid, rows_near, run_near
from rrm_core.numeric.jit import kernel
from rrm_core.numeric.randomness import hashed
from rrm_core.numeric.sorting import order_by
from rrm_core.physics.backoff import within_limits
from rrm_core.physics.end_to_end import end_to_end_snir
from rrm_core.physics.scene import Scene
from rrm_core.physics.worst_case import assured_snir, rough_assured_snir
from rrm_core.planning.parameters import ALLOCATION, MAIN_LOBE_BEAMWIDTHS

_SECOND_LOOK_LINKS = 1_000_000


class Bids(NamedTuple):
    cluster: Ints
    beam: Ints  # row of Beams
    amount: Floats


NO_BIDS = Bids(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True, eq=False)
class Links:
    """Pairs of a cluster and a lit beam, in the order of their clusters."""

    cluster: Ints
    beam: Ints
    bid: Floats
    snir: Floats  # linear, with the cluster's handicap
    rung: Ints  # -1 where the link does not close

    def take(self, rows: Ints | Bools) -> Self:
        rows = np.flatnonzero(rows) if rows.dtype == bool else rows  # a mask is slow five times
        return type(self)(*(gathered(column, rows) for column in vars(self).values()))

    def joined(self, other: Self) -> Self:
        both = type(self)(*map(np.append, vars(self).values(), vars(other).values()))
        return both.take(order_by(both.cluster))

    def closing(self) -> Self:
        return self.take(self.rung >= 0) if self.rung.min(initial=0) < 0 else self

    @property
    def bids(self) -> Bids:
        used = np.flatnonzero(self.bid > 0)
        return Bids(self.cluster[used], self.beam[used], self.bid[used])


def measure(scene: Scene, beams: Beams, bids: Bids, exact: bool = True) -> Links:
    beams = beams if exact else within_limits(scene, beams, exact=False)
    snir = (assured_snir if exact else rough_assured_snir)(scene, beams, bids.cluster, bids.beam)
    if (scene.handicap != 1).any():
        handicap, ladder = scene.handicap[bids.cluster], scene.ladder
        of_place = end_to_end_snir(ladder.on_downlink(snir) * handicap, ladder.fixed_impairment)
        snir = np.where(scene.is_place[bids.cluster], of_place, snir * handicap)
    return Links(*bids, snir, scene.ladder.rung(snir))


def find_links(scene: Scene, beams: Beams, held: Bids, more: Ints, present: Bools) -> Links:
    """Links that close: those `held`, and for each cluster up to `more` of the nearest others.

    A `present` cluster that is left with none tries every frame, since one may be thin enough.
    """
    frames = scene.scenario.superframe.frames
    offers, places = _offers(scene, beams, len(held.beam)), _places(scene)

    def closing(held: Bids, more: Ints) -> Links:
        return measure(scene, beams, _nearest(offers, places, held, more), exact=False).closing()

    links = closing(held, more)
    unlinked = present & (np.bincount(links.cluster, minlength=len(more)) == 0)
    if not unlinked.any():
        return links
    everywhere = unlinked * min(3 * frames, _SECOND_LOOK_LINKS // int(unlinked.sum()))
    return links.joined(closing(NO_BIDS, everywhere))


def nearby_beams(scene: Scene, beams: Beams, more: Ints, salt: int) -> Bids:
    """For each cluster up to `more` of the nearest, with no bids, whether they close or not."""
    return _nearest(_offers(scene, beams, salt), _places(scene), NO_BIDS, more)


class _Offers(NamedTuple):
    """The lit beams."""

    grid: Grid
    centres: Floats  # (2, beams), in beamwidths
    frame: Ints
    carrier: Ints
    frames: int
    salt: int  # varies the dither from round to round


def _offers(scene: Scene, beams: Beams, salt: int) -> _Offers:
    frames, index, lattice = scene.scenario.superframe.frames, beams.beam_index, scene.lattice
    centres = np.array(scene.in_beamwidths(lattice.u[index], lattice.v[index]))
    grid = build_grid(centres[0], centres[1], 0.25)
    return _Offers(grid, centres, beams.frame, beams.carrier, frames, salt)


def _places(scene: Scene) -> Floats:
    return np.array([*scene.in_beamwidths(scene.u, scene.v), scene.only_frame, scene.carrier])


def _nearest(offers: _Offers, places: Floats, held: Bids, more: Ints) -> Bids:
    order, starts = order_by(held.cluster), run_starts(held.cluster, len(more))
    return Bids(*_nearby(offers, places, starts, held.beam[order], held.amount[order], more))


@kernel
def _nearby(
    offers: _Offers, places: Floats, starts: Ints, held: Ints, amount: Floats, more: Ints
) -> tuple[Ints, Ints, Floats]:
    """A bid goes to the nearest beam of its frame, which is the one that can be heard.

    `places` are the clusters' x, y, only frame and carrier.
    """
    grid, frames, made = offers.grid, offers.frames, 0
    size = len(held) + np.minimum(more, frames).sum()
    clusters, beams, bids = np.empty(size, np.int64), np.empty(size, np.int64), np.empty(size)
    best, away, bid = np.empty(frames, np.int64), np.empty(frames), np.empty(frames)
    place_of = np.full(frames, -1, np.int64)
    for k in range(len(more)):
        x, y, only_frame, found = places[0, k], places[1, k], int(places[2, k]), 0
        for link in range(starts[k], starts[k + 1]):
            j = held[link]
            if place_of[offers.frame[j]] < 0:
                place_of[offers.frame[j]], away[found], bid[found] = found, np.inf, 0.0
                found += 1
            place = place_of[offers.frame[j]]
            squared = (offers.centres[0, j] - x) ** 2 + (offers.centres[1, j] - y) ** 2
            bid[place] += amount[link]
            if squared < away[place]:
                best[place], away[place] = j, squared
        kept = found
        # The reach doubles up to the end of the main lobe, until there are enough.
        for step in range(3 if more[k] else 0):
            reach = MAIN_LOBE_BEAMWIDTHS / (4 >> step)
            for row in range(*rows_near(grid, y, reach)):
                for i in range(*run_near(grid, row, x, y, reach)):
                    squared, j = (grid.x[i] - x) ** 2 + (grid.y[i] - y) ** 2, grid.order[i]
                    elsewhen = only_frame >= 0 and only_frame != offers.frame[j]
                    if squared > reach * reach or elsewhen or offers.carrier[j] != places[3, k]:
                        continue
                    if place_of[offers.frame[j]] < 0:
                        place_of[offers.frame[j]], away[found], bid[found] = found, np.inf, 0.0
                        found += 1
                    place = place_of[offers.frame[j]]
                    if squared < away[place]:
                        best[place], away[place] = j, squared
            if found >= min(more[k] / (1 + 2 * step), frames if only_frame < 0 else 1):
                break
        for place in range(found):
            place_of[offers.frame[best[place]]] = -1
            away[place] += ALLOCATION.dither * hashed(k + offers.salt, best[place])
        for place in range(min(found, kept + more[k])):
            chosen = place
            for other in range(place + 1, found if place >= kept and found > kept + more[k] else 0):
                chosen = other if away[other] < away[chosen] else chosen
            clusters[made], beams[made], bids[made] = k, best[chosen], bid[chosen]
            best[chosen], away[chosen], made = best[place], away[place], made + 1
    return clusters[:made], beams[:made], bids[:made]
