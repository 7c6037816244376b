"""Plan a superframe from a request file."""

import argparse
from typing import Any

import orjson

from rrm_api.imports import FORMATS
from rrm_service.commands.antenna_flags import add_antenna, apply_antenna
from rrm_service.commands.calls import add_server, call
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import add_output, deliver, read_bytes, read_object, read_section
from rrm_service.commands.forms import add_column_form, in_columns
from rrm_service.commands.report import summary_lines
from rrm_service.commands.sky_flags import add_sky, apply_sky
from rrm_service.commands.users import add_reading, ignore_pools_unless_defined, import_users
from rrm_service.commands.verbose import add_verbose, asking_stages, take_stages

PAPER_PAYLOAD = {
    "frequency_hz": 20e9,
    "symbol_rate_baud": 500e6,
    "rf_power_w": 2000,
    "array": {"columns": 34, "rows": 34, "spacing_wavelengths": 2.4},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_output(parser, "plan.json")
    add_server(parser)
    add_verbose(parser)
    add_request(parser)


def add_request(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "request",
        nargs="?",
        help="a plan request in JSON; - for standard input (default: the paper's 1.2 m payload)",
    )
    parser.add_argument(
        "--users",
        metavar="FILE",
        help=f"in the place of the request's users: {FORMATS}",
    )
    parser.add_argument(
        "--longitude-deg",
        type=float,
        metavar="EAST",
        help="the satellite's; overrides the request's",
    )
    parser.add_argument("--sharing", choices=("auto", "none"), help="overrides the request's")
    parser.add_argument(
        "--refinement", choices=("none", "quick", "deep"), help="overrides the request's"
    )
    parser.add_argument(
        "--faint-user-budget",
        type=float,
        metavar="PART",
        help="such as 0.05; overrides the request's",
    )
    parser.add_argument(
        "--pointing-error-deg", type=float, metavar="ANGLE", help="overrides the request's"
    )
    parser.add_argument(
        "--save-power",
        action=argparse.BooleanOptionalAction,
        help="radiate the least that meets every demand and promise; overrides the request's",
    )
    parser.add_argument(
        "--pools", metavar="FILE", help="a list of them in JSON, in the place of the request's"
    )
    add_column_form(
        parser, "plan in column form, which takes a million users; the default for a request in it"
    )
    add_sky(parser)
    add_antenna(parser)
    add_reading(parser)


def run(arguments: argparse.Namespace) -> None:
    request, lines = read_request(arguments)
    request = asking_stages(arguments, request)
    content = call(arguments.url, "create_plan", request, arguments.column_form)
    plan = orjson.loads(content)
    content, stages = take_stages(arguments, content, plan)
    deliver(arguments.output, content, lines + stages + summary_lines("Plan", plan))


def read_request(arguments: argparse.Namespace) -> tuple[dict[str, Any], list[str]]:
    """With the flags laid over it, and an account of the files that were read.

    A request in column form sets `arguments.column_form`.
    """
    request: dict[str, Any] = {"payload": PAPER_PAYLOAD}
    lines = ["No request file: planning for the paper's payload (20 GHz, 2 kW, 34 x 34 elements)."]
    if arguments.request:
        request, lines = read_object(arguments.request), []
    elif not arguments.users or (arguments.longitude_deg is None and not arguments.orbit):
        raise CommandError(
            "give a request file, or --users with the satellite's --longitude-deg or --orbit"
        )
    arguments.column_form |= in_columns(request)
    lines += apply_antenna(arguments, request)
    if arguments.pools:
        request["pools"] = read_section(arguments.pools, "pools")
    if arguments.users:
        ignore_pools_unless_defined(arguments, request)
        imported, account = import_users(
            arguments.users, read_bytes(arguments.users), arguments, arguments.column_form
        )
        request["users"], lines = orjson.loads(imported)["users"], lines + account
    for section, name in (
        ("satellite", "longitude_deg"),
        ("satellite", "pointing_error_deg"),
        ("options", "sharing"),
        ("options", "refinement"),
        ("options", "faint_user_budget"),
        ("options", "save_power"),
    ):
        value = getattr(arguments, name)
        if value is not None and isinstance(request.setdefault(section, {}), dict):
            request[section][name] = value
    return request, lines + apply_sky(arguments, request)
