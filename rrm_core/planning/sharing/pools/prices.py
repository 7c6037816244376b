"""Pools in the search, where each has two prices that water-filling adjusts as it goes.

A pool that is short of its commitment adds a *subsidy* to its members' weights, so they buy its
bits where bits are cheap. One that would pass its maximum has a *ceiling* on the rate for a unit of
weight, so it gives up the largest rates first.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats
from rrm_core.planning.parameters import LOOP, PROMISES
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.pools.terms import Pools, least_rates

_STRIDES = 1 / 4, 16  # the least and the most


@dataclass(frozen=True, eq=False)
class PoolPrices:
    pools: Pools
    subsidy: Floats  # by member
    # By pool.
    ceiling: Floats  # infinite while the maximum does not bind
    boost: Floats  # its members' weights with the subsidy, over those without
    stride: Floats  # a step multiplies that by (wanted / got) ** |this|; negative if it last fell
    can_pay_more: Bools  # a bit costs it less than its priority's price

    @classmethod
    def opened(cls, pools: Pools, utility: Utility, rate: Floats) -> Self:
        """With no subsidy yet. A ceiling is inferred from the pool's highest rate over weight."""
        own, weight = rate[pools.user], utility.weight[pools.user]
        level = np.where(own > (1 + LOOP.padding) * least_rates(pools, utility), own / weight, 0)
        ceiling = np.zeros(len(pools))
        np.maximum.at(ceiling, pools.pool, level)
        ceiling[pools.total(own) < (1 - LOOP.near_miss) * pools.most] = np.inf
        ones = np.ones(len(pools))
        return cls(pools, np.zeros(len(own)), ceiling, ones, ones, ones > 0).with_ceilings(
            utility, rate
        )

    def applied(self, utility: Utility) -> Utility:
        pools, weight = self.pools, utility.weight[self.pools.user]
        return utility._replace(
            weight=pools.placed(utility.weight, weight + self.subsidy),
            demand=pools.placed(utility.demand, self.most_rates(utility)),
        )

    def most_rates(self, utility: Utility) -> Floats:
        """By member: its demand, or less under a ceiling."""
        pools, user = self.pools, self.pools.user
        least = least_rates(pools, utility)
        return pools.at_level(self.ceiling, utility.weight[user], least, utility.demand[user])

    def _is_sated(self, utility: Utility, own: Floats) -> Bools:
        return np.asarray(own > (1 - LOOP.padding) * self.most_rates(utility))

    def with_ceilings(self, utility: Utility, rate: Floats) -> Self:
        """Members at a ceiling are taken to follow it, and the others to keep these rates."""
        pools, user = self.pools, self.pools.user
        if np.isinf(pools.most).all():
            return self
        least = least_rates(pools, utility)
        reach = np.where(self._is_sated(utility, rate[user]), utility.demand[user], rate[user])
        level = pools.water_level(pools.most, utility.weight[user], least, reach.clip(least))
        return replace(self, ceiling=level)

    def with_subsidies(
        self, utility: Utility, rate: Floats, lowest: Floats, highest: Floats
    ) -> Self:
        """One step toward those that meet the commitments, with each boost in these bounds."""
        pools, pool = self.pools, self.pools.pool
        if not pools.committed.any():
            return self
        own, weight = rate[pools.user], utility.weight[pools.user]
        # Only members that want more answer to a subsidy.
        hungry = (own > 0) & ~self._is_sated(utility, own)
        total, hungry_rate = pools.total(own).clip(1e-300), pools.total(own * hungry)
        can_answer = hungry_rate > 0
        hungry_rate = np.where(can_answer, hungry_rate, total)
        fair_price = pools.total(weight * (hungry | ~can_answer[pool])).clip(1e-300) / hungry_rate
        lacking = np.log((1 + (pools.committed - total) / hungry_rate).clip(1 / 2, 2))

        # The more of its beams a pool has already, the less a subsidy buys. So its stride grows
        # until it overshoots, and is then halved.
        goes_on = (lacking * self.stride > 0) & ((lacking > 0) | (self.boost > 1))
        stride = (np.abs(self.stride) * np.where(goes_on, LOOP.last_rise, 1 / 2)).clip(*_STRIDES)
        boost = (self.boost * np.exp(stride * lacking)).clip(lowest, highest)

        # It pays no more for a bit than a terminal that is as short, at the same priority.
        priority_price = utility.search_price(pools.level)
        shortness = (pools.committed / total).clip(1, 1e9) ** (1 / PROMISES.elasticity)
        boost = np.minimum(boost, priority_price * shortness / fair_price).clip(1)

        # The nearer it is to that price, the more of the subsidy follows the bits that it buys.
        pressed = np.minimum(boost * fair_price / priority_price, 1)[pool] * hungry
        shares = (1 - pressed) * weight + pressed * fair_price[pool] * own
        subsidy, stride = (boost[pool] - 1) * shares, np.copysign(stride, lacking)
        can_pay_more = boost * fair_price < priority_price
        return replace(self, subsidy=subsidy, boost=boost, stride=stride, can_pay_more=can_pay_more)
