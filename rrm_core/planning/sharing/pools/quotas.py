"""Pools in whole slots, where each member has a *quota*: a commitment and a demand of its own.

Quotas add up to the pool's rates. What one member cannot get of its quota is dealt to the others.
"""

from collections.abc import Callable

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints, sum_by
from rrm_core.planning.parameters import ALLOCATION
from rrm_core.planning.sharing.allocation.shares import exact_shares
from rrm_core.planning.sharing.allocation.utility import MET, Utility
from rrm_core.planning.sharing.pools.prices import PoolPrices
from rrm_core.planning.sharing.pools.terms import Pools, least_rates

_MOST_DEALS = 6  # bounds the work; each leaves a small part of the last one's error
_NEAR_MAXIMUM = 0.005  # the part by which a pool may be off it, and not be dealt again


class Quotas:
    """For users that are expected to get about these rates. `utility` is their own."""

    def __init__(self, pools: Pools, utility: Utility, expected: Floats) -> None:
        self._pools, self._own = pools, utility
        # By member: its rate when it last fell short of its demand, and of its commitment.
        self._fair_reach = utility.demand[pools.user]
        self._reach = self._fair_reach.copy()
        self._most = PoolPrices.opened(pools, utility, expected).most_rates(utility)
        self._least = self._owed(expected[pools.user])
        self.utility = self._with_quotas(expected[pools.user])

    def settle(self, rate: Floats, share: Callable[[Utility, Bools], Floats]) -> None:
        """Deal again until each pool is within its rates, from the users' rates under `utility`.

        `share` takes the new utility and the users that it concerns, and returns their rates.
        """
        pools = self._pools
        for _ in range(_MOST_DEALS):
            own, most, least = rate[pools.user], self._most, self._least
            is_open = self._is_unsettled(rate)
            is_sated = own >= MET * most
            self._fair_reach = np.where(is_open & ~is_sated, own, self._fair_reach)
            self._reach = np.where(is_open & (own < MET * least), own, self._reach)
            self._most = np.where(is_open, self._allowed(), most)
            self._least = np.where(is_open, self._owed(own), least)
            must_change = (own > self._most / MET) | (own < MET * self._least)
            concerned = is_open & (must_change | (is_sated & (self._most > most / MET)))
            if not concerned.any():
                return
            self.utility = self._with_quotas(own)
            rate = share(self.utility, np.bincount(pools.user[concerned], minlength=len(rate)) > 0)

    def _is_unsettled(self, rate: Floats) -> Bools:
        """By member: its pool is short, well over its maximum, or held back well under it."""
        pools, own = self._pools, rate[self._pools.user]
        total = pools.total(own)
        # A little too much is trimmed off the finished plan.
        is_off = np.abs(total / pools.most.clip(1e-300) - 1) > _NEAR_MAXIMUM
        has_ceiling = pools.total((self._most < self._own.demand[pools.user]).astype(float)) > 0
        is_amiss = is_off & (has_ceiling | (total > pools.most))
        return np.asarray((is_amiss | (total < MET * pools.committed))[pools.pool])

    def _allowed(self) -> Floats:
        """Each maximum by weight, among the members that can use it."""
        pools, weight = self._pools, self._own.weight[self._pools.user]
        least = least_rates(pools, self._own)
        reach = self._fair_reach.clip(least)
        level = pools.water_level(pools.most, weight, least, reach)
        allowed = pools.at_level(level, weight, least, reach)
        return np.where(np.isinf(level)[pools.pool], self._own.demand[pools.user], allowed)

    def _owed(self, own: Floats) -> Floats:
        """Each commitment in proportion to its members' rates, and a little more if it is short."""
        pools, total = self._pools, self._pools.total(own)
        aim = np.minimum((1 + ALLOCATION.overshoot) * pools.committed, pools.most)
        aim = np.where(total < MET * pools.committed, aim, np.minimum(aim, total))
        most = np.where(own > 0, self._most, 0)
        reach = np.minimum(self._reach, most)
        # Where the others cannot make it up, all are short together, as terminals would be.
        can_make_up = pools.total(reach) >= MET * pools.committed
        return pools.dealt(aim, own, 0 * own, np.where(can_make_up[pools.pool], reach, most))

    def _with_quotas(self, own: Floats) -> Utility:
        """Each member is committed to the larger of its own commitment and its quota.

        If the smaller has the higher priority, a floor protects as much of it as the member has.
        """
        pools, utility, user = self._pools, self._own, self._pools.user
        committed, level, quota = utility.committed[user], utility.level[user], self._least
        is_larger, pool_level = quota > committed, pools.level[pools.pool]
        is_outranked = np.where(is_larger, level > pool_level, pool_level > level)
        smaller = np.minimum(np.minimum(quota, committed), own) * is_outranked
        levels = utility.level.copy()
        levels[user] = np.where(is_larger, pool_level, level)
        return utility._replace(
            floor=pools.placed(utility.floor, np.maximum(utility.floor[user], smaller)),
            committed=pools.placed(utility.committed, np.maximum(quota, committed)),
            demand=pools.placed(utility.demand, self._most.clip(1e-18)),
            level=levels,
        )


def pooled_shares(
    utility: Utility, quotas: Quotas | None, user: Ints, good: Ints, value: Floats, share: Floats
) -> Floats:
    """`exact_shares`, with any pools held to their rates."""
    if quotas is None:
        return exact_shares(utility, user, good, value, share)

    def rates_under(dealt: Utility, _: Bools | None = None) -> Floats:
        nonlocal share
        share = exact_shares(dealt, user, good, value, share)
        return sum_by(user, share * value, len(dealt.weight))

    quotas.settle(rates_under(quotas.utility), rates_under)
    return share
