"""A quick estimate of the headroom at many places. It plans nothing, and promises nothing."""

import numpy as np

from rrm_core.checking.consistency import check_consistency
from rrm_core.checking.shortfalls import most_bps
from rrm_core.model.scenario import Users
from rrm_core.model.schedule import Plan
from rrm_core.numeric.arrays import Floats
from rrm_core.physics.scene import locate


def estimate_headroom(plan: Plan, terminals: Users) -> Floats:
    """In bit/s, for each of the terminals, were it the only one to join. NaN out of view."""
    check_consistency(plan)
    scene = locate(plan.scenario, terminals)
    return np.where(scene.sight == 0, most_bps(scene, np.arange(len(terminals))), np.nan)
