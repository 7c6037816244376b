"""One step of the loop: allocate, move beams for some rounds, and round to slots."""

from dataclasses import replace

import numpy as np

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Bools, Ints, distinct
from rrm_core.numeric.progress import report
from rrm_core.planning.parameters import LOOP, START
from rrm_core.planning.search.annealing import Cooling
from rrm_core.planning.sharing.adjusting.mending import mended
from rrm_core.planning.sharing.allocation.allocation import Allocation, reopened
from rrm_core.planning.sharing.allocation.clusters import Clusters, each_alone, merge_neighbours
from rrm_core.planning.sharing.allocation.handing_down import for_each_user
from rrm_core.planning.sharing.allocation.links import Bids
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.areas import in_areas
from rrm_core.planning.sharing.beams.penalties import penalties_in
from rrm_core.planning.sharing.beams.retune import with_carriers_changed
from rrm_core.planning.sharing.beams.rounds import Freedom, Rounds
from rrm_core.planning.sharing.coverage.rows import Rows, for_users, rows_for
from rrm_core.planning.sharing.pools.prices import PoolPrices
from rrm_core.planning.sharing.pools.quotas import Quotas
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.repairs import Repairs
from rrm_core.planning.sharing.requirements import Rates, Service
from rrm_core.planning.sharing.rounding.rounding import round_to_slots
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.stages import Stage, shared_again
from rrm_core.planning.sharing.start.layout import first_allocation


