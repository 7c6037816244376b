"""Payloads of 4 to 48 beams: the time and the size of a plan, and what more frames give."""

from dataclasses import replace
from itertools import product

import numpy as np
import orjson

from benchmarks.measure import geometric_mean_bps, unserved_users, upload_octets
from benchmarks.networks import PART_CHANGED, Network, at_airports, network
from benchmarks.round_trips import RoundTrip, as_objects, round_trip, update_body, user_table
from benchmarks.server import Server, serve
from benchmarks.tables import print_header, print_row
from rrm_core import Plan, Superframe, plan_superframe, update_plan
from rrm_service.documents.plan_writer import scenario_sections, write_plan
from rrm_service.operations.jobs import Job, run_job

BEAMS, TERMINALS = (4, 8, 16, 48), (1000, 10_000)
FRAMES = (30, 60, 120, 240)
_FRESH_PLANS, _UPDATES = 3, 5  # of which the median time is taken


def _updates(server: Server, net: Network, plan: bytes, max_beam_changes: int | None) -> RoundTrip:
    """Each update starts from the fresh plan, and changes other terminals."""
    random, bodies = np.random.default_rng(0), []
    for _ in range(_UPDATES):
        after, previous_row = net.changed(net.users, PART_CHANGED, random)
        bodies.append(
            update_body(plan, net.users, after, previous_row, max_beam_changes=max_beam_changes)
        )
    return round_trip(server, "plans/updates", bodies)


def times() -> None:
    print_header(
        "performance.md, Time and memory",
        "Beams",
        "Terminals",
        "Throughput, Gbit/s",
        "Fresh plan, s",
        "Update with beams held, s",
        "Update with beams free, s",
        "Peak memory, MB",
    )
    for beams, terminals in product(BEAMS, TERMINALS):
        net = network("US", terminals, beams, "full").transparent()
        request = scenario_sections(net.scenario) | {"users": as_objects(user_table(net.users))}
        with serve(RRM_WORKERS="1") as server:  # a new one, so that the peak is this row's
            fresh = round_trip(server, "plans", [orjson.dumps(request)] * _FRESH_PLANS)
            held = _updates(server, net, fresh.answer, max_beam_changes=0)
            free = _updates(server, net, fresh.answer, max_beam_changes=None)
            peak_mb = sum(server.memory_mb("VmHWM"))
        throughput_bps = orjson.loads(fresh.answer)["summary"]["throughput_bps"]
        print_row(
            beams,
            terminals,
            f"{throughput_bps / 1e9:.1f}",
            *(f"{trip.total_s:.2f} ({trip.engine_s:.2f})" for trip in (fresh, held, free)),
            round(peak_mb),
        )


def _document(plan: Plan, in_columns: bool = False) -> bytes:
    return write_plan(plan, [f"u{row}" for row in range(len(plan.users))], columns=in_columns)


def _schedule_octets(plan: Plan, previous: Plan | None = None) -> int:
    request = {"plan": orjson.Fragment(_document(plan))}
    if previous:
        request["previous_plan"] = orjson.Fragment(_document(previous))
    return len(run_job(Job("export_gateway"), orjson.dumps(request)))


def _after_one_fade(plan: Plan) -> Plan:
    """The first terminal fades by 3 dB, and the beams are held."""
    rows = np.arange(len(plan.users))
    in_rain = replace(plan.users, attenuation_db=np.where(rows == 0, 3.0, 0.0))
    return update_plan(plan, in_rain, rows, max_beam_changes=0).plan


def _whole_and_difference(net: Network, plan: Plan) -> str:
    """The difference is that of one update with the beams free."""
    after, previous_row = net.changed(net.users, PART_CHANGED, np.random.default_rng(0))
    update = update_plan(plan, after, previous_row)
    difference_octets = upload_octets(update.plan, plan) if update.upload_needed else 0
    return f"{upload_octets(plan):,} ({difference_octets:,})"


def sizes() -> None:
    print_header(
        "performance.md, Sizes of plans and uploads",
        "Beams",
        "Terminals",
        "Plan, kB",
        "Plan in column form, kB",
        "Transparent upload, octets",
        "Regenerative upload, octets",
        "Gateway schedule, kB",
        "Its change for one fade, kB",
    )
    for beams, terminals in product(BEAMS, TERMINALS):
        net = network("US", terminals, beams, "full")
        regenerative = plan_superframe(net.scenario, net.users)
        transparent = plan_superframe(net.transparent().scenario, net.users)
        print_row(
            beams,
            terminals,
            round(len(_document(transparent)) / 1e3),
            round(len(_document(transparent, in_columns=True)) / 1e3),
            _whole_and_difference(net, transparent),
            _whole_and_difference(net, regenerative),
            round(_schedule_octets(transparent) / 1e3),
            round(_schedule_octets(_after_one_fade(transparent), transparent) / 1e3),
        )


def frames() -> None:
    print_header(
        "performance.md, Few beams need more frames",
        "Terminals",
        "Beams",
        *(f"{count} frames" for count in FRAMES),
    )
    for region, beams in (("US", 4), ("10°E", 4), ("10°E", 8), ("10°E", 16), ("10°E", 48)):
        scenario, users = at_airports(region, 3000, beams, power_w=60 * beams)
        cells = []
        for count in FRAMES:
            superframe = Superframe(frames=count, framing="dvb-s2x-format-5")
            plan = plan_superframe(replace(scenario, superframe=superframe), users)
            cells.append(f"{geometric_mean_bps(plan) / 1e6:.2f}")
            if not plan.rate_bps.all():
                cells[-1] += f", {unserved_users(plan):,} unserved"
        print_row(f"{len(users):,} {region}", beams, *cells)
