"""Choose the beams whose dwells keep a signalling frame, before their time is cut into segments."""

from dataclasses import replace

import numpy as np

from rrm_core.numeric.arrays import Bools
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.coverage.logon import LogonPoints


def with_signalling(allocation: Allocation, points: LogonPoints) -> Allocation:
    """Without the logon points' links."""
    scene, beams, links = allocation.clusters.scene, allocation.beams, allocation.links
    is_place = scene.is_place[links.cluster]
    fits = scene.ladder.rung_efficiency_beside_signalling[links.rung] > 0

    def with_bids(chosen: Bools) -> Bools:
        return np.bincount(links.beam[chosen & (links.bid > 0)], minlength=len(beams)) > 0

    has_users = with_bids(~is_place)
    only_for_logon = with_bids(is_place) & ~has_users
    has_room = has_users & ~with_bids(~is_place & ~fits)
    signalling = only_for_logon | points.signalling_beams(beams, only_for_logon, has_room)
    links = links.take(~is_place & (fits | ~signalling[links.beam]))
    return replace(allocation, links=links, signalling=signalling)
