"""Even out the prices of all dwells at once, where too many are full for handovers to do it.

A handover helps two dwells. In a full plan the room that a newcomer needs is several dwells away,
so this solves the convex allocation again, from the rates that users have. A link that a user does
not yet hold costs it more, so most users only shift traffic between their own dwells.
"""

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, rank_within, sum_by
from rrm_core.numeric.jit import kernel
from rrm_core.planning.parameters import ALLOCATION, PROMISES, UPDATES
from rrm_core.planning.sharing.adjusting.dwells import Work
from rrm_core.planning.sharing.adjusting.handover import TOKEN_RATE
from rrm_core.planning.sharing.adjusting.settling import mend
from rrm_core.planning.sharing.adjusting.timetable import bit_prices, set_rate
from rrm_core.planning.sharing.allocation.allocation import DEAREST, sweeps_for
from rrm_core.planning.sharing.allocation.utility import MET, Utility
from rrm_core.planning.sharing.allocation.water_filling import (
    LEAST_PRICE,
    Budgets,
    LinkTable,
    allocate,
)
from rrm_core.planning.sharing.on_air import price_of_a_move

_USELESS = 1e-30  # the efficiency of a link that must not be taken
_FREE = 1e-3  # the part of its fair price that a user pays where there is time to spare
_FRAME = 2 * ALLOCATION.slot_padding  # the part of a dwell that rounding may take: about one frame
# Bounds on work: the runs of water-filling in one allocation, and the allocations.
_FEWEST_RUNS, _MOST_RUNS, _MOST_ROUNDINGS = 2, 12, 6


def is_congested(work: Work) -> bool:
    """Whether more users want more than the handovers of a large update could help."""
    rate = work.kept.user_rate
    wants_more = (rate > 0) & (rate < MET * work.utility.demand)
    return bool(wants_more.sum() > UPDATES.usual_moves * UPDATES.large * (rate > 0).sum())


def rebalance(work: Work, utility: Utility) -> Floats:
    """Allocate, and round to whole frames. A dwell whose promises then do not fit sells less.

    Returns what each user paid for a bit.
    """
    layout, table = work.layout, work.kept
    promised = np.maximum(utility.committed, utility.floor) * MET
    for_sale, nobody = np.ones(len(layout.frame)), np.empty(0, np.int64)
    # A dwell's own price may be 0 or huge, so it is only a guide.
    fair = _fair_price(work)
    dearest = np.maximum(fair, utility.usual_price)
    bit_price = np.clip(bit_prices(layout, table), PROMISES.floor * fair, dearest)
    for _ in range(_MOST_ROUNDINGS):
        rate, bit_price = _allocated(work, utility, for_sale, bit_price)
        had_enough = sum_by(layout.user, rate, len(promised)) >= promised
        _set_rates(work, _with_dwells_kept(work, rate))
        broken, changed = np.ones((2, len(layout.frame)), bool)
        mend(work, nobody, broken, changed)
        rounded_short = had_enough & (table.user_rate < promised)
        if not rounded_short.any():
            break
        for_sale[layout.beam[rounded_short[layout.user] & (rate > 0)]] *= 1 - _FRAME
    return bit_price


