"""Share one dwell among its users, given what each gets elsewhere.

It keeps its segments unless cutting it again gains more than that change's price.
"""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Floats, Ints
from rrm_core.numeric.jit import helper, inlined
from rrm_core.numeric.records import record
from rrm_core.planning.parameters import ALLOCATION, COVERAGE
from rrm_core.planning.sharing.adjusting.timetable import Layout, Timetable, elsewhere, set_rate
from rrm_core.planning.sharing.allocation.shares import ELSEWHERE, POWERED, SHARE, VALUE, clear
from rrm_core.planning.sharing.allocation.utility import MET, Utility, is_short, worth
from rrm_core.planning.sharing.rounding.segments import SUM_ROWS, Dwell, Wants, cut_dwell

# The parts of a good that may stay unsold: of a whole dwell, to price it, and of a segment.
_ROUGHLY, _EXACTLY = 1e-3, 1e-8
# Of a commitment's time. It is under 1 so that a segment of commitments alone has a finite worth.
_FIXED_PART = 0.9
_OLD, _NEW = 0, 1
CHAIN_BEAMS = 4  # the most that one chain of moves changes


@record
class Desk(NamedTuple):
    """Room to work on one dwell. A *member* is a link that is in use in it."""

    # By member.
    link: Ints
    rate: Floats  # (2, members): with the old segments, and with new ones
    segment: Ints  # the same
    # By buyer of one good, as `clear` takes them.
    member: Ints
    user: Ints
    table: Floats
    # By segment: the old ones, and new ones.
    rung: Ints
    pieces: Ints
    chain: Ints  # the beams of a chain of moves
    # For `cut_dwell`.
    wants: Wants
    sums: Floats
    runs: Ints
    ideal: Floats
    fixed: Floats
    least: Ints


def desk_for(layout: Layout) -> Desk:
    # A handover lists the users of two dwells.
    most = 2 * int(np.diff(layout.first_cut).max(initial=1))
    rungs = len(layout.bits) + 1

    def ints(*shape: int) -> Ints:
        return np.zeros(shape, np.int64)

    wants = Wants(
        starts=ints(2),
        rung=ints(most),
        time=np.zeros(most),
        owed=np.zeros((3, most)),
        fixed=np.zeros(most),
        level=ints(1),
        room=ints(1),
        slots=ints(1),
    )
    return Desk(
        link=ints(most),
        rate=np.zeros((2, most)),
        segment=ints(2, most),
        member=ints(most),
        user=ints(most),
        table=np.zeros((4, most)),
        rung=ints(2, most),
        pieces=ints(2, most),
        chain=ints(CHAIN_BEAMS),
        wants=wants,
        sums=np.zeros((len(SUM_ROWS), rungs)),
        runs=ints(2, rungs),
        ideal=np.zeros(rungs),
        fixed=np.zeros(rungs),
        least=ints(rungs),
    )


class Work(NamedTuple):
    utility: Utility
    layout: Layout
    trial: Timetable
    kept: Timetable
    saved: Timetable  # the dwells that a chain of moves has changed, as they were
    desk: Desk


@helper
def share_dwell(work: Work, beam: int) -> bool:
    """In the trial. Returns whether it was cut again."""
    layout, table, desk = work.layout, work.trial, work.desk
    members, first, segments = _gather(work, beam), layout.first_cut[beam], table.segments[beam]
    if members == 0:
        table.segments[beam] = 0
        return False
    for k in range(segments):
        desk.rung[_OLD, k], desk.pieces[_OLD, k] = table.rung[first + k], table.pieces[first + k]
    for member in range(members):
        desk.segment[_OLD, member] = table.segment[desk.link[member]]
    chosen, to_beat = _OLD, _fill(work, members, segments, _OLD) + layout.recut_price
    # With no rounding at all, the users would get no more than this.
    _clear_dwell(work, members, 1.0, table.price[beam])
    most = 0.0
    for k in range(members):
        rate = desk.table[ELSEWHERE, k] + desk.table[SHARE, k] * desk.table[VALUE, k]
        most += worth(work.utility, desk.user[k], rate)
    if most > to_beat:
        new_segments = _cut(work, beam, members)
        if _fill(work, members, new_segments, _NEW) > to_beat:
            chosen, segments = _NEW, new_segments
    table.segments[beam] = segments
    for k in range(segments):
        table.rung[first + k] = desk.rung[chosen, k]
        table.pieces[first + k] = desk.pieces[chosen, k]
    for member in range(members):
        set_rate(layout, table, desk.link[member], desk.rate[chosen, member])
        table.segment[desk.link[member]] = desk.segment[chosen, member]
    return bool(chosen == _NEW)


@helper
def price_dwell(work: Work, beam: int) -> None:
    """In the trial. If any user wants more, the time that they have is all that there is."""
    layout, table, desk = work.layout, work.trial, work.desk
    members, used, is_full = _gather(work, beam), 0.0, False
    for member in range(members):
        link = desk.link[member]
        used += table.rate[link] / layout.efficiency[link]
        user = layout.user[link]
        is_full = is_full or is_short(table.user_rate[user], work.utility.demand[user])
    if is_full:
        table.usable[beam] = used
        table.price[beam] = _clear_dwell(work, members, used, table.price[beam])
    else:
        table.usable[beam] = max(used, 1 - ALLOCATION.slot_padding * table.segments[beam])
        table.price[beam] = 0.0
    table.spare[beam] = table.usable[beam] - used


