"""Packets wrapped in PUS TC[11,4], which an on-board schedule holds until their release times."""

import struct
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from rrm_core.model.errors import InputError
from rrm_core.telecommand.fields import TelecommandError
from rrm_core.telecommand.packets import (
    OVERHEAD_OCTETS,
    Address,
    Packet,
    pack_packet,
    unpack_packet,
)
from rrm_core.telecommand.table import in_utc

_SCHEDULING, _INSERT_ACTIVITIES = 11, 4
_TAG = struct.Struct(">BBIH")  # sub-schedule id, number of activities, seconds, 65536ths
TAG_OCTETS = OVERHEAD_OCTETS + _TAG.size
POSIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_SECOND, _TICKS_PER_SECOND = timedelta(seconds=1), 2**16
_RANGES = {
    "release_spacing_s": (0.001, 3600),
    "sub_schedule_id": (0, 255),
    "scheduler_apid": (0, 2046),
    "scheduler_sequence_count": (0, 16_383),
}


@dataclass(frozen=True, kw_only=True)
class TimeTags:
    release_time: datetime  # of the first packet
    release_spacing_s: float = 0.1  # packets with one time might be released in any order
    clock_epoch: datetime = POSIX_EPOCH  # when the on-board clock read 0, with no leap seconds
    sub_schedule_id: int = 1
    scheduler_apid: int | None = None  # by default, that of the packets themselves
    scheduler_sequence_count: int = 0  # of the first wrapper, if its APID is another

    def __post_init__(self) -> None:
        for name, (low, high) in _RANGES.items():
            value = getattr(self, name)
            if value is not None and not low <= value <= high:
                raise InputError(f"time_tags.{name}", f"must be from {low} to {high}")
        if self.clock_epoch.tzinfo is None:
            raise InputError("time_tags.clock_epoch", "must have a time zone, such as datetime.UTC")
        object.__setattr__(
            self, "release_time", in_utc(self.release_time, "time_tags.release_time")
        )
        if self.scheduler_sequence_count and self.scheduler_apid is None:
            raise InputError("time_tags.scheduler_sequence_count", "is only for a scheduler_apid")

    def shares_apid(self, apid: int) -> bool:
        return self.scheduler_apid in (None, apid)

    def counts_per_packet(self, apid: int) -> int:
        """Of that APID's sequence. On a shared APID, the wrapper takes one too."""
        return 2 if self.shares_apid(apid) else 1

    def release_times(self, packets: int) -> list[datetime]:
        spacing = timedelta(seconds=self.release_spacing_s)
        first = self.release_time - self.clock_epoch
        last = first + (packets - 1) * spacing
        room = datetime.max.replace(tzinfo=UTC) - self.clock_epoch
        if first < timedelta(0) or last >= min(2**32 * _SECOND, room):
            raise InputError(
                "time_tags.release_time",
                "must be within the 136 years after clock_epoch that the on-board clock can count",
            )
        return [self.release_time + row * spacing for row in range(packets)]


def with_time_tags(packets: list[bytes], tags: TimeTags) -> list[bytes]:
    """On a shared APID, a wrapper takes the count after that of the packet inside it."""
    tagged = []
    for row, time in enumerate(tags.release_times(len(packets))):
        inner = unpack_packet(packets[row], "packets")
        apid, count = inner.address.apid, inner.sequence_count + 1
        if tags.scheduler_apid is not None and not tags.shares_apid(apid):
            apid, count = tags.scheduler_apid, tags.scheduler_sequence_count + row
        seconds, rest = divmod(time - tags.clock_epoch, _SECOND)
        tag = _TAG.pack(tags.sub_schedule_id, 1, seconds, rest * _TICKS_PER_SECOND // _SECOND)
        address = Address(apid, _SCHEDULING, inner.address.source_id)
        tagged.append(pack_packet(Packet(address, count, _INSERT_ACTIVITIES, tag + packets[row])))
    return tagged


def without_time_tag(octets: bytes, field: str) -> bytes:
    """The packet that the schedule would release, or any other packet as it is."""
    if octets[7:9] != bytes([_SCHEDULING, _INSERT_ACTIVITIES]):
        return octets
    data = unpack_packet(octets, field).data
    if data[1:2] != b"\x01":
        raise TelecommandError(field, "is foreign: it does not schedule exactly one packet")
    return data[_TAG.size :]
