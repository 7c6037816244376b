"""The things that a plan must do before fairness counts. Each measures how far a plan falls short.

A stage pursues one requirement. What it won of it is then *secured*: later stages must keep that.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.planning.parameters import PROMISES
from rrm_core.planning.sharing.allocation.utility import MET
from rrm_core.planning.sharing.coverage.logon import LogonPoints
from rrm_core.planning.sharing.faint_users import cost_to_others
from rrm_core.planning.sharing.solution import Solution


def short_of(promised: Floats, rate: Floats) -> Bools:
    return rate < promised * MET


@dataclass(frozen=True, eq=False, kw_only=True)
class Requirement(ABC):
    allowed: float = 0.0  # the shortfall that counts as none
    is_secured: bool = False  # a plan that meets it is known

    @abstractmethod
    def reached(self, solution: Solution) -> float:
        """The part of it that the solution meets, from 0 to 1."""

    def shortfall(self, solution: Solution) -> float:
        return 1 - self.reached(solution)

    def excess(self, solution: Solution) -> float:
        """What the comparator minimises."""
        return max(self.shortfall(solution) - self.allowed, 0.0)

    def secured(self, solution: Solution) -> tuple["Requirement", ...]:
        """What later stages must keep of it, now that this solution is the best there is."""
        return ()

    def secured_again(self, solution: Solution) -> tuple["Requirement", ...]:
        """The same for one that is secured already, after a later stage."""
        return (self,)

    def frames_lost(self, kept: Solution, broken: Solution) -> Ints:
        """The frames of `kept` that would mend `broken` if put back. None can mend a rate."""
        return np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Service(Requirement):
    """These users are served."""

    users: Ints

    def reached(self, solution: Solution) -> float:
        return _part(solution.rate[self.users] > 0)

    def secured(self, solution: Solution) -> tuple[Requirement, ...]:
        return (Service(self.users[solution.rate[self.users] > 0], is_secured=True),)

    def frames_lost(self, kept: Solution, broken: Solution) -> Ints:
        user, frame = kept.dwells(self.users[broken.rate[self.users] == 0])
        return np.asarray(frame[np.unique(user, return_index=True)[1]])


@dataclass(frozen=True, eq=False)
class Logon(Requirement):
    """These points of the logon areas can decode a signalling frame."""

    points: LogonPoints
    required: Bools

    def reached(self, solution: Solution) -> float:
        return _part(self.points.heard(solution.schedule)[self.required])

    def secured(self, solution: Solution) -> tuple[Requirement, ...]:
        heard = self.points.heard(solution.schedule)
        return (Logon(self.points, self.required & heard, is_secured=True),)

    def frames_lost(self, kept: Solution, broken: Solution) -> Ints:
        dark = self.required & ~self.points.heard(broken.schedule)
        return self.points.frames_heard(kept.schedule, dark)


@dataclass(frozen=True, eq=False)
class Revisits(Requirement):
    """These users wait no longer than their bounds."""

    users: Ints

    def reached(self, solution: Solution) -> float:
        return _part(~solution.late[self.users])

    def secured(self, solution: Solution) -> tuple[Requirement, ...]:
        return (Revisits(self.users[~solution.late[self.users]], is_secured=True),)

    def frames_lost(self, kept: Solution, broken: Solution) -> Ints:
        late, frames = self.users[broken.late[self.users]], kept.scene.scenario.superframe.frames
        # Each pair of a user and a frame as one number.
        had, has = (np.dot((frames, 1), each.dwells(late)) for each in (kept, broken))
        return np.asarray(np.setdiff1d(had, has) % frames)


@dataclass(frozen=True, eq=False)
class Rates(Requirement):
    """These users and pools each get a rate."""

    holders: Ints  # rows of `Solution.holder_rate`
    rate: Floats  # one for each of them
    worst_before: float = 0.0  # the least fraction of its rate that any had before they asked

    def short_users(self, solution: Solution) -> Ints:
        return solution.users_of(self.short_holders(solution))

    def short_holders(self, solution: Solution) -> Ints:
        return self.holders[short_of(self.rate, solution.holder_rate[self.holders])]

    def reached(self, solution: Solution) -> float:
        carried = np.minimum(self.rate, solution.holder_rate[self.holders]).sum()
        return float(carried / self.rate.sum()) if len(self.holders) else 1.0

    def shortfall(self, solution: Solution) -> float:
        """Σ rate × (k + l + l²) over those that lack a part l, as a part of Σ rate.

        The constant k rewards a rate met in full, and the square an even shortfall. What the
        worst-off user has lost is added, since asking for a rate should not lower it.
        """
        short = short_of(self.rate, solution.holder_rate[self.holders])
        if not short.any():
            return 0.0
        lacking = 1 - solution.holder_rate[self.holders[short]] / self.rate[short]
        cost = self.rate[short] * (PROMISES.kept_in_full + lacking + lacking**2)
        lost = 1 - (1 - lacking.max()) / MET / self.worst_before if self.worst_before else 0.0
        return float(cost.sum() / self.rate.sum() + max(lost, 0.0))


class Floors(Rates):
    """The least that users keep, whatever others are committed to."""

    def secured(self, solution: Solution) -> tuple[Requirement, ...]:
        rate = np.minimum(self.rate, solution.holder_rate[self.holders])
        return (Floors(self.holders, rate, is_secured=True),)


class Commitments(Rates):
    def secured(self, solution: Solution) -> tuple[Requirement, ...]:
        """Those that are met stay met. Ranked next, those that are short keep about as much."""
        return self._split(solution, PROMISES.tolerance)

    def secured_again(self, solution: Solution) -> tuple[Requirement, ...]:
        """A later stage may happen to meet some that were short, and they too must stay met."""
        short = len(self.short_holders(solution))
        if self.allowed == 0 or short == len(self.holders):
            return (self,)
        return self._split(solution, max(self.allowed - self.shortfall(solution), 0.0))

    def _split(self, solution: Solution, tolerance: float) -> tuple[Requirement, ...]:
        short = short_of(self.rate, solution.holder_rate[self.holders])
        met = Commitments(self.holders[~short], self.rate[~short], is_secured=True)
        others = Commitments(self.holders[short], self.rate[short], is_secured=True)
        others = replace(others, allowed=others.shortfall(solution) + tolerance)
        return tuple(part for part in (met, others) if len(part.holders))


@dataclass(frozen=True, eq=False)
class FaintBudget(Requirement):
    """The users of a plan without faint users lose at most a part of their geometric mean rate."""

    without: Solution
    budget: float

    def reached(self, solution: Solution) -> float:
        cost = cost_to_others(self.without, solution)
        return 1.0 if cost <= self.budget else self.budget / cost


def _part(done: Bools) -> float:
    return float(done.mean()) if len(done) else 1.0
