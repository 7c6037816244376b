"""Who is in which pool, what each pool may have, and how a total is dealt among its members."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rrm_core.numeric.arrays import Floats, Ints, sum_by
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import PROMISES
from rrm_core.planning.sharing.allocation.utility import Utility

# Sums of shares are off by rounding, and must still not pass a maximum.
_UNDER_MAXIMUM = 1 - 1e-10


@dataclass(frozen=True, eq=False)
class Pools:
    """Rates are in bits per symbol of one beam-frame."""

    # By member.
    user: Ints
    pool: Ints
    # By pool.
    most: Floats  # infinite with no maximum
    committed: Floats  # as far as the stage pursues it
    level: Ints  # the rank of that commitment, as in Utility

    @classmethod
    def of(cls, scene: Scene) -> Self:
        """With their maxima, and no commitment yet."""
        pools, user = scene.scenario.pools, np.flatnonzero(scene.users.pool >= 0)
        most_bps = np.array([np.inf if each.max_bps is None else each.max_bps for each in pools])
        most, none = most_bps * (_UNDER_MAXIMUM / scene.frame_baud), np.zeros(len(pools))
        return cls(user, scene.users.pool[user].astype(np.int64), most, none, none.astype(np.int64))

    def __len__(self) -> int:
        return len(self.most)

    def total(self, by_member: Floats) -> Floats:
        return sum_by(self.pool, by_member, len(self))

    def padded(self, part: Floats) -> Self:
        """With `part` more of both rates, for what rounding will take."""
        return replace(self, most=self.most * (1 + part), committed=self.committed * (1 + part))

    def water_level(self, total: Floats, weight: Floats, least: Floats, most: Floats) -> Floats:
        """By pool: the `x` at which `clip(x × weight, least, most)` adds up to `total`.

        It is infinite where even `most` falls short. Each turn fixes, for good, the members at
        whichever bound is passed by more (Bitran and Hax, 1981).
        """
        level, is_open = np.full(len(self), np.inf), self.total(most) > total
        left, free = total.copy(), np.flatnonzero(is_open[self.pool] & (weight > 0))
        while len(free):
            pool, count = self.pool[free], len(self)
            level[pool] = left[pool].clip(0) / sum_by(pool, weight[free], count)[pool]
            wanted = level[pool] * weight[free]
            bounded = wanted.clip(least[free], most[free])
            surplus = sum_by(pool, wanted - bounded, count)[pool]
            is_fixed = np.sign(wanted - bounded) * np.sign(surplus) > 0
            left -= sum_by(pool[is_fixed], bounded[is_fixed], count)
            free = free[~is_fixed & np.isin(pool, pool[is_fixed])]
        return level

    def dealt(self, total: Floats, weight: Floats, least: Floats, most: Floats) -> Floats:
        """By member: each pool's total by weight, between these bounds."""
        level = self.water_level(total, weight, least, most)
        return self.at_level(level, weight, least, most)

    def at_level(self, level: Floats, weight: Floats, least: Floats, most: Floats) -> Floats:
        wanted = np.multiply(level[self.pool], weight, np.zeros(len(weight)), where=weight > 0)
        return np.asarray(wanted.clip(least, most))

    def within_maxima(self, utility: Utility) -> Utility:
        """With members' own promises cut, the lowest priority first, until they fit their pool.

        If they pass 90% of the maximum, each member first keeps a tenth of its weighted share.
        """
        user = self.user
        floor, committed = utility.floor[user], utility.committed[user]
        is_full = self.total(np.maximum(floor, committed)) > (1 - PROMISES.floor) * self.most
        if not is_full.any():
            return utility
        most = np.where(is_full, self.most, 0)
        share = self.dealt(most, utility.weight[user], 0 * floor, utility.demand[user])
        floor = np.where(floor > 0, floor, PROMISES.floor * share)
        floor = kept = floor * self._part_that_fits(self.most, floor)
        for level in np.unique(utility.level[user])[::-1]:
            more = (committed - kept).clip(0) * (utility.level[user] == level)
            kept = kept + more * self._part_that_fits(self.most - self.total(kept), more)
        return utility._replace(
            floor=self.placed(utility.floor, floor),
            committed=self.placed(utility.committed, np.minimum(committed, kept)),
        )

    def fitting(self, weight: Floats, owed: Floats, demand: Floats, priority: Floats) -> Utility:
        """`within_maxima` for users with no floors."""
        level = np.unique(priority, return_inverse=True)[1]
        return self.within_maxima(Utility.of(weight, 0 * owed, owed, demand, level, 1.0))

    def _part_that_fits(self, room: Floats, asked: Floats) -> Floats:
        total, room = self.total(asked), room.clip(0)
        part = np.divide(room, total, np.ones(len(self)), where=total > room)
        return np.asarray(part[self.pool])

    def placed(self, by_user: Floats, by_member: Floats) -> Floats:
        """A copy, with the members' values replaced."""
        by_user = by_user.copy()
        by_user[self.user] = by_member
        return by_user


def least_rates(pools: Pools, utility: Utility) -> Floats:
    """By member: what it is promised in its own right."""
    promised = np.maximum(utility.floor, utility.committed)
    return np.asarray(np.minimum(promised, utility.demand)[pools.user])
