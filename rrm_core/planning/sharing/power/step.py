"""The steps of the stage that saves power, in which the power is one more price.

The first rounds are *wide*: all beams may move, and the power follows the prices. Later ones only
serve the users that are still short, and keep the power of a beam as it is.
"""

from dataclasses import replace

import numpy as np

from rrm_core.checking.consistency import within_power_limits
from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Bools
from rrm_core.planning.parameters import COVERAGE, LOOP, MOVES
from rrm_core.planning.search.annealing import Cooling
from rrm_core.planning.sharing.adjusting.mending import mended
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.links import Bids
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.areas import in_areas
from rrm_core.planning.sharing.beams.rounds import Rounds
from rrm_core.planning.sharing.coverage.rows import Rows
from rrm_core.planning.sharing.power.bidding import Bidding
from rrm_core.planning.sharing.power.needs import at_power, power_of
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.repairs import Repairs
from rrm_core.planning.sharing.requirements import Rates
from rrm_core.planning.sharing.solution import Solution, nothing_lit
from rrm_core.planning.sharing.stages import Stage
from rrm_core.planning.sharing.start.layout import first_allocation
from rrm_core.planning.sharing.step import Steps

_WIDE_ROUNDS = 2 * LOOP.repair_rounds


class PowerSteps(Steps):
    def __init__(self, problem: Problem, stage: Stage, start: Solution) -> None:
        super().__init__(problem, stage, start)
        # The start has more power, so none of its frames can be put back.
        self._repairs = Repairs(stage.sought, nothing_lit(start.scene))
        self._least_w = 0.0

    @property
    def is_thorough(self) -> bool:
        """Always, since giving up falls back to the full power, and each repair adds power."""
        return True

    @property
    def _is_wide(self) -> bool:
        return self.rounds < _WIDE_ROUNDS

    def take(self, current: Solution, widely: bool = False) -> Solution:
        if self.is_broad:
            return super().take(current)
        more = LOOP.padding * 2 ** ((self.taken - 1) / 2)
        power_w = (1 + more) * max(self._least_w, power_of(current.scene))
        self._least_w = min(power_w, power_of(self._problem.scene))
        # Rounding again leaves other users short, so every other repair has more power alone.
        if self.taken % 2 == 0 or not isinstance(self._goal.first_unmet(current), Rates):
            return super().take(current)
        stronger = _at_power(current, self._least_w)
        if stronger is None:
            return super().take(current)
        self.taken += 1
        return mended(stronger, self._goal, self._rows(stronger).visits, self._random)

    def _opened(self, rows: Rows, utility: Utility, current: Solution) -> Allocation:
        now = super()._opened(rows, utility, current)
        # The weakest user or logon point must close in a frame that is lit for it alone.
        scene = now.clusters.scene
        alone_w = (scene.least_snir / scene.snr_per_watt)[now.clusters.size > 0].max()
        self._least_w = max(self._least_w, COVERAGE.to_spare * alone_w)
        for _ in range(LOOP.repair_rounds if self.is_broad else 1):
            now = self._allocated(now, now.beams, now.links.bids, utility, LOOP.first_rise)
        if not self.is_broad or len(rows.extra) or not now.price.any():
            return now
        # Far less power is better spent on fewer beams, and moves alone drop too few.
        fewer = first_allocation(now.clusters, self._options, Bidding(now, utility).by_weight())
        return fewer if len(fewer.beams) < (1 - MOVES.caution) * len(now.beams) else now

    def _rounds_in_a_step(self, allocation: Allocation, rounds: Rounds, current: Solution) -> int:
        return LOOP.repair_rounds + (_WIDE_ROUNDS if self.is_broad else 0)

    def _may_retune(self, widely: bool) -> bool:
        return self._is_wide

    def _round(
        self, now: Allocation, rounds: Rounds, utility: Utility, open_to: Bools, cooling: Cooling
    ) -> Allocation:
        scene, index = now.clusters.scene, now.beams.beam_index
        if self._is_wide:
            start, stop = self.rounds / _WIDE_ROUNDS, (self.rounds + 1) / _WIDE_ROUNDS
            open_to, cooling = np.ones(len(index), bool), Cooling(start, stop, cooling.swapping)
        else:
            is_short = now.rate * (1 + LOOP.padding) < now.clusters.total(utility.committed)
            u, v = scene.lattice.u[index], scene.lattice.v[index]
            open_to = in_areas(scene, np.flatnonzero(is_short), u, v)
        return super()._round(now, rounds, utility, open_to, cooling)

    def _allocated(
        self, now: Allocation, beams: Beams, bids: Bids, utility: Utility, rise: float
    ) -> Allocation:
        scene = now.clusters.scene
        power_w = power_of(scene) * max(len(beams) / max(len(now.beams), 1), 1)
        if now.price.any():
            bidding = Bidding(now, utility)
            if self.is_broad and self.rounds <= _WIDE_ROUNDS:
                # A few users may lack beams and not power, so it rises no faster than a price.
                power_w = min(bidding.power_w, LOOP.last_rise * power_of(scene))
            utility = bidding.gently() if self._is_wide else bidding.firmly()
        scene = at_power(scene, min(max(power_w, self._least_w), power_of(self._problem.scene)))
        now = replace(now, clusters=replace(now.clusters, scene=scene))
        now = now.relinked(beams.levelled(scene.scenario.payload), bids)
        return now.allocated(utility, LOOP.first_rise ** (2 if self._is_wide else 1))

    def _finished(
        self,
        current: Solution,
        allocation: Allocation,
        rounds: Rounds,
        rows: Rows,
        utility: Utility,
    ) -> Solution:
        rows = replace(rows, scene=at_power(rows.scene, power_of(allocation.clusters.scene)))
        return super()._finished(current, allocation, rounds, rows, utility)


def _at_power(solution: Solution, power_w: float) -> Solution | None:
    """The same schedule with more power, so that no SNIR falls. None if a limit may forbid it."""
    scene, beams = at_power(solution.scene, power_w), solution.schedule.beams
    was, now = (beams.levelled(each.scenario.payload) for each in (solution.scene, scene))
    beams = beams.at_power(beams.power_w * now.power_w / was.power_w)
    if scene.scenario.limits_flux or not within_power_limits(scene.scenario, beams):
        return None
    grants = solution.schedule.grants
    unknown = replace(grants, snir_db=np.full(len(grants.user), np.nan))
    return replace(
        solution, scene=scene, schedule=replace(solution.schedule, beams=beams, grants=unknown)
    )
