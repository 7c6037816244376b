"""Telecommand requests, their packets and their decoding."""

from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from rrm_api.base import Model
from rrm_api.plans import Plan
from rrm_api.system import Carrier, Fecframe, Payload

_Packets = Annotated[
    list[Annotated[str, Field(max_length=200_000)]], Field(max_length=200_000, fail_fast=True)
]


class PacketFormat(Model):
    """How packets are addressed, and how large they may be."""

    apid: int = Field(default=1, ge=0, le=2046)
    """Application process id."""
    service_type: int = Field(default=200, ge=128, le=255)
    """PUS service type, from the mission-specific range."""
    source_id: int = Field(default=0, ge=0, le=65_535)
    """PUS source id."""
    max_packet_octets: int = Field(default=1016, ge=32, le=65_542)
    """Largest packet, in octets, with its headers, its CRC and any time tag."""


class TimeTags(Model):
    """When an on-board schedule is to release the packets (PUS service 11)."""

    release_time: AwareDatetime
    """When the first packet is released, in RFC 3339 with an offset."""
    release_spacing_s: float = Field(default=0.1, ge=0.001, le=3600)
    """Time from each packet's release to the next, in seconds, which keeps them in order."""
    clock_epoch: AwareDatetime | None = None
    """When the on-board clock read 0, counting no leap seconds; null for the start of 1970."""
    sub_schedule_id: int = Field(default=1, ge=0, le=255)
    """The sub-schedule that holds them."""
    scheduler_apid: int | None = Field(default=None, ge=0, le=2046)
    """Application process id of the schedule; null for that of the packets."""
    scheduler_sequence_count: int = Field(default=0, ge=0, le=16_383)
    """Sequence count of the first wrapper, if the schedule has an APID of its own."""


class TelecommandRequest(PacketFormat):
    """A plan to upload, and how to address its packets."""

    plan: Plan
    """The plan. It is refused unless it keeps the guarantees with its powers as uploaded."""
    previous_plan: Plan | None = None
    """The plan on board. With it, only the difference is sent."""
    activation_time: AwareDatetime | None = None
    """When the table takes effect, in RFC 3339 with an offset.

    Null for the start of the plan's validity or, if it has none, the cycle after commit.
    """
    first_sequence_count: int = Field(default=0, ge=0, le=16_383)
    """Sequence count of the first packet. Counts wrap after 16383."""
    uplink_rate_bps: float = Field(default=4000.0, ge=1, le=1e12)
    """Rate of the telecommand link, in bit/s, for the upload time."""
    previous_activation_time: AwareDatetime | None = None
    """When `previous_plan` was told to take effect; null for the start of any validity.

    A difference that would take effect before that is refused.
    """
    previous_packets: _Packets | None = None
    """In the place of both: the uploads on board, a whole table and then up to 63 differences."""
    allow_whole_table: bool = False
    """Send the whole table where a difference would be no smaller, or cannot be made."""
    time_tags: TimeTags | None = None
    """With these, each packet is wrapped in a TC[11,4]."""


class Telecommands(Model):
    """An upload: begin, loads, commit."""

    plan_id: str
    """The plan that it carries."""
    base_plan_id: str | None
    """The plan that it must be applied to; null for a whole table. A transparent payload's
    `previous_packets` name no plan, so with those it is the table's id."""
    lattice_fingerprint: str
    """The lattice that it is for, in hexadecimal."""
    table_octets: int
    """Size of the table or the difference, in octets."""
    total_octets: int
    """Size of all packets, in octets."""
    upload_time_s: float
    """Time to send them at `uplink_rate_bps`, in seconds, without transfer frames or coding."""
    next_sequence_count: int
    """The `first_sequence_count` for the next upload."""
    packets: list[str]
    """Space packets in hexadecimal, in the order to send them."""
    table_id: str | None = None
    """The table that it leaves on board, as a gateway's schedule names it."""
    activation_time: AwareDatetime | None = None
    """When that takes effect; null for the cycle after commit."""
    next_scheduler_sequence_count: int | None = None
    """The `scheduler_sequence_count` for the next upload; null unless the schedule has its APID."""


