"""What comes of adding one terminal to a plan, with some commitment."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rrm_core.checking.pools import find_pool_rates
from rrm_core.checking.statistics import missed_commitment
from rrm_core.model.errors import LimitError
from rrm_core.model.scenario import Users
from rrm_core.model.schedule import Plan
from rrm_core.numeric.arrays import Bools, Ints
from rrm_core.planning.headroom.estimates import estimate_headroom
from rrm_core.planning.planner import plan_recorded
from rrm_core.planning.updating.afresh import at_most_quick, keeps_promises
from rrm_core.planning.updating.moving_on import with_losses_kept
from rrm_core.planning.updating.previous import small_commitment_bps
from rrm_core.planning.updating.update import revise

_USUALLY_QUOTED = 1 / 3  # of the estimate, in a plan that is nearly sold out


class Trial(NamedTuple):
    asked_bps: float
    plan: Plan  # with the terminal as its last user
    keeps_others: bool  # no other user loses its service or a met commitment
    is_met: bool = False  # and an update has given the terminal that rate
    replanned: bool = False

    @property
    def rate_bps(self) -> float:
        return float(self.plan.rate_bps[-1])


@dataclass(frozen=True, eq=False)
class Trials:
    plan: Plan
    terminal: Users
    churn: float
    max_beam_changes: int | None

    def update(self, asked_bps: float) -> Trial:
        """The very update that a caller would make."""
        asked_bps = _rounded_down(asked_bps)
        users, limit = self._users(asked_bps), self.max_beam_changes
        update = revise(self.plan, users, self._previous_row, self.churn, None, limit)
        is_met = not missed_commitment(users, update.plan.rate_bps)[-1]
        keeps = self._keeps_others(update.plan)
        return Trial(asked_bps, update.plan, keeps, is_met and keeps, update.replanned)

    def first_guess(self, link_bps: float) -> tuple[Trial, float]:
        """Ask for too much, in the kind of plan that an update would make, and see what it gets."""
        old = self.plan
        if not keeps_promises(old):
            # A large update would give any spare time to the commitments that are short.
            trial = self.update(min(link_bps, small_commitment_bps(old)))
            return trial, trial.rate_bps
        if self.max_beam_changes is not None or old.options.sharing == "none":
            trial = self.update(link_bps)
            return trial, trial.rate_bps
        # An update that misses the commitment tries a fresh plan, which can usually give more.
        trial = self._afresh(link_bps)
        # Among tight commitments, the planner gives up on so large a one and leaves it very little.
        estimate_bps = float(estimate_headroom(old, self.terminal)[0])
        return trial, max(trial.rate_bps, _USUALLY_QUOTED * estimate_bps)

    def _afresh(self, link_bps: float) -> Trial:
        """At the lowest priority, the terminal takes nothing that the others are promised."""
        old = self.plan
        users = with_losses_kept(old, old.scenario, self._users(link_bps), self._previous_row)
        priority = users.priority.copy()
        priority[-1] = np.append(priority, [pool.priority for pool in old.scenario.pools]).min() - 1
        try:
            fresh = plan_recorded(
                old.scenario, replace(users, priority=priority), at_most_quick(old.options)
            )
        except LimitError:
            return self.update(link_bps)
        return Trial(link_bps, fresh, self._keeps_others(fresh))

    def _keeps_others(self, new: Plan) -> bool:
        before, after = (_missed(each, len(self.plan.users)) for each in (self.plan, new))
        is_lost = (new.rate_bps[:-1] == 0) & (self.plan.rate_bps > 0)
        return not (after & ~before).any() and not is_lost.any()

    @property
    def _previous_row(self) -> Ints:
        return np.append(np.arange(len(self.plan.users)), -1)

    def _users(self, committed_bps: float) -> Users:
        terminal = replace(self.terminal, committed_bps=np.array([committed_bps]))
        return self.plan.users.joined(terminal)


def _missed(plan: Plan, users: int) -> Bools:
    """The commitments of so many of its users, and then of its pools."""
    of_pools = find_pool_rates(plan.scenario, plan.users, plan.rate_bps).shortfall_bps > 0
    return np.append(missed_commitment(plan.users, plan.rate_bps)[:users], of_pools)


def _rounded_down(rate_bps: float) -> float:
    """To three digits, which the caller can state again exactly."""
    unit = 10 ** max(math.floor(math.log10(max(rate_bps, 1))) - 2, 0)
    return float(rate_bps // unit * unit)