class Steps:
    """The steps of one stage. The first is a broad search, and all others repair.

    An update's steps differ in what may move, and in how they finish: see `UpdateSteps`.
    """

    def __init__(self, problem: Problem, stage: Stage, start: Solution) -> None:
        self._problem, self._goal, self._options = problem, stage.goal, problem.options
        if not stage.refined:
            self._options = replace(problem.options, refinement="none")
        self._random = np.random.default_rng(problem.options.seed)
        self._repairs = Repairs(stage.sought, start)
        self.taken = self.rounds = 0

    @property
    def is_broad(self) -> bool:
        return self.taken == 0

    @property
    def is_thorough(self) -> bool:
        """Among many users a repair is dear, and a wide one makes more misses than it mends."""
        return len(self._problem.wanted) <= START.few_users

    def take(self, current: Solution, widely: bool = False) -> Solution:
        """Unless it searches `widely`, only beams near users that are short of a rate may move."""
        if self.taken and (lacking := self._goal.first_unmet(current)):
            current = self._repairs.learn(lacking, current)
        rows = self._rows(current)
        utility = self._for_search(rows)
        rounds = Rounds(rows.scene, self._options, self._random, self._problem.pool)
        allocation = self._relaxed(current, rows, utility, rounds, widely)
        self.taken += 1
        return self._finished(current, allocation, rounds, rows, utility)

    def on_the_same_beams(self, start: Solution) -> Solution:
        """Other shares of the same beams cost little, and gain even if the search fails."""
        shared = shared_again(start, self._goal)
        if not self.is_thorough:
            return shared
        random = np.random.default_rng(self._options.seed)
        visits = rows_for(self._goal, start, random).visits
        return min(shared, mended(shared, self._goal, visits, random), key=self._goal.score)

    def _rows(self, current: Solution) -> Rows:
        return rows_for(self._goal, current, self._random)

    def _for_search(self, rows: Rows) -> Utility:
        committed = np.minimum(rows.utility.committed, rows.extended(self._repairs.most_asked))
        padding = rows.extended(LOOP.padding + self._repairs.padding)
        return rows.utility._replace(committed=committed).padded(padding).for_search()

    def _clusters(self, rows: Rows, wanted: Ints, current: Solution) -> Clusters:
        return (merge_neighbours if self.is_broad else each_alone)(rows.scene, wanted)

    def _opened(self, rows: Rows, utility: Utility, current: Solution) -> Allocation:
        """The allocation that the step starts from."""
        served = [service.users for service in self._goal.of_kind(Service)]
        wanted = distinct(np.concatenate([*served, rows.extra]))
        beams, bids = current.schedule.beams, current.bids
        if self._repairs.restored_frames:
            beams, bids = current.with_frames_of(self._repairs.start, self._repairs.restored_frames)
        clusters = self._clusters(rows, wanted, current)
        if len(beams) == 0:
            return first_allocation(clusters, self._options, utility)
        allocation = reopened(clusters, beams, bids, utility, rows.extended(current.bit_price))
        allocation = replace(allocation, pool_prices=self._pool_prices(rows, utility, current))
        return allocation.allocated(utility, LOOP.first_rise)

    def _pool_prices(self, rows: Rows, utility: Utility, current: Solution) -> PoolPrices | None:
        """Those of the last search, for the pools' terms as this one pads them."""
        if (pools := self._goal.pool_terms()) is None:
            return None
        committed = np.minimum(pools.committed, self._repairs.most_asked[rows.users :])
        prices = PoolPrices.opened(pools, utility, current.rate)
        if last := current.pool_prices:
            prices = replace(prices, subsidy=last.subsidy, boost=last.boost)
        padding = LOOP.padding + self._repairs.padding[rows.users :]
        return replace(prices, pools=replace(pools, committed=committed).padded(padding))

    def _relaxed(
        self, current: Solution, rows: Rows, utility: Utility, rounds: Rounds, widely: bool
    ) -> Allocation:
        """After the step's rounds of moving beams, and before any rounding."""
        allocation = self._opened(rows, utility, current)
        count = self._rounds_in_a_step(allocation, rounds, current)
        # A beam that changed frames would leave its visits behind.
        has_visits = (allocation.clusters.scene.only_frame >= 0).any()
        swapping = not (has_visits or self._repairs.restored_frames)
        for done in range(count):
            report("searching", done, count)
            open_to = self._open_to(allocation.beams, current, widely)
            if done % 2 == 0 and self._may_retune(widely):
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

    def _rounds_in_a_step(self, allocation: Allocation, rounds: Rounds, current: Solution) -> int:
        count = LOOP.repair_rounds if isinstance(self._goal.first_unmet(current), Rates) else 0
        return max(rounds.affordable(allocation), 2 * count) if self.is_broad else count

    def _may_retune(self, widely: bool) -> bool:
        return widely or self.is_broad

    def _open_to(self, beams: Beams, current: Solution, widely: bool) -> Bools:
        lacking, lattice = self._goal.first_unmet(current), current.scene.lattice
        if widely or not isinstance(lacking, Rates):
            return np.ones(len(beams), bool)
        u, v = lattice.u[beams.beam_index], lattice.v[beams.beam_index]
        return in_areas(current.scene, lacking.short_users(current), u, v)

    def _freedom(self, beams: Beams, open_to: Bools, cooling: Cooling) -> Freedom:
        free = ~np.isin(beams.frame, self._repairs.restored_frames)
        return Freedom(open_to & free, free, cooling, self._repairs.restored_frames)

    def _round(
        self, now: Allocation, rounds: Rounds, utility: Utility, open_to: Bools, cooling: Cooling
    ) -> Allocation:
        freedom = self._freedom(now.beams, open_to, cooling)
        self.rounds += 1
        beams, bids = rounds.run(now, penalties_in(now, utility), freedom)
        rise = LOOP.first_rise + (LOOP.last_rise - LOOP.first_rise) * cooling.stop
        return self._allocated(now, beams, bids, utility, rise)

    def _allocated(
        self, now: Allocation, beams: Beams, bids: Bids, utility: Utility, rise: float
    ) -> Allocation:
        """On the beams that a round has left."""
        return now.relinked(beams, bids).allocated(utility, rise)

    def _finished(
        self,
        current: Solution,
        allocation: Allocation,
        rounds: Rounds,
        rows: Rows,
        utility: Utility,
    ) -> Solution:
        """Rounded to slots at equal powers or at fitted ones, whichever the comparator prefers."""
        allocation = for_each_user(allocation, rows.scene, utility)
        found = self._rounded(allocation, rows, utility)
        if rounds.fits_powers and allocation.price.any():
            refitted = allocation.relinked(*rounds.fit_powers(allocation, None))
            fitted = self._rounded(refitted.allocated(utility, LOOP.last_rise), rows, utility)
            found = min(fitted, found, key=self._goal.score)
        lacking = self._goal.first_unmet(found)
        if isinstance(lacking, Rates) and lacking.reached(found) > 1 - LOOP.near_miss:
            found = min(
                found, mended(found, self._goal, rows.visits, self._random), key=self._goal.score
            )
        self._repairs.pad(self._goal, found, allocation.rate)
        return found

    def _rounded(self, allocation: Allocation, rows: Rows, utility: Utility) -> Solution:
        searched = allocation.clusters.scene
        scene = replace(self._problem.scene, scenario=searched.scenario)
        scene = scene.retuned(searched.carrier[: rows.users])
        padding, quotas = rows.extended(self._repairs.padding), None
        if pools := self._goal.pool_terms():
            quotas = Quotas(pools, rows.utility, allocation.user_rate(utility))
            padding[pools.user] += self._repairs.padding[rows.users :][pools.pool]
        schedule = round_to_slots(allocation, rows.utility, quotas, padding, self._problem.logon)
        schedule, bit_price = for_users(scene, rows, schedule), allocation.bit_price[: rows.users]
        return Solution(scene, schedule, bit_price, pool_prices=allocation.pool_prices)
