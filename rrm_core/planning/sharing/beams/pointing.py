"""Where to point one more beam, so that the clusters around it gain the most over what it costs."""

import math
from typing import Any, NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Floats, Ints, Singles
from rrm_core.numeric.grid import Grid, build_grid, rows_near, run_near
from rrm_core.numeric.jit import helper, inlined, summing
from rrm_core.numeric.records import record
from rrm_core.physics.pattern import DIRECTION_ROWS, add_gains, direction_at, direction_in_row, gain
from rrm_core.planning.parameters import MOVES
from rrm_core.planning.search.changes import Tables, disturbance_with_one_more, gain_of_lighting
from rrm_core.planning.search.curves import TABLE_SNIR_DB, table_row
from rrm_core.planning.search.points import ROUNDING
from rrm_core.planning.sharing.allocation.clusters import Clusters
from rrm_core.planning.sharing.beams.incremental import Incremental, bit_cost

# Rows of the table of nearby clusters, after their directions.
_DISTURBANCE, _LOG_COST, _BUDGET, _COVERAGE, _GAIN, _NOTHING = np.arange(6) + DIRECTION_ROWS
_NO_LINK = -50.0


@record
class Ground(NamedTuple):
    """The clusters, the lattice and the MODCODs, as kernels read them."""

    grid: Grid
    cluster: Ints  # in the grid's order
    places: Floats  # (2, clusters), in beamwidths
    directions: Singles  # (clusters, DIRECTION_ROWS)
    noise_w: Singles
    handicap: Singles
    carrier: Ints
    only_frame: Ints
    nearest: Ints  # each cluster's nearest lattice beam
    centres: Floats  # (2, beams), in beamwidths; beams are numbered as in the tables
    adjacent: Ints  # (lattice, 6): each beam's neighbours, or -1
    log_efficiency: Singles  # by `table_row`
    most_impairment: float  # at which the lowest rung closes
    nearby: Singles  # scratch: a column for each cluster near the new beam
    nearby_cluster: Ints


def survey(clusters: Clusters, margin: float) -> Ground:
    scene, lattice, present = clusters.scene, clusters.scene.lattice, np.flatnonzero(clusters.size)
    places = np.array(scene.in_beamwidths(scene.u, scene.v))
    grid = build_grid(places[0, present], places[1, present], 0.25)
    nearest = np.zeros(len(clusters), np.int64)
    nearest[present] = lattice.nearest(scene.u[present], scene.v[present])
    carriers = scene.scenario.payload.carrier_count
    snir = 10 ** (TABLE_SNIR_DB / 10) / margin
    efficiency = scene.ladder.downlink.best_efficiency(snir / (1 + MOVES.clear_win))
    shift = len(lattice) * (lattice.adjacent >= 0)
    return Ground(
        grid,
        present[grid.order],
        places,
        scene.directions.T.astype(np.float32, order="C"),
        np.minimum(1 / (scene.snr_per_watt * margin), 1e30).astype(np.float32),
        scene.handicap.astype(np.float32),
        scene.carrier,
        scene.only_frame,
        nearest + len(lattice) * scene.carrier,
        np.tile(scene.in_beamwidths(lattice.u, lattice.v), carriers),
        np.concatenate([lattice.adjacent + shift * carrier for carrier in range(carriers)]),
        np.log(np.maximum(efficiency, math.exp(_NO_LINK))).astype(np.float32),
        float(1 / (scene.ladder.downlink.rung_snir[0] * margin * ROUNDING)),
        np.zeros((_NOTHING + 1, len(present)), np.float32),
        np.empty(len(present), np.int64),
    )


@inlined
def efficiency_at(ground: Ground, impairment: Any) -> float:
    log_efficiency = ground.log_efficiency[table_row(impairment)]
    return math.exp(log_efficiency) if log_efficiency > _NO_LINK + 1 else 0.0


@inlined
def can_use(ground: Ground, tables: Tables, cluster: int, group: int) -> bool:
    elsewhen = 0 <= ground.only_frame[cluster] != group // tables.carriers
    return bool(ground.carrier[cluster] == group % tables.carriers and not elsewhen)


@helper
def impairment_in(ground: Ground, tables: Tables, group: int, cluster: int) -> Any:
    """The cluster's, under one more beam on its nearest lattice point."""
    toward = direction_in_row(ground.directions, cluster)
    disturbed = disturbance_with_one_more(tables, group, toward, ground.noise_w[cluster])
    own = gain(tables.pattern, toward, direction_in_row(tables.centres, ground.nearest[cluster]))
    return disturbed / ground.handicap[cluster] / own


