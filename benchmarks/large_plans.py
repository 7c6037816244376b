"""Plans with no limit on the beams, up to a million users: time, memory and sizes."""

import orjson

from benchmarks.inputs import (
    churned,
    clustered_users,
    column_request_document,
    default_scenario,
    request_document,
    uniform_users,
)
from benchmarks.measure import upload_octets
from benchmarks.networks import at_airports
from benchmarks.round_trips import round_trip, update_body
from benchmarks.server import serve
from benchmarks.tables import print_header, print_row
from rrm_core import Options, plan_superframe, update_plan

_PART_CHANGED = 0.01


def large_plans() -> None:
    print_header(
        "performance.md, Large plans: time and memory",
        "Users",
        "Form",
        "Fresh plan, s",
        "Update, s",
        "Plan, MB",
        "Peak memory, MB",
        "Unserved",
    )
    scenario = default_scenario()
    for count, in_columns, repeats in (
        (20_000, False, 3),
        (200_000, False, 3),
        (200_000, True, 3),
        (1_000_000, True, 1),
    ):
        users = clustered_users(scenario, count)
        after, previous_row = churned(users, users, _PART_CHANGED, seed=1)
        document = column_request_document if in_columns else request_document
        route = "columns/plans" if in_columns else "plans"
        with serve(RRM_WORKERS="1") as server:  # a new one, so that the peak is this row's
            body = orjson.dumps(document(scenario, users, Options()))
            fresh = round_trip(server, route, [body] * repeats)
            body = update_body(fresh.answer, users, after, previous_row, in_columns=in_columns)
            update = round_trip(server, f"{route}/updates", [body] * repeats)
            peak_mb = sum(server.memory_mb("VmHWM"))
        print_row(
            count,
            "column" if in_columns else "object",
            *(f"{trip.total_s:.1f} ({trip.engine_s:.1f})" for trip in (fresh, update)),
            round(len(fresh.answer) / 1e6),
            round(peak_mb),
            orjson.loads(fresh.answer)["summary"]["unserved_users"],
        )


def large_uploads() -> None:
    print_header(
        "performance.md, Large plans: uploads", "Users", "Whole, octets", "Difference, octets"
    )
    uniform = uniform_users(default_scenario(), 15_764)
    for name, (scenario, users) in {
        "9,148 airports, 10°E": at_airports("10°E"),
        "15,764 uniform": (default_scenario(), uniform),
        "The same, with beam powers fitted within ±4 dB": (
            default_scenario(beam_power_range_db=4),
            uniform,
        ),
    }.items():
        plan = plan_superframe(scenario, users)
        updated = update_plan(plan, *churned(users, users, _PART_CHANGED, seed=0)).plan
        print_row(name, upload_octets(plan), upload_octets(updated, plan))
