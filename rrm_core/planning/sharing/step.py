"""One step of the loop: allocate, move beams for some rounds, and round to slots."""

from dataclasses import replace

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints, distinct
from rrm_core.numeric.progress import report
from rrm_core.planning.parameters import LOOP, UPDATES
from rrm_core.planning.sharing.allocation.allocation import Allocation, reopened
from rrm_core.planning.sharing.allocation.clusters import each_alone, merge_neighbours
from rrm_core.planning.sharing.allocation.handing_down import for_each_user
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.areas import beams_around, users_under
from rrm_core.planning.sharing.beams.rounds import Freedom, Rounds
from rrm_core.planning.sharing.coverage.rows import Rows, Visits, for_users, with_rows
from rrm_core.planning.sharing.coverage.visits import choose_visits
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import Logon, Rates, Requirement, Revisits, Service
from rrm_core.planning.sharing.rounding.assembly import within_demands
from rrm_core.planning.sharing.rounding.rounding import round_to_slots
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.stages import Stage
from rrm_core.planning.sharing.start.layout import first_allocation


class Steps:
    """The steps of one stage. The first is a broad search, and each later one a repair."""

    def __init__(self, problem: Problem, stage: Stage) -> None:
        self._problem, self._stage, self._goal = problem, stage, stage.goal
        self._refinement = problem.options.refinement if stage.refined else "none"
        self._random = np.random.default_rng(problem.options.seed)
        self._padding = np.full(len(problem.weight), LOOP.padding)
        self.taken = self.rounds = 0

    def take(self, current: Solution) -> list[Solution]:
        """The solutions that one more step finds: one at equal power, and maybe one at fitted."""
        lacking = self._goal.first_unmet(current)
        if self.taken:
            self._aim_higher(lacking, current)
        rows = self._rows(current)
        utility = self._search_utility(rows, lacking, current)
        rounds = Rounds(
            rows.scene, self._problem.options, self._refinement, self._random, self._problem.pool
        )
        allocation = self._opened(rows, utility, current)
        allocation = self._searched(allocation, rounds, utility, lacking, current)
        allocation = for_each_user(allocation, rows.scene, utility)
        self.taken += 1
        return self._rounded(allocation, rounds, rows, utility)

    def _aim_higher(self, lacking: Requirement | None, current: Solution) -> None:
        """What the last step missed, it missed by the search's own error. Allow for more of it."""
        if isinstance(lacking, Rates) and lacking.reached(current) > 1 - LOOP.near_miss:
            self._padding[lacking.short_users(current)] += LOOP.padding
        if isinstance(lacking, Logon):
            lacking.points.heed(lacking.required & ~lacking.points.heard(current.schedule.beams))

    def _rows(self, current: Solution) -> Rows:
        goal, level = self._goal, np.full(len(current.rate), -1)
        for revisits in goal.of_kind(Revisits):
            level[revisits.users] = goal.level_of(revisits)
        bounded = np.flatnonzero((level >= 0) & (current.rate > 0))
        user, frame = choose_visits(current.scene, current.schedule, bounded, self._random)
        points = None
        for logon in goal.of_kind(Logon):
            points = logon.points.for_search(logon.required, current.schedule.beams)
        return with_rows(current.scene, goal.utility(), Visits(user, frame, level[user]), points)

    def _search_utility(
        self, rows: Rows, lacking: Requirement | None, current: Solution
    ) -> Utility:
        """In a repair, commitments below the broken requirement spend no more than they do now."""
        utility, ranking = rows.utility, self._goal.requirements
        if lacking and current.is_valid:
            weight, committed = utility.weight.copy(), utility.committed.copy()
            for lower in ranking[ranking.index(lacking) + 1 :]:
                if isinstance(lower, Rates) and not lower.is_secured:
                    spent = (current.bit_price * current.rate)[lower.users]
                    weight[lower.users] = np.maximum(weight[lower.users], spent)
                    committed[lower.users] = 0
            utility = utility._replace(weight=weight, committed=committed)
        return utility.padded(rows.padded(self._padding)).for_search()

    def _opened(self, rows: Rows, utility: Utility, current: Solution) -> Allocation:
        """The allocation that the step starts from."""
        previous = self._problem.previous
        served = [service.users for service in self._goal.of_kind(Service)]
        wanted = distinct(np.concatenate([*served, rows.extra]))
        is_broad = self.taken == 0 and previous is None
        clusters = (merge_neighbours if is_broad else each_alone)(rows.scene, wanted)
        if len(current.schedule.beams) == 0:
            return first_allocation(clusters, self._problem.options, utility)
        if current.is_valid:
            price = rows.padded(current.bit_price)
            allocation = reopened(clusters, current.schedule.beams, current.bids, utility, price)
            return allocation.allocated(utility, self._band(0))
        seeking = rows.padded(current.rate) == 0
        allocation = reopened(
            clusters, current.schedule.beams, current.bids, utility, None, seeking
        )
        return allocation.settled(utility, None, previous.price)

    def _searched(
        self,
        allocation: Allocation,
        rounds: Rounds,
        utility: Utility,
        lacking: Requirement | None,
        current: Solution,
    ) -> Allocation:
        previous, count = self._problem.previous, LOOP.repair_rounds
        if previous and not current.is_valid and len(current.schedule.beams):
            return self._followed(allocation, rounds, utility)
        if self.taken == 0 and not previous:
            count = rounds.affordable(allocation)
            if utility.bounded.any() and self._refinement != "none":
                count = max(count, LOOP.rounds_for_promises)
        short = lacking.short_users(current) if isinstance(lacking, Rates) else None
        for done in range(count):
            report("searching", done, count)
            beams = allocation.beams
            open_to = (
                np.ones(len(beams), bool)
                if short is None
                else beams_around(current.scene, short, beams)
            )
            most = previous.may_darken(beams, UPDATES.darkened_for_promises) if previous else None
            cooling = None if previous else (done / count, (done + 1) / count)
            freedom = Freedom(open_to, most, cooling, reheats=self.taken == 0)
            allocation = allocation.relinked(*rounds.run(allocation, utility, freedom))
            allocation = allocation.allocated(utility, self._band((done + 1) / count))
            self.rounds += 1
            if self.taken and allocation.keeps_all(utility):
                break
        return allocation

    def _followed(self, allocation: Allocation, rounds: Rounds, utility: Utility) -> Allocation:
        previous = self._problem.previous
        upset, beams = previous.upset(allocation.price), allocation.beams
        if not upset.any() and not allocation.unserved.any():
            return allocation
        seeking = users_under(allocation.clusters.scene, beams.take(upset))
        seeking[allocation.links.cluster[upset[allocation.links.beam]]] = True
        anywhere = allocation.unserved.any()
        allocation = allocation.relinked(beams, allocation.links.bids, seeking=seeking | anywhere)
        allocation = replace(allocation, active=allocation.active | seeking).settled(
            utility, None, allocation.price
        )
        open_to = (upset | allocation.unserved.any()) & (previous.price > 0)
        freedom = Freedom(open_to, previous.may_darken(beams, UPDATES.darkened), None, False)
        after, standing = rounds.run(allocation, utility, freedom)
        self.rounds += 1
        row = after.rows_of(beams)
        before = np.zeros(len(after))
        before[row[row >= 0]] = allocation.price[row >= 0]
        seeking = np.zeros(len(seeking), bool)
        seeking[allocation.links.cluster[(row < 0)[allocation.links.beam]]] = True
        seeking[standing.cluster[before[standing.beam] == 0]] = True
        allocation = allocation.relinked(after, standing, seeking=seeking)
        return replace(allocation, active=allocation.active | seeking).settled(
            utility, None, before
        )

    def _band(self, done: float) -> Floats:
        """How far prices may move, once this part of the step's rounds is over."""
        first, last = np.array(LOOP.first_band), np.array(LOOP.last_band)
        if self.taken:
            return np.array([0.9, 1.3])
        return first + (last - first) * done

    def _rounded(
        self, allocation: Allocation, rounds: Rounds, rows: Rows, utility: Utility
    ) -> list[Solution]:
        previous = self._problem.previous
        if not (rounds.fits_powers and allocation.price.any()):
            return [self._solution(allocation, rows)]
        beams, bids = rounds.fit_powers(allocation, previous and previous.powers)
        fitted = allocation.relinked(beams, bids, seeking=allocation.active)
        fitted = replace(fitted, active=fitted.active | fitted.underspent)
        solution = self._solution(fitted.allocated(utility, np.array(LOOP.last_band)), rows)
        # Equal powers would rewrite the whole telecommand table.
        if previous and not self._goal.first_unmet(solution):
            return [solution]
        equal = self._solution(allocation, rows)
        if previous and self._goal.score(equal).shortfalls >= self._goal.score(solution).shortfalls:
            return [solution]
        return [solution, equal]

    def _solution(self, allocation: Allocation, rows: Rows) -> Solution:
        problem, carrier = self._problem, allocation.clusters.scene.carrier
        old = problem.previous and problem.previous.plan.schedule
        scene = problem.scene.retuned(carrier[: rows.users])
        schedule = for_users(scene, rows, round_to_slots(allocation, rows.utility, old))
        if len(rows.extra):
            schedule = within_demands(scene, schedule)
        return Solution(scene, schedule, allocation.bit_price[: rows.users])
