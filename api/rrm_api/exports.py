"""Plans in other tools' formats."""

from rrm_api.base import Model
from rrm_api.plans import Plan


class ExportRequest(Model):
    """A self-consistent plan to export."""

    plan: Plan
    """The plan."""


class BeamTimePlan(Model):
    """When one beam is lit."""

    beam_index: int
    """Its number in the lattice."""
    u: float
    """Eastward direction cosine of its centre."""
    v: float
    """Northward direction cosine of its centre."""
    slot_bitmap: str
    """One character for each dwell of the cycle, first to last: 1 where it is lit."""


class TimePlan(Model):
    """Each beam's hopping time plan, with what a Satellite Access Table holds."""

    plan_id: str
    """The plan."""
    cycle_s: float
    """Length of the hopping cycle, in seconds."""
    dwell_s: float
    """Length of one dwell, in seconds, with its postamble and guard time."""
    beams: list[BeamTimePlan]
    """Every beam that is ever lit, by rising index."""
