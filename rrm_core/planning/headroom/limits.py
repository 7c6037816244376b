"""What keeps a new terminal from getting more."""

from typing import Literal

import numpy as np

from rrm_core.checking.pools import find_pool_rates
from rrm_core.model.schedule import Plan, Reason
from rrm_core.numeric.arrays import Floats, sum_by
from rrm_core.physics.scene import locate
from rrm_core.planning.sharing.areas import in_areas

Limit = Literal[
    "out_of_view", "link", "flux_limit", "commitments", "other_users", "max_beam_changes"
]

BY_REASON: dict[int, Limit] = {
    Reason.BELOW_MIN_ELEVATION: "out_of_view",
    Reason.OUTSIDE_SCAN: "out_of_view",
    Reason.OUTSIDE_BEAMS: "out_of_view",
    Reason.LINK_DOES_NOT_CLOSE: "link",
    Reason.FLUX_LIMIT: "flux_limit",
}
_NEARLY_ALL = 0.8  # of the cycle's time, or of a beam's usual power


def limit_of(plan: Plan) -> Limit:
    """For the plan's last user, which is committed to about the most that it can get."""
    if plan.reason[-1] in BY_REASON:
        return BY_REASON[plan.reason[-1]]
    scenario, schedule, beams = plan.operating_scenario, plan.schedule, plan.schedule.beams
    own = schedule.grant_beam[schedule.grants.user == len(plan.users) - 1]
    share_w = beams.levelled(scenario.payload).power_w[own].sum()
    if scenario.limits_flux and beams.power_w[own].sum() < _NEARLY_ALL * share_w:
        return "flux_limit"
    time = user_time(plan)
    if time[-1] >= _NEARLY_ALL * scenario.superframe.frames:
        return "link"
    is_held_back = plan.limit_cost is not None and plan.limit_cost.held_beams_back
    if is_held_back and len(own) < _NEARLY_ALL * scenario.superframe.frames:
        return "max_beam_changes"
    # Where frames are full, every user's time stands in its way, and otherwise its neighbours'.
    scene, rivals = locate(scenario, plan.users), np.arange(len(time)) < len(time) - 1
    if len(beams) < scenario.superframe.frames * scenario.payload.beam_limit:
        rivals &= in_areas(scene, np.array([len(time) - 1]), scene.u, scene.v)
    is_sold = 2 * (time * sold_part(plan))[rivals].sum() > time[rivals].sum()
    return "commitments" if is_sold else "other_users"


def user_time(plan: Plan) -> Floats:
    """In dwells."""
    schedule = plan.schedule
    return sum_by(schedule.grants.user, schedule.grant_time(plan.scenario), len(plan.users))


def sold_part(plan: Plan) -> Floats:
    """The part of each user's rate that is owed to it, or to its pool."""
    pools = find_pool_rates(plan.scenario, plan.users, plan.rate_bps)
    of_pools = np.append(pools.owed_bps / pools.rate_bps.clip(1e-9), 0)
    own = plan.users.owed_bps / plan.rate_bps.clip(1e-9)
    return np.asarray(np.maximum(own, of_pools[plan.users.pool.astype(np.int64)]).clip(max=1))
