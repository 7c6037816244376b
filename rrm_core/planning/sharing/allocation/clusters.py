"""Who bids for beams: each user alone, or neighbours merged so that the search hears fewer."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.model.carriers import MAX_CARRIERS
from rrm_core.numeric.arrays import Bools, Floats, Ints, run_starts, sum_by, to_db
from rrm_core.numeric.cores import gathered
from rrm_core.numeric.grid import square_of
from rrm_core.numeric.sorting import order_by
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import START


@dataclass(frozen=True, eq=False)
class Clusters:
    """Cluster `k` is the scene's row `k`, and stands for users `member[first[k]:first[k + 1]]`."""

    scene: Scene
    member: Ints
    first: Ints
    merged: bool

    def __len__(self) -> int:
        return len(self.first) - 1

    @functools.cached_property
    def size(self) -> Ints:
        return np.diff(self.first)

    @functools.cached_property
    def of_member(self) -> Ints:
        return np.repeat(np.arange(len(self)), self.size)

    def total(self, by_user: Floats) -> Floats:
        if not self.merged:
            return np.where(self.size > 0, by_user, 0.0)
        return sum_by(self.of_member, gathered(by_user, self.member), len(self))


def each_alone(scene: Scene, wanted: Ints) -> Clusters:
    return Clusters(scene, wanted, run_starts(wanted, len(scene.u)), merged=False)


def merge_neighbours(scene: Scene, wanted: Ints, apart: Bools | None = None) -> Clusters:
    """Users of one carrier in one small cell, within 3 dB of each other, become one cluster.

    Those that must stay `apart` do not.
    """
    if len(wanted) <= START.few_users:
        return each_alone(scene, wanted)
    gain = scene.snr_per_watt[wanted]
    site = square_of(*scene.in_beamwidths(scene.u[wanted], scene.v[wanted]), START.cell_beamwidths)
    if scene.scenario.payload.carrier_count > 1:
        # Its users must be able to change carrier together.
        site = site << MAX_CARRIERS | scene.users.carriers[wanted].astype(np.int64)
        site = np.unique(site * MAX_CARRIERS + scene.carrier[wanted], return_inverse=True)[1]
    if (scene.handicap != 1).any():
        # Its users' ACM margins must be within a dB.
        margin = np.unique(np.rint(to_db(scene.handicap[wanted])), return_inverse=True)[1]
        site = np.unique(site * len(wanted) + margin, return_inverse=True)[1]
    # A visit merges only with visits in its frame, and a logon point with nothing.
    own_kind = -np.arange(2, len(wanted) + 2)
    is_alone = scene.is_place if apart is None else scene.is_place | apart
    kind = np.where(is_alone[wanted], own_kind, scene.only_frame[wanted])
    if (kind != -1).any():
        site = np.unique(site * (2 * len(wanted) + 2**20) + kind, return_inverse=True)[1]
    strongest = np.zeros(site.max() + 1)
    np.maximum.at(strongest, site, gain)
    key = site * 256 + np.log2(np.minimum(strongest[site] / gain, 2.0**200)).astype(np.int64)
    cell = np.unique(key, return_inverse=True)[1] if (key % 256).any() else site
    cells = int(cell.max()) + 1
    # Unless it halves their number, merging saves less than undoing it costs.
    if 2 * cells > len(wanted):
        return each_alone(scene, wanted)
    size, member, first = np.bincount(cell), wanted[order_by(cell)], run_starts(cell, cells)
    u, v, gain = (sum_by(cell, x, cells) / size for x in (scene.u[wanted], scene.v[wanted], gain))
    firsts = scene.take(member[first[:-1]])
    directions = scene.directions_on(firsts.carrier, u, v)
    merged = replace(firsts, u=u, v=v, directions=directions, snr_per_watt=gain)
    return Clusters(merged, member, first, merged=True)
