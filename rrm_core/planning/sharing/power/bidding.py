"""How users bid while the power is sought. Each is committed to all that it demands.

At prices `q`, beams can carry the rates `d` only if `Σ q r ≥ Σ q d`, where `r` is what the bids
buy. So the power is scaled until the two are equal, while the prices even out `r / d`.
"""

import numpy as np

from rrm_core.numeric.arrays import Floats, sum_by
from rrm_core.planning.parameters import MOVES, PROMISES
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.power.needs import Needs

_AMPLE = 4.0  # times its rate: a user that bids gently may buy up to this
_NEGLIGIBLE = 1e-5


class Bidding:
    """At an allocation's prices. It must have bids."""

    def __init__(self, now: Allocation, utility: Utility) -> None:
        clusters, links = now.clusters, now.links
        self._utility, self._is_owed = utility, utility.committed > 0
        needs = Needs(clusters.scene, now.beams, links.bids)

        # Time is never free: a beam with some to spare still takes power from all the others.
        dwells = sum_by(links.cluster, now.time, len(clusters))
        efficiency = np.where(dwells > 0, now.rate / dwells.clip(1e-300), now.efficiency.mean())
        least = (1 - MOVES.caution) * needs.elasticity * now.price.mean() / efficiency
        self._least_price = self._by_user(now, least)
        self._price = self._by_user(now, np.maximum(now.bit_price, least))

        # A cluster that pays less has a surplus, of which others can use only about half.
        wanted = clusters.total(utility.committed)
        wanted = wanted + (now.rate - wanted).clip(0) / 2 * (now.bit_price < least)
        spent = sum_by(links.cluster, links.bid, len(clusters))
        load = (spent * wanted / now.rate.clip(1e-300)).sum() / spent.sum()
        self.power_w = needs.power_w(max(load, _NEGLIGIBLE))

    def _by_user(self, now: Allocation, by_cluster: Floats) -> Floats:
        values = np.full(len(self._is_owed), self._utility.usual_price)
        values[now.clusters.member] = by_cluster[now.clusters.of_member]
        return values

    def _weight(self, price: Floats) -> Floats:
        """The weight that buys just its rate at this price. Visits and logon points keep theirs."""
        utility = self._utility
        return np.where(self._is_owed, price * utility.committed, utility.weight)

    def by_weight(self) -> Utility:
        """For a first layout: each spends what its rate costs now."""
        none, endless = np.zeros(len(self._price)), np.full(len(self._price), np.inf)
        weight = self._weight(self._price).clip(1e-300)
        return self._utility._replace(weight=weight, committed=none, demand=endless)

    def gently(self) -> Utility:
        """Each wants its rate at its present price, and less at a higher one by the cube root.

        A price then moves in proportion to the shortfall, so beams follow it without overshooting.
        """
        utility = self._utility
        penalty = self._price**PROMISES.elasticity / _AMPLE
        return utility._replace(
            weight=self._weight(_NEGLIGIBLE * self._price),
            committed=_AMPLE * utility.committed,
            demand=_AMPLE * utility.demand,
            penalty=np.where(self._is_owed, penalty, utility.penalty),
            usual_price=_NEGLIGIBLE * utility.usual_price,
        )

    def firmly(self) -> Utility:
        """Each pays what its rate takes. One with time to spare still bids, or it would lose it."""
        weight = self._weight(MOVES.long_shot * self._least_price)
        return self._utility._replace(weight=weight, demand=np.full(len(weight), np.inf))
