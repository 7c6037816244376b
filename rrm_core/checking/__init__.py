"""Whether a plan is sound, and what it delivers."""

from rrm_core.checking.advice import plan_warnings
from rrm_core.checking.antenna_advice import antenna_warnings
from rrm_core.checking.consistency import beam_path, check_schedule, counts_fragments
from rrm_core.checking.element_area import element_level
from rrm_core.checking.evaluation import (
    Evaluation,
    evaluate_checked,
    find_breach,
    worst_interferers,
)
from rrm_core.checking.logon import lacks_logon_maps, lacks_signalling, logon_coverage
from rrm_core.checking.measurements import infer_checked
from rrm_core.checking.orbit_advice import orbit_warnings
from rrm_core.checking.revisits import has_revisit_bound, missed_revisit, planned_waits
from rrm_core.checking.sky_advice import protection_cost
from rrm_core.checking.statistics import missed_commitment, planned_shannon_bps, rate_statistics

__all__ = [
    "Evaluation",
    "antenna_warnings",
    "beam_path",
    "check_schedule",
    "counts_fragments",
    "element_level",
    "evaluate_checked",
    "find_breach",
    "has_revisit_bound",
    "infer_checked",
    "lacks_logon_maps",
    "lacks_signalling",
    "logon_coverage",
    "missed_commitment",
    "missed_revisit",
    "orbit_warnings",
    "plan_warnings",
    "planned_shannon_bps",
    "planned_waits",
    "protection_cost",
    "rate_statistics",
    "worst_interferers",
]
