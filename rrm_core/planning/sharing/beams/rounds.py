"""One round of the search: at the allocation's prices, change which beams are lit and where."""

import functools
import math
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrm_core.model.scenario import Options, Superframe
from rrm_core.model.schedule import Beams, Reason
from rrm_core.numeric.arrays import Bools, Ints
from rrm_core.physics.modcods import ladder_curve
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import COVERAGE, EFFORTS, LOOP, MOVES, REFINEMENT
from rrm_core.planning.search.annealing import Cooling
from rrm_core.planning.search.changes import room_to_save
from rrm_core.planning.search.curves import SITE_CURVE, TABLE_SNIR_DB
from rrm_core.planning.search.former_powers import FormerPowers
from rrm_core.planning.search.points import FORBIDDEN, HEAVIEST
from rrm_core.planning.search.search import Search
from rrm_core.planning.sharing.allocation.allocation import Allocation
from rrm_core.planning.sharing.allocation.links import Bids
from rrm_core.planning.sharing.beams.incremental import open_objective, standing_bids
from rrm_core.planning.sharing.beams.moves import Scope, State
from rrm_core.planning.sharing.beams.penalties import Penalties, owed_by_beam
from rrm_core.planning.sharing.beams.pointing import survey
from rrm_core.planning.sharing.beams.points import stand_in, with_sites
from rrm_core.planning.sharing.beams.sweep import sweep
from rrm_core.planning.sharing.start.density import frame_room

_MOST_PROBED_BEAMS = 20_000  # bounds the tables' memory


class Changes(NamedTuple):
    """In an update: what a beam change costs, and how many there may be."""

    price: float  # of lighting or darkening a beam
    most: int = 2**62  # of those, and of beams given another power
    untouched: Ints | None = None  # by frame: the beams that are not yet counted in that


class Freedom(NamedTuple):
    """What one round may change."""

    open_to: Bools  # the beams that may be dropped or moved, and around which others may be lit
    may_yield: Bools  # those that may be dropped to make room for another
    cooling: Cooling | None = None  # the part of the annealing to run, if any
    closed_frames: tuple[int, ...] = ()  # in which nothing may be lit
    changes: Changes | None = None


