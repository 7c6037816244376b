"""One round of the search: at the allocation's prices, change which beams are lit and where."""

import functools
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrm_core.model.scenario import Options
from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.physics.scene import Scene
from rrm_core.planning.search.annealing import Effort
from rrm_core.planning.search.changes import room_to_save
from rrm_core.planning.search.curves import SMOOTH_DB, TABLE_SNIR_DB, ladder_curve
from rrm_core.planning.search.former_powers import FormerPowers
from rrm_core.planning.search.points import FORBIDDEN, HEAVIEST
from rrm_core.planning.search.search import Search
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.links import Bids
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.beams.penalties import penalties_in
from rrm_core.planning.sharing.beams.incremental import (
    Penalties,
    open_objective,
    owed_by_beam,
    standing_bids,
)
from rrm_core.planning.sharing.beams.pointing import survey
from rrm_core.planning.sharing.beams.points import PROBES, guard_promises, stand_in
from rrm_core.planning.sharing.beams.sweep import Scope, sweep
from rrm_core.planning.sharing.start.density import frame_room
from rrm_core.planning.sky import robustness_margin, with_margin

# Effort is for a cycle of so many frames, and grows with a longer one or more carriers.
USUAL_FRAMES = 30
_EFFORTS = {
    "quick": Effort(120, 2.0, 1.6e7, 120, 0.004, 1),
    "deep": Effort(10_000, 60, 1.5e9, 900, 0.02, 5),
}
# By refinement: the steps of work that rounds may take, and their least and most number.
_ROUNDS = {"none": (1.2e7, 1, 3), "quick": (3.5e7, 2, 5), "deep": (2e9, 8, 30)}
# A link costs a round this many steps, and one more for each beam in its frame.
_STEPS_PER_LINK = 200
# Serving one more user is worth this many times all beams' prices: more than any rate.
_COVERAGE = 30.0
# Clusters that a round's relighting may hear. More sizes a layout in fewer rounds, and a quick search
# starts from one that the unrefined search has sized.
_RELIGHTING_STEPS = {"none": 100_000, "quick": 45_000, "deep": 100_000}


ANYWHERE = True


class Freedom(NamedTuple):
    """What one round may change."""

    open_to: Bools  # the beams around which others may be lit, and which may be repointed
    most_darkened: int | None  # None: any number, and anywhere
    cooling: tuple[float, float] | None  # the part of the annealing to run, if any
    reheats: bool  # otherwise annealing is brief, and takes only moves that gain


