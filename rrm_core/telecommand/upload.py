"""Begin, load, commit: a table in packets, of which no part can be activated alone."""

import struct
import zlib
from collections import Counter
from collections.abc import Sequence

from rrm_core.model.errors import LimitError
from rrm_core.telecommand.fields import TelecommandError
from rrm_core.telecommand.packets import (
    OVERHEAD_OCTETS,
    Address,
    Packet,
    pack_packet,
    unpack_packet,
)

MAX_PACKETS = 200_000
BEGIN, LOAD, COMMIT = 1, 2, 3
SUMMARY = struct.Struct(">III")  # upload id, table octets, load packets
PLACE = struct.Struct(">II")  # upload id, number of this load packet
_ID_OCTETS = 4


def _upload_id(table: bytes) -> int:
    # Over the whole table, its own checksum included, a CRC would barely depend on the content.
    return zlib.crc32(table[:-4])


def load_room(max_packet_octets: int) -> int:
    """The table's octets that one load can carry."""
    return max_packet_octets - OVERHEAD_OCTETS - PLACE.size


def pack_upload(
    table: bytes, address: Address, first_count: int, max_octets: int, count_step: int = 1
) -> list[bytes]:
    room, upload_id = load_room(max_octets), _upload_id(table)
    starts = range(0, len(table), room)
    if len(starts) + 2 > MAX_PACKETS:
        raise LimitError("max_packet_octets", f"is too small: the limit is {MAX_PACKETS:,} packets")
    summary = SUMMARY.pack(upload_id, len(table), len(starts))
    loads = (
        (LOAD, PLACE.pack(upload_id, k) + table[at : at + room]) for k, at in enumerate(starts)
    )
    parts = [(BEGIN, summary), *loads, (COMMIT, summary)]
    return [
        pack_packet(Packet(address, first_count + row * count_step, subtype, data))
        for row, (subtype, data) in enumerate(parts)
    ]


def split_uploads(packets: Sequence[bytes]) -> list[range]:
    """Where each upload lies in several that were sent one after another."""
    ends = [row + 1 for row, octets in enumerate(packets[:-1]) if octets[8:9] == bytes([COMMIT])]
    return list(map(range, [0, *ends], [*ends, len(packets)]))


def unpack_upload(octets: Sequence[bytes], first_row: int = 0) -> bytes:
    """The table's octets. Raises TelecommandError, naming the packet at fault."""
    fields = [f"packets[{first_row + row}]" for row in range(len(octets))]
    packets = list(map(unpack_packet, octets, fields))
    if not packets:
        raise TelecommandError("packets", "there are none")
    ours = Counter((p.address, p.data[:_ID_OCTETS]) for p in packets).most_common(1)[0][0]
    row_of: dict[tuple[int, int], int] = {}
    for row, packet in enumerate(packets):
        key = _place_in_upload(packet, ours, fields[row])
        if row_of.setdefault(key, row) != row:
            raise TelecommandError(
                fields[row], f"is repeated: it is the same part as {fields[row_of[key]]}"
            )
    for subtype, name in ((BEGIN, "begin"), (COMMIT, "commit")):
        if (subtype, 0) not in row_of:
            raise TelecommandError("packets", f"the {name} packet is missing")
    summary = packets[row_of[BEGIN, 0]].data
    upload_id, table_octets, loads = SUMMARY.unpack(summary)
    for number in range(loads):
        if (LOAD, number) not in row_of:
            raise TelecommandError(
                "packets", f"load packet {number} of 0 to {loads - 1} is missing"
            )
    for row, (key, due) in enumerate(zip(row_of, sorted(row_of), strict=True)):
        if key != due:
            raise TelecommandError(
                fields[row], "is out of order: send begin, the loads in turn, commit"
            )
    table = b"".join(packet.data[PLACE.size :] for packet in packets[1:-1])
    found = packets[-1].data, len(packets) - 2, len(table), _upload_id(table)
    if found != (summary, loads, table_octets, upload_id):
        raise TelecommandError(
            "packets", "the upload is damaged: it is not what its begin packet says"
        )
    return table


def _place_in_upload(packet: Packet, ours: tuple[Address, bytes], field: str) -> tuple[int, int]:
    if packet.address != ours[0]:
        raise TelecommandError(
            field,
            f"is foreign: its APID, service type and source id are {tuple(packet.address)}, and "
            f"the upload's are {tuple(ours[0])}",
        )
    if packet.subtype == LOAD and len(packet.data) > PLACE.size:
        key = LOAD, PLACE.unpack_from(packet.data)[1]
    elif packet.subtype in (BEGIN, COMMIT) and len(packet.data) == SUMMARY.size:
        key = packet.subtype, 0
    else:
        raise TelecommandError(field, "is foreign: it is not a begin, load or commit packet")
    if packet.data[:_ID_OCTETS] != ours[1]:
        raise TelecommandError(field, "is foreign: it belongs to another upload")
    return key
