"""Plan requests and plans."""

from typing import Literal

from pydantic import Field

from rrm_api.base import MAX_CARRIERS, MAX_FRAMES, MAX_USERS, CarrierList, Model, UserId
from rrm_api.pools import MAX_POOLS, Pool, PoolId, PoolRate
from rrm_api.sky import Limits, Validity
from rrm_api.system import (
    Fecframe,
    Link,
    LogonArea,
    Options,
    Payload,
    Satellite,
    Superframe,
    Terminal,
)

UnservedReason = Literal[
    "below_min_elevation",
    "outside_scan",
    "link_does_not_close",
    "no_capacity",
    "no_demand",
    "faint_user_budget",
    "outside_beams",
    "flux_limit",
]


class User(Model):
    """An active terminal."""

    id: UserId
    """Any text that no other user has."""
    latitude_deg: float = Field(ge=-90, le=90)
    """WGS84 latitude, in degrees north."""
    longitude_deg: float = Field(ge=-180, le=360)
    """WGS84 longitude, in degrees east (-180 to 180, or 0 to 360)."""
    altitude_m: float = Field(default=0.0, ge=-1000, le=100e3)
    """Height above the ellipsoid, in metres."""
    attenuation_db: float = Field(default=0.0, ge=0, le=200)
    """Fade on the downlink, in dB (0 or positive)."""
    g_over_t_db_k: float | None = Field(default=None, ge=-60, le=70)
    """Receive G/T, in dB/K; null for that of `terminal`."""
    demand_bps: float | None = Field(default=None, ge=0, le=1e13)
    """Most that the user can use, in bit/s; null for all it can get."""
    committed_bps: float = Field(default=0.0, ge=0, le=1e13)
    """Rate to meet before anything else is shared out, in bit/s, as far as it is demanded."""
    weight: float = Field(default=1.0, ge=1e-6, le=1e6)
    """Claim on capacity, as a ratio: twice a neighbour's weight gets twice its rate."""
    priority: int = Field(default=0, ge=-1_000_000, le=1_000_000)
    """Commitments and revisit bounds of a higher priority are met first."""
    max_revisit_s: float | None = Field(default=None, gt=0, le=1e6)
    """Most time from the start of one of its dwells to the next, in seconds; null for the usual."""
    position_error_m: float = Field(default=0.0, ge=0, le=1e6)
    """How far it may be from its stated position while the plan is valid, in metres."""
    carriers: CarrierList | None = None
    """The places in `payload.carriers` that it can receive, from 0; null for all."""
    acm_margin_db: float | None = Field(default=None, ge=0, le=30)
    """Its own margin over each MODCOD's threshold, in dB; null for that of `link`."""
    pool: PoolId | None = None
    """The id of the one of `pools` whose rates it shares; null for none."""


class System(Model):
    """The sections that requests and plans of both forms share."""

    satellite: Satellite
    """Where the satellite is."""
    payload: Payload
    """What it carries."""
    superframe: Superframe = Field(default_factory=Superframe)
    """The hopping cycle."""
    terminal: Terminal = Field(default_factory=Terminal)
    """The users' usual terminal."""
    link: Link = Field(default_factory=Link)
    """Margins and MODCODs."""
    logon_areas: list[LogonArea] = Field(default_factory=list, max_length=256)
    """Where terminals that are not yet active must hear a beam."""
    validity: Validity | None = None
    """When the plan holds. Required with an orbit."""
    limits: Limits | None = None
    """Power flux density limits; null for none."""
    options: Options = Field(default_factory=Options)
    """How to plan."""
    pools: list[Pool] = Field(default_factory=list, max_length=MAX_POOLS, fail_fast=True)
    """Groups of users that share a committed and a maximum rate."""


class PlanRequest(System):
    """The system and its active users."""

    users: list[User] = Field(max_length=MAX_USERS, fail_fast=True)
    """Up to 200,000 users, or none."""
    report_stages: bool = False
    """Whether to give the planner's stages in `summary.stages`. It changes nothing else."""


