"""A finished schedule that takes small changes, says what they are worth, and can undo them."""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints, sum_by
from rrm_core.numeric.jit import helper, inlined
from rrm_core.numeric.records import record
from rrm_core.planning.sharing.allocation.utility import Utility, worth
from rrm_core.planning.sharing.on_air import price_of_moves


@record
class Layout(NamedTuple):
    """What time is shared on. A link is a user and a beam in which it closes, or would if lit."""

    # By link. Links `first_link[i]:first_link[i + 1]` are user i's.
    user: Ints
    beam: Ints
    rung: Ints  # -1 while it does not close
    efficiency: Floats  # its rate if it had the whole dwell
    powered: Floats  # that to the power of the utility's elasticity
    on_air: Bools  # it carries traffic in the plan that is being updated
    is_visit: Bools  # its user must have a dwell in this frame, to keep its revisit bound
    # By user.
    first_link: Ints
    handover_weight: Floats
    # By beam. `link[first_of_beam[b]:first_of_beam[b + 1]]` are beam b's.
    first_of_beam: Ints
    link: Ints
    frame: Ints
    room: Ints
    slots: Ints
    signalling_size: Ints  # (levels, beams)
    first_cut: Ints  # where its segments start in the timetable
    # By rung, as in Framing.
    level: Ints
    size: Ints
    bits: Floats
    recut_price: float
    usual_moves: float  # as in OnAir


@record
class Timetable(NamedTuple):
    """Who gets how much of which segment. Rates are in bits per symbol of one beam-frame."""

    # By link.
    rate: Floats  # 0 for one that is not in use
    segment: Ints  # its place among its beam's, or -1
    # By user.
    user_rate: Floats
    new_dwells: Ints  # links that it has taken up or left, against those on the air
    # By beam.
    segments: Ints  # how many
    usable: Floats  # the part of its dwell that rounding leaves to its users
    spare: Floats  # the part that none of them wants
    price: Floats  # the objective's gain from one more whole dwell
    # By segment.
    rung: Ints
    pieces: Ints
    moved: Floats  # one number: the handover weight of the users that have new dwells


@inlined
def set_rate(layout: Layout, table: Timetable, link: int, rate: float) -> None:
    user, before = layout.user[link], table.rate[link]
    table.user_rate[user] = elsewhere(layout, table, link) + rate
    if (before > 0) != (rate > 0):
        step = -1 if (rate > 0) == layout.on_air[link] else 1
        _set_new_dwells(layout, table, user, table.new_dwells[user] + step)
    table.rate[link] = rate


@inlined
def _set_new_dwells(layout: Layout, table: Timetable, user: int, count: int) -> None:
    table.moved[0] += layout.handover_weight[user] * (
        int(count > 0) - int(table.new_dwells[user] > 0)
    )
    table.new_dwells[user] = count


@inlined
def price_of_handovers(layout: Layout, table: Timetable) -> float:
    return price_of_moves(table.moved[0], layout.usual_moves)


@inlined
def elsewhere(layout: Layout, table: Timetable, link: int) -> float:
    """What the link's user gets from its other links."""
    total = table.user_rate[layout.user[link]]
    rest = total - table.rate[link]
    return float(rest) if rest > 1e-12 * total else 0.0


@helper
def gain_in(
    utility: Utility, layout: Layout, trial: Timetable, kept: Timetable, beam: int
) -> float:
    """What a beam's users gain by the trial.

    A user that is in several changed beams counts in each for its part.
    """
    total = 0.0
    for place in range(layout.first_of_beam[beam], layout.first_of_beam[beam + 1]):
        link = layout.link[place]
        if trial.rate[link] == kept.rate[link]:
            continue
        user, changed_links = layout.user[link], 0
        for other in range(layout.first_link[user], layout.first_link[user + 1]):
            changed_links += trial.rate[other] != kept.rate[other]
        gain = worth(utility, user, trial.user_rate[user])
        gain -= worth(utility, user, kept.user_rate[user])
        total += gain / changed_links
    return total


@helper
def copy_dwell(layout: Layout, source: Timetable, into: Timetable, beam: int) -> None:
    """With nothing of its users' totals."""
    for link in layout.link[layout.first_of_beam[beam] : layout.first_of_beam[beam + 1]]:
        into.rate[link], into.segment[link] = source.rate[link], source.segment[link]
    into.segments[beam], into.spare[beam] = source.segments[beam], source.spare[beam]
    into.usable[beam], into.price[beam] = source.usable[beam], source.price[beam]
    for cut in range(layout.first_cut[beam], layout.first_cut[beam] + source.segments[beam]):
        into.rung[cut], into.pieces[cut] = source.rung[cut], source.pieces[cut]


@helper
def copy_beam(layout: Layout, source: Timetable, into: Timetable, beam: int) -> None:
    """Keep a trial in one beam, or undo it."""
    for link in layout.link[layout.first_of_beam[beam] : layout.first_of_beam[beam + 1]]:
        if into.rate[link] != source.rate[link]:
            user = layout.user[link]
            into.user_rate[user] = source.user_rate[user]
            _set_new_dwells(layout, into, user, source.new_dwells[user])
    copy_dwell(layout, source, into, beam)


@helper
def restore_dwell(layout: Layout, saved: Timetable, into: Timetable, beam: int) -> None:
    """From what `copy_dwell` saved."""
    for link in layout.link[layout.first_of_beam[beam] : layout.first_of_beam[beam + 1]]:
        if into.rate[link] != saved.rate[link]:
            set_rate(layout, into, link, saved.rate[link])
    copy_dwell(layout, saved, into, beam)


def bit_prices(layout: Layout, table: Timetable) -> Floats:
    """What each user pays, on average over its links."""
    users = len(table.user_rate)
    part = table.rate / sum_by(layout.user, table.rate, users).clip(1e-300)[layout.user]
    return sum_by(layout.user, part * table.price[layout.beam] / layout.efficiency, users)


def copied(table: Timetable) -> Timetable:
    return Timetable._make(map(np.copy, table))
