"""CCSDS space packets with PUS-C telecommand headers."""

import binascii
import struct
from typing import NamedTuple

from rrm_core.telecommand.fields import TelecommandError

_HEADERS = struct.Struct(">HHHBBBH")
_PRIMARY_OCTETS, _CRC_OCTETS = 6, 2
OVERHEAD_OCTETS = _HEADERS.size + _CRC_OCTETS
_TELECOMMAND_WITH_SECONDARY_HEADER = 0x1800
_UNSEGMENTED = 0xC000
_PUS_C_ALL_ACKNOWLEDGEMENTS = 0x2F
SEQUENCE_COUNTS = 0x4000


class Address(NamedTuple):
    apid: int
    service_type: int
    source_id: int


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
