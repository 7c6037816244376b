"""The two loops of docs/nms.md, against a running service and a simulated transparent satellite.

Start `rrm serve`, and then `python -m examples.nms`. Time is simulated, so nothing waits.
"""

import argparse
import json
import os
import random
import time
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import httpx

from examples.simulation import Gateway, Json, Satellite, Terminals

SYSTEM = {
    "satellite": {"longitude_deg": 10},
    "payload": {
        "processing": "transparent",
        "frequency_hz": 20e9,
        "symbol_rate_baud": 250e6,
        "rf_power_w": 400,
        "max_active_beams": 8,
        "array": {"columns": 48, "rows": 48, "spacing_wavelengths": 2.4},
    },
    "superframe": {"frames": 16, "framing": "dvb-s2x-format-5"},
}
STEP = timedelta(seconds=10)
LEAD = 2 * STEP  # from an upload to its activation: time enough for telemetry to confirm it
STEPS_BETWEEN_MOVES, STEPS_BETWEEN_FRESH_PLANS, STEPS_BETWEEN_RESTARTS = 4, 100, 7


@dataclass
class Store:
    """All that must outlive a restart."""

    on_air: Json | None = None
    coming: Json | None = None  # the plan whose table has been uploaded, and is not yet in force
    coming_table_id: str | None = None
    confirmed_time: str | None = None  # when telemetry says that it will take effect
    sequence_count: int = 0


class Nms:
    def __init__(
        self, service: httpx.Client, satellite: Satellite, gateway: Gateway, store: Store
    ) -> None:
        self.service, self.satellite, self.gateway, self.store = service, satellite, gateway, store

    def post(self, path: str, **request: object) -> Json:
        """The service keeps no state, so a call that it was too busy for is simply made again."""
        response = self.service.post(path, json=request)
        for _ in range(10):
            if response.status_code != httpx.codes.SERVICE_UNAVAILABLE:
                break
            time.sleep(int(response.headers.get("Retry-After", 1)))
            response = self.service.post(path, json=request)
        if response.is_error:
            raise RuntimeError(f"{path} answered {response.status_code}: {response.text}")
        return dict(response.json())

    def tell_gateway(self, plan: Json, previous: Json | None, time: str | None = None) -> None:
        request = {"plan": plan, "previous_plan": previous, "activation_time": time}
        self.gateway.take(self.post("/v1/exports/gateway", **request))

    def follow_telemetry(self, now: datetime) -> None:
        """Only telemetry says what became of an upload."""
        store, telemetry = self.store, self.satellite.telemetry()
        if store.coming is None:
            return
        times = [x["time"] for x in telemetry["pending"] if x["id"] == store.coming_table_id]
        if telemetry["in_force"] == store.coming_table_id:
            if store.confirmed_time is None:  # the NMS was away, so the gateway has not switched
                self.tell_gateway(store.coming, None)
            store.on_air, store.coming, store.confirmed_time = store.coming, None, None
        elif not times:
            self.upload(store.coming, now, base=None)  # a whole table is right whatever is on board
        elif store.confirmed_time is None:
            store.confirmed_time = times[0]
            self.tell_gateway(store.coming, None, store.confirmed_time)

    def fast_loop(self, changes: Json) -> None:
        """Follow the terminals on held beams, in the plan on the air and in any that is coming."""
        store, held = self.store, changes | {"max_beam_changes": 0, "unknown_ids": "report"}
        if store.on_air is not None:
            self.put_on_air(self.post("/v1/plans/updates", plan=store.on_air, **held))
        if store.coming is not None:
            updated = self.post("/v1/plans/updates", plan=store.coming, **held)
            if store.confirmed_time is not None:
                self.tell_gateway(updated, store.coming, store.confirmed_time)
            store.coming = updated

    def put_on_air(self, plan: Json) -> None:
        """For a plan with the table that is in force."""
        self.tell_gateway(plan, self.store.on_air)
        self.store.on_air = plan

    def slow_loop(self, now: datetime, terminals: list[Json], afresh: bool) -> None:
        """Move beams, with one upload under way at a time."""
        on_air = self.store.on_air
        if self.store.coming is not None:
            return
        moved = None if afresh or on_air is None else self.post("/v1/plans/updates", plan=on_air)
        if moved is None or moved["changes"]["replan_recommended"]:
            self.upload(self.post("/v1/plans", users=terminals, **SYSTEM), now, base=on_air)
        elif moved["changes"]["upload_needed"]:
            self.upload(moved, now, base=on_air)
        else:
            self.put_on_air(moved)

    def upload(self, plan: Json, now: datetime, base: Json | None) -> None:
        store = self.store
        upload = self.post(
            "/v1/telecommands",
            plan=plan,
            previous_plan=base,
            allow_whole_table=True,
            activation_time=(now + LEAD).isoformat(),
            first_sequence_count=store.sequence_count,
        )
        store.coming, store.coming_table_id = plan, upload["table_id"]
        store.sequence_count = upload["next_sequence_count"]
        self.satellite.uplink([bytes.fromhex(packet) for packet in upload["packets"]])


def run(nms: Nms, terminals: Terminals, steps: Iterable[int]) -> int:
    """The number of times that the gateway ran a schedule for a table that was not in force."""
    start, faults = datetime.now(UTC).replace(microsecond=0), 0

    def is_at_fault() -> bool:
        running = nms.gateway.running
        return running is not None and running.table_id != nms.satellite.in_force

    for step in steps:
        now = start + step * STEP
        nms.satellite.advance(now)
        nms.gateway.advance(now)
        faults += is_at_fault()
        if step % STEPS_BETWEEN_RESTARTS == 0:  # all is forgotten but what was written down
            nms.store = Store(**json.loads(json.dumps(vars(nms.store))))
        nms.follow_telemetry(now)
        nms.fast_loop(terminals.step())
        if step % STEPS_BETWEEN_MOVES == 0:
            afresh = step % STEPS_BETWEEN_FRESH_PLANS == 0
            nms.slow_loop(now, list(terminals.active.values()), afresh)
        faults += is_at_fault()
    return faults


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--url", default="http://127.0.0.1:8000", help="the service")
    parser.add_argument("--steps", type=int, default=240, help="of 10 s each; default 240")
    parser.add_argument("--lost", type=float, default=0.1, help="part of the uploads; default 0.1")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chance, token = random.Random(arguments.seed), os.environ.get("RRM_TOKEN")
    headers = {"Authorization": f"Bearer {token}"} if token else {}
    satellite = Satellite(arguments.lost, chance)
    with httpx.Client(base_url=arguments.url, headers=headers, timeout=600, trust_env=False) as api:
        nms = Nms(api, satellite, Gateway(), Store())
        faults = run(nms, Terminals(200, chance), range(arguments.steps))
    print(f"{arguments.steps} steps, {satellite.uploads} uploads, {satellite.lost_uploads} lost")
    print(f"Schedules run against a table that was not in force: {faults}")
    return 1 if faults else 0


if __name__ == "__main__":
    raise SystemExit(main())
