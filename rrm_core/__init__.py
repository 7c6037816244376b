"""The planning engine: arrays and frozen dataclasses in and out.

Only the names in `__all__` are public; the modules behind them may change.
"""

from rrm_core.checking.availability import find_availability
from rrm_core.checking.evaluation import evaluate_plan
from rrm_core.checking.measurements import Remark, infer_fades
from rrm_core.checking.pools import find_pool_rates
from rrm_core.checking.shortfalls import find_shortfall
from rrm_core.model.carriers import Carrier
from rrm_core.model.elements import BeamCentre, Element, ElementGain
from rrm_core.model.errors import InputError, LimitError, PlanError
from rrm_core.model.pools import Pool
from rrm_core.model.scenario import (
    AntennaArray,
    Link,
    LogonArea,
    Modcod,
    Options,
    Payload,
    Satellite,
    Scenario,
    Superframe,
    Terminal,
    Users,
)
from rrm_core.model.schedule import (
    Beams,
    Grants,
    LimitCost,
    Plan,
    Reason,
    Schedule,
    Segments,
    StageReport,
)
from rrm_core.model.sky import (
    Limits,
    MaskPoint,
    MeanElements,
    Orbit,
    PointingOffset,
    ProtectedSite,
    State,
    Validity,
)
from rrm_core.physics.lattice import beam_centres
from rrm_core.physics.modcods import usable_modcods
from rrm_core.planning.headroom.estimates import estimate_headroom
from rrm_core.planning.headroom.quotes import Quote, find_headroom
from rrm_core.planning.planner import plan_superframe
from rrm_core.planning.updating.update import update_plan

__all__ = [
    "AntennaArray",
    "BeamCentre",
    "Beams",
    "Carrier",
    "Element",
    "ElementGain",
    "Grants",
    "InputError",
    "LimitCost",
    "LimitError",
    "Limits",
    "Link",
    "LogonArea",
    "MaskPoint",
    "MeanElements",
    "Modcod",
    "Options",
    "Orbit",
    "Payload",
    "Plan",
    "PlanError",
    "PointingOffset",
    "Pool",
    "ProtectedSite",
    "Quote",
    "Reason",
    "Remark",
    "Satellite",
    "Scenario",
    "Schedule",
    "Segments",
    "StageReport",
    "State",
    "Superframe",
    "Terminal",
    "Users",
    "Validity",
    "beam_centres",
    "estimate_headroom",
    "evaluate_plan",
    "find_availability",
    "find_headroom",
    "find_pool_rates",
    "find_shortfall",
    "infer_fades",
    "plan_superframe",
    "update_plan",
    "usable_modcods",
]
