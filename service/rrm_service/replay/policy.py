"""The NMS's rules: which terminals get more margin, and when beams are wanted early."""

import numpy as np

from rrm_core.numeric import Floats
from rrm_service.replay.service import Plan
from rrm_service.replay.settings import Policy

RAIN_DB = 0.25  # from this fade on, a terminal counts as in rain
# A terminal that jumps further has been put somewhere else, and margin would not follow it there.
_LONGEST_MOVE_BEAMWIDTHS = 0.2


def more_margin_db(policy: Policy, fade_db: Floats, move_beamwidths: Floats) -> Floats:
    """Rain and motion seldom both do their worst at once, so the larger need counts."""
    for_rain_db = np.maximum(policy.rain_margin_db, policy.fade_margin_percent / 100 * fade_db)
    for_motion_db = policy.motion_margin_db * move_beamwidths.clip(max=_LONGEST_MOVE_BEAMWIDTHS)
    for_rain_db[fade_db < RAIN_DB] = 0.0
    return np.asarray(np.maximum(for_rain_db, for_motion_db))


def wants_beams_moved(held: Plan) -> bool:
    """Whether an update on held beams has left undone something that free beams might do."""
    cost, summary = held.changes["limit_cost"], held.summary
    unmet_bps = summary.get("unmet_committed_bps", 0.0)
    unmet_bps += sum(pool["shortfall_bps"] for pool in summary.get("pools", ()))
    # In an overload some commitments are missed wherever the beams are.
    misses_for_holding = cost["unmet_committed_bps"] > unmet_bps / 2
    saves_too_much = "operating_power_w" in summary and summary["unmet_demand_bps"] > 0
    return bool(cost["unserved_users"] or misses_for_holding or saves_too_much)
