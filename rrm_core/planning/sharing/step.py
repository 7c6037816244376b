"""One step of the loop: allocate, move beams for some rounds, and round to slots."""

from dataclasses import replace

import numpy as np

from rrm_core.numeric.arrays import Bools, distinct
from rrm_core.numeric.progress import report
from rrm_core.planning.parameters import LOOP, UPDATES
from rrm_core.planning.search.annealing import Cooling
from rrm_core.planning.sharing.allocation.allocation import Allocation, reopened
from rrm_core.planning.sharing.allocation.clusters import each_alone, merge_neighbours
from rrm_core.planning.sharing.allocation.handing_down import for_each_user
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.areas import in_areas
from rrm_core.planning.sharing.beams.following import follow_changes
from rrm_core.planning.sharing.beams.penalties import penalties_in
from rrm_core.planning.sharing.beams.retune import with_carriers_changed
from rrm_core.planning.sharing.beams.rounds import Freedom, Rounds
from rrm_core.planning.sharing.coverage.rows import Rows, for_users, rows_for
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.repairs import Repairs
from rrm_core.planning.sharing.requirements import Rates, Service
from rrm_core.planning.sharing.rounding.rounding import round_to_slots
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.stages import Stage
from rrm_core.planning.sharing.start.layout import first_allocation


