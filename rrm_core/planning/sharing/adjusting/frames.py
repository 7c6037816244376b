"""Try other beams in one frame at a time, and keep them where the schedule is then better.

Frames do not disturb each other, so each link has only two states: as it is, and as proposed.
"""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.numeric.jit import kernel
from rrm_core.planning.sharing.adjusting.dwells import Work
from rrm_core.planning.sharing.adjusting.settling import hand_over_around, mend
from rrm_core.planning.sharing.adjusting.timetable import Timetable, copied, price_of_handovers
from rrm_core.planning.sharing.allocation.utility import worth


class Offers(NamedTuple):
    # By link, as in Layout.
    rung: Ints
    efficiency: Floats
    # By frame.
    price: Floats  # of what it adds to the upload
    changes: Ints  # how many more count toward the limit
    order: Ints  # the frames to try
    changes_left: float


def try_frames(work: Work, offers: Offers, effort: int) -> Bools:
    """Returns the frames that took their proposals."""
    layout, saved, left = work.layout, copied(work.kept), offers.changes_left
    taken, frame_of = np.zeros(len(offers.price), bool), layout.frame[layout.beam]
    for frame in offers.order:
        if taken[frame]:
            continue
        frames, more_reached = _taken_together(work, offers, frame)
        if more_reached < 0 or offers.changes[frames].sum() > left:
            continue
        links = np.flatnonzero(frames[frame_of] & (offers.rung != layout.rung))
        before = layout.rung[links], layout.efficiency[links]
        _set_links(work, links, offers.rung[links], offers.efficiency[links])
        _settle_around(work, links, effort // len(offers.price))
        if _gain_over(work, saved) > (0, offers.price[frames].sum()):
            taken |= frames
            left -= offers.changes[frames].sum()
            _copy(work.kept, saved)
        else:
            _set_links(work, links, *before)
            _copy(saved, work.kept)
            _copy(saved, work.trial)
    return taken


def _taken_together(work: Work, offers: Offers, frame: int) -> tuple[Bools, int]:
    """This frame, with those whose proposals reach the users that it would leave with no beam.

    A beam that moves to another frame changes both. Also returns how many more users are reached.
    """
    layout, is_served = work.layout, work.kept.user_rate > 0
    frames, frame_of = np.arange(len(offers.price)) == frame, layout.frame[layout.beam]
    while True:
        closes = np.where(frames[frame_of], offers.rung, layout.rung) >= 0
        is_reached = np.bincount(layout.user[closes], minlength=len(is_served)) > 0
        rescues = np.flatnonzero((is_served & ~is_reached)[layout.user] & (offers.rung >= 0))
        if len(rescues) == 0:
            return frames, int(is_reached.sum() - is_served.sum())
        frames[frame_of[rescues[0]]] = True


def _set_links(work: Work, links: Ints, rung: Ints, efficiency: Floats) -> None:
    """One that no longer closes keeps its efficiency, by which its user chooses another."""
    layout, alive = work.layout, links[rung >= 0]
    layout.rung[links], layout.efficiency[alive] = rung, efficiency[rung >= 0]
    layout.powered[alive] = layout.efficiency[alive] ** work.utility.elasticity


def _settle_around(work: Work, links: Ints, effort: int) -> None:
    layout, table = work.layout, work.kept
    user, beam, rung = layout.user[links], layout.beam[links], layout.rung[links]
    used = table.rate[links] > 0
    slipped = used & (rung < table.rung[layout.first_cut[beam] + table.segment[links].clip(0)])
    broken, changed = np.zeros((2, len(layout.frame)), bool)
    broken[beam[slipped]] = changed[beam[used | (table.segments[beam] == 0)]] = True
    homeless = (used & (rung < 0)) | (table.user_rate[user] == 0) | layout.is_visit[links]
    around = int(np.diff(layout.first_of_beam)[changed].sum())
    mend(work, np.unique(user[homeless]), broken, changed)
    hand_over_around(work, changed, min(around, effort))


def _copy(source: Timetable, into: Timetable) -> None:
    for values, place in zip(source, into, strict=True):
        place[:] = values


@kernel
def _gain_over(work: Work, before: Timetable) -> tuple[float, float]:
    """How many more users are served, with a visit as a small part of one, and the others' gain."""
    utility, layout, now, served, gain = work.utility, work.layout, work.kept, 0.0, 0.0
    for user in range(len(now.user_rate)):
        was, has = before.user_rate[user], now.user_rate[user]
        served += int(has > 0) - int(was > 0)
        if was > 0 and has > 0 and was != has:
            gain += worth(utility, user, has) - worth(utility, user, was)
    gain -= price_of_handovers(layout, now) - price_of_handovers(layout, before)
    visits = 0
    for link in range(len(now.rate)):
        if layout.is_visit[link]:
            visits += int(now.rate[link] > 0) - int(before.rate[link] > 0)
    return served + visits / (len(now.rate) + 1), gain
