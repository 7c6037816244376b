"""On a transparent payload: terminals on one modulator, and what each loop sends."""

import time
from dataclasses import replace

import numpy as np
import orjson

from benchmarks.networks import Network, network
from benchmarks.telecommands import upload_octets
from rrm_core import Plan, plan_superframe, update_plan
from rrm_core.gateway import split_users
from rrm_core.gateway.modulators import with_modulators
from rrm_service.documents.plan_writer import write_plan
from rrm_service.operations.jobs import Job, run_job

UPDATES, CHANGED_PART, UPDATES_BETWEEN_MOVES = 30, 0.04, 5


def on_one_modulator(plan: Plan) -> str:
    return f"{1 - len(split_users(plan)) / np.count_nonzero(plan.rate_bps):.1%}"


def schedule_octets(plan: Plan, previous: Plan | None = None) -> int:
    ids = [f"t{row}" for row in range(len(plan.users))]
    plans = {"plan": plan} | ({"previous_plan": previous} if previous else {})
    request = {name: orjson.Fragment(write_plan(each, ids)) for name, each in plans.items()}
    return len(run_job(Job("export_gateway"), orjson.dumps(request)))


def measure(label: str, net: Network) -> None:
    started = time.perf_counter()
    regenerative = plan_superframe(net.scenario, net.users)
    planned = time.perf_counter()
    payload = replace(net.scenario.payload, processing="transparent")
    fresh = with_modulators(replace(regenerative, scenario=replace(net.scenario, payload=payload)))
    numbering = (time.perf_counter() - planned) / (planned - started)

    plan, random = fresh, np.random.default_rng(0)
    for step in range(1, UPDATES + 1):
        limit = 0 if step % UPDATES_BETWEEN_MOVES else None
        users, previous_row = net.changed(plan.users, CHANGED_PART, random)
        plan = update_plan(plan, users, previous_row, max_beam_changes=limit).plan
    rows = np.arange(len(fresh.users))
    in_rain = replace(fresh.users, attenuation_db=3.0 * (rows == 0))
    faded = update_plan(fresh, in_rain, rows, max_beam_changes=0).plan
    print(
        f"{label}: {on_one_modulator(fresh)} on one modulator, {on_one_modulator(plan)} after "
        f"{UPDATES} updates; numbering adds {numbering:.0%} to a plan's time; upload "
        f"{upload_octets(fresh):,} octets (regenerative {upload_octets(regenerative):,}); schedule "
        f"{schedule_octets(fresh):,} octets, {schedule_octets(faded, fresh):,} for one fade"
    )


def main() -> None:
    warm = network("US", 100, 8, "full")
    payload = replace(warm.scenario.payload, processing="transparent")
    plan_superframe(replace(warm.scenario, payload=payload), warm.users)
    for beams in (8, 16):
        for terminals in (300, 1000, 3000):
            for region in ("US", "10°E"):
                label = f"{beams} beams, {terminals:,} terminals, {region}"
                measure(label, network(region, terminals, beams, "full"))


if __name__ == "__main__":
    main()
