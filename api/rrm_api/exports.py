"""Plans in other tools' formats."""

from typing import Literal

from pydantic import AwareDatetime, Field

from rrm_api.base import Model
from rrm_api.plans import Plan

MAX_SNS3_BEAMS = 999


class ExportRequest(Model):
    """A self-consistent plan to export."""

    plan: Plan
    """The plan."""
    sns3_numbering: Literal["lattice", "consecutive"] = "lattice"
    """The beam ids of the `sns3` export; no other export reads this. `lattice` writes each
    `beam_index`. `consecutive` numbers the lit beams from 1, as SNS3 needs, and refuses more than
    999; the `sns3-beams` export lists those ids."""
    activation_time: AwareDatetime | None = None
    """The `time-plan` export's time of application, in RFC 3339 with an offset."""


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
    carrier: int = 0
    """Its place in `payload.carriers`; absent if the payload lists none."""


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
    time_plan_id: int = Field(default=0, ge=0, le=2**32 - 1, json_schema_extra={"format": "int64"})
    """The 32-bit id for a Satellite Access Table: the first four octets of `plan_id`, or on a
    transparent payload of the table's id."""
    time_of_application: AwareDatetime | None = None
    """When it takes effect; null for the cycle after the upload's commit."""
