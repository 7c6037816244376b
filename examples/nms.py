"""The two loops of docs/nms.md, against a running service and a simulated transparent satellite.

Start `rrm serve`, and then `python -m examples.nms`. Time is simulated, so nothing waits.
"""

import argparse
import os
import random
import time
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
STEPS_BETWEEN_MOVES, STEPS_BETWEEN_FRESH_PLANS = 4, 100


@dataclass
class Coming:
    """A plan whose table is not yet in force."""

    plan: Json
    table_id: str
    activation_time: datetime
    is_confirmed: bool = False


class Nms:
    def __init__(self, service: httpx.Client, satellite: Satellite, gateway: Gateway) -> None:
        self.service, self.satellite, self.gateway = service, satellite, gateway
        # These three are all that must outlive a restart.
        self.on_air: Json | None = None
        self.coming: Coming | None = None
        self.sequence_count = 0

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

    def fast_loop(self, now: datetime, changes: Json) -> None:
        """Follow the terminals on held beams, in the plan on the air and in any that is coming."""
        plan, coming = self.on_air, self.coming
        if coming and coming.is_confirmed and coming.activation_time <= now:
            plan, self.coming = coming.plan, None
        elif coming:
            coming.plan = self.held_update(coming.plan, changes)
        if plan is not None:
            plan = self.held_update(plan, changes)
            self.gateway.run(self.post("/v1/exports/gateway", plan=plan, previous_plan=self.on_air))
            self.on_air = plan

    def held_update(self, plan: Json, changes: Json) -> Json:
        return self.post("/v1/plans/updates", plan=plan, max_beam_changes=0, **changes)

    def slow_loop(self, now: datetime, step: int, terminals: list[Json]) -> None:
        """Move beams, with one upload under way at a time."""
        if self.coming is not None:
            self.confirm_or_retry(self.coming, now)
        elif step % STEPS_BETWEEN_MOVES == 0 and (plan := self.next_plan(step, terminals)):
            self.upload(plan, now, base=self.on_air)

    def next_plan(self, step: int, terminals: list[Json]) -> Json | None:
        """None if the table on board will still do."""
        if self.on_air is not None and step % STEPS_BETWEEN_FRESH_PLANS != 0:
            moved = self.post("/v1/plans/updates", plan=self.on_air)
            if not moved["changes"]["replan_recommended"]:
                return moved if moved["changes"]["upload_needed"] else None
        return self.post("/v1/plans", users=terminals, **SYSTEM)

    def confirm_or_retry(self, coming: Coming, now: datetime) -> None:
        coming.is_confirmed = coming.table_id in self.satellite.telemetry()["pending"]
        if not coming.is_confirmed:
            self.upload(coming.plan, now, base=None)  # a whole table is right whatever is on board

    def upload(self, plan: Json, now: datetime, base: Json | None) -> None:
        upload = self.post(
            "/v1/telecommands",
            plan=plan,
            previous_plan=base,
            allow_whole_table=True,
            activation_time=(now + LEAD).isoformat(),
            first_sequence_count=self.sequence_count,
        )
        self.coming = Coming(plan, upload["table_id"], now + LEAD)
        self.sequence_count = upload["next_sequence_count"]
        self.satellite.uplink([bytes.fromhex(packet) for packet in upload["packets"]])


def run(nms: Nms, terminals: Terminals, steps: int) -> int:
    """The number of steps in which the gateway's schedule was for a table not in force."""
    start, wrong_steps = datetime.now(UTC).replace(microsecond=0), 0
    for step in range(steps):
        now = start + step * STEP
        nms.satellite.advance(now)
        nms.fast_loop(now, terminals.step())
        nms.slow_loop(now, step, list(terminals.active.values()))
        wrong_steps += nms.gateway.table_id != nms.satellite.in_force
    return wrong_steps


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
        wrong_steps = run(Nms(api, satellite, Gateway()), Terminals(200, chance), arguments.steps)
    print(f"{arguments.steps} steps, {satellite.uploads} uploads, {satellite.lost_uploads} lost")
    print(f"Steps with a schedule for a table that was not in force: {wrong_steps}")
    return 1 if wrong_steps else 0


if __name__ == "__main__":
    raise SystemExit(main())
