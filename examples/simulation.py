"""Stand-ins for the world round an NMS: terminals, a gateway, and a satellite on a lossy link."""

import binascii
import random
import struct
import zlib
from datetime import datetime
from typing import Any

Json = dict[str, Any]
BEGIN, LOAD, COMMIT = 1, 2, 3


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


class Gateway:
    """The modulators. They send whatever they are given: the NMS must choose the right moment."""

    def __init__(self) -> None:
        self.plan_id: str | None = None
        self.table_id: str | None = None
        self.dwells: dict[tuple[int, int], Json] = {}  # by modulator and frame

    def run(self, schedule: Json) -> None:
        if schedule["base_plan_id"] is None:
            self.dwells = {}
        elif schedule["base_plan_id"] != self.plan_id:
            raise ValueError("these changes are to a schedule that the gateway does not hold")
        for modulator in schedule["modulators"]:
            for frame in modulator["dropped_frames"]:
                del self.dwells[modulator["modulator"], frame]
            for dwell in modulator["dwells"]:
                self.dwells[modulator["modulator"], dwell["frame"]] = dwell
        self.plan_id, self.table_id = schedule["plan_id"], schedule["table_id"]


class Satellite:
    """The receiver of docs/telecommand.md. It reads a table's header, and lights no beams."""

    def __init__(self, lost_part: float, chance: random.Random) -> None:
        self._lost_part, self._chance = lost_part, chance
        self._begin: bytes | None = None
        self._loads: list[bytes] = []
        self._now_us = 0
        self._queue: list[tuple[int, str]] = []  # each pending table's activation time and id
        self.in_force: str | None = None
        self.uploads = self.lost_uploads = 0

    def telemetry(self) -> Json:
        return {"in_force": self.in_force, "pending": [table_id for _, table_id in self._queue]}

    def advance(self, now: datetime) -> None:
        self._now_us = round(now.timestamp() * 1e6)
        while self._queue and self._queue[0][0] <= self._now_us:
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
        is_difference, table_id = table[5] & 1, table[6:22].hex()
        start_us = max(int.from_bytes(table[30:38]), self._now_us)
        if is_difference:
            after_carriers = 62 + 9 * table[61]
            base_id = table[after_carriers : after_carriers + 16].hex()
            latest_start_us, latest_id = self._queue[-1] if self._queue else (0, self.in_force)
            if base_id != latest_id or start_us < latest_start_us:
                return
        else:
            self._queue = [pending for pending in self._queue if pending[0] < start_us]
        self._queue.append((start_us, table_id))
