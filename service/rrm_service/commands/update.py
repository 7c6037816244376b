"""Update a plan for users that join, leave, move or fade, failed elements or a later time."""

import argparse
from typing import Any

import orjson

from rrm_service.commands.antenna_flags import add_antenna, read_array_files
from rrm_service.commands.calls import add_server, call
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import add_output, deliver, read_plan_request
from rrm_service.commands.orbit_flags import read_orbit
from rrm_service.commands.report import row, summary_lines
from rrm_service.commands.sky_flags import add_sky, end_of, stated_period
from rrm_service.commands.users import add_reading, read_changed_users
from rrm_service.commands.verbose import add_verbose, asking_stages, take_stages


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", help="a plan, or an update request that holds one")
    parser.add_argument(
        "--upsert", metavar="FILE", help="users that join, or replace their old entry"
    )
    parser.add_argument(
        "--remove", metavar="ID", nargs="+", action="extend", default=[], help="users that leave"
    )
    add_antenna(parser, beams=False)
    add_sky(parser).add_argument(
        "--next", action="store_true", help="start when the plan's validity ends"
    )
    add_reading(parser)
    add_output(parser, "updated-plan.json")
    add_server(parser)
    add_verbose(parser)


def run(arguments: argparse.Namespace) -> None:
    request = read_plan_request(arguments.plan)
    lines: list[str] = []
    if arguments.upsert:
        request["upsert"], lines = read_changed_users(arguments.upsert, arguments, request["plan"])
    if arguments.remove:
        request["remove"] = arguments.remove
    old = request["plan"]
    later, account = _moved_on(arguments, old)
    request, lines = request | later, lines + account
    array, read = read_array_files(arguments, old.get("payload") if isinstance(old, dict) else None)
    result = call(arguments.url, "update_plan", asking_stages(arguments, request | array))
    plan = orjson.loads(result)
    result, stages = take_stages(arguments, result, plan)
    changes = plan["changes"]
    users = (
        f"{len(changes[f'{kind}_users']):,} {kind}"
        for kind in ("added", "removed", "updated", "reassigned")
    )
    beams = f"{len(changes['lit_beams']):,} lit, {len(changes['darkened_beams']):,} darkened"
    lines += [
        *read,
        *stages,
        *summary_lines("Plan", plan),
        row("Users", ", ".join(users)),
        row("Changes", f"{changes['kept_beams']:,} beams kept, {beams}"),
    ]
    if changes["replan_recommended"]:
        lines.append(row("Plan again", changes["replan_reason"]))
    deliver(arguments.output, result, lines)


def _moved_on(arguments: argparse.Namespace, plan: Any) -> tuple[dict[str, Any], list[str]]:
    """The update's fields, and an account of any orbit file."""
    period, changes = stated_period(arguments, plan), {}
    if arguments.next:
        old = stated_period(argparse.Namespace(start_time=None, duration_s=None), plan)
        if period is None or old is None or not old.duration_s or arguments.start_time:
            raise CommandError("--next needs a plan whose validity lasts, and no --start-time")
        period = period.model_copy(update={"start_time": end_of(old)})
    if period and (arguments.next or arguments.start_time or arguments.duration_s is not None):
        changes["validity"] = period.model_dump()
    lines: list[str] = []
    if flagged := read_orbit(arguments):
        changes["orbit"], lines = flagged.during(period)
    return changes, lines
