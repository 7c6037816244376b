"""An ejection chain: move a user although that loses, and let others make room and fill the gap.

A user that takes much of a dwell can seldom move alone, even to a beam that suits it better.
"""

import numpy as np

from rrm_core.numeric.jit import helper
from rrm_core.planning.parameters import UPDATES
from rrm_core.planning.sharing.adjusting.dwells import CHAIN_BEAMS, Work
from rrm_core.planning.sharing.adjusting.handover import (
    Move,
    best_target,
    dearest_link,
    keep,
    least_gain,
    planned_move,
    tried,
    undo,
    whole_move,
)
from rrm_core.planning.sharing.adjusting.timetable import copy_dwell, restore_dwell
from rrm_core.planning.sharing.allocation.utility import is_short

_LARGE_PART = 0.1  # of a dwell; a smaller user hardly moves its prices


@helper
def needs_a_chain(work: Work, source: int, hope: float) -> bool:
    """Whether a move that failed alone may pay in company."""
    user = work.layout.user[source]
    if is_short(work.kept.user_rate[user], work.utility.committed[user]):
        return True
    is_large = work.kept.rate[source] > _LARGE_PART * work.layout.efficiency[source]
    return bool(is_large and hope > UPDATES.handover_price * work.utility.weight[user])


@helper
def try_chain(work: Work, source: int, target: int) -> int:
    """Returns how many beams it changed, which `desk.chain` lists; 0 if it did not pay."""
    move = whole_move(work, source, target)
    gain, length = tried(work, move) - least_gain(work, move), _note_beams(work, move, 0)
    keep(work, move)
    while length + 2 <= CHAIN_BEAMS:
        follower = _best_follower(work, work.layout.user[move.source], length)
        if follower.arrives == 0:
            break
        gained = tried(work, follower)
        if gained <= least_gain(work, follower):
            undo(work, follower)
            break
        gain, length = gain + gained, _note_beams(work, follower, length)
        keep(work, follower)
    if gain > 0:
        return length
    for beam in work.desk.chain[:length]:
        restore_dwell(work.layout, work.saved, work.kept, beam)
        restore_dwell(work.layout, work.saved, work.trial, beam)
    return 0


@helper
def _note_beams(work: Work, move: Move, length: int) -> int:
    """Save the move's beams as they are, unless the chain has them. Returns its new length."""
    for link in (move.source, move.target):
        beam, is_new = work.layout.beam[link], True
        for other in work.desk.chain[:length]:
            is_new &= other != beam
        if is_new:
            copy_dwell(work.layout, work.kept, work.saved, beam)
            work.desk.chain[length], length = beam, length + 1
    return length


@helper
def _best_follower(work: Work, leader: int, length: int) -> Move:
    """The most hopeful move out of the chain's beams or into them."""
    layout, source, target, most = work.layout, -1, -1, 0.0
    for beam in work.desk.chain[:length]:
        for link in layout.link[layout.first_of_beam[beam] : layout.first_of_beam[beam + 1]]:
            user = layout.user[link]
            if user != leader and work.kept.user_rate[user] > 0:
                dearest = dearest_link(work, user)
                best, hope = best_target(work, dearest, np.inf)
                if hope > most:
                    source, target, most = dearest, best, hope
    return planned_move(work, source, target) if target >= 0 else Move(source, target, 0.0, 0.0)
