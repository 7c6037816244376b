"""The one comparator: a plan replaces another only if its `Goal.score` is lower."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeVar

import numpy as np

from rrm_core.numeric.arrays import Floats
from rrm_core.planning.parameters import PROMISES
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.requirements import Floors, Rates, Requirement, Revisits, short_of
from rrm_core.planning.sharing.solution import Solution

_Kind = TypeVar("_Kind", bound=Requirement)


class Score(NamedTuple):
    """Compared in this order, so that no gain further down makes up for a loss further up."""

    shortfalls: tuple[float, ...]  # one for each requirement
    unfairness: float  # −Σ weight × log(rate), each rate counted up to its demand


@dataclass(frozen=True, eq=False)
class Goal:
    """Requirements, the most important first, and then fairness. Arrays are by user."""

    weight: Floats
    demand: Floats
    requirements: tuple[Requirement, ...] = ()
    usual_price: float = 1.0  # of a bit where bits are dearest, if nobody has a commitment

    def score(self, solution: Solution) -> Score:
        shortfalls = (
            max(each.shortfall(solution) - each.allowed, 0.0) for each in self.requirements
        )
        served = solution.rate > 0
        rate, demand = solution.rate[served], self.demand[served]
        fair = np.log(np.minimum(rate, demand)) + PROMISES.kept_in_full * ~short_of(demand, rate)
        return Score(tuple(shortfalls), -float((self.weight[served] * fair).sum()))

    def first_unmet(self, solution: Solution) -> Requirement | None:
        unmet = (each for each in self.requirements if each.shortfall(solution) > each.allowed)
        return next(unmet, None)

    def of_kind(self, kind: type[_Kind]) -> list[_Kind]:
        return [each for each in self.requirements if isinstance(each, kind)]

    def then(self, *lower: Requirement) -> Self:
        """With further requirements, below all the others."""
        return replace(self, requirements=(*self.requirements, *lower))

    def secured(self, solution: Solution) -> Self:
        """With each requirement cut down to what the solution meets of it."""
        kept: list[Requirement] = []
        for each in self.requirements:
            kept += [each] if each.is_secured else each.secured(solution)
        return replace(self, requirements=tuple(kept))

    def priced_by(self, solution: Solution) -> Self:
        """With the usual price as this solution shows it: `weight / rate`, short of a demand."""
        served = solution.rate > 0
        elastic = served & short_of(self.demand, solution.rate)
        shown = elastic if elastic.any() else served
        if not shown.any():
            return self
        price = np.quantile(self.weight[shown] / solution.rate[shown], 0.9)
        return replace(self, usual_price=float(price))

    def utility(self) -> Utility:
        """The goal as the allocation pursues it: a higher requirement has a higher level."""
        floor, committed = np.zeros((2, len(self.weight)))
        level = np.zeros(len(self.weight), np.int64)
        for floors in self.of_kind(Floors):
            floor[floors.users] = floors.rate
        for rates in self.of_kind(Rates):
            if not isinstance(rates, Floors):
                committed[rates.users], level[rates.users] = rates.rate, self.level_of(rates)
        return Utility.of(self.weight, floor, committed, self.demand, level, self.usual_price)

    def level_of(self, requirement: Requirement) -> int:
        """The number of commitments and revisit bounds that rank below it."""
        lower = self.requirements[self.requirements.index(requirement) + 1 :]
        return sum(
            isinstance(each, Rates | Revisits) and not isinstance(each, Floors) for each in lower
        )
