"""An update's first round, which touches only the beams and users that its changes have upset."""

import numpy as np

from rrm_core.planning.parameters import UPDATES
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.areas import users_under
from rrm_core.planning.sharing.beams.penalties import penalties_in
from rrm_core.planning.sharing.beams.rounds import Freedom, Rounds
from rrm_core.planning.sharing.start.previous import Previous


def follow_changes(
    allocation: Allocation, rounds: Rounds, utility: Utility, previous: Previous
) -> Allocation:
    beams, anyone_unserved = allocation.beams, allocation.unserved.any()
    upset = np.abs(allocation.price - previous.price) > UPDATES.upset * previous.price
    if not upset.any() and not anyone_unserved:
        return allocation
    # The sweep can drop a beam only if it knows where else its users could go.
    seeking = users_under(allocation.clusters.scene, beams.take(upset)) | anyone_unserved
    seeking[allocation.links.cluster[upset[allocation.links.beam]]] = True
    allocation = allocation.relinked(beams, allocation.links.bids, seeking=seeking)
    allocation = allocation.activating(seeking).settled(utility, allocation.price)

    open_to = (upset | allocation.unserved.any()) & (previous.price > 0)
    freedom = Freedom(open_to, open_to, previous.may_darken(beams, UPDATES.darkened))
    after, bids = rounds.run(allocation, penalties_in(allocation, utility), freedom)

    row, price_before = after.rows_of(beams), np.zeros(len(after))
    price_before[row[row >= 0]] = allocation.price[row >= 0]
    moved = allocation.bidding_on(row < 0)
    moved[bids.cluster[price_before[bids.beam] == 0]] = True
    allocation = allocation.relinked(after, bids, seeking=moved)
    return allocation.activating(moved).settled(utility, price_before)
