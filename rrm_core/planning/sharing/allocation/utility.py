"""What users are owed, and so what each would buy at a price. All priorities act through this.

Rates are in bits per symbol of one beam-frame, and a price is the objective's gain from one more.
A user's price falls as its rate rises: it is highest up to its floor, then that of its priority up
to its commitment, then `weight / rate` up to its demand, and then nothing.
"""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.numeric.jit import inlined
from rrm_core.numeric.records import record
from rrm_core.planning.parameters import PROMISES


@record
class Utility(NamedTuple):
    """By user."""

    weight: Floats
    floor: Floats
    committed: Floats
    demand: Floats
    level: Ints  # the rank of its commitment, or of its visit or logon point, from 0 upward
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
    ) -> "Utility":
        """Its commitments have no prices until it is `spaced`."""
        penalty, elasticity = np.zeros(len(weight)), PROMISES.elasticity
        return cls(weight, floor, committed, demand, level, usual_price, penalty, 1.0, elasticity)

    @property
    def bounded(self) -> Bools:
        """Whether each spends anything other than its weight."""
        return np.asarray((self.committed > 0) | (self.floor > 0) | np.isfinite(self.demand))

    def spaced(self, step: float, span: float) -> "Utility":
        """With each priority `step` times dearer than the one below, and all within `span`."""
        levels = int(self.level.max(initial=0)) + 1
        price = self.usual_price * min(step, span ** (1 / levels)) ** np.arange(1.0, levels + 1)
        penalty = (price**self.elasticity)[self.level]
        return self._replace(penalty=penalty, floor_price=price[-1] * step**2)

    def for_search(self) -> "Utility":
        """With levels close enough that the search still hears the lower ones."""
        return self.spaced(PROMISES.priority_step, PROMISES.priority_step**3)

    def for_rounding(self) -> "Utility":
        """With levels so far apart that a lower one must be all but starved to outbid a higher."""
        return self.spaced(PROMISES.priority_step**2, PROMISES.priority_step**5)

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
