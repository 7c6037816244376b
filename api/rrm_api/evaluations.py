"""Evaluation requests and their answers."""

from typing import Literal

from pydantic import AwareDatetime, Field

from rrm_api.base import MAX_USERS, CarrierList, Model, UserId
from rrm_api.plans import Plan, Summary
from rrm_api.pools import PoolId
from rrm_api.sky import FluxMargin, FluxPeak, PointingOffset

Scheme = Literal["mf", "mb", "qvd", "vdi", "mmse", "mmse-paper"]


class UserChange(Model):
    """New values for one of the plan's users. A field that is absent or null keeps its value."""

    id: UserId
    """The user."""
    latitude_deg: float | None = Field(default=None, ge=-90, le=90)
    """WGS84 latitude, in degrees north."""
    longitude_deg: float | None = Field(default=None, ge=-180, le=360)
    """WGS84 longitude, in degrees east."""
    altitude_m: float | None = Field(default=None, ge=-1000, le=100e3)
    """Height above the ellipsoid, in metres."""
    attenuation_db: float | None = Field(default=None, ge=0, le=200)
    """Fade on the downlink, in dB."""
    g_over_t_db_k: float | None = Field(default=None, ge=-60, le=70)
    """Receive G/T, in dB/K."""
    demand_bps: float | None = Field(default=None, ge=0, le=1e13)
    """Demand to measure the rate against, in bit/s."""
    committed_bps: float | None = Field(default=None, ge=0, le=1e13)
    """Commitment to measure the rate against, in bit/s."""
    weight: float | None = Field(default=None, ge=1e-6, le=1e6)
    """A ratio with no effect here; accepted so that a request's users can be sent as they are."""
    priority: int | None = Field(default=None, ge=-1_000_000, le=1_000_000)
    """Accepted, with no effect, for the same reason."""
    max_revisit_s: float | None = Field(default=None, gt=0, le=1e6)
    """Bound to measure the revisit time against, in seconds."""
    position_error_m: float | None = Field(default=None, ge=0, le=1e6)
    """How far it may be from its position, in metres."""
    carriers: CarrierList | None = None
    """Accepted, with no effect: it stays on the plan's carrier."""
    acm_margin_db: float | None = Field(default=None, ge=0, le=30)
    """The margin that its links should have, in dB."""
    pool: PoolId | None = None
    """The id of the plan's pool in which to count its rate."""


class EvaluationRequest(Model):
    """A plan to evaluate, as it is or for changed users."""

    plan: Plan
    """The plan. Its SNIRs, rates and summary are not trusted."""
    users: list[UserChange] | None = Field(default=None, max_length=MAX_USERS, fail_fast=True)
    """Users that have moved or faded. The others stay as in the plan."""
    compare: list[Scheme] = Field(default_factory=list, max_length=6)
    """Beamforming schemes to run on the same frames."""
    max_interferers: int = Field(default=3, ge=0, le=20)
    """Number of interfering beams to list for each user."""
    report_users: list[UserId] | None = Field(default=None, max_length=MAX_USERS, fail_fast=True)
    """Ids of the users to list in the answer; null for all. Totals always count everyone."""
    pointing_offset: PointingOffset | None = None
    """What if the array were tilted so? This or `time` takes the place of the stated errors."""
    time: AwareDatetime | None = None
    """What if the plan were in force at this time, within its validity or not?"""
    availability: bool = False
    """Give each listed user's availability over an average year. Needs the `atmosphere` extra."""
    report_peak_flux: bool = True
    """False leaves `peak_flux` null. Finding it takes most of the time for a small plan."""


class Interferer(Model):
    """A beam that disturbs a user."""

    frame: int
    """Index of the frame."""
    beam_index: int
    """Number of the beam in the lattice."""
    inr_db: float
    """Its power at the user over the noise, in dB."""
    carrier: int = 0
    """Its place in `payload.carriers`; absent if the payload lists none."""


