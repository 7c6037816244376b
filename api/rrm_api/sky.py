"""Orbits, validity and flux limits, and what an evaluation says of them."""

from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from rrm_api.base import Model

_Vector = Annotated[list[float], Field(min_length=3, max_length=3)]
_Line = Annotated[str, Field(max_length=100)]
_Angle = Annotated[float, Field(ge=-360, le=360)]
_Count = Annotated[int, Field(ge=0, le=2**31 - 1)]


class State(Model):
    """The satellite at one time, in Earth-fixed axes (ITRF or WGS84)."""

    time: AwareDatetime
    """In RFC 3339 with an offset."""
    position_m: _Vector
    """x, y and z from the Earth's centre, in metres."""
    velocity_m_s: _Vector
    """x, y and z over the turning Earth, in metres a second."""
    new_segment: bool = False
    """True after a burn or a gap: no polynomial spans it, and the state before may be as late."""


States = Annotated[list[State], Field(min_length=1, max_length=20_000, fail_fast=True)]


class MeanElements(Model):
    """SGP4's mean elements, with the keywords of a CCSDS OMM, as in CelesTrak's JSON."""

    EPOCH: _Line
    """In ISO 8601 and UTC, such as `2030-01-01T12:00:00.5`."""
    MEAN_MOTION: float = Field(ge=0.01, le=20)
    """In revolutions a day."""
    ECCENTRICITY: float = Field(ge=0, le=0.9999)
    """A ratio."""
    INCLINATION: float = Field(ge=0, le=180)
    """In degrees."""
    RA_OF_ASC_NODE: _Angle
    """Right ascension of the ascending node, in degrees."""
    ARG_OF_PERICENTER: _Angle
    """Argument of perigee, in degrees."""
    MEAN_ANOMALY: _Angle
    """In degrees."""
    BSTAR: float = Field(default=0.0, ge=-1e3, le=1e3)
    """Drag term, per Earth radius."""
    MEAN_MOTION_DOT: float = 0.0
    """In revolutions a day², as a two-line set has it. SGP4 does not use it."""
    MEAN_MOTION_DDOT: float = 0.0
    """In revolutions a day³. SGP4 does not use it."""
    EPHEMERIS_TYPE: int = Field(default=0, ge=0, le=9)
    """A number: 0 for SGP4. SGP4-XP's 4 is refused."""
    MEAN_ELEMENT_THEORY: _Line = "SGP4"
    """Any other theory is refused."""
    CENTER_NAME: Literal["EARTH"] = "EARTH"
    """What it orbits."""
    REF_FRAME: Literal["TEME"] = "TEME"
    """The axes of SGP4."""
    TIME_SYSTEM: Literal["UTC"] = "UTC"
    """That of the epoch."""
    OBJECT_NAME: _Line | None = None
    """The satellite's name. It has no effect, nor have the fields below."""
    OBJECT_ID: _Line | None = None
    """Its international designator."""
    NORAD_CAT_ID: _Count | None = None
    """Its catalogue number."""
    CLASSIFICATION_TYPE: _Line | None = None
    """`U` for unclassified."""
    ELEMENT_SET_NO: _Count | None = None
    """The set's number."""
    REV_AT_EPOCH: _Count | None = None
    """Number of revolutions so far."""
    RMS: _Line | None = None
    """How well a supplemental set fits its operator's data, in km, as text."""
    DATA_SOURCE: _Line | None = None
    """Whose data those are."""


class Orbit(Model):
    """A two-line set, a list of states or an OMM. `POST /v1/orbits/imports` makes one of a file."""

    tle: list[_Line] | None = Field(default=None, min_length=2, max_length=2)
    """The two lines, without the satellite's name."""
    states: States | None = None
    """States by rising time, which span the validity. A minute apart is enough in any orbit."""
    omm: MeanElements | None = None
    """Mean elements."""
    interpolation: Literal["hermite", "lagrange", "linear"] = "hermite"
    """Between states. Hermite's takes over, at the same degree, wherever it is more exact."""
    interpolation_degree: int = Field(default=3, ge=1, le=31)
    """The number of that polynomial's highest power."""
    ut1_utc_s: float | None = Field(default=None, ge=-1, le=1)
    """UT1 − UTC for `tle` or `omm`, in seconds; null for the IERS's value or prediction."""
    position_error_m: float | None = Field(default=None, ge=0, le=1e6)
    """How far off its own data may be, in metres. Null is 0, or in an update the plan's value."""
    frame_error_m: float = Field(default=0.0, ge=0, le=1e6)
    """What turning the states into Earth-fixed axes may have left, in metres. An import sets it."""


class Validity(Model):
    """The period throughout which a plan holds."""

    start_time: AwareDatetime
    """In RFC 3339 with an offset. It is the telecommand's activation time."""
    duration_s: float = Field(default=0.0, ge=0, le=86_400)
    """Its length, in seconds."""


class MaskPoint(Model):
    """A corner of a flux density mask."""

    elevation_deg: float = Field(ge=0, le=90)
    """Elevation of the satellite at a place on the ground, in degrees."""
    max_dbw_m2_mhz: float = Field(ge=-250, le=0)
    """Most power flux density there, in dBW/m²/MHz."""


class ProtectedSite(Model):
    """A place with a flux density limit of its own."""

    latitude_deg: float = Field(ge=-90, le=90)
    """WGS84 latitude, in degrees north."""
    longitude_deg: float = Field(ge=-180, le=360)
    """WGS84 longitude, in degrees east."""
    altitude_m: float = Field(default=0.0, ge=-1000, le=100e3)
    """Height above the ellipsoid, in metres."""
    max_dbw_m2_mhz: float = Field(ge=-250, le=0)
    """Most power flux density there, in dBW/m²/MHz."""


class Limits(Model):
    """Power flux density limits in free space, which every frame keeps under the stated errors."""

    pfd_mask: list[MaskPoint] = Field(default_factory=list, max_length=100)
    """For all the visible Earth, by rising elevation: linear between points, and flat beyond."""
    protected_sites: list[ProtectedSite] = Field(default_factory=list, max_length=500)
    """Places with limits of their own."""


class PointingOffset(Model):
    """A tilt of the boresight, which moves every beam."""

    u_deg: float = Field(default=0.0, ge=-10, le=10)
    """Toward `u`, which is east unless the attitude is `along_track`, in degrees."""
    v_deg: float = Field(default=0.0, ge=-10, le=10)
    """Toward `v`, which is then north, in degrees."""


class FluxPeak(Model):
    """The highest power flux density on the ground."""

    dbw_m2_mhz: float
    """Its level in free space, in dBW/m²/MHz."""
    frame: int
    """Index of its frame."""
    latitude_deg: float
    """Where it falls, in degrees north."""
    longitude_deg: float
    """Where it falls, in degrees east."""
    elevation_deg: float
    """Elevation of the satellite there, in degrees."""


class FluxMargin(Model):
    """The least that is left under one limit, at the worst error and instant."""

    limit: str
    """The limit's path, such as `limits.protected_sites[0]`."""
    frame: int
    """Index of the frame that comes nearest to it."""
    margin_db: float
    """The limit over the flux density, in dB; negative where it can be passed."""
