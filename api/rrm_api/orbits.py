"""Orbits read from operators' files."""

from pydantic import AwareDatetime, Field

from rrm_api.base import Model
from rrm_api.sky import Orbit

ORBIT_FORMATS = (
    "a CCSDS OEM in text or XML, an OMM in text, XML, JSON or CSV, or two-line element sets, "
    "plain or in gzip or zip"
)


class OrbitImportRequest(Model):
    """An orbit file, and which satellite and period to take from it."""

    file: bytes = Field(
        json_schema_extra={"format": "binary"},
        description=f"The file: {ORBIT_FORMATS}. The content decides, not the name.",
    )
    object: str = Field(default="", max_length=200)
    """The satellite's name, catalogue number or designator. Needed if the file has several."""
    start_time: AwareDatetime | None = None
    """Of the plan, in RFC 3339 with an offset. Without it, all states or the newest elements."""
    duration_s: float = Field(default=0.0, ge=0, le=86_400)
    """Of the plan, in seconds."""
    ut1_utc_s: float | None = Field(default=None, ge=-1, le=1)
    """UT1 − UTC, in seconds. By default it is the IERS's value or prediction."""


class ImportedOrbit(Model):
    """One satellite's orbit."""

    orbit: Orbit
    """Ready for a plan request's `satellite`, or for an update."""
    object: str
    """The satellite, as the file names it; empty if it does not."""
    reading: str
    """What was read, in words that may change."""
    warnings: list[str]
    """What was assumed or left out, and what looks wrong."""
