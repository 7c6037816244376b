"""Plan a pass: one plan after another, each for the next period of validity."""

import argparse
import math
import time
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import orjson

from rrm_service.base.quantities import rate
from rrm_service.base.text import wording
from rrm_service.commands.calls import add_server, call
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import write_file
from rrm_service.commands.orbit_flags import read_orbit
from rrm_service.commands.plan import add_request, read_request
from rrm_service.commands.report import row
from rrm_service.commands.sky_flags import end_of, stated_period
from rrm_service.documents.spreadsheet import write_csv

MAX_STEPS = 10_000
_COLUMNS = "start_time", "duration_s", "plan_id", "served_users", "throughput_bps", "file"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--pass-s",
        type=float,
        required=True,
        metavar="SECONDS",
        help="the whole pass, which is cut into steps of validity.duration_s or --duration-s",
    )
    parser.add_argument(
        "--telecommands", action="store_true", help="also write each plan's upload, as a .bin file"
    )
    parser.add_argument("-o", "--output", default="pass", metavar="FOLDER", help="default pass")
    add_server(parser)
    add_request(parser)


def run(arguments: argparse.Namespace) -> None:
    request, lines = read_request(arguments)
    first = stated_period(arguments, request)
    if first is None or first.duration_s < 1e-3:
        raise CommandError(
            "give the first step's --start-time, and a --duration-s of 0.001 or more"
        )
    if not 0 < arguments.pass_s <= MAX_STEPS * first.duration_s:
        raise CommandError(f"--pass-s must be above 0, and at most {MAX_STEPS:,} steps")
    folder, steps = Path(arguments.output), math.ceil(arguments.pass_s / first.duration_s - 1e-9)
    if any(folder.glob("plan-*.json")):
        raise CommandError(f"{folder} holds the plans of another pass; name an empty folder")
    periods = [first]
    for _ in range(steps - 1):
        periods.append(first.model_copy(update={"start_time": end_of(periods[-1])}))
    left = first.start_time + timedelta(seconds=arguments.pass_s) - periods[-1].start_time
    periods[-1] = periods[-1].model_copy(update={"duration_s": max(left.total_seconds(), 0.0)})
    orbit = read_orbit(arguments)
    if orbit is not None:
        orbit.require_all_of(periods)  # refuse before any work

    print(*lines, f"Pass of {steps:,} plans", sep="\n")
    plan: bytes | None = None
    columns = arguments.column_form
    rows, warned, count, started = [], set[str](), 0, time.perf_counter()
    for step, period in enumerate(periods):
        if plan is None:
            plan = call(
                arguments.url, "create_plan", request | {"validity": period.model_dump()}, columns
            )
            if orbit is None:
                _check_states_last(_without_bulk(plan)["satellite"], end_of(periods[-1]))
        else:
            update: dict[str, Any] = {
                "plan": orjson.Fragment(plan),
                "validity": period.model_dump(),
            }
            if orbit is not None:
                update["orbit"], _ = orbit.during(period)
            plan = call(arguments.url, "update_plan", update, columns)
        path = folder / f"plan-{step:04}.json"
        write_file(path, plan)
        if arguments.telecommands:
            count = _write_upload(arguments.url, plan, path.with_suffix(".bin"), count, columns)
        head = _without_bulk(plan)
        start, summary = head["validity"]["start_time"], head["summary"]
        served, throughput_bps = summary["served_users"], summary["throughput_bps"]
        rows.append((start, period.duration_s, head["plan_id"], served, throughput_bps, path.name))
        print(f"  {start:<28} {served:>7,} served {rate(throughput_bps):>14}", flush=True)
        for warning in head["warnings"]:
            # Most warnings come again at every step, with other numbers.
            if (kind := wording(warning)) not in warned:
                warned.add(kind)
                print(row("Warning", warning))
    write_file(folder / "pass.csv", write_csv(_COLUMNS, rows))
    print(
        f"Wrote {folder}: {arguments.pass_s:g} s planned in {time.perf_counter() - started:.1f} s"
    )


def _check_states_last(satellite: dict[str, Any], end: datetime) -> None:
    states = satellite.get("orbit", {}).get("states")
    if states and datetime.fromisoformat(last := states[-1]["time"]) < end:
        raise CommandError(f"--pass-s: the pass ends after the orbit's last state, at {last}")


def _without_bulk(plan: bytes) -> Any:
    """A plan's frames or tables come last, and take long to parse."""
    start = b',"frames":[' if plan.startswith(b'{"format_version"') else b',"modcods":{'
    return orjson.loads(plan[: plan.index(start)] + b"}")


def _write_upload(url: str | None, plan: bytes, path: Path, first_count: int, columns: bool) -> int:
    """A whole table, so that a lost upload spoils no later one. Returns the next sequence count."""
    request = {"plan": orjson.Fragment(plan), "first_sequence_count": first_count}
    upload = orjson.loads(call(url, "create_telecommands", request, columns))
    write_file(path, bytes.fromhex("".join(upload["packets"])))
    return int(upload["next_sequence_count"])