class Rounds:
    """What the rounds of one step share."""

    def __init__(
        self,
        scene: Scene,
        options: Options,
        refinement: str,
        random: np.random.Generator,
        pool: Executor | None,
    ) -> None:
        self.scene, self.options, self._refinement = scene, options, refinement
        self._random, self._pool = random, pool
        frames, effort = scene.scenario.superframe.frames, _EFFORTS.get(refinement)
        self._size = max(frames / USUAL_FRAMES, 1) * scene.scenario.payload.carrier_count**0.5
        self._effort = effort and replace(effort, work=effort.work * self._size)
        self.fits_powers = bool(effort) and scene.scenario.payload.beam_power_range_db > 0
        self._robustness_margin = factor = robustness_margin(scene)
        self._ground = functools.lru_cache(1)(
            lambda clusters: survey(replace(clusters, scene=with_margin(clusters.scene, factor)))
        )
        ladder = with_margin(scene, factor).ladder
        curve = functools.cache(lambda db: np.log(ladder_curve(ladder, TABLE_SNIR_DB, db)))
        # Among many clusters the MODCOD steps blur; a beam's one cluster feels them.
        self._utility = functools.cache(lambda db: np.array([curve(SMOOTH_DB), curve(db)]))

    def affordable(self, allocation: Allocation) -> int:
        """The rounds that one step can afford on an allocation of this size."""
        frames = self.scene.scenario.superframe.frames
        work, least, most = _ROUNDS[self._refinement]
        steps = len(allocation.links.bid) * (
            _STEPS_PER_LINK
            + len(allocation.beams) / frames / self.scene.scenario.payload.carrier_count
        )
        return int(min(max(work * self._size // max(steps, 1), least), most))

    def run(self, allocation: Allocation, utility: Utility, freedom: Freedom) -> tuple[Beams, Bids]:
        return self.run_with(allocation, penalties_in(allocation, utility), freedom)

    def run_with(
        self, allocation: Allocation, penalties: Penalties, freedom: Freedom
    ) -> tuple[Beams, Bids]:
        """Add, drop and anneal beams. Returns the new beams, and the bids that stand on them."""
        beams, ground, open_to = (
            allocation.beams,
            self._ground(allocation.clusters),
            freedom.open_to,
        )
        effort = None
        if self._effort and freedom.cooling:
            effort = replace(
                self._effort,
                start=freedom.cooling[0],
                stop=freedom.cooling[1],
                swapping=not (self.scene.only_frame >= 0).any(),
            )
            if not freedom.reheats:
                effort = replace(effort.scaled(1 / 3), heat=0.0)
        scale = len(beams) / allocation.price.sum() if allocation.price.any() else 1.0
        coverage = _COVERAGE * max(len(beams), 1) * allocation.clusters.size.astype(float)
        coverage = np.where(
            penalties.coverage > 0, np.minimum(scale * penalties.coverage, coverage / 10), coverage
        )
        standing = stand_in(allocation, scale, coverage, open_to)
        if effort and penalties.promised.any():
            guard_promises(standing, allocation, scale, penalties.promised)
        unserved = np.flatnonzero(allocation.unserved)
        unserved = unserved[np.argsort(ground.noise_w[unserved], kind="stable")]
        probing = len(unserved) + int(standing.wide.sum())
        spare = len(beams) + 64 + (PROBES + 1) * min(2 * probing + 1, 20_000)
        busiest, frames = (
            int(np.bincount(beams.frame).max(initial=0)),
            self.scene.scenario.superframe.frames,
        )
        room = max(
            busiest, min(frame_room(self.scene), 3 * busiest // 2 + 8 + len(unserved) // frames)
        )
        points = replace(
            standing.points,
            noise_w=standing.points.noise_w / self._robustness_margin,
            spare=spare,
            spare_probes=min(PROBES * probing, 64 + room),
        )
        search = Search(allocation.clusters.scene, self.options, beams, points, self._utility, room)
        if np.isfinite(standing.slack).any():
            search.limit_impairments(standing.slack)
        size, steps = len(points.u) + spare, _RELIGHTING_STEPS[self._refinement]
        objective = open_objective(
            allocation,
            scale,
            penalties._replace(coverage=coverage),
            size,
            2 * len(allocation.clusters) + max(_RELIGHTING_STEPS.values()),
        )
        scope = Scope(
            _padded(open_to | (freedom.most_darkened is None and ANYWHERE), size),
            _padded(standing.wide, size),
            _padded(standing.at_stake, size),
            _padded(scale * owed_by_beam(allocation, penalties), size),
            self.options.steering_offset_beamwidths * 0.7,
            self._random.random(len(beams)),
            np.array(
                [
                    len(points.u),
                    steps + 20 * len(unserved) * frames,
                    2**40 if freedom.most_darkened is None else freedom.most_darkened,
                ]
            ),
        )
        order = np.flatnonzero(open_to)
        sweep(ground, search.tables, objective, room_to_save(search.tables), scope, unserved, order)
        if effort:
            search.anneal(effort, self._random, self._pool)
        after, point = search.beams()
        bids = standing_bids(objective)
        return after, Bids(bids.cluster, _rows(point, size)[bids.beam], bids.amount / scale)

    def fit_powers(self, allocation: Allocation, former: FormerPowers | None) -> tuple[Beams, Bids]:
        """The same beams with the powers that are worth most, and the bids on them."""
        count, coverage = len(allocation.beams), np.full(len(allocation.clusters), FORBIDDEN)
        standing = stand_in(
            allocation,
            count / allocation.price.sum(),
            coverage,
            np.zeros(count, bool),
            False,
        )
        points = replace(
            standing.points,
            noise_w=standing.points.noise_w / self._robustness_margin,
            weight=np.minimum(standing.points.weight, HEAVIEST),
        )
        room = int(np.bincount(allocation.beams.frame).max())
        search = Search(
            allocation.clusters.scene, self.options, allocation.beams, points, self._utility, room
        )
        search.limit_impairments(np.maximum(standing.slack / 1.2, 1.0001))
        held = former.held_in(allocation.beams) if former else None
        beams, point = search.powered_beams(self._effort.power_attempts, self._pool, held)
        bids = allocation.links.bids
        return beams, bids._replace(beam=_rows(point, count)[bids.beam])


def _padded(values: Floats | Bools, size: int) -> np.ndarray:
    return np.append(values, np.zeros(size - len(values), values.dtype))


def _rows(point: Ints, size: int) -> Ints:
    row = np.full(size, -1)
    row[point] = np.arange(len(point))
    return row
