"""The order of changes to time: seat, share, and hand over until nothing pays.

Only users that can reach a changed beam are looked at, so a small change stays small.
"""

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.numeric.jit import helper, kernel
from rrm_core.numeric.sorting import rising
from rrm_core.planning.parameters import MOVES
from rrm_core.planning.sharing.adjusting.chains import needs_a_chain, try_chain
from rrm_core.planning.sharing.adjusting.dwells import Work, price_dwell, share_dwell
from rrm_core.planning.sharing.adjusting.handover import (
    TOKEN_RATE,
    best_target,
    bit_cost,
    dearest_link,
    hand_over,
    planned_move,
)
from rrm_core.planning.sharing.adjusting.timetable import (
    copy_beam,
    gain_in,
    price_of_handovers,
    set_rate,
)

# Bounds on work: passes over the changed beams, and the times that trials may visit each link.
_MOST_PASSES, _WORK_PER_LINK = 6, 20


@kernel
def price_dwells(work: Work) -> None:
    for beam in range(len(work.layout.frame)):
        price_dwell(work, beam)
        copy_beam(work.layout, work.trial, work.kept, beam)


@kernel
def mend(work: Work, homeless: Ints, broken: Bools, changed: Bools) -> None:
    """Seat the `homeless` users. `broken` beams must be shared again, and `changed` ones may be.

    `changed` is left with the beams that users might now want to leave or join.
    """
    for user in homeless:
        _leave_dead_links(work, user, broken, changed)
    for user in homeless:
        _seat(work, user, broken)
    for beam in range(len(broken)):
        if broken[beam] or changed[beam]:
            is_empty = work.kept.segments[beam] == 0
            changed[beam] = _share_again(work, beam, broken[beam]) or is_empty


@kernel
def hand_over_around(work: Work, changed: Bools, links: int) -> None:
    """The work is bounded in proportion to the `links` in question."""
    most_work, users = _WORK_PER_LINK * links, len(work.layout.first_link) - 1
    hopeful, despair, seen = np.empty(users, np.int64), np.empty(users), np.zeros(users, np.int64)
    for turn in range(1, _MOST_PASSES + 1):
        count = _list_hopeful(work, changed, (seen, turn), hopeful, despair)
        # Half of the work is kept for the users whom this pass disturbs.
        kept_work = most_work // 2
        for place in rising(despair[:count]):
            if most_work > kept_work:
                most_work -= _improve(work, hopeful[place], changed)
        if count == 0:
            break


@helper
def _leave_dead_links(work: Work, user: int, broken: Bools, changed: Bools) -> None:
    """Where a new beam in the same frame serves the user about as well, it goes there."""
    layout, first, last = (
        work.layout,
        work.layout.first_link[user],
        work.layout.first_link[user + 1],
    )
    for dead in range(first, last):
        rate, frame = work.kept.rate[dead], layout.frame[layout.beam[dead]]
        if rate == 0 or layout.rung[dead] >= 0:
            continue
        heir, least = -1, MOVES.long_shot * layout.efficiency[dead]
        for link in range(first, last):
            changed[layout.beam[link]] |= work.kept.rate[link] > 0
            is_alive = layout.rung[link] >= 0 and layout.frame[layout.beam[link]] == frame
            if is_alive and layout.efficiency[link] > least:
                heir, least = link, layout.efficiency[link]
        for table in (work.trial, work.kept):
            set_rate(layout, table, dead, 0.0)
            if heir >= 0:
                set_rate(layout, table, heir, rate)
                broken[layout.beam[heir]] = True


@helper
def _seat(work: Work, user: int, broken: Bools) -> None:
    """Give a user a link in each frame that it must visit, and its cheapest if it has none."""
    layout = work.layout
    first, last = layout.first_link[user], layout.first_link[user + 1]
    for link in range(first, last):
        if layout.is_visit[link]:
            _join_cheapest(work, first, last, layout.frame[layout.beam[link]], broken)
    if work.kept.user_rate[user] == 0:
        _join_cheapest(work, first, last, -1, broken)


