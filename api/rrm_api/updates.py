"""Update requests."""

from typing import Annotated, Literal

from pydantic import Field

from rrm_api.antennas import ElementGain, Elements
from rrm_api.base import MAX_USERS, CarrierList, Model, UserId
from rrm_api.evaluations import UserChange
from rrm_api.plans import Plan, User
from rrm_api.pools import MAX_POOLS, Pool, PoolId
from rrm_api.sky import Limits, Orbit, Validity
from rrm_api.system import LogonArea

NullableField = Literal[
    "demand_bps", "g_over_t_db_k", "max_revisit_s", "carriers", "acm_margin_db", "pool"
]
# Null cannot mean this: a table has a cell for every row, and clients send null for what is unset.
ResetList = Annotated[list[NullableField], Field(max_length=6)]


class UserPatch(UserChange):
    """New values for one of the plan's users. A field that is absent or null keeps its value."""

    demand_bps: float | None = Field(default=None, ge=0, le=1e13)
    """Most that the user can use, in bit/s."""
    committed_bps: float | None = Field(default=None, ge=0, le=1e13)
    """Rate to meet before anything else is shared out, in bit/s, as far as it is demanded."""
    weight: float | None = Field(default=None, ge=1e-6, le=1e6)
    """Claim on capacity, as a ratio."""
    priority: int | None = Field(default=None, ge=-1_000_000, le=1_000_000)
    """Commitments and revisit bounds of a higher priority are met first."""
    max_revisit_s: float | None = Field(default=None, gt=0, le=1e6)
    """Most time from the start of one of its dwells to the next, in seconds."""
    carriers: CarrierList | None = None
    """The places in `payload.carriers` that it can receive, from 0."""
    pool: PoolId | None = None
    """The id of the pool that it joins. To leave one, name `pool` in `reset`."""
    reset: ResetList | None = None
    """Fields to put back to null, their default: `demand_bps` here lifts the user's demand."""


class Measurement(Model):
    """What a terminal measured while the plan was on the air."""

    id: UserId
    """The user."""
    snir_db: float = Field(ge=-1000, le=1000)
    """Its Es/N0, with interference, in dB."""
    frame: int | None = Field(default=None, ge=0, le=255)
    """Index of the frame that it measured; null for its link with the least margin."""


class UpdateRequest(Model):
    """A plan, and what has changed since: users, their links, the payload or the time."""

    plan: Plan
    """The plan in force."""
    upsert: list[User] = Field(default_factory=list, max_length=MAX_USERS, fail_fast=True)
    """Users that join, or that wholly replace the user with their id."""
    remove: list[UserId] = Field(default_factory=list, max_length=MAX_USERS, fail_fast=True)
    """Ids of users that leave."""
    elements: Elements | None = None
    """All the array's elements as they now are, as when some have failed; null for no change."""
    element_gain: ElementGain | None = None
    """Their gain as it now is; null for no change."""
    validity: Validity | None = None
    """The period to move the plan on to; null for no change."""
    orbit: Orbit | None = None
    """Newer elements or states; null for no change."""
    report_stages: bool = False
    """Whether to give the planner's stages in `summary.stages`. It changes nothing else."""
    patch: list[UserPatch] = Field(default_factory=list, max_length=MAX_USERS, fail_fast=True)
    """Users of which only the fields given change. It applies after `upsert`."""
    measurements: list[Measurement] = Field(
        default_factory=list, max_length=MAX_USERS, fail_fast=True
    )
    """Reported SNIRs, from which the users' `attenuation_db` is worked out."""
    measurement_noise_db: float = Field(default=0.5, ge=0, le=10)
    """The most by which a report may be wrong, in dB."""
    unknown_ids: Literal["refuse", "report"] = "refuse"
    """Whether an id in `patch`, `measurements` or `remove` that no user has refuses the update,
    or is skipped and listed in `changes.skipped_ids`."""
    max_beam_changes: int | None = Field(default=None, ge=0, le=2**31 - 1)
    """Most beams to light, darken or give another power; null for no limit."""
    rf_power_w: float | None = Field(default=None, ge=1e-3, le=1e6)
    """The payload's RF power from now on, in watts; null for no change."""
    max_active_beams: int | None = Field(default=None, ge=1, le=16_384)
    """Most beams lit in one frame from now on; null for no change."""
    acm_margin_db: float | None = Field(default=None, ge=0, le=30)
    """The link's ACM margin from now on, in dB; null for no change."""
    limits: Limits | None = None
    """Flux limits in the place of the plan's; `{}` for none, and null for no change."""
    logon_areas: list[LogonArea] | None = Field(default=None, max_length=256)
    """Logon areas in the place of the plan's; `[]` for none, and null for no change."""
    pools: list[Pool] | None = Field(default=None, max_length=MAX_POOLS)
    """Pools in the place of the plan's, matched by id; `[]` for none, and null for no change."""
