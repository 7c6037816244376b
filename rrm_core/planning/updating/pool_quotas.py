"""The quotas that an update starts from. They follow the rates on the air, where those can stay."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Floats
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.pools.prices import PoolPrices
from rrm_core.planning.sharing.pools.quotas import Quotas
from rrm_core.planning.sharing.pools.terms import Pools
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.updating.previous import Previous


class Relaxed(NamedTuple):
    """What the users would get if all time were shared anew, with no rounding."""

    rate: Floats
    prices: PoolPrices

    @classmethod
    def of(cls, allocation: Allocation, utility: Utility, users: int) -> "Relaxed | None":
        prices = allocation.pool_prices
        return cls(allocation.user_rate(utility)[:users], prices) if prices else None


def quotas_for(
    pools: Pools,
    utility: Utility,
    previous: Previous,
    start: Solution,
    relaxed: Relaxed | None,
    widely: bool,
) -> Quotas:
    """Changed users get new quotas in the first step, and subsidised ones in a wide step."""
    if not previous.is_large:
        # As for a terminal, a small update owes a pool that was short only what it had.
        before = previous.pools
        had = np.minimum(pools.committed, before.rate_bps / start.scene.frame_baud)
        stays_short = before.was_short & ~before.changed
        pools = replace(pools, committed=np.where(stays_short, had, pools.committed))
    if relaxed is None:
        return Quotas(pools, utility, start.rate)
    anew = (previous.changed | previous.is_upset) & (not start.is_valid)
    if widely or previous.is_large:
        anew[pools.user] |= relaxed.prices.subsidy > 0
    return Quotas(pools, utility, np.where(anew, relaxed.rate, start.rate))
