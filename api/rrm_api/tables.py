"""The column form's tables. A column holds, for every row, the object form's field of its name."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from rrm_api.base import MAX_CARRIERS, MAX_COLUMN_USERS, CarrierList, Model, UserId
from rrm_api.plans import UnservedReason
from rrm_api.pools import PoolId
from rrm_api.system import Fecframe
from rrm_api.updates import ResetList

MAX_ROWS = 5_000_000

_Latitude = Annotated[float, Field(ge=-90, le=90)]
_Longitude = Annotated[float, Field(ge=-180, le=360)]
_Altitude = Annotated[float, Field(ge=-1000, le=100e3)]
_Loss = Annotated[float, Field(ge=0, le=200)]
_GOverT = Annotated[float, Field(ge=-60, le=70)]
_Rate = Annotated[float, Field(ge=0, le=1e13)]
_Weight = Annotated[float, Field(ge=1e-6, le=1e6)]
_Priority = Annotated[int, Field(ge=-1_000_000, le=1_000_000)]
_Revisit = Annotated[float, Field(gt=0, le=1e6)]
_PositionError = Annotated[float, Field(ge=0, le=1e6)]
_Margin = Annotated[float, Field(ge=0, le=30)]
_Frame = Annotated[int, Field(ge=0, le=255)]
_BeamIndex = Annotated[int, Field(ge=0, le=2**31 - 1)]
_Modulator = Annotated[int, Field(ge=0, le=16_383)]
_Carrier = Annotated[int, Field(ge=0, lt=MAX_CARRIERS)]
_Row = Annotated[int, Field(ge=0, le=2**31 - 1)]


def _required(rows: int = MAX_ROWS) -> Any:
    return Field(max_length=rows, fail_fast=True)


def _optional(rows: int = MAX_ROWS) -> Any:
    """Empty stands for absent, since that is what Java clients send for a list left unset."""
    return Field(default_factory=list, max_length=rows, fail_fast=True)


class Table(Model):
    """Columns of one length."""

    # Each column that holds rows of another table, and that table. The first is the parent's.
    links: ClassVar[dict[str, str]] = {}


class UserColumns(Table):
    """Up to a million terminals. A column that is absent or empty gives all users its default."""

    id: list[UserId] = _required(MAX_COLUMN_USERS)
    """Any text that no other user has."""
    latitude_deg: list[_Latitude] = _required(MAX_COLUMN_USERS)
    """WGS84 latitude, in degrees north."""
    longitude_deg: list[_Longitude] = _required(MAX_COLUMN_USERS)
    """WGS84 longitude, in degrees east (-180 to 180, or 0 to 360)."""
    altitude_m: list[_Altitude] = _optional(MAX_COLUMN_USERS)
    """Height above the ellipsoid, in metres; 0 by default."""
    attenuation_db: list[_Loss] = _optional(MAX_COLUMN_USERS)
    """Fade on the downlink, in dB; 0 by default."""
    g_over_t_db_k: list[_GOverT | None] = _optional(MAX_COLUMN_USERS)
    """Receive G/T, in dB/K; null, the default, for that of `terminal`."""
    demand_bps: list[_Rate | None] = _optional(MAX_COLUMN_USERS)
    """Most that the user can use, in bit/s; null, the default, for all it can get."""
    committed_bps: list[_Rate] = _optional(MAX_COLUMN_USERS)
    """Rate to meet before anything else is shared out, in bit/s, if demanded; 0 by default."""
    weight: list[_Weight] = _optional(MAX_COLUMN_USERS)
    """Claim on capacity, as a ratio; 1 by default."""
    priority: list[_Priority] = _optional(MAX_COLUMN_USERS)
    """Commitments and revisit bounds of a higher priority are met first; 0 by default."""
    max_revisit_s: list[_Revisit | None] = _optional(MAX_COLUMN_USERS)
    """Most time between the starts of its dwells, in seconds; null, the default, for the usual."""
    position_error_m: list[_PositionError] = _optional(MAX_COLUMN_USERS)
    """How far it may be from its stated position, in metres; 0 by default."""
    carriers: list[CarrierList | None] = _optional(MAX_COLUMN_USERS)
    """The places in `payload.carriers` that it can receive; null, the default, for all."""
    acm_margin_db: list[_Margin | None] = _optional(MAX_COLUMN_USERS)
    """Its own margin over each MODCOD's threshold, in dB; null, the default, for that of `link`."""
    pool: list[PoolId | None] = _optional(MAX_COLUMN_USERS)
    """The id of the one of `pools` whose rates it shares; null, the default, for none."""


