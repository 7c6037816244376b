"""How much more could be sold at a place: the question, and its quotes and estimates."""

from typing import Literal

from pydantic import Field

from rrm_api.base import CarrierList, Model, UserId
from rrm_api.plans import Plan

MAX_PLACES = 256
MAX_GRID_POINTS = 100_000


class HeadroomPlace(Model):
    """A terminal that might join. Its fields are those of a user."""

    latitude_deg: float = Field(ge=-90, le=90)
    """WGS84 latitude, in degrees north."""
    longitude_deg: float = Field(ge=-180, le=360)
    """WGS84 longitude, in degrees east (-180 to 180, or 0 to 360)."""
    id: UserId | None = None
    """Any text, which its quote repeats."""
    altitude_m: float = Field(default=0.0, ge=-1000, le=100e3)
    """Height above the ellipsoid, in metres."""
    attenuation_db: float = Field(default=0.0, ge=0, le=200)
    """Fade on the downlink, in dB (0 or positive)."""
    g_over_t_db_k: float | None = Field(default=None, ge=-60, le=70)
    """Receive G/T, in dB/K; null for that of the plan's `terminal`."""
    priority: int = Field(default=0, ge=-1_000_000, le=1_000_000)
    """The priority that its commitment would have."""
    position_error_m: float = Field(default=0.0, ge=0, le=1e6)
    """How far it may be from its stated position while the plan is valid, in metres."""
    carriers: CarrierList | None = None
    """The places in `payload.carriers` that it can receive, from 0; null for all."""
    acm_margin_db: float | None = Field(default=None, ge=0, le=30)
    """Its own margin over each MODCOD's threshold, in dB; null for that of the plan's `link`."""


class HeadroomGrid(Model):
    """Up to 100,000 points, from the south-west corner. A null bound is the edge of the view."""

    south_deg: float | None = Field(default=None, ge=-90, le=90)
    """Least latitude, in degrees north."""
    north_deg: float | None = Field(default=None, ge=-90, le=90)
    """Greatest latitude, in degrees north."""
    west_deg: float | None = Field(default=None, ge=-180, le=360)
    """Longitude at which it starts, in degrees east."""
    east_deg: float | None = Field(default=None, ge=-180, le=360)
    """Longitude at which it ends, in degrees east. Across the date line it may be the lesser."""
    step_deg: float = Field(default=1.0, ge=1e-4, le=90)
    """Between its points, in degrees of latitude and of longitude."""


class HeadroomRequest(Model):
    """A plan, and where to ask how much more it could commit: at places, over a grid, or both."""

    plan: Plan
    """The plan in force."""
    places: list[HeadroomPlace] = Field(default_factory=list, max_length=MAX_PLACES, fail_fast=True)
    """Alternatives, and not a sum. Each quote takes a few updates' time."""
    max_beam_changes: int | None = Field(default=None, ge=0, le=2**31 - 1)
    """That of the update which would add the terminal; null for no limit."""
    grid: HeadroomGrid | None = None
    """Where to give a quick estimate; `{}` for all that the satellite sees, and null for none."""


class HeadroomQuote(Model):
    """A promise: an update that adds this terminal alone, committed to `headroom_bps`, meets that
    and every commitment that the plan meets."""

    id: str | None = None
    """That of the place; absent if it has none."""
    latitude_deg: float
    """Of the place, in degrees north."""
    longitude_deg: float
    """Of the place, in degrees east."""
    headroom_bps: float
    """The rate that a new terminal there could be committed, in bit/s."""
    limited_by: Literal[
        "out_of_view", "link", "flux_limit", "commitments", "other_users", "max_beam_changes"
    ]
    """What stands in the way of more."""
    explanation: str
    """The same in a sentence, whose words may change."""
    replans: bool = False
    """Whether that update would make a fresh plan, in which nearly every beam changes."""


class HeadroomEstimate(Model):
    """Columns with a row for each of the grid's points that is in view. It is no promise."""

    note: str
    """Says that these are estimates."""
    step_deg: float
    """Between the points, in degrees."""
    latitude_deg: list[float]
    """In degrees north, rising."""
    longitude_deg: list[float]
    """In degrees east, from -180 to 180; eastward at each latitude."""
    estimated_headroom_bps: list[float]
    """About what the plan's usual terminal could be committed there, in bit/s."""


class Headroom(Model):
    """How much more a plan could commit."""

    plan_id: str
    """The id that the plan states. The quotes hold for this plan alone."""
    places: list[HeadroomQuote]
    """In the request's order."""
    estimate: HeadroomEstimate | None = None
    """Absent if the request had no `grid`."""
