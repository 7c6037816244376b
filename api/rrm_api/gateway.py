"""The schedule of the gateway's modulators."""

from typing import Literal

from pydantic import AwareDatetime

from rrm_api.base import Model
from rrm_api.plans import Plan, UnservedReason
from rrm_api.system import Carrier, Fecframe


class GatewayRequest(Model):
    """A plan to put on the air."""

    plan: Plan
    """The plan. It is refused unless it keeps the guarantees with its powers as uploaded."""
    previous_plan: Plan | None = None
    """The plan whose schedule the gateway holds. With it, only what changed is given."""
    activation_time: AwareDatetime | None = None
    """When it takes effect, in RFC 3339 with an offset; null for the start of any validity."""


class GatewayShare(Model):
    """A user's part of a segment."""

    id: str
    """The user."""
    share: float
    """Fraction of the segment that carries its packets."""


class GatewaySignalling(Model):
    """A run of slots that carries the time plan."""

    first_slot: int
    """Number of the first slot, from 0. Under format 5 it gives only the order."""
    slot_count: int
    """Number of slots."""
    modcod: str
    """Name of the MODCOD."""
    fecframe: Fecframe
    """Its FECFRAME size."""
    pls_code: int | None
    """Its 8-bit PLS code, with pilots off; null for a MODCOD that is not standard."""
    vlsnr_index: int | None
    """Its VL-SNR header index; null for other modes."""
    plframes: int | None
    """Whole physical-layer frames to send; null where the plan counts only slots."""


class GatewaySegment(GatewaySignalling):
    """A run of slots that carries traffic in one MODCOD."""

    users: list[GatewayShare]
    """Who shares it."""


class ModulatorDwell(Model):
    """What a modulator sends in one frame."""

    frame: int
    """Position in the cycle, from 0."""
    start_s: float
    """Its start at the satellite, in seconds after the start of the cycle."""
    beam_index: int
    """The beam that radiates it."""
    carrier: int
    """That beam's place in `carriers`."""
    plheader_symbols: int
    """Length of every physical-layer header in it, in symbols; 0 under ideal framing."""
    postamble_symbols: int
    """Length of its postamble, in symbols; 0 under ideal framing."""
    signalling: GatewaySignalling | None
    """The slots kept for the time plan; null if it keeps none."""
    segments: list[GatewaySegment]
    """Its traffic, in time order. What they and signalling leave is filled with dummy frames."""


class ModulatorSchedule(Model):
    """One modulator's cycle."""

    modulator: int
    """Its number, from 0. On a regenerative payload, a beam's place in its frame of the table."""
    dwells: list[ModulatorDwell]
    """In time order. With `previous_plan`, only those that are new or differ."""
    dropped_frames: list[int]
    """The frames in which it had a dwell in `previous_plan`, and now has none."""


class UserDwell(Model):
    """One segment that carries a user's packets."""

    frame: int
    """Position in the cycle, from 0."""
    start_s: float
    """The dwell's start at the satellite, in seconds after the start of the cycle."""
    modulator: int
    """The modulator that sends it."""
    beam_index: int
    """The beam that radiates it."""
    modcod: str
    """Name of the MODCOD."""
    fecframe: Fecframe
    """Its FECFRAME size."""
    rate_bps: float
    """What it adds to the user's rate, in bit/s."""


class UserSchedule(Model):
    """One terminal's cycle."""

    id: str
    """The user."""
    rate_bps: float
    """Rate over the whole cycle, in bit/s."""
    unserved_reason: UnservedReason | None
    """Why it gets nothing; null if it is served."""
    carrier: int | None
    """The place in `carriers` to tune to; null if it is not served."""
    dwells: list[UserDwell]
    """In time order."""


class GatewaySchedule(Model):
    """Each modulator's dwells, and each terminal's. Run it only while `table_id` is in force."""

    plan_id: str
    """The plan."""
    base_plan_id: str | None
    """The plan whose schedule this changes; null for a whole schedule."""
    table_id: str | None
    """The table that must be on board, as an upload gives it; null if no table holds the plan."""
    activation_time: AwareDatetime | None
    """When it takes effect; null for as soon as that table is in force."""
    processing: Literal["regenerative", "transparent"]
    """The payload's. A regenerative payload's modulators are on board."""
    symbol_rate_baud: float
    """Symbol rate, in baud."""
    roll_off: float
    """Of every carrier, as a fraction."""
    carriers: list[Carrier]
    """The payload's. With none, carrier 0 is the one at its `frequency_hz`."""
    framing: Literal["ideal", "dvb-s2x-format-5"]
    """The framing that the plan counted on."""
    cycle_s: float
    """Length of the hopping cycle, in seconds."""
    dwell_s: float
    """Length of one dwell, in seconds, with its postamble and guard time."""
    slots_per_frame: int
    """Number of slots in a frame."""
    symbols_per_slot: int
    """Number of symbols in a slot."""
    guard_symbols: int
    """Switching guard at the end of each dwell, in symbols; 0 under ideal framing."""
    removed_users: list[str]
    """The users of `previous_plan` that have left."""
    modulators: list[ModulatorSchedule]
    """Those that have dwells, by rising number. With `previous_plan`, only those that change."""
    users: list[UserSchedule]
    """Every user, in the plan's order. With `previous_plan`, only those that are new or differ."""
