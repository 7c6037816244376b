"""The one comparator: a plan replaces another only if its `Goal.score` is lower."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeVar

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.planning.parameters import PROMISES
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.on_air import OnAir
from rrm_core.planning.sharing.pools.terms import Pools
from rrm_core.planning.sharing.requirements import Floors, Rates, Requirement, Revisits, short_of
from rrm_core.planning.sharing.solution import Solution

_Kind = TypeVar("_Kind", bound=Requirement)


class Score(NamedTuple):
    """Compared in this order, so that no gain further down makes up for a loss further up."""

    shortfalls: tuple[float, ...]  # one for each requirement
    radiated_w: float  # 0 unless the goal saves power
    unfairness: float  # −Σ weight × log(rate), each up to its demand, plus the price of change


@dataclass(frozen=True, eq=False)
class Goal:
    """Requirements, the most important first, and then fairness. Arrays are by user."""

    weight: Floats
    demand: Floats
    priority: Floats  # by holder: the users, then the pools
    pools: Pools | None = None  # if any has a maximum or a commitment
    requirements: tuple[Requirement, ...] = ()
    usual_price: float = 1.0  # of a bit in the busiest areas, before any commitment
    on_air: OnAir | None = None  # in an update
    saves_power: bool = False

    def score(self, solution: Solution) -> Score:
        shortfalls = tuple(each.excess(solution) for each in self.requirements)
        served = solution.rate > 0
        rate, demand = solution.rate[served], self.demand[served]
        fair = np.log(np.minimum(rate, demand)) + PROMISES.kept_in_full * ~short_of(demand, rate)
        change = self.on_air.price_of(solution.schedule) if self.on_air else 0.0
        radiated_w = float(solution.schedule.beams.power_w.sum()) if self.saves_power else 0.0
        return Score(shortfalls, radiated_w, change - float((self.weight[served] * fair).sum()))

    def first_unmet(self, solution: Solution) -> Requirement | None:
        return next((each for each in self.requirements if each.excess(solution) > 0), None)

    def short_users(self, solution: Solution) -> Bools:
        """Those that lack a promised rate, or whose pool does."""
        short = np.zeros(len(solution.rate), bool)
        for rates in self.of_kind(Rates):
            short[rates.short_users(solution)] = True
        return short

    def deciding(self, one: Solution, other: Solution, part: float) -> Requirement | None:
        """The first requirement of which one solution lacks clearly less: by that `part`."""
        for each in self.requirements:
            less, more = sorted([each.excess(one), each.excess(other)])
            if less < (1 - part) * more:
                return each
        return None

    def of_kind(self, kind: type[_Kind]) -> list[_Kind]:
        return [each for each in self.requirements if isinstance(each, kind)]

    def then(self, *lower: Requirement) -> Self:
        """With further requirements, below all the others."""
        return replace(self, requirements=(*self.requirements, *lower))

    def secured(self, solution: Solution) -> Self:
        """With each requirement cut down to what the solution meets of it."""
        kept: list[Requirement] = []
        for each in self.requirements:
            kept += each.secured_again(solution) if each.is_secured else each.secured(solution)
        return replace(self, requirements=tuple(kept))

    def priced_by(self, solution: Solution) -> Self:
        """With the usual price as this solution shows it: `weight / rate`, short of a demand."""
        served = solution.rate > 0
        elastic = served & short_of(self.demand, solution.rate)
        shown = elastic if elastic.any() else served
        if not shown.any():
            return self
        price = np.quantile(self.weight[shown] / solution.rate[shown], PROMISES.dear_quantile)
        return replace(self, usual_price=float(price))

    def utility(self) -> Utility:
        """The goal as the allocation pursues it for each user. `pool_terms` has the rest."""
        users, (floor, committed, level) = len(self.weight), self._by_holder()
        bounds, levels = (floor[:users], committed[:users], self.demand), level.max(initial=0) + 1
        utility = Utility.of(self.weight, *bounds, level[:users], self.usual_price, int(levels))
        return self.pools.within_maxima(utility) if self.pools else utility

    def pool_terms(self) -> Pools | None:
        """With the commitments that are pursued so far. None if nothing can bind."""
        if not self.pools:
            return None
        users, (_, committed, level) = len(self.weight), self._by_holder()
        committed, level = committed[users:], level[users:]
        if not committed.any() and np.isinf(self.pools.most).all():
            return None
        return replace(self.pools, committed=committed, level=level)

    def _by_holder(self) -> tuple[Floats, Floats, Ints]:
        """Floors, commitments and their levels."""
        floor, committed = np.zeros((2, len(self.priority)))
        for rates in self.of_kind(Rates):
            owed, holders = floor if isinstance(rates, Floors) else committed, rates.holders
            owed[holders] = np.maximum(owed[holders], rates.rate)
            # Nobody falls below the worst-off user's fraction from before they asked.
            floor[holders] = np.maximum(floor[holders], rates.worst_before * rates.rate)
        return floor, committed, self.levels(Rates).clip(0)

    def levels(self, kind: type[Rates | Revisits]) -> Ints:
        """Each holder's price tier for its promise of this kind: 0 is the lowest; -1 is none."""
        level, below = np.full(len(self.priority), -1), 0
        for each in reversed(self.requirements):
            if isinstance(each, Rates | Revisits) and not isinstance(each, Floors):
                holders = each.holders if isinstance(each, Rates) else each.users
                priorities, rank = np.unique(self.priority[holders], return_inverse=True)
                if isinstance(each, kind):
                    level[holders] = below + rank
                below += len(priorities)
        return level
