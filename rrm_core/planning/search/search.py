"""What the rest of the planner may ask of the search. The tables stay behind it."""

from concurrent.futures import Executor

import numpy as np

from rrm_core.model.scenario import Options
from rrm_core.model.schedule import POWER_ROUNDING, Beams
from rrm_core.numeric.arrays import Floats, Ints, Singles
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import REFINEMENT, Effort
from rrm_core.planning.search.annealing import Cooling, run_annealing
from rrm_core.planning.search.curves import Curves
from rrm_core.planning.search.former_powers import Held, at_steps, none_held, widest_steps
from rrm_core.planning.search.insertion import insert, settle
from rrm_core.planning.search.points import Points
from rrm_core.planning.search.power import MAX_FITTED_BEAMS, fit_powers
from rrm_core.planning.search.tables import (
    build_tables,
    groups_of,
    impairments,
    limit_impairments,
    lit_beams,
)


class Search:
    """Lit beams that are being improved. Point `k` starts in row `k` of `beams`.

    No frame will hold more than `room` beams. Other kernels use `tables` through `changes.py`.
    """

    def __init__(
        self, scene: Scene, options: Options, beams: Beams, points: Points, worth: Curves, room: int
    ) -> None:
        self._scene, self._utility = scene, worth
        self.tables = build_tables(scene, beams, points, worth(0), options, room)
        self._first_unlit = len(beams)

    def impairments(self) -> Floats:
        """Each point's noise and interference over its signal; NaN for one that is not lit."""
        return impairments(self.tables)

    def per_watt(self) -> Singles:
        """By frame: 1 over the power of each beam."""
        return self.tables.per_watt[self.tables.lit[:: self.tables.carriers]]

    def limit_impairments(self, factor: Floats) -> None:
        """Penalise each point once its impairment is so many times what it is now."""
        limit_impairments(self.tables, factor)

    def insert_unlit(self) -> None:
        insert(self.tables, self._first_unlit)

    def settle_around(self, beams: Beams) -> None:
        lattice, index = self._scene.lattice, beams.beam_index
        x, y = self._scene.in_beamwidths(lattice.u[index], lattice.v[index])
        settle(self.tables, groups_of(self._scene, beams), x, y)

    def anneal(
        self, effort: Effort, random: np.random.Generator, pool: Executor | None, cooling: Cooling
    ) -> None:
        # Fitted powers reach the ladder's steps from anywhere, so then moves need not aim at them.
        sharpen = self._scene.scenario.payload.beam_power_range_db < REFINEMENT.blur_db
        run_annealing(self.tables, self._utility, effort, cooling, sharpen, random, pool)
        self.tables.utility[:] = self._utility(0).ravel()

    def beams(self) -> tuple[Beams, Ints]:
        """At equal power and in a plan's order, with the point of each."""
        return lit_beams(self._scene, self.tables)

    def powered_beams(
        self, attempts: int, pool: Executor | None, held: Held | None = None
    ) -> tuple[Beams, Ints]:
        """As `beams`, with powers fitted where the payload allows it and they are not `held`.

        That is for beams that have not moved.
        """
        scene, tables = self._scene, self.tables
        payload = scene.scenario.payload
        beams, point = lit_beams(scene, tables)
        if widest_steps(scene) == 0:
            return beams, point
        afresh, shares_w = none_held(scene, beams), payload.equal_share_w(tables.lit)
        starts = [held, afresh] if held else [afresh]
        steps, needed = np.zeros(len(tables.points), np.int64), scene.ladder.downlink.rung_snir

        def fit(group: int) -> None:
            rows = tables.point[group, : tables.columns[group]]
            budget = payload.rf_power_w / shares_w[group] * (len(rows) / max(tables.lit[group], 1))
            for start in starts if 1 < len(rows) <= MAX_FITTED_BEAMS else ():
                bounds = tuple(start.bounds[group // tables.carriers].tolist())
                given = bounds, budget * POWER_ROUNDING, attempts, start.steps[rows]
                fitted, found = fit_powers(tables, group, needed, *given, start.margin[rows])
                if found:
                    steps[rows] = fitted
                    break

        list((pool.map if pool else map)(fit, range(len(tables.lit))))
        return at_steps(beams, steps[point]), point
