"""The move that takes a user's traffic, or part of it, from a dear beam to a cheaper one.

Prices say which move to try, and how much to shift. Both dwells are then shared again, in whole
frames, and the move is kept only if the users gain more than its price.
"""

import math
from typing import NamedTuple

from rrm_core.numeric.jit import helper, inlined
from rrm_core.planning.parameters import ALLOCATION, PROMISES, UPDATES
from rrm_core.planning.sharing.adjusting.dwells import Work, price_dwell, share_dwell
from rrm_core.planning.sharing.adjusting.timetable import (
    copy_beam,
    elsewhere,
    gain_in,
    price_of_handovers,
    set_rate,
)
from rrm_core.planning.sharing.allocation.shares import ELSEWHERE, POWERED, VALUE
from rrm_core.planning.sharing.allocation.utility import (
    marginal_price,
    powered,
    wanted_rate,
)
from rrm_core.planning.sharing.on_air import price_of_a_move

TOKEN_RATE = 1e-12  # makes a link a member of its dwell, which then gives it its due
# A beam with time to spare costs this part of the usual price, so that the emptiest is tried first.
_NEXT_TO_NOTHING = 1e-9
_CLOSE_ENOUGH = 0.004  # the part by which two prices may differ at the end of a bisection


class Move(NamedTuple):
    """Two links of one user, and the rates that it is to have from them."""

    source: int
    target: int
    stays: float
    arrives: float  # 0 if the move is not worth a trial


@inlined
def bit_cost(work: Work, link: int) -> float:
    beam = work.layout.beam[link]
    price = work.kept.price[beam]
    if price == 0:
        price = _NEXT_TO_NOTHING * work.utility.usual_price / (work.kept.spare[beam] + 1e-3)
    return float(price / work.layout.efficiency[link])


@helper
def dearest_link(work: Work, user: int) -> int:
    """Of those in use, or -1."""
    dearest, most = -1, -1.0
    for link in range(work.layout.first_link[user], work.layout.first_link[user + 1]):
        if work.kept.rate[link] > 0 and bit_cost(work, link) > most:
            dearest, most = link, bit_cost(work, link)
    return dearest


@helper
def best_target(work: Work, source: int, under: float) -> tuple[int, float]:
    """The link with the most that a move from `source` could gain, if that is `under` so much.

    Returns it, or -1, and that gain less the move's price.
    """
    utility, layout, kept, user = work.utility, work.layout, work.kept, work.layout.user[source]
    rate = kept.user_rate[user]
    paying = max(bit_cost(work, source), marginal_price(utility, user, rate))
    best, most = -1, 0.0
    for link in range(layout.first_link[user], layout.first_link[user + 1]):
        cost, beam = bit_cost(work, link), layout.beam[link]
        if link == source or layout.rung[link] < 0 or cost >= paying:
            continue
        wanted = wanted_rate(utility, user, cost, powered(utility, cost))
        time = kept.usable[beam] if kept.price[beam] > 0 else kept.spare[beam]
        most_moved = min(
            kept.rate[source] + max(wanted - rate, 0.0), time * layout.efficiency[link]
        )
        gain = _hoped_for(work, source, link, paying, most_moved)
        if most < gain < under:
            best, most = link, gain
    return best, most


@inlined
def _hoped_for(work: Work, source: int, target: int, paying: float, moved: float) -> float:
    """A bound on a move's gain over its price, since each bit moved brings the prices closer."""
    user, cost = work.layout.user[source], bit_cost(work, target)
    gain = (paying - cost) * moved - _least_gain(work, target, moved)
    if work.kept.rate[target] == 0 and work.kept.new_dwells[user] == 0:
        price = price_of_a_move(work.kept.moved[0], work.layout.usual_moves)
        gain -= price * work.layout.handover_weight[user]
    has_spare = work.kept.price[work.layout.beam[target]] == 0
    if has_spare and moved > 0 and paying > PROMISES.kept_in_full * work.utility.usual_price:
        gain += PROMISES.kept_in_full * work.utility.weight[user]
    return float(gain)


@inlined
def _least_gain(work: Work, target: int, moved: float) -> float:
    """Among short commitments every gain dwarfs a move's price, so it must be a clear one too."""
    weight, spent = work.utility.weight[work.layout.user[target]], bit_cost(work, target) * moved
    return float(UPDATES.table_price * weight + UPDATES.handover_price * max(spent - weight, 0.0))


@inlined
def least_gain(work: Work, move: Move) -> float:
    return _least_gain(work, move.target, move.arrives - work.kept.rate[move.target])


@helper
def planned_move(work: Work, source: int, target: int) -> Move:
    """As much as evens out the prices."""
    layout, kept, user = work.layout, work.kept, work.layout.user[source]
    rival = _link_in_frame(work, user, layout.frame[layout.beam[target]])
    must_leave = rival >= 0 and rival != target  # a terminal hears one beam in a frame
    source = rival if must_leave else source
    stays, arrives = _balance(work, source, target, must_leave)
    moved = arrives - kept.rate[target]
    paying = max(bit_cost(work, source), marginal_price(work.utility, user, kept.user_rate[user]))
    # Where the prices meet on the way, the bits moved gain half of their difference on average.
    counted = moved / 2 if stays > 0 and kept.price[layout.beam[target]] > 0 else moved
    if moved <= 0 or _hoped_for(work, source, target, paying, counted) <= 0:
        return Move(source, target, 0.0, 0.0)
    if layout.is_visit[source] and not must_leave:
        stays = max(stays, TOKEN_RATE)
    return Move(source, target, stays, arrives)


