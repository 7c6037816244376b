"""A first estimate of how many beams each user should have, as a fraction of one beam-frame.

Each user buys beam time with its weight. The price is that of the RF power, plus a local charge
that rises until an area holds no more beams in a frame than it has square beamwidths.
"""

import numpy as np

from rrm_core.model.validation import MAX_LIT_BEAMS
from rrm_core.numeric.arrays import Floats, Ints, sum_by, to_db
from rrm_core.physics.modcods import ladder_curve
from rrm_core.physics.scene import Scene
from rrm_core.planning.paper.frame_assignment import MAX_BEAMS_BY_FRAMES
from rrm_core.planning.parameters import REFINEMENT, START

_CELL_BEAMWIDTHS, _MAX_CELLS_ACROSS = 0.25, 256  # a grid that resolves a beam's footprint
_ITERATIONS = 10  # the search corrects what is left


def frame_room(scene: Scene) -> int:
    """The most beams that the planner lights in a frame."""
    scenario = scene.scenario
    by_plan_size = MAX_LIT_BEAMS // scenario.superframe.frames
    return min(scenario.payload.beam_limit, len(scene.lattice), by_plan_size)


def beam_budget(scene: Scene, wanted: Ints) -> int:
    """The most beams in the superframe that leave most users enough power to close."""
    weak = np.quantile((scene.snr_per_watt * scene.handicap)[wanted], START.weak_quantile)
    affordable = scene.scenario.payload.rf_power_w * weak / scene.ladder.downlink.rung_snir[0]
    per_frame = max(1, int(min(frame_room(scene), affordable / START.closing_allowance)))
    frames = scene.scenario.superframe.frames
    return min(per_frame * frames, MAX_BEAMS_BY_FRAMES // frames)


def beams_per_user(scene: Scene, wanted: Ints, weight: Floats) -> Floats:
    payload, frames = scene.scenario.payload, scene.scenario.superframe.frames
    gain = scene.snr_per_watt[wanted]
    cell, blur = cells_under(*scene.in_beamwidths(scene.u[wanted], scene.v[wanted]))
    budget, weight = beam_budget(scene, wanted), weight / weight.mean()
    charge = sum_by(cell, weight, blur.cells) / frames / blur.area
    power_price, total, usual_gain = 0.0, float(min(budget, len(wanted))), np.median(gain)
    for _ in range(_ITERATIONS):
        share_w = min(payload.rf_power_w * frames / max(total, frames), payload.beam_power_limit_w)
        price = np.maximum(power_price + blur(charge), 1e-9)[cell]
        mass = np.minimum(weight / price, frames)
        charge *= np.minimum(blur(sum_by(cell, mass, blur.cells)) / frames, 4)
        total = float(mass.sum())
        mean_price = float((mass * price).sum()) / total
        # One more beam takes power from the others, or else the place of one where beams are few.
        for_power = mean_price * power_elasticity(scene, usual_gain * share_w)
        for_place = max(power_price, mean_price / 4 * (total > budget)) * (total / budget) ** 1.5
        power_price = max(for_power * (share_w < payload.beam_power_limit_w), for_place)
    return np.asarray(mass * min(1, budget / total))


def power_elasticity(scene: Scene, snr: float) -> float:
    """The percentage of rate that one percent of power buys, over a dB to either side."""
    snir = 1 / (1 / (snr * np.exp([-0.25, 0.25])) + START.interference)
    low, high = ladder_curve(scene.ladder.downlink, to_db(snir), REFINEMENT.blur_db)
    return float(2 * np.log(high / low))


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


def cells_under(x: Floats, y: Floats) -> tuple[Ints, _Blur]:
    """Each point's cell of a grid over them all, in beamwidths, and a beam's blur on that."""
    size = max(_CELL_BEAMWIDTHS, float(max(np.ptp(x), np.ptp(y))) / _MAX_CELLS_ACROSS)
    column, row = ((x - x.min()) / size).astype(np.int64), ((y - y.min()) / size).astype(np.int64)
    rows, columns = int(row.max()) + 1, int(column.max()) + 1
    return row * columns + column, _Blur(rows, columns, size)
