"""The last word on pools' maxima, whichever method made the schedule."""

from dataclasses import replace

import numpy as np

from rrm_core.model.scenario import pooled_weights
from rrm_core.model.schedule import Schedule
from rrm_core.physics.modcods import user_rates_bps
from rrm_core.physics.scene import Scene
from rrm_core.planning.paper.dedicated import DEMAND_HEADROOM
from rrm_core.planning.sharing.pools.terms import Pools, least_rates


def within_maxima(scene: Scene, schedule: Schedule) -> Schedule:
    """With the largest rates cut in any pool that has too much. Commitments are cut last."""
    if not scene.scenario.pools:
        return schedule
    pools, users, grants = Pools.of(scene), scene.users, schedule.grants
    rate = user_rates_bps(scene.scenario, scene.ladder, schedule, len(users)) / scene.frame_baud
    own = rate[pools.user]
    is_over = pools.total(own) > pools.most * (1 + 1e-11)
    if not is_over.any():
        return schedule
    weight = pooled_weights(scene.scenario, users)
    committed = np.minimum(users.owed_bps * (DEMAND_HEADROOM / scene.frame_baud), rate)
    utility = pools.fitting(weight, committed, rate, users.priority)
    kept = pools.dealt(pools.most, weight[pools.user], least_rates(pools, utility), own)
    kept = pools.placed(rate, np.where(is_over[pools.pool], kept, own))
    share = grants.share * (kept[grants.user] / rate[grants.user])
    return replace(schedule, grants=replace(grants, share=share))