class CommandArguments(Model):
    """Named as in the XTCE definition. Only the command's own are present."""

    upload_id: int = Field(json_schema_extra={"format": "int64"})
    """The table's checksum, in every command."""
    table_octets: int | None = None
    """Size of the table, in begin and commit."""
    load_count: int | None = None
    """Number of loads, in begin and commit."""
    load_number: int | None = None
    """A load's number, from 0."""
    data_octets: int | None = None
    """Size of its `data`."""
    data: str | None = None
    """Its part of the table, in hexadecimal."""


class Command(Model):
    """One command for a mission control system to send."""

    name: str
    """Its full name in the XTCE definition."""
    arguments: CommandArguments
    """Their values."""
    release_time: AwareDatetime | None
    """When the on-board schedule is to release it; null to send it for immediate execution."""


class CommandList(Model):
    """An upload as commands: begin, loads, commit."""

    plan_id: str
    """The plan that it carries."""
    base_plan_id: str | None
    """As in an upload of packets; null for a whole table."""
    table_id: str
    """The table that it leaves on board, as a gateway's schedule names it."""
    activation_time: AwareDatetime | None
    """When that takes effect; null for the cycle after commit."""
    commands: list[Command]
    """In the order to send them."""


class DecodingRequest(Model):
    """The packets of one upload. A difference needs its base too, in either form."""

    packets: _Packets
    """Space packets in hexadecimal."""
    previous_plan: Plan | None = None
    """The plan that a difference applies to."""
    previous_packets: _Packets | None = None
    """Or the uploads that led to it: a whole table, then up to 63 differences."""
    payload: Payload | None = None
    """If given, a table for any other lattice is refused."""


class TableSegment(Model):
    """A run of slots with one MODCOD."""

    first_slot: int
    """Number of the first slot, from 0."""
    slot_count: int
    """Number of slots."""
    modcod: str
    """Name of the MODCOD."""
    fecframe: Fecframe
    """Its FECFRAME size."""
    pls_code: int
    """Its 8-bit PLS code, with pilots off."""
    vlsnr_index: int | None
    """Its VL-SNR header index; null for other modes."""
    plframes: int | None = None
    """Whole physical-layer frames that it carries; absent if the table does not count them."""


class TableBeam(Model):
    """A lit beam."""

    beam_index: int
    """Its number in the lattice."""
    power_w: float
    """RF power, in watts."""
    segments: list[TableSegment]
    """Its segments, in time order. A transparent payload's table has none."""
    logon: bool = False
    """True, with no segments, for a beam that is lit only so that terminals can log on."""
    carrier: int = 0
    """Its place in `carriers`; absent if the table lists none."""
    signalling: TableSegment | None = None
    """The slots kept for the time plan; absent if it keeps none."""
    idle: bool = False
    """True, with no segments or signalling, for a beam that an update left lit for nobody."""
    modulator: int | None = None
    """The gateway's modulator that feeds it, from 0; absent unless the payload is transparent."""


class TableFrame(Model):
    """One dwell."""

    index: int
    """Position in the cycle, from 0."""
    beams: list[TableBeam]
    """The lit beams, by rising index."""


class DecodedTable(Model):
    """The table that an upload leaves on board."""

    format_version: int
    """Version of the binary layout."""
    plan_id: str
    """The plan that it came from. A transparent payload's table has its `table_id` here."""
    base_plan_id: str | None
    """The same of the table that it was a difference from; null for a whole table."""
    lattice_fingerprint: str
    """The lattice that it is for, in hexadecimal."""
    activation_time: AwareDatetime | None
    """When it takes effect; null for the cycle after commit."""
    symbol_rate_baud: float
    """Symbol rate, in baud."""
    slots_per_frame: int
    """Number of slots in a frame."""
    symbols_per_slot: int
    """Number of symbols in a slot."""
    framing: Literal["ideal", "dvb-s2x-format-5"]
    """The framing that the plan counted on."""
    postamble_symbols: int
    """Postamble, in symbols; 0 under ideal framing."""
    guard_symbols: int
    """Switching guard, in symbols; 0 under ideal framing."""
    frames: list[TableFrame]
    """Every frame of the cycle."""
    carriers: list[Carrier] = Field(default_factory=list)
    """The payload's carriers; absent if it has only that at its `frequency_hz`."""
    table_id: str | None = None
    """A digest of what the payload does, as a gateway's schedule names it."""
    warnings: list[str] = Field(default_factory=list)
    """Why a receiver might refuse it today; absent if there is no reason."""