class EvaluatedUser(Model):
    """A user's rate, and the link budget of the segment in which it has the least margin.

    The budget's fields are null for a user that the plan does not serve.
    """

    id: str
    """The user."""
    rate_bps: float
    """Rate delivered, in bit/s. A segment whose MODCOD does not close delivers nothing."""
    planned_rate_bps: float
    """Rate if all its MODCODs closed, in bit/s."""
    unserved_reason: str | None
    """The plan's reason, `link_does_not_close` or `below_min_elevation`; null if it is served."""
    elevation_deg: float
    """Elevation of the satellite, in degrees."""
    range_m: float
    """Slant range, in metres."""
    frame: int | None
    """Index of the frame."""
    beam_index: int | None
    """Number of the beam in the lattice."""
    modcod: str | None
    """Name of the MODCOD."""
    snr_db: float | None
    """Signal over noise, in dB."""
    inr_db: float | None
    """Interference over noise, in dB; null too when no other beam is lit."""
    snir_db: float | None
    """Signal over noise plus interference, in dB."""
    margin_db: float | None
    """SNIR above the MODCOD's threshold, in dB. It includes the ACM margin."""
    interferers: list[Interferer]
    """The beams that cost it most, strongest first."""
    worst_snir_db: float | None = None
    """That SNIR at the worst stated error and instant, in dB; absent if there are none."""
    availability_percent: float | None = None
    """Part of an average year in which all its planned MODCODs close, in percent; on request."""
    most_robust_availability_percent: float | None = None
    """The same for the most robust MODCOD, on its best link."""
    revisit_s: float | None = None
    """Longest time between the starts of dwells that deliver, in seconds; null with none."""
    carrier: int = 0
    """Its carrier's place in `payload.carriers`; absent if the payload lists none."""
    modulator: int | None = None
    """The modulator that feeds that beam; absent unless the payload is transparent."""


class EvaluatedFrame(Model):
    """One frame's totals."""

    index: int
    """Position in the cycle, from 0."""
    lit_beams: int
    """Number of beams lit."""
    power_w: float
    """Their RF power, in watts."""
    throughput_bps: float
    """The frame's part of the superframe's throughput, in bit/s."""
    shannon_throughput_bps: float
    """The same at Shannon's rate, in bit/s."""


class Comparison(Model):
    """What another beamforming scheme would carry on the same frames."""

    scheme: Scheme
    """The scheme."""
    throughput_bps: float
    """With the plan's MODCOD set, margin and framing, in bit/s."""
    shannon_throughput_bps: float
    """At Shannon's rate, in bit/s."""


class RevisitCount(Model):
    """One bar of the distribution of revisit times."""

    revisit_s: float
    """The time, in seconds: a whole number of dwells."""
    users: int
    """Number of users that have it."""


class Revisits(Model):
    """The distribution of the served users' revisit times."""

    mean_s: float
    """Their mean, in seconds."""
    p50_s: float
    """Their median, in seconds."""
    p95_s: float
    """Their 95th percentile, in seconds."""
    max_s: float
    """The longest, in seconds."""
    counts: list[RevisitCount]
    """How many users have each, shortest first."""


class Evaluation(Model):
    """What a plan delivers."""

    plan_id: str
    """The id that the plan states."""
    summary: Summary
    """Headline figures, recomputed."""
    comparisons: list[Comparison]
    """One for each scheme in `compare`."""
    warnings: list[str]
    """Ways in which the plan is unfit to fly, or differs from what it states."""
    frames: list[EvaluatedFrame]
    """Every frame."""
    users: list[EvaluatedUser]
    """The users, in the plan's order."""
    revisits: Revisits | None = None
    """How long users wait; null if none is served."""
    peak_flux: FluxPeak | None = None
    """With no pointing error at the start time, or in the case asked about; null if all is dark,
    or without `report_peak_flux`."""
    flux_margins: list[FluxMargin] = Field(default_factory=list)
    """For the plan's mask, and each of its protected sites that sees the satellite."""
