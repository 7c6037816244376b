"""What the planner is given and what it returns: scenario, users, plan, errors and limits."""

from rrm_core.model.carriers import as_mask, from_mask
from rrm_core.model.errors import within
from rrm_core.model.fields import written_names
from rrm_core.model.scenario import USER_DEFAULTS
from rrm_core.model.sky import utc_text
from rrm_core.model.sky_validation import (
    FASTEST_M_S,
    JOINT_S,
    MAX_STATES,
    ORBIT_RADIUS_M,
    check_time,
)
from rrm_core.model.validation import MAX_USERS, validate, validate_orbit, validate_sky

__all__ = [
    "FASTEST_M_S",
    "JOINT_S",
    "MAX_STATES",
    "MAX_USERS",
    "ORBIT_RADIUS_M",
    "USER_DEFAULTS",
    "as_mask",
    "check_time",
    "from_mask",
    "utc_text",
    "validate",
    "validate_orbit",
    "validate_sky",
    "within",
    "written_names",
]