class Steps:
    """The steps of one stage. In a fresh plan the first is a broad search. All others repair."""

    def __init__(self, problem: Problem, stage: Stage, start: Solution) -> None:
        self._problem, self._goal, self._previous = problem, stage.goal, problem.previous
        self._options = problem.options
        if not stage.refined:
            self._options = replace(problem.options, refinement="none")
        self._random = np.random.default_rng(problem.options.seed)
        self._repairs = Repairs(stage.sought, start)
        self.taken = self.rounds = 0

    @property
    def is_broad(self) -> bool:
        return self.taken == 0 and self._previous is None

    def take(self, current: Solution, widely: bool = False) -> Solution:
        """Unless it searches `widely`, only beams near users that are short of a rate may move."""
        if self.taken and (lacking := self._goal.first_unmet(current)):
            current = self._repairs.learn(lacking, current)
        rows = rows_for(self._problem, self._goal, current, self._random)
        committed = np.minimum(rows.utility.committed, rows.extended(self._repairs.most_asked))
        padding = rows.extended(LOOP.padding + self._repairs.padding)
        utility = rows.utility._replace(committed=committed).padded(padding).for_search()
        rounds = Rounds(rows.scene, self._options, self._random, self._problem.pool)
        allocation = self._opened(rows, utility, current)
        if self._previous and not current.is_valid and len(current.schedule.beams):
            allocation = follow_changes(allocation, rounds, utility, self._previous)
            self.rounds += 1
        else:
            allocation = self._searched(allocation, rounds, utility, current, widely)
        self.taken += 1
        allocation = for_each_user(allocation, rows.scene, utility)
        found = self._rounded(allocation, rounds, rows, utility)
        self._repairs.pad(self._goal, found, allocation.rate)
        return found

    def _opened(self, rows: Rows, utility: Utility, current: Solution) -> Allocation:
        """The allocation that the step starts from."""
        served = [service.users for service in self._goal.of_kind(Service)]
        wanted = distinct(np.concatenate([*served, rows.extra]))
        beams, bids = current.schedule.beams, current.bids
        if self._repairs.restored_frames:
            beams, bids = current.with_frames_of(self._repairs.start, self._repairs.restored_frames)
        clusters = (merge_neighbours if self.is_broad else each_alone)(rows.scene, wanted)
        if len(beams) == 0:
            return first_allocation(clusters, self._options, utility)
        if self._previous and not current.is_valid:
            changed = rows.extended(current.rate) == 0
            allocation = reopened(clusters, beams, bids, utility, active=changed)
            return allocation.settled(utility, self._previous.price)
        allocation = reopened(clusters, beams, bids, utility, rows.extended(current.bit_price))
        return allocation.allocated(utility, LOOP.first_rise)

    def _searched(
        self,
        allocation: Allocation,
        rounds: Rounds,
        utility: Utility,
        current: Solution,
        widely: bool,
    ) -> Allocation:
        lacking, lattice = self._goal.first_unmet(current), current.scene.lattice
        count = LOOP.repair_rounds if isinstance(lacking, Rates) else 0
        if self.is_broad:
            count = max(rounds.affordable(allocation), 2 * count)
        # A beam that changed frames would leave its visits behind.
        has_visits = (allocation.clusters.scene.only_frame >= 0).any()
        swapping = not (has_visits or self._repairs.restored_frames)
        for done in range(count):
            report("searching", done, count)
            open_to = np.ones(len(allocation.beams), bool)
            if isinstance(lacking, Rates) and not widely:
                short, index = lacking.short_users(current), allocation.beams.beam_index
                open_to = in_areas(current.scene, short, lattice.u[index], lattice.v[index])
            if done % 2 == 0 and (widely or self.is_broad):
                allocation = with_carriers_changed(allocation, self._random, done + 1 < count)
            cooling = Cooling(done / count, (done + 1) / count, swapping)
            allocation = self._round(allocation, rounds, utility, open_to, cooling)
            if self.taken and allocation.keeps_all(utility):
                break
        # A move may cost a user its link, so the last rounds only light beams for the unserved.
        unserved = np.inf
        while 0 < allocation.unserved_worth < (1 - LOOP.progress) * unserved:
            unserved, nothing = allocation.unserved_worth, np.zeros(len(allocation.beams), bool)
            allocation = with_carriers_changed(allocation, self._random, who=allocation.unserved)
            allocation = self._round(allocation, rounds, utility, nothing, Cooling(1, 1))
        return allocation

    def _round(
        self, now: Allocation, rounds: Rounds, utility: Utility, open_to: Bools, cooling: Cooling
    ) -> Allocation:
        free = ~np.isin(now.beams.frame, self._repairs.restored_frames)
        freedom = Freedom(open_to & free, free, len(free), cooling, self._repairs.restored_frames)
        if self._previous:
            most = self._previous.may_darken(now.beams, UPDATES.darkened_for_promises)
            freedom = freedom._replace(most_dropped=most, cooling=None)
        self.rounds += 1
        after = now.relinked(*rounds.run(now, penalties_in(now, utility), freedom))
        rise = LOOP.first_rise + (LOOP.last_rise - LOOP.first_rise) * cooling.stop
        return after.allocated(utility, rise)

    def _rounded(
        self, allocation: Allocation, rounds: Rounds, rows: Rows, utility: Utility
    ) -> Solution:
        """At equal powers or at fitted ones, whichever the comparator prefers."""
        previous, goal = self._previous, self._goal
        if not (rounds.fits_powers and allocation.price.any()):
            return self._solution(allocation, rows)
        beams, bids = rounds.fit_powers(allocation, previous.powers if previous else None)
        refitted = allocation.relinked(beams, bids, seeking=allocation.active)
        refitted = refitted.activating(refitted.underspent).allocated(utility, LOOP.last_rise)
        fitted = self._solution(refitted, rows)
        if previous and not goal.first_unmet(fitted):
            return fitted
        equal = self._solution(allocation, rows)
        # Equal powers would rewrite an update's whole table, which only a requirement is worth.
        if previous and goal.score(equal).shortfalls == goal.score(fitted).shortfalls:
            return fitted
        return min(fitted, equal, key=goal.score)

    def _solution(self, allocation: Allocation, rows: Rows) -> Solution:
        scene = self._problem.scene.retuned(allocation.clusters.scene.carrier[: rows.users])
        old = self._previous.plan.schedule if self._previous else None
        padding = rows.extended(self._repairs.padding)
        schedule = round_to_slots(allocation, rows.utility, padding, old, self._problem.logon)
        schedule = for_users(scene, rows, schedule)
        price = allocation.bit_price[: rows.users]
        if self._previous:
            # Nothing caps an update's first prices, and a huge one would wreck a repair.
            most = max(self._previous.solution.bit_price.max(), self._goal.usual_price)
            price = np.minimum(price, LOOP.first_rise * most)
        return Solution(scene, schedule, price)