class PlannedUser(User):
    """A user, and what the plan gives it."""

    rate_bps: float = Field(ge=0)
    """Rate over the whole superframe, in bit/s."""
    unserved_reason: UnservedReason | None = None
    """Why the user gets nothing; null if it is served."""
    atmospheric_loss_db: float = Field(default=0.0, ge=0, le=200)
    """The median day's loss that was planned for, beside `attenuation_db`, in dB."""


class SegmentUser(Model):
    """A user's part of a segment."""

    id: UserId
    """The user."""
    share: float = Field(ge=0, le=1)
    """Fraction of the segment that carries its packets."""
    snir_db: float
    """SNIR at the user's own position, in dB."""
    worst_snir_db: float | None = None
    """The least that any stated error or instant makes of it, in dB; absent if there are none."""


class _SlotRun(Model):
    """What a segment and a beam's signalling both state."""

    first_slot: int = Field(ge=0, le=4095)
    """Number of the first slot, from 0."""
    slot_count: int = Field(ge=1, le=4096)
    """Number of slots."""
    modcod: str = Field(max_length=64)
    """Name of the MODCOD."""
    fecframe: Fecframe
    """FECFRAME size of the MODCOD."""
    plframes: int | None = Field(default=None, ge=1, le=2**28 - 1)
    """Whole physical-layer frames that it carries, which give its rate. Format 5 only."""


class Segment(_SlotRun):
    """A run of slots with one MODCOD."""

    users: list[SegmentUser] = Field(min_length=1, fail_fast=True)
    """Who shares the segment."""


class Signalling(_SlotRun):
    """The slots that a dwell keeps for the time plan, which a terminal must read to log on."""


class Beam(Model):
    """A lattice beam that is lit in a frame."""

    beam_index: int = Field(ge=0, le=2**31 - 1)
    """Number of the beam in the payload's lattice."""
    u: float
    """Eastward direction cosine of its centre."""
    v: float
    """Northward direction cosine of its centre."""
    power_w: float = Field(ge=1e-12)
    """RF power, in watts."""
    segments: list[Segment] = Field(fail_fast=True)
    """Its segments, in time order. Slots outside them carry no traffic."""
    logon: bool = False
    """True, with no segments, for a beam that is lit only for `logon_areas`."""
    carrier: int = Field(default=0, ge=0, lt=MAX_CARRIERS)
    """Its place in `payload.carriers`; absent if the payload lists none."""
    signalling: Signalling | None = None
    """Apart from its segments; absent unless `logon_areas` need this beam."""
    idle: bool = False
    """True, with no segments or signalling, for a beam that an update left lit for nobody."""
    modulator: int | None = Field(default=None, ge=0, le=16_383)
    """The gateway's modulator that feeds it, from 0; absent unless the payload is transparent."""


class Frame(Model):
    """One dwell of the hopping cycle."""

    index: int = Field(ge=0, le=255)
    """Position in the cycle, from 0."""
    beams: list[Beam] = Field(fail_fast=True)
    """The lit beams; empty for a dark frame."""


class ShortArea(Model):
    """Where capacity is short: a circle round neighbours whose commitments are missed."""

    latitude_deg: float
    """Of its centre, in degrees north."""
    longitude_deg: float
    """Of its centre, in degrees east."""
    radius_m: float
    """Its radius on the ground, in metres."""
    missed_commitments: int
    """Number of those users."""
    committed_bps: float
    """Sum of their commitments, each as far as it is demanded, in bit/s."""
    unmet_committed_bps: float
    """The part of that which is not carried, in bit/s."""


class ImpossibleCommitment(Model):
    """A commitment that no plan could meet."""

    id: str
    """The user."""
    committed_bps: float
    """Its commitment, in bit/s."""
    most_bps: float
    """What it would get from one beam at the most power in every frame, in bit/s."""


class Place(Model):
    """A point on the ground."""

    latitude_deg: float
    """In degrees north."""
    longitude_deg: float
    """In degrees east."""


class LogonCoverage(Model):
    """How much of one logon area can decode a signalling frame, with the ACM margin."""

    covered_percent: float
    """Of its ground, in percent."""
    out_of_view_percent: float
    """The part below the minimum elevation or outside the scan, in percent."""
    dark_places: list[Place] = Field(fail_fast=True)
    """Up to ten places that are in view and not covered."""