@helper
def _join_cheapest(work: Work, first: int, last: int, frame: int, broken: Bools) -> None:
    """Of links `first:last` in this frame, or in any for -1, unless one is in use already."""
    utility, layout, best, least = work.utility, work.layout, -1, np.inf
    for link in range(first, last):
        user, beam = layout.user[link], layout.beam[link]
        if layout.rung[link] >= 0 and (frame < 0 or frame == layout.frame[beam]):
            if work.kept.rate[link] > 0:
                return
            cost = bit_cost(work, link)
            if utility.demand[user] > work.kept.spare[beam] * layout.efficiency[link]:
                cost += utility.weight[user] / layout.efficiency[link]
            if cost < least:
                best, least = link, cost
    if best < 0:
        return
    user, beam = layout.user[best], layout.beam[best]
    broken[beam], time = True, utility.demand[user] / layout.efficiency[best]
    for table in (work.trial, work.kept):
        set_rate(layout, table, best, TOKEN_RATE)
        # An estimate, which spreads a crowd of newcomers until their dwells are shared.
        if frame < 0:
            table.price[beam] += utility.weight[user] * (time > table.spare[beam])
            table.spare[beam] = max(table.spare[beam] - time, 0.0)


@helper
def _share_again(work: Work, beam: int, must: bool) -> bool:
    """Returns whether anything changed."""
    layout = work.layout
    price = layout.recut_price * share_dwell(work, beam)
    price += price_of_handovers(layout, work.trial) - price_of_handovers(layout, work.kept)
    is_kept = must or gain_in(work.utility, layout, work.trial, work.kept, beam) > price
    if not is_kept:
        copy_beam(layout, work.kept, work.trial, beam)
    price_dwell(work, beam)
    copy_beam(layout, work.trial, work.kept, beam)
    return is_kept or work.kept.spare[beam] > 0


@helper
def _list_hopeful(
    work: Work, changed: Bools, stamp: tuple[Ints, int], hopeful: Ints, despair: Floats
) -> int:
    """List the users that reach a changed beam and might gain by a move, and forget the changes."""
    layout, (seen, turn), count = work.layout, stamp, 0
    for beam in range(len(changed)):
        if not changed[beam]:
            continue
        changed[beam] = False
        for place in range(layout.first_of_beam[beam], layout.first_of_beam[beam + 1]):
            user = layout.user[layout.link[place]]
            has_choice = layout.first_link[user + 1] - layout.first_link[user] > 1
            if has_choice and seen[user] < turn and work.kept.user_rate[user] > 0:
                target, hope = best_target(work, dearest_link(work, user), np.inf)
                hopeful[count], despair[count] = user, -hope
                count += target >= 0
            seen[user] = turn
    return count


@helper
def _improve(work: Work, user: int, changed: Bools) -> int:
    """Try the user's most hopeful moves until a few have failed. Returns the work done."""
    layout, done, failures, under = work.layout, 0, 0, np.inf
    for _ in range(layout.first_link[user], layout.first_link[user + 1]):
        source = dearest_link(work, user)
        target, under = best_target(work, source, under)
        if target < 0 or failures == MOVES.tries:
            break
        links = 2 * (
            layout.first_of_beam[layout.beam[target] + 1]
            - layout.first_of_beam[layout.beam[target]]
        )
        done += links
        move = planned_move(work, source, target)
        if hand_over(work, move):
            changed[layout.beam[move.source]] = changed[layout.beam[target]] = True
            under = np.inf
            continue
        if failures == 0 and needs_a_chain(work, source, under):
            done += 3 * links
            for beam in work.desk.chain[: try_chain(work, source, target)]:
                changed[beam], under = True, np.inf
        failures += 1
    return done