def _allocated(
    work: Work, utility: Utility, for_sale: Floats, bit_price: Floats
) -> tuple[Floats, Floats]:
    """Each link's rate with no rounding, and each user's price, if that part of each dwell is sold.

    The search starts from `bit_price`.
    """
    layout, table, user = work.layout, work.kept, work.layout.user
    efficiency = np.where(_may_use(work), layout.efficiency * for_sale[layout.beam], _USELESS)
    padded, fair = utility.for_search().padded(_FRAME), _fair_price(work)
    budgets = _budgets(work, padded, bit_price)
    bid = table.rate * (budgets.budget / table.user_rate.clip(1e-300))[user]

    def fill(value: Floats) -> tuple[Floats, Floats]:
        """Returns the rates that the bids then buy, by link and by user."""
        links = LinkTable(layout.first_link, layout.beam, value, bid, len(for_sale))
        allocate(padded, budgets, links, sweeps_for(len(bid)))
        price = sum_by(layout.beam, bid, len(for_sale)) + LEAST_PRICE
        rate = bid / price[layout.beam] * efficiency
        return rate, sum_by(user, rate, len(fair)).clip(1e-300)

    is_held = layout.on_air | (table.rate > 0)
    has_stayed = (table.new_dwells == 0) & (layout.handover_weight > 0)
    toll_part = price_of_a_move(layout.usual_moves, layout.usual_moves)
    for run in range(1, _MOST_RUNS + 1):
        # Paying a toll on each bit is the same as getting fewer bits for a bid.
        toll = toll_part * (bit_price + has_stayed * fair)
        _, total = fill(efficiency * np.where(is_held, 1, (bit_price / (bit_price + toll))[user]))
        bit_price = sum_by(user, bid, len(fair)) / total + LEAST_PRICE
        # In an overload, prices have far to climb before each priority has its due.
        is_climbing = budgets.bounded & (bit_price > (1 + _FRAME) * budgets.bit_price)
        if run >= _FEWEST_RUNS and not is_climbing.any():
            break
    rate, total = fill(np.where(is_held | (bid > 0), efficiency, _USELESS))

    # The padding is given back, so that it is there when the dwells are rounded.
    has_only_promise = total < (1 + ALLOCATION.slot_padding) * padded.committed
    most = np.where(has_only_promise, utility.committed, utility.demand)
    return rate * np.minimum(most / total, 1)[user], bit_price


def _may_use(work: Work) -> Bools:
    """A terminal hears one beam in a frame: the one that it has, or else the best."""
    layout, in_use = work.layout, work.kept.rate > 0
    alive = np.flatnonzero(layout.rung >= 0)
    order = alive[np.argsort(-np.where(in_use, np.inf, layout.efficiency)[alive], kind="stable")]
    dwell = layout.user * (layout.frame.max() + 1) + layout.frame[layout.beam]
    may_use = np.zeros(len(in_use), bool)
    may_use[order] = rank_within(dwell[order]) == 0
    return may_use


def _fair_price(work: Work) -> Floats:
    """What each user would pay for a bit with no promise: at its rate, or a usual one if more."""
    utility = work.utility
    usual_rate = np.minimum(utility.demand, utility.weight / utility.usual_price)
    return np.asarray(utility.weight / np.maximum(work.kept.user_rate, usual_rate))


def _budgets(work: Work, utility: Utility, bit_price: Floats) -> Budgets:
    """Each user bids alone."""
    fair, rows = _fair_price(work), np.arange(len(bit_price) + 1)
    return Budgets(
        first=rows,
        member=rows[:-1],
        active=work.kept.user_rate > 0,
        bounded=utility.bounded,
        budget=np.where(utility.bounded, bit_price / fair, 1) * utility.weight,
        bit_price=bit_price.copy(),
        lowest_price=_FREE * fair,
        highest_price=np.full(len(fair), DEAREST * utility.usual_price),
    )


def _with_dwells_kept(work: Work, rate: Floats) -> Floats:
    """Leaving a dwell is a handover too, so a user that has no other keeps a little of each."""
    layout, table = work.layout, work.kept
    moves = table.new_dwells > 0
    moves[layout.user[(rate > 0) & (table.rate == 0)]] = True
    kept = ALLOCATION.slot_padding * ~moves[layout.user]
    visits = layout.is_visit & (table.rate > 0)
    return np.asarray(np.maximum((1 - kept) * rate + kept * table.rate, TOKEN_RATE * visits))


@kernel
def _set_rates(work: Work, rate: Floats) -> None:
    for link in range(len(rate)):
        set_rate(work.layout, work.trial, link, rate[link])
        set_rate(work.layout, work.kept, link, rate[link])
