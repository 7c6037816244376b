"""Read a telecommand file back into the table that it carries."""

import argparse
from typing import Any

import orjson

from rrm_service.commands.calls import add_server, call
from rrm_service.commands.files import add_output, deliver, read_packets, read_plan
from rrm_service.commands.report import row


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("telecommands", help="a binary file, or JSON with `packets`")
    base = parser.add_mutually_exclusive_group()
    base.add_argument(
        "--previous-plan", metavar="FILE", help="the plan that a difference applies to"
    )
    base.add_argument(
        "--previous-telecommands",
        metavar="FILE",
        nargs="+",
        help="or the uploads that led to it: a whole table, then differences",
    )
    add_output(parser, "table.json")
    add_server(parser)


def run(arguments: argparse.Namespace) -> None:
    request: dict[str, Any] = {"packets": read_packets(arguments.telecommands)}
    if arguments.previous_plan:
        request["previous_plan"] = read_plan(arguments.previous_plan)
    if earlier := arguments.previous_telecommands:
        request["previous_packets"] = read_packets(*earlier)
    result = call(arguments.url, "decode_telecommands", request)
    table = orjson.loads(result)
    beams = sum(len(frame["beams"]) for frame in table["frames"])
    lines = [
        _title(table),
        row("Lattice", table["lattice_fingerprint"]),
        row("Beams", f"{beams:,} lit in {len(table['frames'])} frames"),
        row("Takes effect", table["activation_time"] or "after commit"),
        *(row("Warning", warning) for warning in table.get("warnings", ())),
    ]
    deliver(arguments.output, result, lines)


def _title(table: dict[str, Any]) -> str:
    if table["plan_id"] == table.get("table_id"):
        return f"Table {table['table_id']}"
    return f"Table of plan {table['plan_id']}"