class PlannedUserColumns(UserColumns):
    """The users, and what the plan gives them."""

    rate_bps: list[Annotated[float, Field(ge=0)]] = _required(MAX_COLUMN_USERS)
    """Rate over the whole superframe, in bit/s."""
    unserved_reason: list[UnservedReason | None] = _optional(MAX_COLUMN_USERS)
    """Why the user gets nothing; null, the default, if it is served."""
    atmospheric_loss_db: list[_Loss] = _optional(MAX_COLUMN_USERS)
    """The median day's loss that was planned for, in dB; 0 by default."""


class UserChangeColumns(Table):
    """New values for some of the plan's users. A null, or an absent column, keeps the value."""

    id: list[UserId] = _required(MAX_COLUMN_USERS)
    """The user."""
    latitude_deg: list[_Latitude | None] = _optional(MAX_COLUMN_USERS)
    """WGS84 latitude, in degrees north."""
    longitude_deg: list[_Longitude | None] = _optional(MAX_COLUMN_USERS)
    """WGS84 longitude, in degrees east."""
    altitude_m: list[_Altitude | None] = _optional(MAX_COLUMN_USERS)
    """Height above the ellipsoid, in metres."""
    attenuation_db: list[_Loss | None] = _optional(MAX_COLUMN_USERS)
    """Fade on the downlink, in dB."""
    g_over_t_db_k: list[_GOverT | None] = _optional(MAX_COLUMN_USERS)
    """Receive G/T, in dB/K."""
    demand_bps: list[_Rate | None] = _optional(MAX_COLUMN_USERS)
    """Demand to measure the rate against, in bit/s."""
    committed_bps: list[_Rate | None] = _optional(MAX_COLUMN_USERS)
    """Commitment to measure the rate against, in bit/s."""
    weight: list[_Weight | None] = _optional(MAX_COLUMN_USERS)
    """A ratio with no effect here; accepted so that a request's users can be sent as they are."""
    priority: list[_Priority | None] = _optional(MAX_COLUMN_USERS)
    """Accepted, with no effect, for the same reason."""
    max_revisit_s: list[_Revisit | None] = _optional(MAX_COLUMN_USERS)
    """Bound to measure the revisit time against, in seconds."""
    position_error_m: list[_PositionError | None] = _optional(MAX_COLUMN_USERS)
    """How far it may be from its position, in metres."""
    carriers: list[CarrierList | None] = _optional(MAX_COLUMN_USERS)
    """Accepted, with no effect: it stays on the plan's carrier."""
    acm_margin_db: list[_Margin | None] = _optional(MAX_COLUMN_USERS)
    """The margin that its links should have, in dB."""
    pool: list[PoolId | None] = _optional(MAX_COLUMN_USERS)
    """The id of the plan's pool in which to count its rate."""


