"""Update a plan for changes of users, their links, the payload or the time."""

import argparse
from collections.abc import Callable
from typing import Any

import orjson

from rrm_service.base.quantities import rate
from rrm_service.commands.antenna_flags import add_antenna, read_array_files
from rrm_service.commands.calls import add_server, call
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import add_output, deliver, read_plan_request, read_section
from rrm_service.commands.flags import finite
from rrm_service.commands.orbit_flags import read_orbit
from rrm_service.commands.report import row, some, summary_lines
from rrm_service.commands.sky_flags import add_sky, end_of, stated_period
from rrm_service.commands.users import (
    add_reading,
    ignore_pools_unless_defined,
    read_changed_users,
    read_measurements,
    read_patch,
)
from rrm_service.commands.verbose import add_verbose, asking_stages, take_stages

_READERS: dict[str, Callable[[str, argparse.Namespace, Any], tuple[Any, list[str]]]] = {
    "upsert": read_changed_users,
    "patch": read_patch,
    "measurements": read_measurements,
}
# Flags whose values go into the request as they are.
_VALUES = (
    *("unknown_ids", "max_beam_changes", "measurement_noise_db"),
    *("rf_power_w", "max_active_beams", "acm_margin_db"),
)
# Flags that name a section's file, and what each sends for `none`.
_SECTIONS: dict[str, Any] = {"limits": {}, "logon_areas": [], "pools": []}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", help="a plan, or an update request that holds one")
    parser.add_argument(
        "--upsert", metavar="FILE", help="users that join, or replace their old entry"
    )
    parser.add_argument("--patch", metavar="FILE", help="users' ids, and the columns that change")
    parser.add_argument(
        "--remove", metavar="ID", nargs="+", action="extend", default=[], help="users that leave"
    )
    parser.add_argument(
        "--unknown-ids",
        choices=("refuse", "report"),
        help="for an id that no user has: refuse the update (the default), or skip and report it",
    )
    parser.add_argument(
        "--max-beam-changes",
        type=int,
        metavar="COUNT",
        help="most beams to light, darken or give another power; 0 holds them all",
    )
    _add_measurements(parser)
    _add_new_state(parser)
    add_antenna(parser, beams=False)
    add_sky(parser).add_argument(
        "--next", action="store_true", help="start when the plan's validity ends"
    )
    add_reading(parser)
    add_output(parser, "updated-plan.json")
    add_server(parser)
    add_verbose(parser)


def _add_measurements(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("measurements")
    group.add_argument("--measurements", metavar="FILE", help="ids, Es/N0 in dB and any frames")
    group.add_argument("--snir-column", metavar="NAME", help="its column of Es/N0")
    group.add_argument("--frame-column", metavar="NAME", help="its column of frames")
    group.add_argument(
        "--measurement-noise-db",
        type=finite,
        metavar="DB",
        help="the most by which a report may be wrong (default 0.5)",
    )


def _add_new_state(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the system from now on (these replace the plan's)")
    group.add_argument("--rf-power-w", type=finite, metavar="WATTS", help="the payload's power")
    group.add_argument("--max-active-beams", type=int, metavar="COUNT", help="in one frame")
    group.add_argument("--acm-margin-db", type=finite, metavar="DB", help="the link's margin")
    group.add_argument("--limits", metavar="FILE", help="flux limits in JSON, or none")
    group.add_argument("--logon-areas", metavar="FILE", help="a list of them in JSON, or none")
    group.add_argument("--pools", metavar="FILE", help="a list of them in JSON, or none")


def run(arguments: argparse.Namespace) -> None:
    request = read_plan_request(arguments.plan)
    lines: list[str] = []
    for name, empty in _SECTIONS.items():
        if path := getattr(arguments, name):
            request[name] = empty if path == "none" else read_section(path, name)
    ignore_pools_unless_defined(arguments, request, request["plan"])
    for name, read_file in _READERS.items():
        if path := getattr(arguments, name):
            request[name], account = read_file(path, arguments, request["plan"])
            lines += account
    request |= {name: x for name in _VALUES if (x := getattr(arguments, name)) is not None}
    if arguments.remove:
        request["remove"] = arguments.remove
    old = request["plan"]
    later, account = _moved_on(arguments, old)
    request, lines = request | later, lines + account
    array, read = read_array_files(arguments, old.get("payload") if isinstance(old, dict) else None)
    result = call(arguments.url, "update_plan", asking_stages(arguments, request | array))
    plan = orjson.loads(result)
    result, stages = take_stages(arguments, result, plan)
    lines += [*read, *stages, *summary_lines("Plan", plan), *_change_lines(plan["changes"])]
    deliver(arguments.output, result, lines)


def _change_lines(changes: dict[str, Any]) -> list[str]:
    users = (
        f"{len(changes[f'{kind}_users']):,} {kind}"
        for kind in ("added", "removed", "updated", "reassigned")
    )
    beams = f"{len(changes['lit_beams']):,} lit, {len(changes['darkened_beams']):,} darkened"
    lines = [
        row("Users", ", ".join(users)),
        row("Changes", f"{changes['kept_beams']:,} beams kept, {beams}"),
    ]
    if changes.get("upload_needed") is not None:  # a released server does not say
        upload = "needed" if changes["upload_needed"] else "not needed"
        lines += [
            row("New rates", f"{len(changes['rate_changed_users']):,} users"),
            row("Upload", f"{upload}; {changes['beam_changes']:,} beam changes"),
        ]
    if skipped := changes.get("skipped_ids"):
        lines.append(row("Skipped", f"{len(skipped):,} unknown ids ({some(skipped)})"))
    if changes.get("replanned"):
        lines.append(row("Replanned", "the plan was made afresh"))
    if cost := changes.get("limit_cost"):
        costs = (
            f"about {cost['geometric_mean_loss_percent']:z.1f}% of the geometric mean rate, "
            f"{cost['unserved_users']:,} users unserved, "
            f"{rate(cost['unmet_committed_bps'])} of commitments"
        )
        lines.append(row("Limit", f"{cost['max_beam_changes']:,} beam changes costs {costs}"))
    if changes["replan_recommended"]:
        lines.append(row("Plan again", changes["replan_reason"]))
    return lines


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
