"""Write a plan as telecommands, CSV, GeoJSON, a hopping time plan or an SNS3 file."""

import argparse
from pathlib import Path
from typing import Any

import orjson

from rrm_api import TelecommandRequest
from rrm_service.base.text import printable
from rrm_service.commands.calls import add_server, call, converted
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import STANDARD_STREAM, add_output, deliver, read_plan, write_file
from rrm_service.commands.flags import flag
from rrm_service.commands.forms import beam_column, frame_count, in_columns
from rrm_service.commands.report import row

_FILE_NAMES = {
    "telecommands": "telecommands.bin",
    "beams": "beams.csv",
    "users": "users.csv",
    "geojson": "plan.geojson",
    "time-plan": "time-plan.json",
    "sns3": "bstp.txt",
    "sns3-beams": "bstp-beams.csv",
}
_SETTINGS = {
    "activation_time": str,
    "apid": int,
    "service_type": int,
    "source_id": int,
    "first_sequence_count": int,
    "max_packet_octets": int,
    "uplink_rate_bps": float,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", help="a plan")
    parser.add_argument(
        "--format", choices=_FILE_NAMES, default="telecommands", help="default telecommands"
    )
    add_output(parser, None)
    add_server(parser)
    parser.add_argument_group("sns3").add_argument(
        "--sns3-numbering",
        choices=("lattice", "consecutive"),
        help="beam ids: lattice indices (the default), or 1 to N as SNS3 needs, with a table of "
        "their centres written beside the file",
    )
    group = parser.add_argument_group("telecommands")
    group.add_argument("--previous-plan", metavar="FILE", help="send only the difference from this")
    for name, kind in _SETTINGS.items():
        field = TelecommandRequest.model_fields[name]
        default = "" if field.default is None else f" Default {field.default:g}."
        metavar, text = "TIME" if kind is str else "N", f"{field.description}{default}"
        group.add_argument(flag(name), type=kind, metavar=metavar, help=text)


def run(arguments: argparse.Namespace) -> None:
    plan, output = read_plan(arguments.plan), arguments.output or _FILE_NAMES[arguments.format]
    settings = {
        name: value for name in _SETTINGS if (value := getattr(arguments, name)) is not None
    }
    if arguments.previous_plan:
        previous = converted(arguments.url, read_plan(arguments.previous_plan), in_columns(plan))
        settings["previous_plan"] = orjson.Fragment(previous)
    if arguments.sns3_numbering and arguments.format != "sns3":
        raise CommandError("--sns3-numbering is only for --format sns3")
    if arguments.format == "telecommands":
        upload = orjson.loads(call(arguments.url, "create_telecommands", {"plan": plan} | settings))
        deliver(output, bytes.fromhex("".join(upload["packets"])), _describe(upload))
        return
    request = {"plan": plan}
    if arguments.format == "time-plan" and "activation_time" in settings:
        request["activation_time"] = settings.pop("activation_time")
    if settings:
        raise CommandError(f"--{next(iter(settings)).replace('_', '-')} is only for telecommands")
    if arguments.sns3_numbering == "consecutive":
        request["sns3_numbering"] = arguments.sns3_numbering
    content = call(arguments.url, "export_" + arguments.format.replace("-", "_"), request)
    lines = [f"Plan {printable(plan['plan_id'])}"]
    if arguments.format == "sns3":
        lines += _sns3_notes(arguments, plan, output)
    deliver(output, content, lines)


def _sns3_notes(arguments: argparse.Namespace, plan: dict[str, Any], output: str) -> list[str]:
    if arguments.sns3_numbering == "consecutive":
        lines = [_write_beam_table(arguments.url, plan, output)]
    else:
        advice = "SNS3 needs ids from 1 to N, not lattice indices: add --sns3-numbering consecutive"
        lines = [row("Warning", advice)]
    if dark := frame_count(plan) - len(set(beam_column(plan, "frame"))):
        lines.append(
            row("Warning", f"SNS3 has no dark frames, so lit ones take the time of {dark}.")
        )
    return lines


def _write_beam_table(url: str | None, plan: dict[str, Any], output: str) -> str:
    path = Path(output)
    # Nothing belongs beside a pipe, a device or a link to one, such as /dev/stdout.
    if output == STANDARD_STREAM or path.is_symlink() or (path.exists() and not path.is_file()):
        return row("Beam ids", "--format sns3-beams gives their centres")
    table, path = (
        call(url, "export_sns3_beams", {"plan": plan}),
        path.with_name(f"{path.stem}-beams.csv"),
    )
    write_file(path, table)
    return row("Beam ids", f"1 to {len(table.splitlines()) - 1}, with their centres in {path}")


def _describe(upload: dict[str, Any]) -> list[str]:
    base = upload["base_plan_id"]
    return [
        f"Telecommands for plan {upload['plan_id']}",
        row("Carries", f"the difference from {base}" if base else "the whole table"),
        row("Size", f"{upload['total_octets']:,} octets in {len(upload['packets']):,} packets"),
        row("Upload time", f"{upload['upload_time_s']:,.1f} s"),
        row("Next count", str(upload["next_sequence_count"])),
    ]