class UserPatchColumns(UserChangeColumns):
    """New values for some of the plan's users. A null, or an absent column, keeps the value."""

    demand_bps: list[_Rate | None] = _optional(MAX_COLUMN_USERS)
    """Most that the user can use, in bit/s."""
    committed_bps: list[_Rate | None] = _optional(MAX_COLUMN_USERS)
    """Rate to meet before anything else is shared out, in bit/s, as far as it is demanded."""
    weight: list[_Weight | None] = _optional(MAX_COLUMN_USERS)
    """Claim on capacity, as a ratio."""
    priority: list[_Priority | None] = _optional(MAX_COLUMN_USERS)
    """Commitments and revisit bounds of a higher priority are met first."""
    max_revisit_s: list[_Revisit | None] = _optional(MAX_COLUMN_USERS)
    """Most time between the starts of its dwells, in seconds."""
    carriers: list[CarrierList | None] = _optional(MAX_COLUMN_USERS)
    """The places in `payload.carriers` that it can receive."""
    pool: list[PoolId | None] = _optional(MAX_COLUMN_USERS)
    """The id of the pool that it joins. To leave one, name `pool` in `reset`."""
    reset: list[ResetList | None] = _optional(MAX_COLUMN_USERS)
    """Fields to put back to null, their default: `demand_bps` here lifts the user's demand."""


class MeasurementColumns(Table):
    """What terminals measured while the plan was on the air."""

    id: list[UserId] = _required(MAX_COLUMN_USERS)
    """The user."""
    snir_db: list[Annotated[float, Field(ge=-1000, le=1000)]] = _required(MAX_COLUMN_USERS)
    """Its Es/N0, with interference, in dB."""
    frame: list[_Frame | None] = _optional(MAX_COLUMN_USERS)
    """Index of the frame that it measured; null, the default, for its link with least margin."""


class ModcodColumns(Table):
    """The MODCODs that the segments use."""

    name: list[Annotated[str, Field(max_length=64)]] = _required(1024)
    """Name of the MODCOD."""
    fecframe: list[Fecframe] = _required(1024)
    """Its FECFRAME size."""


class BeamColumns(Table):
    """The lit beams, in frame order. One with no segments is `idle`, or lit for `logon_areas`."""

    links: ClassVar = {"frame": "frames"}

    frame: list[_Frame] = _required()
    """Position of its frame in the cycle, from 0."""
    beam_index: list[_BeamIndex] = _required()
    """Number of the beam in the payload's lattice."""
    u: list[float] = _required()
    """Eastward direction cosine of its centre."""
    v: list[float] = _required()
    """Northward direction cosine of its centre."""
    power_w: list[Annotated[float, Field(ge=1e-12)]] = _required()
    """RF power, in watts."""
    carrier: list[_Carrier] = _optional()
    """Its place in `payload.carriers`; absent if the payload lists none."""
    idle: list[bool] = _optional()
    """True for a beam that an update left lit for nobody; absent if there is none."""
    modulator: list[_Modulator | None] = _optional()
    """The gateway's modulator that feeds it, from 0; absent unless the payload is transparent."""


class SegmentColumns(Table):
    """Runs of slots with one MODCOD, in the order of their beams and then of time."""

    links: ClassVar = {"beam": "beams", "modcod": "modcods"}

    beam: list[_Row] = _required()
    """Its row in `beams`, from 0."""
    first_slot: list[Annotated[int, Field(ge=0, le=4095)]] = _required()
    """Number of the first slot, from 0."""
    slot_count: list[Annotated[int, Field(ge=1, le=4096)]] = _required()
    """Number of slots."""
    modcod: list[_Row] = _required()
    """Its row in `modcods`, from 0."""
    plframes: list[Annotated[int, Field(ge=1, le=2**28 - 1)] | None] = _optional()
    """Whole physical-layer frames that it carries, which give its rate. Format 5 only."""


class SignallingColumns(SegmentColumns):
    """The slots that beams keep for the time plan: at most one row for a beam, in their order."""


