"""The highest point of a frame's weighted radiation over the Earth, by branch and bound.

Between four samples, the root of the radiated power exceeds the greatest of them by no more than
Bernstein's inequality allows for the aperture. Cells that could hold the peak are halved until that
allowance is negligible.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Floats
from rrm_core.physics.link import link_budget, rough_budget
from rrm_core.physics.scene import Scene

# For directions, and a radius round each: the most that one watt of EIRP counts for in there.
Weight = Callable[[Floats, Floats, float], Floats]

# The first grid's step, in beamwidths. Finer costs more at first and leaves fewer cells to halve.
_STEP_BEAMWIDTHS = 1 / 3
_WIDEST_STEP = 0.05
# A cell is settled when its bound is within this factor of the best sample: 0.02 dB.
_SETTLED = 1.005
_HALVINGS = 9
_SINGLE_PRECISION = 1.001
_AROUND_A_BEAM = np.arange(-3.0, 4)


class Peak(NamedTuple):
    level: float  # the highest that was found
    bound: float  # nothing is higher
    u: float
    v: float


class _Patches(NamedTuple):
    """Grids of directions, (patches, rows, columns), with listeners there."""

    u: Floats
    v: Floats
    listeners: Scene


def grid_points(scene: Scene, radius: float) -> int:
    return math.prod(2 * math.ceil(radius / step) + 1 for step in _steps(scene))


def frame_peaks(
    scene: Scene, beams: Beams, weight: Weight, radius: float | None, floor: float | None
) -> Iterator[tuple[int, Peak]]:
    """For each frame and frequency, its first row of `beams` and its peak.

    The search covers `radius` round the array's axis, or with None only the main lobes. It does not
    sharpen a peak that is under `floor`, or with None under an earlier group's.
    """
    steps, highest = _steps(scene), 0.0
    beams, grids = beams.by_frequency(scene.scenario.payload), {}
    group = beams.interference_group
    for number, first in zip(*np.unique(group, return_index=True), strict=True):
        lit, carrier = beams.take(group == number), int(beams.carrier[first])
        if radius is None:
            centres = np.array([scene.lattice.u[lit.beam_index], scene.lattice.v[lit.beam_index]])
            grids[carrier] = _patches(scene, carrier, centres, steps, [_AROUND_A_BEAM] * 2)
        elif carrier not in grids:
            counts = (math.ceil(radius / step) for step in steps)
            ticks = [np.arange(-n, n + 1.0) for n in counts]
            grids[carrier] = _patches(scene, carrier, np.zeros((2, 1)), steps, ticks)
        peak = _peak(scene, lit, weight, grids[carrier], highest if floor is None else floor)
        highest = max(highest, peak.level)
        yield int(first), peak


def _steps(scene: Scene) -> Floats:
    """Along `u` and `v`. The gain's fastest wave has a period of one beamwidth."""
    fastest = np.maximum(scene.antenna.gain_rates(0)[-1], 1.0)
    apertures = np.ravel(scene.in_beamwidths(np.ones(1), np.ones(1)))
    waves = (
        np.maximum(fastest / (2 * np.pi), apertures) * scene.scenario.payload.frequency_ratios.max()
    )
    return np.asarray(np.minimum(_STEP_BEAMWIDTHS / waves, _WIDEST_STEP))


def _patches(
    scene: Scene, carrier: int, centres: Floats, steps: Floats, ticks: list[Floats]
) -> _Patches:
    u, v = np.broadcast_arrays(
        centres[0][:, None, None] + steps[0] * ticks[0][:, None],
        centres[1][:, None, None] + steps[1] * ticks[1],
    )
    return _Patches(u, v, scene.listening(u.ravel(), v.ravel(), carrier))


def _peak(scene: Scene, lit: Beams, weight: Weight, patches: _Patches, floor: float) -> Peak:
    steps, allowance = _steps(scene), 2 * (math.pi * _STEP_BEAMWIDTHS) ** 2 / 8
    best, bound, strongest = Peak(0.0, 0.0, 0.0, 0.0), 0.0, 0.0
    # The rough budget is only that close for the built-in rectangle.
    budget = rough_budget if scene.antenna.is_separable else link_budget
    for halving in range(_HALVINGS + 1):
        u, v, listeners = patches
        rows = np.arange(u.size)
        eirp_w = budget(listeners, lit, rows, np.zeros_like(rows)).received.reshape(u.shape)
        level = eirp_w * weight(u, v, 0.0)
        if level.flat[top := level.argmax()] > best.level:
            best = Peak(float(level.flat[top]), 0.0, float(u.flat[top]), float(v.flat[top]))
        strongest = strongest or math.sqrt(eirp_w.max()) / (1 - allowance)
        eirp_w = np.maximum(eirp_w[:, 1:], eirp_w[:, :-1])
        root = np.sqrt(np.maximum(eirp_w[..., 1:], eirp_w[..., :-1])) + allowance * strongest
        u, v = u[:, :-1, :-1] + steps[0] / 2, v[:, :-1, :-1] + steps[1] / 2
        most = root**2 * weight(u, v, math.hypot(*steps) / 2) * _SINGLE_PRECISION
        unsettled = (most > max(best.level * _SETTLED, floor)) & (halving < _HALVINGS)
        bound = max(bound, float(most[~unsettled].max(initial=0)))
        if not unsettled.any():
            break
        steps, allowance = steps / 2, allowance / 4
        centres = np.array([u[unsettled], v[unsettled]])
        patches = _patches(scene, int(lit.carrier[0]), centres, steps, [np.arange(-1.0, 2)] * 2)
    return best._replace(bound=bound)
