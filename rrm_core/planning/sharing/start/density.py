"""A first estimate of how many beams each user should have, as a fraction of one beam-frame.

Each user buys beam time with its weight. The price is that of the RF power, plus a local charge
that rises until an area holds no more beams in a frame than it has square beamwidths.
"""

import numpy as np

from rrm_core.model.validation import MAX_LIT_BEAMS
from rrm_core.numeric.arrays import Floats, Ints, sum_by, to_db
from rrm_core.physics.scene import Scene
from rrm_core.planning.paper.frame_assignment import MAX_BEAMS_BY_FRAMES
from rrm_core.planning.search.curves import SMOOTH_DB, ladder_curve

_BEAMS_PER_SQUARE_BEAMWIDTH = 1.0
# Interference over signal in an empty area and in a full one, as H-RRM with QVD leaves it.
_QUIET, _CROWDED = 0.03, 0.2
# The factor by which weak users should clear the lowest MODCOD. More lights fewer beams at first.
_CLOSING_ALLOWANCE = 3.0
# Finer cells and more iterations cost time, and the search corrects the estimate anyway.
_CELL_BEAMWIDTHS = 0.25
_MAX_CELLS_ACROSS = 256
_ITERATIONS = 10


def frame_room(scene: Scene) -> int:
    """The most beams that the planner lights in a frame."""
    scenario = scene.scenario
    by_plan_size = MAX_LIT_BEAMS // scenario.superframe.frames
    return min(scenario.payload.beam_limit, len(scene.lattice), by_plan_size)


def beam_budget(scene: Scene, wanted: Ints) -> int:
    """The most beams in the superframe that leave four users in five enough power to close."""
    weak = np.quantile(scene.snr_per_watt[wanted], 0.2)
    affordable = scene.scenario.payload.rf_power_w * weak / scene.ladder.rung_snir[0]
    per_frame = max(1, int(min(frame_room(scene), affordable / _CLOSING_ALLOWANCE)))
    frames = scene.scenario.superframe.frames
    return min(per_frame * frames, MAX_BEAMS_BY_FRAMES // frames)


def beams_per_user(scene: Scene, wanted: Ints, weight: Floats) -> Floats:
    payload, frames = scene.scenario.payload, scene.scenario.superframe.frames
    gain = scene.snr_per_watt[wanted]
    cell, blur = _cells(*scene.in_beamwidths(scene.u[wanted], scene.v[wanted]))
    cells, budget = blur.cells, beam_budget(scene, wanted)
    capacity = frames * _BEAMS_PER_SQUARE_BEAMWIDTH
    weight, typical_gain = weight / weight.mean(), np.median(gain)
    charge = sum_by(cell, weight, cells) / capacity / blur.area
    load, power_price, total = np.ones(cells), 0.0, float(min(budget, len(wanted)))
    for _ in range(_ITERATIONS):
        share_w = min(payload.rf_power_w * frames / max(total, frames), payload.beam_power_limit_w)
        price = np.maximum(power_price + blur(charge), 1e-9)[cell]
        mass = np.minimum(weight / price, frames)
        crowding = _QUIET + (_CROWDED - _QUIET) * np.minimum(load, 1)
        by_cell, total = sum_by(cell, mass, cells), float(mass.sum())
        load = blur(by_cell) / capacity
        charge *= np.minimum(load, 4)
        spent = float((mass * price).sum())
        usual = float((by_cell * crowding).sum()) / total
        elasticity = _power_elasticity(scene, typical_gain * share_w, usual)
        power_price = max(
            spent / total * elasticity * (share_w < payload.beam_power_limit_w),
            max(power_price, 0.2 * spent / total * (total > budget)) * (total / budget) ** 1.5,
        )
    return np.asarray(mass * min(1, budget / total))


def _power_elasticity(scene: Scene, snr: float, crowding: float) -> float:
    """The percentage of rate that one percent of power buys."""
    snir = 1 / (1 / (snr * np.array([0.8, 1.25])) + crowding)
    low, high = ladder_curve(scene.ladder, to_db(snir), SMOOTH_DB)
    return float(np.log(high / low) / np.log(1.25 / 0.8))


class _Blur:
    """Convolution with a beam's footprint: a Gaussian of height 1 and one square beamwidth."""

    def __init__(self, rows: int, columns: int, size: float) -> None:
        def along(count: int) -> Floats:
            offset = (np.arange(count) - np.arange(count)[:, None]) * size
            return np.asarray(np.exp(-np.pi * np.minimum(offset**2, 20)))

        self._down, self._across = along(rows), along(columns)
        self.cells, self.area = rows * columns, max(1, size**2)

    def __call__(self, values: Floats) -> Floats:
        table = values.reshape(len(self._down), len(self._across))
        return (self._down @ table @ self._across).ravel() / self.area


def _cells(x: Floats, y: Floats) -> tuple[Ints, _Blur]:
    size = max(_CELL_BEAMWIDTHS, float(max(np.ptp(x), np.ptp(y))) / _MAX_CELLS_ACROSS)
    column, row = ((x - x.min()) / size).astype(np.int64), ((y - y.min()) / size).astype(np.int64)
    rows, columns = int(row.max()) + 1, int(column.max()) + 1
    return row * columns + column, _Blur(rows, columns, size)