class StageReport(Model):
    """What one stage of the planner reached, the work that it did, and why it stopped."""

    name: str
    """What it pursued, in words that may change."""
    reached_percent: float
    """The part of its users, ground or promised rate that the plan then served, in percent."""
    geometric_mean_rate_bps: float
    """Of the served users after it, in bit/s."""
    steps: int
    """Number of whole schedules that it made."""
    rounds: int
    """Number of rounds of moving beams in all of those."""
    stopped: Literal["met", "stalled", "out_of_work"]
    """It got all that it sought; more steps stopped helping; or it used its share of the work."""


class Summary(Model):
    """Headline figures. Percentiles and Jain's index count all users in view that want traffic."""

    throughput_bps: float
    """Sum of the users' rates, in bit/s."""
    shannon_throughput_bps: float
    """The same time shares at Shannon's rate, with no margin or framing, in bit/s."""
    served_users: int
    """Number of users with a rate above zero."""
    unserved_users: int
    """Number of users with none."""
    lit_beams: int
    """Number of lit (frame, beam) pairs."""
    lit_frames: int
    """Number of frames that light a beam."""
    rate_p5_bps: float
    """5th percentile of the users' rates, in bit/s."""
    rate_p50_bps: float
    """Median rate, in bit/s."""
    rate_p95_bps: float
    """95th percentile of the users' rates, in bit/s."""
    geometric_mean_rate_bps: float
    """Geometric mean of the served users' rates, in bit/s."""
    jain_index: float
    """Jain's fairness index of the rates: 1 when all are equal."""
    offered_demand_bps: float
    """Sum of `demand_bps` over the users that state one, in bit/s."""
    served_demand_bps: float
    """The part of the offered demand that is carried, in bit/s."""
    unmet_demand_bps: float
    """The part of the offered demand that is not, in bit/s."""
    missed_commitments: int
    """Number of users that get less than both their `committed_bps` and their `demand_bps`."""
    missed_commitment_ids: list[str] = Field(fail_fast=True)
    """Those users."""
    refinement_gain_percent: float | None = None
    """Throughput above the unrefined plan's, in percent; null where nothing was refined. With
    shared beams, both are taken before demands and promises count."""
    unmet_committed_bps: float = 0.0
    """Committed rate that is demanded and not carried, in bit/s. Absent with no commitments."""
    short_areas: list[ShortArea] = Field(default_factory=list, fail_fast=True)
    """Where that is, the most unmet first."""
    impossible_commitments: list[ImpossibleCommitment] = Field(default_factory=list, fail_fast=True)
    """Missed commitments that are beyond what the terminal could ever receive."""
    faint_user_cost_percent: float | None = Field(default=None, ge=0, le=100)
    """What serving deeply faded users takes from the others' geometric mean rate, in percent."""
    protection_cost_percent: float | None = Field(default=None, ge=0, le=100)
    """What errors and motion take from the throughput that these beams could carry, in percent."""
    missed_revisit_ids: list[str] = Field(default_factory=list, fail_fast=True)
    """Users that wait longer than their `max_revisit_s`. Absent if no user has a bound."""
    logon_coverage: list[LogonCoverage] = Field(default_factory=list, fail_fast=True)
    """For each of `logon_areas`."""
    stages: list[StageReport] = Field(default_factory=list, fail_fast=True)
    """In order, if `report_stages` asked for them. Only shared beams are planned in stages."""
    split_users: int | None = None
    """Number of users whose dwells are on several modulators. Only on a transparent payload."""
    radiated_power_w: float | None = None
    """The beams' RF power, as a mean over the cycle, in watts; null in a plan that does not say."""
    operating_power_w: float | None = Field(default=None, gt=0)
    """The RF power that each frame's beams share under `save_power`, in watts; absent if that is
    the payload's. Updates and evaluations read it."""
    pools: list[PoolRate] = Field(default_factory=list, fail_fast=True)
    """For each of `pools`, in their order. Absent if there are none."""