class Rounds:
    """What the rounds of one step share."""

    def __init__(
        self, scene: Scene, options: Options, random: np.random.Generator, pool: Executor | None
    ) -> None:
        self._scene, self._options, self._random, self._pool = scene, options, random, pool
        self._effort, payload = EFFORTS.get(options.refinement), scene.scenario.payload
        # Effort is for a cycle of the default length, and grows with a longer one or more carriers.
        length = max(scene.scenario.superframe.frames / Superframe().frames, 1)
        self._size = length * math.sqrt(payload.carrier_count)
        self.fits_powers = self._effort is not None and payload.beam_power_range_db > 0
        # An error takes a user out of its neighbours' nulls, so interference then counts for more.
        error = float(np.median(scene.reach_beamwidths[scene.sight == Reason.SERVED]))
        self._margin = margin = min(1 + MOVES.margin_per_beamwidth * error, MOVES.most_margin)
        self._ground = functools.lru_cache(1)(lambda clusters: survey(clusters, margin))
        snir_db = TABLE_SNIR_DB - 10 * math.log10(margin)
        curve = functools.cache(lambda db: np.log(ladder_curve(scene.ladder.downlink, snir_db, db)))
        # Among many clusters the MODCOD steps blur; a beam's one cluster feels them.
        self._curves = lambda db: np.array([curve(REFINEMENT.blur_db), curve(db), SITE_CURVE])

    def affordable(self, allocation: Allocation) -> int:
        """The rounds that one step can afford on an allocation of this size."""
        scenario, work, most = self._scene.scenario, REFINEMENT.quick.work / 3, LOOP.repair_rounds
        if self._effort:
            work, most = self._effort.work, self._effort.rounds
        groups = scenario.superframe.frames * scenario.payload.carrier_count
        # A link is measured against each beam of its group, and bid on, which costs more.
        per_link = len(allocation.beams) / groups + 2 * REFINEMENT.overhead_beams
        rounds = work * self._size // max(len(allocation.links.bid) * per_link, 1)
        return int(min(max(rounds, math.ceil(most / 3)), most))

    def run(
        self, allocation: Allocation, penalties: Penalties, freedom: Freedom
    ) -> tuple[Beams, Bids]:
        """Add, drop and anneal beams. Returns the new beams, and the bids that stand on them."""
        search, state = self.opened(allocation, penalties, freedom)
        unserved, beams = np.flatnonzero(allocation.unserved), np.flatnonzero(freedom.open_to)
        order = np.lexsort((state.ground.noise_w[unserved], -state.objective.coverage[unserved]))
        sweep(state, unserved[order], beams, self._random.random(len(beams)))
        if self._effort and freedom.cooling:
            effort, part = self._effort, REFINEMENT.shared_work
            effort = effort._replace(work=part * effort.work * self._size, heat=part * effort.heat)
            search.anneal(effort, self._random, self._pool, freedom.cooling)
        after, point = search.beams()
        cluster, beam, amount = standing_bids(state.objective)
        row = _rows(point, len(state.scope.wide))
        return after, Bids(cluster, row[beam], amount / _scale(allocation))

    def opened(
        self, allocation: Allocation, penalties: Penalties, freedom: Freedom
    ) -> tuple[Search, State]:
        """The allocation as the moves see it."""
        beams, clusters, scale = allocation.beams, allocation.clusters, _scale(allocation)
        frames, unserved = self._scene.scenario.superframe.frames, int(allocation.unserved.sum())
        # Serving a user outranks any visit or logon point, and that any rate.
        served = COVERAGE.served_worth * max(len(beams), 1) * clusters.size
        of_row = np.minimum(scale * penalties.coverage, served / math.sqrt(COVERAGE.served_worth))
        coverage = np.where(penalties.coverage > 0, of_row, served)
        standing = stand_in(allocation, scale, coverage, freedom.open_to, self._margin)

        probed = unserved + int(standing.wide.sum())
        spare = len(beams) + 64 + (MOVES.probes + 1) * min(2 * probed + 1, _MOST_PROBED_BEAMS)
        busiest = int(np.bincount(beams.frame).max(initial=0))
        room = max(busiest, min(frame_room(self._scene), 3 * busiest // 2 + 8 + unserved // frames))
        points = with_sites(standing.points, allocation, scale)
        points = replace(points, spare=spare, spare_probes=min(MOVES.probes * probed, 64 + room))
        search = Search(clusters.scene, self._options, beams, points, self._curves, room)
        if np.isfinite(standing.slack).any():
            search.limit_impairments(standing.slack)

        size, changes = len(points.u) + spare, freedom.changes or Changes(0.0)
        unlit = (0, size - len(beams))
        work = MOVES.bids + int(COVERAGE.new_beam_cost) * unserved * frames
        closed = np.isin(np.arange(frames), freedom.closed_frames).repeat(search.tables.carriers)
        scope = Scope(
            may_yield=np.pad(freedom.may_yield, unlit),
            wide=np.pad(standing.wide, unlit),
            at_stake=np.pad(standing.at_stake, unlit),
            owed=np.pad(scale * owed_by_beam(allocation, penalties), unlit),
            stray=self._options.steering_offset_beamwidths * MOVES.long_shot,
            closed=closed,
            tried=closed.copy(),
            left=np.array([work, len(points.u), len(points.u), changes.most]),
            change_price=scale * changes.price,
            untouched=np.zeros(0, np.int64) if changes.untouched is None else changes.untouched,
            per_watt=search.per_watt()
            * np.float32(np.nan if self._scene.scenario.limits_flux else 1),
        )
        objective = open_objective(allocation, scale, penalties._replace(coverage=coverage), size)
        saved = room_to_save(search.tables)
        return search, State(self._ground(clusters), search.tables, objective, saved, scope)

    def fit_powers(self, allocation: Allocation, former: FormerPowers | None) -> tuple[Beams, Bids]:
        """The same beams with the powers that are worth most, and the bids on them."""
        assert self._effort
        beams, coverage = allocation.beams, np.full(len(allocation.clusters), FORBIDDEN)
        standing = stand_in(allocation, _scale(allocation), coverage, None, self._margin)
        points = replace(standing.points, weight=np.minimum(standing.points.weight, HEAVIEST))
        scene, room = allocation.clusters.scene, int(np.bincount(beams.frame).max())
        search = Search(scene, self._options, beams, points, self._curves, room)
        # A beam's point feels a change of power less than its weakest cluster may.
        search.limit_impairments(np.maximum(standing.slack / (1 + MOVES.caution), 1.0001))
        held = former.held_in(beams) if former else None
        fitted, point = search.powered_beams(self._effort.power_attempts, self._pool, held)
        bids = allocation.links.bids
        return fitted, bids._replace(beam=_rows(point, len(beams))[bids.beam])


def _scale(allocation: Allocation) -> float:
    """The factor that makes the mean price 1, since the tables have only 32 bits."""
    return len(allocation.beams) / allocation.price.sum() if allocation.price.any() else 1.0


def _rows(point: Ints, size: int) -> Ints:
    row = np.full(size, -1)
    row[point] = np.arange(len(point))
    return row
