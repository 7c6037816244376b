"""Telecommand requests, their packets and their decoding."""

from typing import Annotated, Literal

from pydantic import AwareDatetime, Field

from rrm_api.base import Model
from rrm_api.plans import Plan
from rrm_api.system import Carrier, Fecframe, Payload

_Packets = Annotated[
    list[Annotated[str, Field(max_length=200_000)]], Field(max_length=200_000, fail_fast=True)
]


class TelecommandRequest(Model):
    """A plan to upload, and how to address its packets."""

    plan: Plan
    """The plan. It is refused unless it keeps the guarantees with its powers as uploaded."""
    previous_plan: Plan | None = None
    """The plan on board. With it, only the difference is sent."""
    activation_time: AwareDatetime | None = None
    """When the table takes effect, in RFC 3339 with an offset.

    Null for the start of the plan's validity or, if it has none, the cycle after commit.
    """
    apid: int = Field(default=1, ge=0, le=2046)
    """Application process id."""
    service_type: int = Field(default=200, ge=128, le=255)
    """PUS service type, from the mission-specific range."""
    source_id: int = Field(default=0, ge=0, le=65_535)
    """PUS source id."""
    first_sequence_count: int = Field(default=0, ge=0, le=16_383)
    """Sequence count of the first packet. Counts wrap after 16383."""
    max_packet_octets: int = Field(default=1016, ge=32, le=65_542)
    """Largest packet, in octets, with its headers and CRC."""
    uplink_rate_bps: float = Field(default=4000.0, ge=1, le=1e12)
    """Rate of the telecommand link, in bit/s, for the upload time."""


class Telecommands(Model):
    """An upload: begin, loads, commit."""

    plan_id: str
    """The plan that it carries."""
    base_plan_id: str | None
    """The plan that it must be applied to; null for a whole table."""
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
