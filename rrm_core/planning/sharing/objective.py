"""The one objective of shared planning. A plan replaces another only if it scores higher."""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats
from rrm_core.planning.sharing.allocation.utility import Utility

# Utility carry a little headroom over what was asked.
_MET = 1 - 2e-9
# A promise that is kept is worth this much more, as a part of itself, than one that nearly is.
_KEPT_IN_FULL = 0.02
# Promises of which this part is carried are not in overload, so others give way to them.
ALL_BUT_MET = 0.995


class Score(NamedTuple):
    """Compared in this order."""

    served: int
    no_harm: bool  # floors hold, and commitments have not made their own shortfall worse
    commitments: float  # less the priced shortfall
    fairness: float  # Σ weight × log(rate), up to each demand


def short_of(promised: Floats, rate: Floats) -> Bools:
    return rate < promised * _MET


def carried(promised: Floats, rate: Floats) -> float:
    """The part of the promised sum that these rates give."""
    return float(np.minimum(promised, rate).sum() / promised.sum())


def unmet(utility: Utility, rate: Floats) -> float:
    """The committed rate of the highest priority that is not carried."""
    return float(np.maximum(utility.committed - rate, 0)[utility.foremost].sum())


def score(utility: Utility, rate: Floats, most_unmet: float = np.inf) -> Score:
    served, short = rate > 0, short_of(utility.committed, rate)
    lacking = 1 - rate[short] / utility.committed[short]
    price = utility.spaced(100, 1e12).urgency[short] ** (1 / utility.elasticity)
    # The square makes an even shortfall cheaper than an uneven one.
    shortfall = price * utility.committed[short] * (_KEPT_IN_FULL + lacking + lacking**2)
    useful = np.minimum(rate, utility.demand)[served]
    fair = np.log(useful) + _KEPT_IN_FULL * ~short_of(utility.demand, rate)[served]
    harmless = (
        not short_of(utility.floor, rate)[served].any() and unmet(utility, rate) <= most_unmet
    )
    return Score(
        int((served & (utility.presence == 0)).sum()),
        harmless or not short.any(),
        -float(shortfall.sum() + utility.presence[~served].sum()),
        float((utility.weight[served] * fair).sum()),
    )