class BeamReference(Model):
    """A lit beam."""

    frame: int
    """Index of its frame."""
    beam_index: int
    """Its number in the lattice."""
    carrier: int = 0
    """Its place in `payload.carriers`; absent if the payload lists none."""


class LimitCost(Model):
    """What an update left undone because of its `max_beam_changes`."""

    max_beam_changes: int = Field(ge=0, le=2**31 - 1)
    """The limit."""
    geometric_mean_loss_percent: float
    """An estimate of what moving more beams would add to the geometric mean rate, in percent."""
    unserved_users: int = Field(ge=0, le=2**31 - 1)
    """Number of unserved users for whom further beams could be lit."""
    unmet_committed_bps: float
    """Committed rate that further beams could carry, in bit/s."""


class UnexplainedMeasurement(Model):
    """A report that is not simply a fade."""

    id: str
    """The user."""
    snir_db: float
    """What it reported, in dB."""
    reason: Literal["above_clear_sky", "uncertain_fade", "no_signal", "no_link", "no_dwell"]
    """The first was taken as no fade and the second followed. The others were not used."""
    clear_sky_snir_db: float | None = None
    """What its link would have with no fade, in dB; null if it had no such link."""


class Changes(Model):
    """How an updated plan differs from the one that it came from."""

    previous_plan_id: str
    """The plan that was updated."""
    added_users: list[str] = Field(fail_fast=True)
    """Users that joined."""
    removed_users: list[str] = Field(fail_fast=True)
    """Users that left."""
    updated_users: list[str] = Field(fail_fast=True)
    """Users whose position, fade or demand changed."""
    reassigned_users: list[str] = Field(fail_fast=True)
    """Users of both plans whose frames or beams are no longer the same."""
    lit_beams: list[BeamReference] = Field(fail_fast=True)
    """Beams that are newly lit."""
    darkened_beams: list[BeamReference] = Field(fail_fast=True)
    """Beams that are no longer lit."""
    kept_beams: int
    """Number of (frame, beam) pairs that are lit in both plans."""
    churn: float = Field(ge=0, le=1)
    """Fraction of the users that changed since a fresh plan was last found to be no better."""
    fresh_plan_gain_percent: float | None = None
    """A fresh plan's throughput above this one's, in percent; null unless one was compared."""
    replan_recommended: bool
    """True when a fresh plan would be clearly better."""
    replan_reason: str | None = None
    """Why it would; null if it would not."""
    retuned_users: list[str] = Field(default_factory=list, fail_fast=True)
    """Users that must change carrier. Absent if the payload lists no carriers."""
    upload_needed: bool | None = None
    """Whether the table on board would differ; null in a plan that does not say. Slots and MODCODs
    count only on a regenerative payload."""
    beam_changes: int | None = None
    """Number of beams lit, darkened or given another power; null in a plan that does not say."""
    replanned: bool | None = None
    """Whether the plan was made afresh; null in a plan that does not say."""
    rate_changed_users: list[str] = Field(default_factory=list, fail_fast=True)
    """Users of both plans whose rate is no longer the same."""
    skipped_ids: list[str] = Field(default_factory=list, fail_fast=True)
    """Ids that no user has, which `unknown_ids` as `report` passed over."""
    unexplained_measurements: list[UnexplainedMeasurement] = Field(
        default_factory=list, fail_fast=True
    )
    """In the request's order. Absent if there are none."""
    limit_cost: LimitCost | None = None
    """Absent if the update had no `max_beam_changes`. The next update reads it."""


class Plan(System):
    """A complete superframe plan: any replica can evaluate, update or export it."""

    format_version: Literal[1]
    """Version of this document's layout."""
    plan_id: str = Field(min_length=1, max_length=128)
    """Digest of the plan's content."""
    summary: Summary
    """Headline figures."""
    warnings: list[str] = Field(default_factory=list, fail_fast=True)
    """What looks unintended in the request."""
    changes: Changes | None = None
    """What an update changed; null in a fresh plan."""
    frames: list[Frame] = Field(max_length=MAX_FRAMES, fail_fast=True)
    """Every frame of the cycle, lit or not."""
    users: list[PlannedUser] = Field(max_length=MAX_USERS, fail_fast=True)
    """Every user, in request order."""
