"""CCSDS space packets with PUS-C telecommand headers."""

import binascii
import struct
from dataclasses import dataclass
from typing import NamedTuple

from rrm_core.model.errors import InputError
from rrm_core.telecommand.fields import TelecommandError

_HEADERS = struct.Struct(">HHHBBBH")
_PRIMARY_OCTETS, _CRC_OCTETS = 6, 2
OVERHEAD_OCTETS = _HEADERS.size + _CRC_OCTETS
_TELECOMMAND_WITH_SECONDARY_HEADER = 0x1800
_UNSEGMENTED = 0xC000
_PUS_C_ALL_ACKNOWLEDGEMENTS = 0x2F
SEQUENCE_COUNTS = 0x4000
LEAST_PACKET_OCTETS = 32
_RANGES = {
    "apid": (0, 2046),
    "service_type": (128, 255),
    "source_id": (0, 65_535),
    "first_sequence_count": (0, SEQUENCE_COUNTS - 1),
    "max_packet_octets": (LEAST_PACKET_OCTETS, 65_542),
}


class Address(NamedTuple):
    apid: int
    service_type: int
    source_id: int


@dataclass(frozen=True, kw_only=True)
class PacketOptions:
    apid: int = 1
    service_type: int = 200
    source_id: int = 0
    first_sequence_count: int = 0
    max_packet_octets: int = 1016

    @property
    def address(self) -> Address:
        return Address(self.apid, self.service_type, self.source_id)

    def check(self) -> None:
        for name, (low, high) in _RANGES.items():
            if not low <= getattr(self, name) <= high:
                raise InputError(name, f"must be from {low} to {high}")


class Packet(NamedTuple):
    address: Address
    sequence_count: int
    subtype: int
    data: bytes


def _crc(octets: bytes) -> bytes:
    """CRC-16/CCITT-FALSE."""
    return binascii.crc_hqx(octets, 0xFFFF).to_bytes(_CRC_OCTETS)


def pack_packet(packet: Packet) -> bytes:
    octets = _HEADERS.pack(
        _TELECOMMAND_WITH_SECONDARY_HEADER | packet.address.apid,
        _UNSEGMENTED | packet.sequence_count % SEQUENCE_COUNTS,
        OVERHEAD_OCTETS + len(packet.data) - _PRIMARY_OCTETS - 1,
        _PUS_C_ALL_ACKNOWLEDGEMENTS,
        packet.address.service_type,
        packet.subtype,
        packet.address.source_id,
    )
    return octets + packet.data + _crc(octets + packet.data)


def _stated_octets(start: bytes) -> int:
    return int.from_bytes(start[4:_PRIMARY_OCTETS]) + _PRIMARY_OCTETS + 1


def unpack_packet(octets: bytes, field: str) -> Packet:
    if len(octets) < OVERHEAD_OCTETS or len(octets) != _stated_octets(octets):
        raise TelecommandError(
            field, f"is damaged: its header does not fit its {len(octets)} octets"
        )
    if _crc(octets[:-_CRC_OCTETS]) != octets[-_CRC_OCTETS:]:
        raise TelecommandError(field, "is damaged: its CRC does not match")
    identity, sequence, _, version, service_type, subtype, source_id = _HEADERS.unpack_from(octets)
    if identity & 0xF800 != _TELECOMMAND_WITH_SECONDARY_HEADER or version >> 4 != 2:
        raise TelecommandError(field, "is foreign: it is not a PUS-C telecommand")
    address = Address(identity & 0x7FF, service_type, source_id)
    return Packet(
        address, sequence % SEQUENCE_COUNTS, subtype, octets[_HEADERS.size : -_CRC_OCTETS]
    )


def split_packets(stream: bytes) -> list[bytes]:
    """A telecommand file is its packets end to end. Unpacking them finds any damage."""
    packets, at = [], 0
    while at < len(stream):
        packets.append(stream[at : at + _stated_octets(stream[at : at + _PRIMARY_OCTETS])])
        at += len(packets[-1])
    return packets