@helper
def _gather(work: Work, beam: int) -> int:
    """List the beam's members, best rung first. Its links are all but in that order."""
    layout, listed, members = work.layout, work.desk.link, 0
    for link in layout.link[layout.first_of_beam[beam] : layout.first_of_beam[beam + 1]]:
        if work.trial.rate[link] > 0:
            place, members = members, members + 1
            while place > 0 and layout.rung[listed[place - 1]] < layout.rung[link]:
                listed[place], place = listed[place - 1], place - 1
            listed[place] = link
    return members


@inlined
def _enter(work: Work, buyer: int, member: int, value: float, powered: float) -> None:
    desk, link = work.desk, work.desk.link[member]
    desk.member[buyer], desk.user[buyer] = member, work.layout.user[link]
    desk.table[VALUE, buyer], desk.table[POWERED, buyer] = value, powered
    desk.table[ELSEWHERE, buyer] = elsewhere(work.layout, work.trial, link)


@helper
def _clear_dwell(work: Work, members: int, usable: float, guess: float) -> float:
    """Share it as if each user had a MODCOD of its own. Returns the price of a whole dwell."""
    layout, desk, usable_powered = work.layout, work.desk, usable**work.utility.elasticity
    for member in range(members):
        link = desk.link[member]
        value, powered = usable * layout.efficiency[link], usable_powered * layout.powered[link]
        _enter(work, member, member, value, powered)
    return clear(work.utility, desk.user, desk.table, members, guess * usable, _ROUGHLY) / usable


@helper
def _cut(work: Work, beam: int, members: int) -> int:
    """New segments for the shares that `_clear_dwell` found. Returns how many."""
    utility, layout, desk, wants = work.utility, work.layout, work.desk, work.desk.wants
    total, level = 1e-300, 0
    for k in range(members):
        total += desk.table[SHARE, k]
    is_full = total > 1 - 2 * _ROUGHLY
    for k in range(members):
        user, rest = desk.user[k], desk.table[ELSEWHERE, k]
        wants.rung[k], wants.time[k] = layout.rung[desk.link[k]], desk.table[SHARE, k] / total
        level, desk.segment[_NEW, k] = max(level, layout.level[wants.rung[k]]), -1
        # A promise that is short in any case must not keep whole frames from one that can be met.
        rate = rest + desk.table[SHARE, k] * desk.table[VALUE, k]
        reach = (1 + ALLOCATION.slot_padding) * rate
        floor = min(utility.floor[user], reach)
        committed = max(floor, utility.committed[user] * (utility.committed[user] <= reach))
        wants.fixed[k] = _FIXED_PART * (MET * rate <= utility.committed[user])
        demand = committed if is_full else utility.demand[user]
        wants.owed[0, k], wants.owed[1, k] = max(demand - rest, 0.0), max(committed - rest, 0.0)
        wants.owed[2, k] = wants.owed[1, k] if utility.level[user] > 0 else max(floor - rest, 0.0)
    wants.starts[1], wants.slots[0] = members, layout.slots[beam]
    room = layout.room[beam] - layout.signalling_size[level, beam]
    cuts = desk.rung[_NEW], desk.pieces[_NEW]
    dwell = Dwell(layout.size[level], layout.bits, room, *cuts, desk.ideal, desk.fixed, desk.least)
    return cut_dwell(wants, 0, dwell, desk.sums, desk.runs)


@helper
def _fill(work: Work, members: int, segments: int, cuts: int) -> float:
    """Share these segments. Returns the members' worth, or -inf if one decodes none of them.

    A member stays in its segment while it decodes that, and otherwise takes the best that it does.
    """
    layout, desk, total = work.layout, work.desk, 0.0
    rungs, own = desk.rung[cuts], desk.segment[cuts]
    for member in range(members):
        rung = layout.rung[desk.link[member]]
        if not 0 <= own[member] < segments or rungs[own[member]] > rung:
            own[member] = 0
            while own[member] < segments and rungs[own[member]] > rung:
                own[member] += 1
            if own[member] == segments:
                return -np.inf
    for segment in range(segments):
        total += _fill_segment(work, members, segment, cuts)
    return total


@helper
def _fill_segment(work: Work, members: int, segment: int, cuts: int) -> float:
    utility, layout, desk = work.utility, work.layout, work.desk
    whole = layout.bits[desk.rung[cuts, segment]] * desk.pieces[cuts, segment]
    buyers, unreserved = 0, whole
    for member in range(members):
        if desk.segment[cuts, member] == segment:
            desk.member[buyers], buyers, link = member, buyers + 1, desk.link[member]
            # A visit has a token share, even if its user wants nothing from this beam.
            token = COVERAGE.visit_weight * min(whole / members, utility.demand[layout.user[link]])
            desk.rate[cuts, member] = token * layout.is_visit[link]
            unreserved -= desk.rate[cuts, member]
    powered = unreserved**utility.elasticity
    for buyer in range(buyers):
        _enter(work, buyer, desk.member[buyer], unreserved, powered)
        desk.table[ELSEWHERE, buyer] += desk.rate[cuts, desk.member[buyer]]
    clear(utility, desk.user, desk.table, buyers, 0.0, _EXACTLY)
    total = 0.0
    for buyer in range(buyers):
        bought = desk.table[SHARE, buyer] * unreserved
        desk.rate[cuts, desk.member[buyer]] += bought
        total += worth(utility, desk.user[buyer], desk.table[ELSEWHERE, buyer] + bought)
    return total