@helper
def whole_move(work: Work, source: int, target: int) -> Move:
    """All that the user has in the source."""
    layout, kept = work.layout, work.kept
    rival = _link_in_frame(work, layout.user[source], layout.frame[layout.beam[target]])
    must_leave = rival >= 0 and rival != target
    source = rival if must_leave else source
    stays = TOKEN_RATE if layout.is_visit[source] and not must_leave else 0.0
    return Move(source, target, stays, kept.rate[source] + kept.rate[target])


@helper
def tried(work: Work, move: Move) -> float:
    """Make the move in the trial. Returns its gain, less the prices of what it changes."""
    layout, gain = work.layout, 0.0
    set_rate(layout, work.trial, move.target, move.arrives)
    set_rate(layout, work.trial, move.source, move.stays)
    beams = layout.beam[move.target], layout.beam[move.source]
    for beam in beams:
        gain -= layout.recut_price * share_dwell(work, beam)
    for beam in beams:
        gain += gain_in(work.utility, layout, work.trial, work.kept, beam)
    return gain - price_of_handovers(layout, work.trial) + price_of_handovers(layout, work.kept)


@helper
def keep(work: Work, move: Move) -> None:
    for link in (move.target, move.source):
        price_dwell(work, work.layout.beam[link])
        copy_beam(work.layout, work.trial, work.kept, work.layout.beam[link])


@helper
def undo(work: Work, move: Move) -> None:
    for link in (move.target, move.source):
        copy_beam(work.layout, work.kept, work.trial, work.layout.beam[link])


@helper
def hand_over(work: Work, move: Move) -> bool:
    """Returns whether it paid, and was kept."""
    if move.arrives == 0:
        return False
    if tried(work, move) > least_gain(work, move):
        keep(work, move)
        return True
    undo(work, move)
    return False


@helper
def _link_in_frame(work: Work, user: int, frame: int) -> int:
    layout = work.layout
    for link in range(layout.first_link[user], layout.first_link[user + 1]):
        if work.kept.rate[link] > 0 and layout.frame[layout.beam[link]] == frame:
            return link
    return -1


@helper
def _balance(work: Work, source: int, target: int, must_leave: bool) -> tuple[float, float]:
    """The user's rates from both links at which a bit costs the same in both, by bisection."""
    utility, kept, user = work.utility, work.kept, work.layout.user[source]
    rest = max(elsewhere(work.layout, kept, source) - kept.rate[target], 0.0)
    in_source = 0 if must_leave else _list_others(work, source, 0)
    in_both = _list_others(work, target, in_source)
    cheap = bit_cost(work, target)
    dear = max(bit_cost(work, source), marginal_price(utility, user, kept.user_rate[user]), cheap)
    dear *= 2
    while True:
        is_last = dear < (1 + _CLOSE_ENOUGH) * cheap
        price = dear if is_last else math.sqrt(cheap) * math.sqrt(dear)
        stays = 0.0 if must_leave else _left_over(work, source, 0, in_source, price)
        arrives = _left_over(work, target, in_source, in_both, price)
        wanted = max(wanted_rate(utility, user, price, powered(utility, price)) - rest, 0.0)
        if is_last:
            break
        if stays + arrives < wanted:
            cheap = price
        else:
            dear = price
    # What would be a sliver in the beam that it leaves goes along too.
    stays = min(stays, wanted) if stays > ALLOCATION.slot_padding * wanted else 0.0
    return stays, wanted - stays if arrives > 0 else 0.0


@helper
def _list_others(work: Work, link: int, count: int) -> int:
    """Add the other links in use in this one's beam to the desk's first `count`."""
    layout, desk, beam = work.layout, work.desk, work.layout.beam[link]
    for place in range(layout.first_of_beam[beam], layout.first_of_beam[beam + 1]):
        other = layout.link[place]
        if other != link and work.kept.rate[other] > 0:
            desk.user[count] = layout.user[other]
            desk.table[VALUE, count] = layout.efficiency[other]
            desk.table[POWERED, count] = layout.powered[other]
            desk.table[ELSEWHERE, count] = elsewhere(layout, work.kept, other)
            count += 1
    return count


@helper
def _left_over(work: Work, link: int, first: int, last: int, bit_price: float) -> float:
    """The rate that the desk's users `first:last` leave to a link that pays this for a bit."""
    utility, desk, efficiency = work.utility, work.desk, work.layout.efficiency[link]
    price, time = bit_price * efficiency, work.kept.usable[work.layout.beam[link]]
    price_powered = price**-utility.elasticity
    for k in range(first, last):
        user, value = desk.user[k], desk.table[VALUE, k]
        rate = wanted_rate(utility, user, price / value, price_powered * desk.table[POWERED, k])
        # Those who have just what they were promised need room for whole frames.
        if rate != utility.weight[user] / (price / value):
            rate *= 1 + ALLOCATION.slot_padding
        time -= max(rate - desk.table[ELSEWHERE, k], 0.0) / value
    return float(max(time, 0.0) * efficiency)
