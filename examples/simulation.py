"""Stand-ins for the world round an NMS: terminals, a gateway, and a satellite on a lossy link."""

import binascii
import random
import struct
import zlib
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

Json = dict[str, Any]
BEGIN, LOAD, COMMIT = 1, 2, 3
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Terminals:
    """Over Europe. In each step a few fade or clear, one leaves and one logs on."""

    def __init__(self, count: int, chance: random.Random) -> None:
        self._chance, self._logons = chance, 0
        self.active = {terminal["id"]: terminal for terminal in (self._new() for _ in range(count))}

    def _new(self) -> Json:
        self._logons += 1
        return {
            "id": f"t{self._logons}",
            "latitude_deg": self._chance.uniform(36, 60),
            "longitude_deg": self._chance.uniform(-9, 30),
            "demand_bps": self._chance.choice([20e6, 50e6, 100e6]),
        }

    def step(self) -> Json:
        """What changed, as the fields of an update."""
        leaving, *fading = self._chance.sample(sorted(self.active), 5)
        patch = [{"id": name, "attenuation_db": self._chance.choice([0, 0, 4])} for name in fading]
        for name, change in zip(fading, patch, strict=True):
            self.active[name] = self.active[name] | change
        newcomer = self._new()
        self.active[newcomer["id"]] = newcomer
        del self.active[leaving]
        return {"patch": patch, "remove": [leaving], "upsert": [newcomer]}


@dataclass
class Schedule:
    plan_id: str
    table_id: str
    dwells: dict[tuple[int, int], Json]  # by modulator and frame


class Gateway:
    """The modulators. They run one schedule, and keep another ready for its activation time."""

    def __init__(self) -> None:
        self.running: Schedule | None = None
        self._staged: Schedule | None = None
        self._switch_time: datetime | None = None

    def advance(self, now: datetime) -> None:
        if self._switch_time and self._switch_time <= now:
            self.running, self._staged, self._switch_time = self._staged, None, None

    def take(self, export: Json) -> None:
        if export["activation_time"] is None:
            self.running = _applied(export, self.running)
        else:
            self._staged = _applied(export, self._staged)
            self._switch_time = datetime.fromisoformat(export["activation_time"])


def _applied(export: Json, held: Schedule | None) -> Schedule:
    dwells = {}
    if export["base_plan_id"] is not None:
        if held is None or held.plan_id != export["base_plan_id"]:
            raise ValueError("these changes are to a schedule that the gateway does not hold")
        dwells = held.dwells
    for modulator in export["modulators"]:
        for frame in modulator["dropped_frames"]:
            del dwells[modulator["modulator"], frame]
        for dwell in modulator["dwells"]:
            dwells[modulator["modulator"], dwell["frame"]] = dwell
    return Schedule(export["plan_id"], export["table_id"], dwells)


class Satellite:
    """It takes format 4 in plain packets, and queues tables. It reads only their headers."""

    def __init__(self, lost_part: float, chance: random.Random) -> None:
        self._lost_part, self._chance = lost_part, chance
        self._begin: bytes | None = None
        self._loads: list[bytes] = []
        self._now = EPOCH
        self._queue: list[tuple[datetime, str]] = []  # each pending table's time and id
        self.in_force: str | None = None
        self.uploads = self.lost_uploads = 0

    def telemetry(self) -> Json:
        pending = [{"id": table_id, "time": time.isoformat()} for time, table_id in self._queue]
        return {"in_force": self.in_force, "pending": pending}

    def advance(self, now: datetime) -> None:
        self._now = now
        while self._queue and self._queue[0][0] <= now:
            _, self.in_force = self._queue.pop(0)

    def uplink(self, packets: list[bytes]) -> None:
        """Now and then one of them does not arrive."""
        is_lost = self._chance.random() < self._lost_part
        missing = self._chance.randrange(len(packets)) if is_lost else None
        self.uploads += 1
        self.lost_uploads += is_lost
        for row, packet in enumerate(packets):
            if row != missing and binascii.crc_hqx(packet, 0xFFFF) == 0:
                self._receive(subtype=packet[8], data=packet[11:-2])

    def _receive(self, subtype: int, data: bytes) -> None:
        if subtype == BEGIN:
            self._begin, self._loads = data, []
        elif subtype == LOAD and self._begin:
            if data[:8] == self._begin[:4] + len(self._loads).to_bytes(4):
                self._loads.append(data[8:])
        elif subtype == COMMIT and data == self._begin:
            table, self._begin = b"".join(self._loads), None
            if data == struct.pack(">III", zlib.crc32(table[:-4]), len(table), len(self._loads)):
                self._schedule(table)

    def _schedule(self, table: bytes) -> None:
        is_difference, has_time, table_id = table[5] & 1, table[5] & 2, table[6:22].hex()
        start = (
            EPOCH + timedelta(microseconds=int.from_bytes(table[30:38])) if has_time else self._now
        )
        if start < self._now:
            return
        if is_difference:
            after_carriers = 62 + 9 * table[61]
            base_id = table[after_carriers : after_carriers + 16].hex()
            latest_start, latest_id = self._queue[-1] if self._queue else (EPOCH, self.in_force)
            if base_id != latest_id or start < latest_start:
                return
        else:
            self._queue = [(time, each) for time, each in self._queue if time < start]
        self._queue.append((start, table_id))
