"""The start of an update: the plan before, in which only changed users look for beams."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rrm_core.checking.statistics import missed_commitment
from rrm_core.model.schedule import Beams, Grants, Plan
from rrm_core.numeric.arrays import Bools, Floats, Ints, sum_by
from rrm_core.physics.modcods import grant_rates_bps
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import LOOP, UPDATES
from rrm_core.planning.search.former_powers import FormerPowers
from rrm_core.planning.sharing.allocation.links import Bids
from rrm_core.planning.sharing.solution import Solution


@dataclass(frozen=True, eq=False)
class Previous:
    plan: Plan
    new_row: Ints  # each of its users' row in the scene, or -1 if it left or cannot be served
    changed: Bools  # by user of the scene; a newcomer has changed
    solution: Solution  # the grants of the unchanged users. Their SNIRs are out of date
    price: Floats  # what each beam fetched
    powers: FormerPowers

    @classmethod
    def of(cls, scene: Scene, plan: Plan, new_row: Ints, changed: Bools, wanted: Ints) -> Self:
        old = plan.schedule
        bits = grant_rates_bps(scene.scenario, scene.ladder, old) / scene.frame_baud
        bids = _implied_bids(plan, plan.users.weight / scene.users.weight[wanted].mean(), bits)
        user = new_row[bids.cluster]
        stays = np.flatnonzero((user >= 0) & ~changed[user])
        user, grants = user[stays], old.grants
        kept = Grants(grants.segment[stays], user, grants.share[stays], grants.snir_db[stays])
        spent, rate = (sum_by(user, x[stays], len(changed)) for x in (bids.amount, bits))
        bit_price = spent / rate.clip(1e-300)
        solution = Solution(scene, replace(old, grants=kept), bit_price, is_valid=False)
        price = sum_by(bids.beam, bids.amount, len(old.beams))
        return cls(plan, new_row, changed, solution, price, FormerPowers.of(scene, plan, new_row))

    def carried_over(self, by_old_user: Bools) -> Bools:
        """By user of the scene, and false for a newcomer."""
        by_user = np.zeros(len(self.changed), bool)
        by_user[self.new_row[by_old_user & (self.new_row >= 0)]] = True
        return by_user

    @property
    def was_short(self) -> Bools:
        """The users that were served, but at less than their commitments."""
        rate_bps = self.plan.rate_bps
        return self.carried_over(missed_commitment(self.plan.users, rate_bps) & (rate_bps > 0))

    def may_darken(self, beams: Beams, part: float) -> int:
        """How many more of these beams may go dark, if `part` of all may in a quiet update."""
        old = self.plan.schedule.beams
        churn = max(self.changed.mean(), (self.new_row < 0).mean())
        return int((part + churn) * len(old)) - int((beams.rows_of(old) < 0).sum())


def _implied_bids(plan: Plan, weight: Floats, bits: Floats) -> Bids:
    """The bids, one for each grant, that would have bought the plan.

    A user that is free to buy less or more spends its weight, and so shows its beam's price.
    """
    schedule, users, beams = plan.schedule, plan.users, len(plan.schedule.beams)
    user, beam, time = schedule.grants.user, schedule.grant_beam, schedule.grant_time(plan.scenario)
    hungry = (plan.rate_bps < (1 - LOOP.padding) * users.demand_bps)[user]
    free = hungry & (plan.rate_bps > (1 + UPDATES.stirred) * users.owed_bps)[user]
    amount = (weight / sum_by(user, bits, len(users)).clip(1e-300))[user] * bits
    free_time = sum_by(beam, time * free, beams)
    shown = sum_by(beam, amount * free, beams) / free_time.clip(1e-300)
    # Elsewhere, nobody pays more than its weight for a demand, nor less for a commitment.
    least = np.full(beams, np.inf)
    np.minimum.at(least, beam[~free], (amount / time)[~free])
    guessed = np.where(sum_by(beam, time * hungry, beams) > 0, sum_by(beam, amount, beams), least)
    price = np.where(free_time > 0, shown, guessed)
    return Bids(user, beam, np.where(free, amount, time * price[beam]))
