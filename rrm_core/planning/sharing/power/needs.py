"""How much more or less power some links need, to carry more or less than they do."""

from dataclasses import replace

import numpy as np

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Floats, to_db
from rrm_core.physics.modcods import ladder_curve
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import REFINEMENT
from rrm_core.planning.sharing.allocation.links import Bids, measure

# The factors on the power that are tried. Further away, other beams would be lit.
_FACTORS = 2 ** np.linspace(-3, 3, 13)
_NOW = len(_FACTORS) // 2


def power_of(scene: Scene) -> float:
    return scene.scenario.payload.rf_power_w


def at_power(scene: Scene, power_w: float) -> Scene:
    """For the search, which takes the operating power for the payload's."""
    return replace(scene, scenario=scene.scenario.at_power(power_w))


class Needs:
    """Each link counts by its bid. There must be some."""

    def __init__(self, scene: Scene, beams: Beams, bids: Bids) -> None:
        def impairment(power_w: float) -> Floats:
            weaker = at_power(scene, power_w)
            level = beams.levelled(weaker.scenario.payload)
            return np.asarray(1 / measure(weaker, level, bids, exact=False).snir.clip(1e-9))

        # Of 1 / SNIR, only the noise falls as the power rises.
        self._power_w = power_of(scene)
        now = impairment(self._power_w)
        noise = (impairment(self._power_w / 2) - now).clip(0, now)
        snir_db = -to_db(noise / _FACTORS[:, None] + (now - noise))
        efficiency = ladder_curve(scene.ladder, snir_db, REFINEMENT.blur_db)
        gain = (efficiency / efficiency[_NOW] * bids.amount).sum(axis=1) / bids.amount.sum()
        self._log_gain = np.log(gain)

    def power_w(self, load: float) -> float:
        """At which the links would carry `load` times what they can now."""
        log_factor = np.interp(np.log(load), self._log_gain, np.log(_FACTORS))
        return self._power_w * float(np.exp(log_factor))

    @property
    def elasticity(self) -> float:
        """The percentage of rate that one percent of power buys."""
        return float(np.gradient(self._log_gain, np.log(_FACTORS))[_NOW])
