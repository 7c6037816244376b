"""What an update asks of `sharing/adjusting`: whose dwells to look at, and which beams signal."""

from dataclasses import dataclass, replace

import numpy as np

from rrm_core.checking.consistency import off_power_range
from rrm_core.model.schedule import Beams, changes_by_frame
from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.planning.parameters import ALLOCATION, LOOP, PROMISES
from rrm_core.planning.sharing.adjusting.adjust import adjusted
from rrm_core.planning.sharing.adjusting.choices import FEWEST_SEEKERS, Choices, Seekers, choices_on
from rrm_core.planning.sharing.adjusting.task import Proposal, Task
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.on_air import OnAir
from rrm_core.planning.sharing.requirements import Logon, Service
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.updating.on_board import lawful
from rrm_core.planning.updating.pool_quotas import Relaxed, quotas_for
from rrm_core.planning.updating.previous import Previous

# Bounds on work. Where a beam has many users, a sample of them is enough to even out the prices.
_SEEKERS_PER_BEAM, _LINKS_PER_CHANGE = 8, 25


@dataclass(frozen=True, eq=False)
class Adjustments:
    previous: Previous
    goal: Goal
    on_air: OnAir
    visits: Ints  # (2, visits): users and frames
    random: np.random.Generator
    widely: bool  # all time is shared anew, however small the update
    relaxed: Relaxed | None  # if there are pools

    def on_beams(self, start: Solution, lit: Beams) -> Solution:
        return self.with_proposal(start, Proposal.none(lit, self.previous.board.frames))

    def with_proposal(self, start: Solution, proposal: Proposal) -> Solution:
        previous, users, lit = self.previous, len(start.rate), proposal.lit
        wanted = np.zeros(users, bool)
        for service in self.goal.of_kind(Service):
            wanted[service.users] = True
        others = max(_SEEKERS_PER_BEAM * len(lit) * previous.largeness, FEWEST_SEEKERS)
        seekers = Seekers(wanted, self._keen(start), others)
        choices = choices_on(lit, proposal.beams, start, seekers, self.random)
        is_first = not start.is_valid
        is_for_logon = bool(proposal.on_trust.any()) and self._lacks_logon(start)
        task = Task(
            start=start,
            proposal=proposal,
            choices=choices,
            signals=self._signals(start, lit, choices),
            visits=self.visits,
            changed=(previous.changed | previous.is_upset) & is_first,
            stirred=self._stirred(start, choices),
            on_air=self.on_air,
            may_rebalance=previous.is_large and (is_first or previous.needs_a_new_look),
            must_rebalance=self.widely,
            effort=ALLOCATION.links_in_all + int(_LINKS_PER_CHANGE * previous.size_of_change),
            keeps_lit=previous.board.most_changes < np.inf or is_for_logon,
        )
        utility, quotas = self._utility(), None
        if pools := self.goal.pool_terms():
            quotas = quotas_for(pools, utility, previous, start, self.relaxed, self.widely)
        found = replace(
            adjusted(task, utility, quotas), pool_prices=self.relaxed and self.relaxed.prices
        )
        beams, scenario = found.schedule.beams, found.scene.scenario
        if len(proposal.order) and (is_for_logon or self._lacks_logon(found)):
            return self.on_beams(found, beams)  # the new beams have had no chance to signal
        if (off_range := off_power_range(scenario, beams)).any():
            # Beams that went dark for lack of users have left fitted powers too far from a share.
            frames = np.bincount(beams.frame[off_range], minlength=previous.board.frames) > 0
            level = lawful(found.scene, beams.levelled(scenario.payload))
            return self.on_beams(found, beams.with_frames_of(level, frames))
        # From a price of nothing, or that of a short commitment, the next search would overshoot.
        fair = fair_price(self.goal, found)
        most = np.maximum(LOOP.first_rise * self.goal.usual_price, fair)
        return replace(found, bit_price=np.clip(found.bit_price, PROMISES.floor * fair, most))

    def _utility(self) -> Utility:
        """In a small update, a commitment that was short is owed what it had, and bids for more.

        If it were owed all, every gain for it would outweigh any price of change, and one fade
        would stir a whole overloaded plan.
        """
        utility, previous = self.goal.utility(), self.previous
        users = np.flatnonzero(previous.was_short & ~previous.changed & (utility.committed > 0))
        if previous.is_large or len(users) == 0:
            return utility
        weight, demand = utility.weight.copy(), utility.demand.copy()
        committed = utility.committed.copy()
        rank = np.unique(self.goal.priority[users], return_inverse=True)[1]
        # At this price those without commitments are down to their floors.
        price = utility.usual_price / PROMISES.floor ** (1 + rank / max(rank.max(), 1))
        weight[users] = np.maximum(weight[users], price * committed[users])
        demand[users] = committed[users]
        committed[users] = np.minimum(committed, self.on_air.rate)[users]
        return utility._replace(weight=weight, committed=committed, demand=demand)

    def _lacks_logon(self, solution: Solution) -> bool:
        return any(logon.excess(solution) > 0 for logon in self.goal.of_kind(Logon))

    def _keen(self, start: Solution) -> Bools:
        """The users that have changed, or lack something that they were promised."""
        keen, visitors = self.previous.changed.copy(), self.visits[0]
        if len(visitors):
            keen[visitors] |= start.late[visitors]
        return keen | self.goal.short_users(start)

    def _stirred(self, start: Solution, choices: Choices) -> Bools:
        """By beam: users have left it, or in a large update some in it are short of a promise."""
        previous, links = self.previous, choices.links
        stirred = np.isin(choices.beams.key, previous.touched_beams.key) & (not start.is_valid)
        if previous.is_large:
            stirred[links.beam[self.goal.short_users(start)[links.cluster] & (links.bid > 0)]] = (
                True
            )
        return stirred

    def _signals(self, start: Solution, lit: Beams, choices: Choices) -> Bools:
        """By beam of the choices. Those that signalled before are the first to be asked."""
        signals, row = start.schedule.signalled_among(choices.beams), choices.beams.rows_of(lit)
        logon = self.goal.of_kind(Logon)
        is_same = not changes_by_frame(start.schedule.beams, lit).any()
        if not logon or (is_same and not self._lacks_logon(start)):
            return signals
        links, has_room = choices.links, np.ones(len(signals), bool)
        fits = choices.scene.ladder.rung_efficiency_beside_signalling[links.rung] > 0
        has_room[links.beam[(links.bid > 0) & ~fits]] = False
        signals[row] = logon[0].points.signalling_beams(
            lit, signals[row], (has_room & ~signals)[row]
        )
        return signals


def fair_price(goal: Goal, solution: Solution) -> Floats:
    """What each user would pay for a bit at its present rate, with no demand or commitment."""
    return np.asarray(goal.weight / solution.rate.clip(1e-30) * (solution.rate > 0))
