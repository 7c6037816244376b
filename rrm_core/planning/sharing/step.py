"""One step of the loop: allocate, move beams for some rounds, and round to slots."""

from dataclasses import replace

import numpy as np

from rrm_core.numeric.arrays import distinct
from rrm_core.numeric.progress import report
from rrm_core.planning.parameters import LOOP, UPDATES
from rrm_core.planning.search.annealing import Cooling
from rrm_core.planning.sharing.allocation.allocation import Allocation, reopened
from rrm_core.planning.sharing.allocation.clusters import each_alone, merge_neighbours
from rrm_core.planning.sharing.allocation.handing_down import for_each_user
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.areas import beams_around
from rrm_core.planning.sharing.beams.following import follow_changes
from rrm_core.planning.sharing.beams.penalties import penalties_in
from rrm_core.planning.sharing.beams.retune import with_carriers_changed
from rrm_core.planning.sharing.beams.rounds import Freedom, Rounds
from rrm_core.planning.sharing.coverage.rows import Rows, for_users, rows_for
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import Logon, Rates, Requirement, Service
from rrm_core.planning.sharing.rounding.rounding import round_to_slots
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.stages import Stage
from rrm_core.planning.sharing.start.layout import first_allocation


class Steps:
    """The steps of one stage. In a fresh plan the first is a broad search. All others repair."""

    def __init__(self, problem: Problem, stage: Stage) -> None:
        self._problem, self._goal, self._previous = problem, stage.goal, problem.previous
        self._options = problem.options
        if not stage.refined:
            self._options = replace(problem.options, refinement="none")
        self._random = np.random.default_rng(problem.options.seed)
        self._padding = np.full(len(problem.weight), LOOP.padding)
        self.taken = self.rounds = 0

    @property
    def _is_broad(self) -> bool:
        return self.taken == 0 and self._previous is None

    def take(self, current: Solution) -> list[Solution]:
        """The solutions that one more step finds: one at equal power, and maybe one at fitted."""
        lacking = self._goal.first_unmet(current)
        if self.taken:
            self._aim_higher(lacking, current)
        rows = rows_for(self._problem, self._goal, current, self._random)
        utility = self._search_utility(rows, lacking, current)
        rounds = Rounds(rows.scene, self._options, self._random, self._problem.pool)
        allocation = self._opened(rows, utility, current)
        if self._previous and not current.is_valid and len(current.schedule.beams):
            allocation = follow_changes(allocation, rounds, utility, self._previous)
            self.rounds += 1
        else:
            allocation = self._searched(allocation, rounds, utility, lacking, current)
        self.taken += 1
        return self._rounded(for_each_user(allocation, rows.scene, utility), rounds, rows, utility)

    def _aim_higher(self, lacking: Requirement | None, current: Solution) -> None:
        """What the last step missed, it missed by the search's own error. Allow for more of it."""
        if isinstance(lacking, Rates) and lacking.reached(current) > 1 - LOOP.near_miss:
            self._padding[lacking.short_users(current)] += LOOP.padding
        if isinstance(lacking, Logon):
            lacking.points.heed(lacking.required & ~lacking.points.heard(current.schedule.beams))

    def _search_utility(self, rows: Rows, lacking: Requirement | None, now: Solution) -> Utility:
        """In a repair, commitments below the broken requirement spend no more than they do now."""
        utility, ranking = rows.utility, self._goal.requirements
        for lower in ranking[ranking.index(lacking) + 1 :] if lacking and now.is_valid else ():
            if isinstance(lower, Rates) and not lower.is_secured:
                weight, committed = utility.weight.copy(), utility.committed.copy()
                spent = (now.bit_price * now.rate)[lower.users]
                weight[lower.users] = np.maximum(weight[lower.users], spent)
                committed[lower.users] = 0
                utility = utility._replace(weight=weight, committed=committed)
        return utility.padded(rows.padded(self._padding)).for_search()

    def _opened(self, rows: Rows, utility: Utility, current: Solution) -> Allocation:
        """The allocation that the step starts from."""
        served = [service.users for service in self._goal.of_kind(Service)]
        wanted, beams = distinct(np.concatenate([*served, rows.extra])), current.schedule.beams
        clusters = (merge_neighbours if self._is_broad else each_alone)(rows.scene, wanted)
        if len(beams) == 0:
            return first_allocation(clusters, self._options, utility)
        if self._previous and not current.is_valid:
            changed = rows.padded(current.rate) == 0
            allocation = reopened(clusters, beams, current.bids, utility, active=changed)
            return allocation.settled(utility, self._previous.price)
        price = rows.padded(current.bit_price)
        return reopened(clusters, beams, current.bids, utility, price).allocated(
            utility, self._rise(0)
        )

    def _searched(
        self,
        allocation: Allocation,
        rounds: Rounds,
        utility: Utility,
        lacking: Requirement | None,
        current: Solution,
    ) -> Allocation:
        count = rounds.affordable(allocation) if self._is_broad else LOOP.repair_rounds
        if self._is_broad and isinstance(lacking, Rates):
            count = max(count, LOOP.rounds_for_promises)
        for done in range(count):
            report("searching", done, count)
            if allocation.clusters.scene.scenario.payload.carrier_count > 1:
                allocation = with_carriers_changed(allocation, self._random)
            freedom = Freedom(np.ones(len(allocation.beams), bool))
            if isinstance(lacking, Rates):
                short = lacking.short_users(current)
                freedom = Freedom(beams_around(current.scene, short, allocation.beams))
            if self._previous:
                most = self._previous.may_darken(allocation.beams, UPDATES.darkened_for_promises)
                freedom = freedom._replace(most_dropped=most)
            elif self._is_broad or ANNEAL:
                # A beam that changed frames would leave its visits behind.
                swapping = not (allocation.clusters.scene.only_frame >= 0).any()
                start = done / count if self._is_broad else 1 - (count - done) / count / 3
                stop = (done + 1) / count if self._is_broad else 1 - (count - done - 1) / count / 3
                freedom = freedom._replace(cooling=Cooling(start, stop, swapping))
            beams, bids = rounds.run(allocation, penalties_in(allocation, utility), freedom)
            allocation = allocation.relinked(beams, bids)
            allocation = allocation.allocated(utility, self._rise((done + 1) / count))
            self.rounds += 1
            if self.taken and allocation.keeps_all(utility):
                break
        return allocation

    def _rise(self, done: float) -> float:
        """How far prices may rise, once this part of the step's rounds is over."""
        done = 1 - (1 - done) / LOOP.repair_rounds if self.taken else done
        return LOOP.first_rise + (LOOP.last_rise - LOOP.first_rise) * done

    def _rounded(
        self, allocation: Allocation, rounds: Rounds, rows: Rows, utility: Utility
    ) -> list[Solution]:
        previous, goal = self._previous, self._goal
        if not (rounds.fits_powers and allocation.price.any()):
            return [self._solution(allocation, rows)]
        beams, bids = rounds.fit_powers(allocation, previous.powers if previous else None)
        refitted = allocation.relinked(beams, bids, seeking=allocation.active)
        refitted = refitted.activating(refitted.underspent).allocated(utility, LOOP.last_rise)
        fitted = self._solution(refitted, rows)
        if previous is None:
            return [fitted, self._solution(allocation, rows)]
        # In an update equal powers would rewrite the whole table, which only a requirement is worth.
        if goal.first_unmet(fitted):
            equal = self._solution(allocation, rows)
            if goal.score(equal).shortfalls < goal.score(fitted).shortfalls:
                return [equal]
        return [fitted]

    def _solution(self, allocation: Allocation, rows: Rows) -> Solution:
        scene = self._problem.scene.retuned(allocation.clusters.scene.carrier[: rows.users])
        old = self._previous.plan.schedule if self._previous else None
        schedule = for_users(scene, rows, round_to_slots(allocation, rows.utility, old))
        return Solution(scene, schedule, allocation.bit_price[: rows.users])


ANNEAL = False
