"""Users so faint that a frame must be thinned for them, and what that costs everyone else."""

import numpy as np

from rrm_core.model.scenario import commitment_priorities
from rrm_core.numeric.arrays import Bools, Ints
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import COVERAGE
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.start.density import beams_per_user


def is_faint(scene: Scene, wanted: Ints, share_w: float | None = None) -> Bools:
    """For each wanted user. `share_w` is a beam's usual power, by default an estimate of it."""
    gain, scenario = (scene.snr_per_watt * scene.handicap)[wanted], scene.scenario
    weak = gain * COVERAGE.faint_weaker < np.median(gain)
    if not weak.any():
        return np.asarray(weak)
    if share_w is None:
        beams = beams_per_user(scene, wanted[~weak], scene.users.weight[wanted[~weak]]).sum()
        share_w = float(scenario.payload.equal_share_w(beams / scenario.superframe.frames))
    return np.asarray(
        weak & (gain * share_w < COVERAGE.to_spare * scene.ladder.downlink.rung_snir[0])
    )


def in_order_of_admission(scene: Scene, faint: Ints) -> Ints:
    """Commitments first, by priority, and then the strongest."""
    priority = commitment_priorities(scene.scenario, scene.users)[faint]
    return faint[np.lexsort((-scene.snr_per_watt[faint], -priority))]


def cost_to_others(before: Solution, after: Solution) -> float:
    """The part of their geometric mean rate that the users served `before` have lost."""
    others = (before.rate > 0) & (after.rate > 0)
    if not others.any():
        return 0.0
    return max(0.0, -float(np.expm1(np.log(after.rate[others] / before.rate[others]).mean())))
