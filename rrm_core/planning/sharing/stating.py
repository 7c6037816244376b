"""Users' weights, demands and commitments, as utility."""

import numpy as np

from rrm_core.checking.revisits import has_revisit_bound
from rrm_core.checking.shortfalls import most_bps
from rrm_core.numeric.arrays import Floats, Ints
from rrm_core.physics.scene import Scene
from rrm_core.planning.paper.dedicated import DEMAND_HEADROOM
from rrm_core.planning.sharing.allocation.utility import Utility

# Short commitments are worth their price × fraction^(-1 / this). Less makes the fractions more
# alike, at the cost of time for poor links.
_ELASTICITY = 1 / 3


def weights_alone(scene: Scene, wanted: Ints) -> Utility:
    nothing = np.zeros(len(scene.u))
    return Utility(
        weight=scene.users.weight / scene.users.weight[wanted].mean(),
        floor=nothing,
        committed=nothing,
        demand=nothing + np.inf,
        level=nothing.astype(np.int64),
        usual_price=1.0,
        urgency=nothing,
        floor_price=1.0,
        elasticity=_ELASTICITY,
        presence=nothing,
        foremost=nothing > 0,
    )


def with_demands(scene: Scene, utility: Utility) -> Utility:
    return utility._replace(demand=np.maximum(in_bits(scene, scene.users.demand_bps), 1e-18))


def with_commitments(scene: Scene, utility: Utility, floor: Floats, plain: Floats) -> Utility:
    """`plain` is each user's rate with no commitments, or 0 for one that had none."""
    users, committed, served = scene.users, in_bits(scene, scene.users.committed_bps), plain > 0
    stated, rank = np.flatnonzero(committed > 0), users.priority.copy()
    # One that no plan could meet must not drag down those that can be met beside it.
    rank[stated] -= 0.5 * (users.committed_bps[stated] > most_bps(scene, stated))
    promised = (committed > 0) | has_revisit_bound(scene.scenario, users)
    elastic = served & (plain < 0.99 * utility.demand)
    priced = elastic if elastic.any() else served
    return utility._replace(
        floor=floor,
        committed=committed,
        level=np.searchsorted(np.unique(rank[promised]), rank) * promised,
        usual_price=float(np.quantile(utility.weight[priced] / plain[priced], 0.9))
        if served.any()
        else 1.0,
        foremost=(committed > 0) & (users.priority == users.priority[stated].max(initial=-np.inf)),
    )


def in_bits(scene: Scene, rate_bps: Floats) -> Floats:
    return rate_bps * (DEMAND_HEADROOM / scene.frame_baud)
