"""What users are owed, and so what each would buy at a price. All priorities act through this.

Rates are in bits per symbol of one beam-frame, and a price is the objective's gain from one more.
A user's price falls as its rate rises: it is highest up to its floor, then that of its priority up
to its commitment, then `weight / rate` up to its demand, and then nothing.
"""

import math
from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.numeric.jit import inlined
from rrm_core.numeric.records import record
from rrm_core.planning.parameters import PROMISES

# Promised rates carry a little headroom over what was asked.
MET = 1 - 2e-9
# A commitment over its rate counts up to this ratio, which keeps its price finite.
_MOST_LACKING = 1e9
_SEARCH_SPACING = PROMISES.priority_step, PROMISES.priority_step**3


@record
class Utility(NamedTuple):
    """By user."""

    weight: Floats
    floor: Floats
    committed: Floats
    demand: Floats
    level: Ints  # the rank of its commitment, or of its visit or logon point, from 0 upward
    levels: int  # how many ranks there are, those of pools included
    usual_price: float  # that of a bit where bits are dearest, with no commitments
    penalty: Floats  # its commitment's price, to the power of the elasticity
    floor_price: float
    elasticity: float  # of a commitment that is short

    @classmethod
    def of(
        cls,
        weight: Floats,
        floor: Floats,
        committed: Floats,
        demand: Floats,
        level: Ints,
        usual_price: float,
        levels: int = 1,
    ) -> "Utility":
        """Its commitments have no prices until it is `spaced`."""
        penalty, elasticity = np.zeros(len(weight)), PROMISES.elasticity
        levels = max(levels, int(level.max(initial=0)) + 1)
        bounds = floor, committed, demand
        return cls(weight, *bounds, level, levels, usual_price, penalty, 1.0, elasticity)

    @property
    def bounded(self) -> Bools:
        """Whether each spends anything other than its weight."""
        return np.asarray((self.committed > 0) | (self.floor > 0) | np.isfinite(self.demand))

    def spaced(self, step: float, span: float) -> "Utility":
        """With each priority `step` times dearer than the one below, and all within `span`."""
        price = self._prices(step, span)
        penalty = (price**self.elasticity)[self.level]
        return self._replace(penalty=penalty, floor_price=price[-1] * step**2)

    def _prices(self, step: float, span: float) -> Floats:
        """By level."""
        step = min(step, span ** (1 / self.levels))
        return np.asarray(self.usual_price * step ** np.arange(1.0, self.levels + 1))

    def search_price(self, level: Ints) -> Floats:
        """What a commitment of each of these levels pays for its last bit in the search."""
        return self._prices(*_SEARCH_SPACING)[level]

    def for_search(self) -> "Utility":
        """With levels close enough that the search still hears the lower ones."""
        return self.spaced(*_SEARCH_SPACING)

    def for_rounding(self) -> "Utility":
        """With levels so far apart that a lower one must be all but starved to outbid a higher."""
        return self.spaced(PROMISES.priority_step**2, PROMISES.priority_step**5)

    def strictly_ranked(self) -> "Utility":
        """With levels so far apart that a lower one gets nothing while a higher one is short."""
        return self.spaced(1e9, 1e200)

    def padded(self, part: Floats | float, most: float = np.inf) -> "Utility":
        """With `part` more of every bound, up to `most`, for what later rounding will take."""
        # It takes as many bits from a floor as from a fair rate.
        exposed = np.maximum(self.floor, self.weight / self.usual_price) * (self.floor > 0)
        floor = self.floor + np.minimum(part * exposed, most)
        committed = self.committed + np.minimum(part * self.committed, most)
        demand = np.minimum((1 + part) * self.demand, self.demand + most)
        return self._replace(floor=floor, committed=committed, demand=demand)


@inlined
def wanted_rate(utility: Utility, user: int, price: float, powered: float) -> float:
    """At a price for a bit. `powered` is that price to the power of minus the elasticity."""
    committed = utility.committed[user] * min(1.0, utility.penalty[user] * powered)
    rate = max(utility.weight[user] / price, committed)
    if utility.floor[user] > rate:
        rate = max(rate, utility.floor[user] * min(1.0, utility.floor_price / price))
    return float(min(rate, utility.demand[user]))


@inlined
def powered(utility: Utility, price: float) -> float:
    """As `wanted_rate` takes it. Up to the usual price no commitment gives way."""
    return float(price**-utility.elasticity) if price > utility.usual_price else 1e100


@inlined
def is_short(rate: float, promised: float) -> bool:
    return rate < promised * MET


@inlined
def marginal_price(utility: Utility, user: int, rate: float) -> float:
    """What one more bit is worth to a user: the inverse of `wanted_rate`."""
    if is_short(rate, utility.floor[user]):
        return float(utility.floor_price * utility.floor[user] / rate)
    if is_short(rate, utility.committed[user]):
        lacking = min(utility.committed[user] / rate, _MOST_LACKING)
        return float((utility.penalty[user] * lacking) ** (1 / utility.elasticity))
    return float(utility.weight[user] / rate) if is_short(rate, utility.demand[user]) else 0.0


@inlined
def worth(utility: Utility, user: int, rate: float) -> float:
    """The integral of `marginal_price`, and a bonus for each promise that is kept in full."""
    rate, weight = max(rate, 1e-100), utility.weight[user]
    committed, floor, demand = utility.committed[user], utility.floor[user], utility.demand[user]
    if not is_short(rate, demand):
        return float(weight * (math.log(demand) + PROMISES.kept_in_full))
    total = weight * math.log(rate)
    if is_short(rate, committed):
        power = 1 / utility.elasticity
        lost = (min(committed / rate, _MOST_LACKING) ** (power - 1) - 1) / (power - 1)
        total -= utility.penalty[user] ** power * committed * (PROMISES.kept_in_full + lost)
    if is_short(rate, floor):
        total -= utility.floor_price * floor * math.log(floor / rate)
    return float(total)