@helper
def gather(
    ground: Ground, tables: Tables, objective: Incremental, group: int, beam: int, reach: float
) -> int:
    """Fill `nearby` with the clusters within `reach` beamwidths of a beam, and count them."""
    grid, nearby, count = ground.grid, ground.nearby, 0
    x, y = ground.centres[0, beam], ground.centres[1, beam]
    for row in range(*rows_near(grid, y, reach)):
        for i in range(*run_near(grid, row, x, y, reach)):
            elsewhere = not can_use(ground, tables, ground.cluster[i], group)
            if elsewhere or (grid.x[i] - x) ** 2 + (grid.y[i] - y) ** 2 > reach * reach:
                continue
            cluster = ground.nearby_cluster[count] = ground.cluster[i]
            toward = direction_in_row(ground.directions, cluster)
            cost = bit_cost(objective, cluster, -1)
            for k in range(DIRECTION_ROWS):
                nearby[k, count] = toward[k]
            noise_w = ground.noise_w[cluster]
            nearby[_DISTURBANCE, count] = disturbance_with_one_more(tables, group, toward, noise_w)
            nearby[_DISTURBANCE, count] /= ground.handicap[cluster]
            nearby[_LOG_COST, count] = math.log(cost) if cost < np.inf else -_NO_LINK / 2
            nearby[_BUDGET, count] = objective.budget[cluster]
            nearby[_COVERAGE, count] = objective.coverage[cluster] if cost == np.inf else 0.0
            count += 1
    return count


@inlined
def offered(ground: Ground, tables: Tables, column: int, beam: int) -> tuple[float, float]:
    """A nearby cluster's efficiency in a beam, and the most that it would pay for all of it."""
    toward = direction_at(ground.nearby, column)
    own = gain(tables.pattern, toward, direction_in_row(tables.centres, beam))
    efficiency = efficiency_at(ground, ground.nearby[_DISTURBANCE, column] / own)
    return efficiency, efficiency * math.exp(ground.nearby[_LOG_COST, column])


@helper
def _appeal(
    ground: Ground, tables: Tables, beam: int, count: int, price: Any
) -> tuple[Any, Any, Any]:
    """At this price: the coverage that a beam adds, its clusters' surplus, and their budgets."""
    nearby, centre = ground.nearby, direction_in_row(tables.centres, beam)
    gains = nearby[_GAIN, :count]
    add_gains(tables.pattern, nearby, centre, np.float32(1), nearby[_NOTHING], gains)
    return _summed_appeal(ground, count, price)


@summing
def _summed_appeal(ground: Ground, count: int, price: Any) -> tuple[Any, Any, Any]:
    nearby, zero, log_price = ground.nearby, np.float32(0), np.float32(math.log(price))
    covered = surplus = attracted = zero
    for j in range(count):
        impairment = nearby[_DISTURBANCE, j] / nearby[_GAIN, j]
        log_efficiency = ground.log_efficiency[np.uint32(table_row(impairment))]
        saving = log_efficiency + nearby[_LOG_COST, j] - log_price
        budget = min(nearby[_BUDGET, j], price) if saving > zero else zero
        covered += nearby[_COVERAGE, j] if log_efficiency > np.float32(_NO_LINK + 1) else zero
        surplus, attracted = surplus + budget * saving, attracted + budget
    return covered, surplus, attracted


@helper
def point_beam(
    ground: Ground, tables: Tables, group: int, start: int, count: int, price: float, stray: float
) -> tuple[int, float, float]:
    """Climb the lattice from `start`, for up to `stray` beamwidths, for the `count` gathered.

    `price` is about what the beam will fetch. Returns the beam, or -1 if all are lit already, what
    the group's other beams would gain, and the coverage added.
    """
    single = np.float32(price)
    attracted = _appeal(ground, tables, start, count, single)[2]
    # Its price rises until bids add up to just that, which scales what its clusters feel.
    scale = price / max(price, attracted)
    best, best_total, best_others, best_covered, here = -1, -np.inf, 0.0, 0.0, start
    while True:
        for side in range(-1 if best < 0 else 0, ground.adjacent.shape[1]):
            beam = here if side < 0 else ground.adjacent[here, side]
            if beam < 0:
                continue
            dx = ground.centres[0, beam] - ground.centres[0, start]
            if math.hypot(dx, ground.centres[1, beam] - ground.centres[1, start]) > stray:
                continue
            covered, surplus, _ = _appeal(ground, tables, beam, count, single)
            own = np.float64(covered) + scale * surplus
            others = gain_of_lighting(tables, group, beam) if own > best_total else -np.inf
            if own + others > best_total:
                best, best_total, best_others, best_covered = beam, own + others, others, covered
        if best < 0 or best == here:
            return best, best_others, best_covered
        here = best