class GrantColumns(Table):
    """Users' parts of segments, in the order of their segments. Every segment has one or more."""

    links: ClassVar = {"segment": "segments", "user": "users"}

    segment: list[_Row] = _required()
    """Its row in `segments`, from 0."""
    user: list[_Row] = _required()
    """Its row in `users`, from 0."""
    share: list[Annotated[float, Field(ge=0, le=1)]] = _required()
    """Fraction of the segment that carries the user's packets."""
    snir_db: list[float] = _required()
    """SNIR at the user's own position, in dB."""
    worst_snir_db: list[float | None] = _optional()
    """The least that any stated error or instant makes of it, in dB; absent if there are none."""


class EvaluatedUserColumns(Table):
    """Each user's rate, and the link budget of the segment in which it has the least margin.

    The budget's values are null for a user that the plan does not serve.
    """

    id: list[str] = _required(MAX_COLUMN_USERS)
    """The user."""
    rate_bps: list[float] = _required(MAX_COLUMN_USERS)
    """Rate delivered, in bit/s. A segment whose MODCOD does not close delivers nothing."""
    planned_rate_bps: list[float] = _required(MAX_COLUMN_USERS)
    """Rate if all its MODCODs closed, in bit/s."""
    unserved_reason: list[str | None] = _required(MAX_COLUMN_USERS)
    """The plan's reason, `link_does_not_close` or `below_min_elevation`; null if it is served."""
    elevation_deg: list[float] = _required(MAX_COLUMN_USERS)
    """Elevation of the satellite, in degrees."""
    range_m: list[float] = _required(MAX_COLUMN_USERS)
    """Slant range, in metres."""
    frame: list[_Frame | None] = _required(MAX_COLUMN_USERS)
    """Index of the frame."""
    beam_index: list[_BeamIndex | None] = _required(MAX_COLUMN_USERS)
    """Number of the beam in the lattice."""
    modcod: list[str | None] = _required(MAX_COLUMN_USERS)
    """Name of the MODCOD."""
    snr_db: list[float | None] = _required(MAX_COLUMN_USERS)
    """Signal over noise, in dB."""
    inr_db: list[float | None] = _required(MAX_COLUMN_USERS)
    """Interference over noise, in dB; null too when no other beam is lit."""
    snir_db: list[float | None] = _required(MAX_COLUMN_USERS)
    """Signal over noise plus interference, in dB."""
    margin_db: list[float | None] = _required(MAX_COLUMN_USERS)
    """SNIR above the MODCOD's threshold, in dB. It includes the ACM margin."""
    worst_snir_db: list[float | None] = _optional(MAX_COLUMN_USERS)
    """That SNIR at the worst stated error and instant, in dB; absent if there are none."""
    availability_percent: list[float | None] = _optional(MAX_COLUMN_USERS)
    """Part of an average year in which all its planned MODCODs close, in percent; on request."""
    most_robust_availability_percent: list[float | None] = _optional(MAX_COLUMN_USERS)
    """The same for the most robust MODCOD, on its best link."""
    revisit_s: list[float | None] = _optional(MAX_COLUMN_USERS)
    """Longest time between the starts of dwells that deliver, in seconds; null with none."""
    carrier: list[_Carrier | None] = _optional(MAX_COLUMN_USERS)
    """Its carrier's place in `payload.carriers`; absent if the payload lists none."""
    modulator: list[_Modulator | None] = _optional(MAX_COLUMN_USERS)
    """The modulator that feeds that beam; absent unless the payload is transparent."""


class InterfererColumns(Table):
    """The beams that cost each user most, in the order of the users and then strongest first."""

    links: ClassVar = {"user": "users"}

    user: list[_Row] = _required()
    """Its row in the evaluation's `users`, from 0."""
    frame: list[_Frame] = _required()
    """Index of the frame."""
    beam_index: list[_BeamIndex] = _required()
    """Number of the beam in the lattice."""
    inr_db: list[float] = _required()
    """Its power at the user over the noise, in dB."""
    carrier: list[_Carrier] = _optional()
    """Its place in `payload.carriers`; absent if the payload lists none."""
