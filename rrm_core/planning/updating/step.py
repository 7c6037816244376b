"""One step of an update: perhaps move a few beams, then adjust the schedule that there is."""

from dataclasses import replace

import numpy as np

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Bools, Ints, from_db, sum_by
from rrm_core.planning.parameters import COVERAGE, LOOP
from rrm_core.planning.search.annealing import Cooling
from rrm_core.planning.search.former_powers import FormerPowers
from rrm_core.planning.sharing.adjusting.task import Proposal
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.clusters import Clusters, merge_neighbours
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.beams.repoint import affordable_part, repointed
from rrm_core.planning.sharing.beams.rounds import Changes, Freedom, Rounds
from rrm_core.planning.sharing.coverage.rows import Rows
from rrm_core.planning.sharing.power.needs import at_power
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import Logon, Rates
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.stages import Stage
from rrm_core.planning.sharing.step import Steps
from rrm_core.planning.updating.adjustments import Adjustments, fair_price
from rrm_core.planning.updating.on_board import lawful
from rrm_core.planning.updating.pool_quotas import Relaxed
from rrm_core.planning.updating.previous import Previous


class UpdateSteps(Steps):
    """The first step of an update moves no beam. Each later one proposes other beams first."""

    def __init__(self, previous: Previous, problem: Problem, stage: Stage, start: Solution) -> None:
        super().__init__(problem, stage, start)
        assert stage.goal.on_air
        self._previous, self._board, self._on_air = previous, previous.board, stage.goal.on_air
        self._handover_price = self._on_air.handover_price(start.schedule)
        if previous.is_upset:  # rebalancing after a beam's move hands over as many users again
            self._handover_price *= 2
        self._seeks_rates = isinstance(stage.sought, Rates)
        self._power_w, self._payload = stage.power_w, start.scene.scenario.payload
        self._is_repair = False  # this step is not the stage's first
        self._widely = False  # this step shares all time anew, and moves more beams at once

    @property
    def is_broad(self) -> bool:
        return False

    @property
    def is_thorough(self) -> bool:
        """An update has few misses, and the alternative is a whole upload, if that is allowed."""
        return self._board.most_changes > 0

    def take(self, current: Solution, widely: bool = False) -> Solution:
        beams = current.schedule.beams if current.is_valid else self._previous.beams
        self._is_repair, self._payload = self.taken > 0, current.scene.scenario.payload
        # The stages before one for rates have tried all that is near at hand.
        self._widely = widely or (self.taken == 0 and self._seeks_rates)
        if self._power_w and self.taken == 0:
            current = replace(current, scene=at_power(current.scene, self._power_w))
            beams = lawful(current.scene, beams.levelled(current.scene.scenario.payload))
            self._widely = True
        elif current.is_valid and self._board.changes_left(beams) > 0:
            return super().take(current, False)
        self.taken += 1
        rows, relaxed = self._rows(current), None
        if self._goal.pool_terms():
            utility = self._for_search(rows)
            relaxed = Relaxed.of(self._opened(rows, utility, current), utility, rows.users)
        return self._adjustments(rows, relaxed).on_beams(current, beams)

    def _adjustments(self, rows: Rows, relaxed: Relaxed | None) -> Adjustments:
        return Adjustments(
            previous=self._previous,
            goal=self._goal,
            on_air=self._on_air,
            visits=rows.visits,
            random=self._random,
            widely=self._widely,
            relaxed=relaxed,
        )

    def _clusters(self, rows: Rows, wanted: Ints, current: Solution) -> Clusters:
        if self._is_repair:
            return super()._clusters(rows, wanted, current)
        # A user that is out of reach, or nearly, would be hidden among its neighbours.
        grants, scene = current.schedule.grants, current.scene
        is_safe = from_db(grants.snir_db) > COVERAGE.to_spare * scene.ladder.rung_snir[0]
        apart = np.arange(len(rows.user)) < rows.users
        apart[grants.user[is_safe]] = False
        return merge_neighbours(rows.scene, wanted, apart)

    def _opened(self, rows: Rows, utility: Utility, current: Solution) -> Allocation:
        # Prices settle fastest from what users would pay with no demands.
        price = np.maximum(current.bit_price, fair_price(self._goal, current))
        allocation = super()._opened(rows, utility, replace(current, bit_price=price))
        if allocation.pool_prices and not current.pool_prices:
            # A plan does not record its pools' subsidies, which may have far to climb.
            return allocation.allocated(utility)
        return allocation

    def _rounds_in_a_step(self, allocation: Allocation, rounds: Rounds, current: Solution) -> int:
        return LOOP.repair_rounds if self._widely else 1

    def _open_to(self, beams: Beams, current: Solution, widely: bool) -> Bools:
        """Beams that the update has touched, and those near users that are short of a promise.

        Small gains elsewhere add up as users come and go, so others are open by lot, and the more
        of them the more has changed. A search for rates opens only those near its short users.
        """
        previous, schedule = self._previous, current.schedule
        lacking = self._goal.first_unmet(current)
        if isinstance(lacking, Rates) and (self._seeks_rates or self._is_repair):
            # A short user may be in a sidelobe, with no beam near it.
            is_short = np.isin(schedule.grants.user, lacking.short_users(current))
            own = np.isin(beams.key, schedule.beams.key[schedule.grant_beam[is_short]])
            return own | super()._open_to(beams, current, False)
        if self._seeks_rates:
            return super()._open_to(beams, current, False)
        carrying = schedule.beams.key[schedule.grant_beam[previous.changed[schedule.grants.user]]]
        open_to = np.isin(beams.key, np.append(carrying, previous.touched_beams.key))
        open_to |= previous.beams.rows_of(beams) < 0
        open_to |= self._random.random(len(beams)) < previous.largeness
        if isinstance(lacking, Rates):
            open_to |= super()._open_to(beams, current, False)
        return open_to

    def _freedom(self, beams: Beams, open_to: Bools, cooling: Cooling) -> Freedom:
        """Nothing is annealed, since that would move most beams for a little each."""
        on_air, board = self._on_air, self._board
        # The users of a beam that is lit or darkened change dwells too.
        changes = Changes(on_air.table_price + self._handover_price * on_air.beam_worth)
        if board.most_changes < np.inf:
            # The search has equal powers, so it compares with those.
            level = board.beams.levelled(self._payload)
            spent = replace(board, beams=level).changes(beams)
            untouched = np.bincount(beams.frame, minlength=board.frames) - spent
            left = int(board.most_changes - spent.sum())
            changes = Changes(changes.price, left, untouched.clip(0))
        return super()._freedom(beams, open_to, cooling)._replace(cooling=None, changes=changes)

    def _finished(
        self,
        current: Solution,
        allocation: Allocation,
        rounds: Rounds,
        rows: Rows,
        utility: Utility,
    ) -> Solution:
        proposal = self._proposal(current, allocation, rounds)
        if len(proposal.order) == 0 and self._goal.first_unmet(current) is None:
            return current
        relaxed = Relaxed.of(allocation, utility, rows.users)
        return self._adjustments(rows, relaxed).with_proposal(current, proposal)

    def _proposal(self, current: Solution, allocation: Allocation, rounds: Rounds) -> Proposal:
        """Beams at their final powers.

        A frame in which the round moved no beam has its beams repointed or its powers refitted.
        """
        scene, now, found = current.scene, current.schedule.beams, allocation.beams
        moved = replace(self._board, beams=now.levelled(scene.scenario.payload)).changes(found) > 0
        open_to, schedule = self._open_to(now, current, False), current.schedule
        if rounds.fits_powers and allocation.price.any():
            previous = self._previous
            former = FormerPowers.of(scene, previous.plan, previous.new_row)
            found, _ = rounds.fit_powers(allocation, None if previous.is_upset else former)
            moved[now.frame[open_to]] = True
        on_air, movable = self._on_air, open_to & ~moved[now.frame] & ~schedule.signals
        movable &= self._random.random(len(now)) < affordable_part(schedule, movable)
        price = sum_by(schedule.grant_beam, on_air.handover_weight[schedule.grants.user], len(now))
        price = self._handover_price * price + 2 * on_air.table_price
        beams, gain = repointed(current, self._options, movable, price)
        gain = np.where(moved, np.inf, sum_by(now.frame, gain, len(moved)))
        if scene.scenario.limits_flux:  # the frame may need less back-off now
            beams = beams.levelled(scene.scenario.payload)
        proposal = now.with_frames_of(lawful(scene, beams.with_frames_of(found, moved)), gain > 0)
        order = np.argsort(-gain, kind="stable")
        # A beam for logon gains no user anything, so only the comparator can judge it.
        on_trust = isinstance(self._goal.first_unmet(current), Logon)
        return Proposal(now, proposal, order[gain[order] > 0], moved & on_trust)
