"""Write a plan as telecommands, a gateway schedule, CSV, GeoJSON, a time plan or an SNS3 file."""

import argparse
from pathlib import Path
from typing import Any

import orjson

from rrm_service.base.text import printable
from rrm_service.commands.calls import add_server, call, converted
from rrm_service.commands.errors import CommandError
from rrm_service.commands.files import STANDARD_STREAM, add_output, deliver, read_plan, write_file
from rrm_service.commands.flags import flag
from rrm_service.commands.forms import beam_column, frame_count, in_columns
from rrm_service.commands.report import row
from rrm_service.commands.upload_flags import PACKET_FLAGS, UPLOAD_FLAGS, add_upload, as_fields

_FILE_NAMES = {
    "telecommands": "telecommands.bin",
    "commands": "commands.json",
    "xtce": "commands.xml",
    "gateway": "gateway.json",
    "beams": "beams.csv",
    "users": "users.csv",
    "geojson": "plan.geojson",
    "time-plan": "time-plan.json",
    "sns3": "bstp.txt",
    "sns3-beams": "bstp-beams.csv",
}
# The flags that each format reads.
_FLAGS = {
    "telecommands": UPLOAD_FLAGS,
    "commands": UPLOAD_FLAGS,
    "xtce": PACKET_FLAGS,
    "gateway": {"previous_plan", "activation_time"},
    "time-plan": {"activation_time"},
    "sns3": {"sns3_numbering"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("plan", nargs="?", help="a plan; --format xtce needs none")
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
    add_upload(parser)


def run(arguments: argparse.Namespace) -> None:
    request, output = _request(arguments), arguments.output or _FILE_NAMES[arguments.format]
    if arguments.format == "telecommands":
        upload = orjson.loads(call(arguments.url, "create_telecommands", request))
        deliver(output, bytes.fromhex("".join(upload["packets"])), _describe(upload))
        return
    if arguments.format == "xtce":
        definition = call(arguments.url, "create_xtce", request)
        deliver(output, definition, ["XTCE definition of the begin, load and commit commands"])
        return
    content = call(arguments.url, "export_" + arguments.format.replace("-", "_"), request)
    lines = [f"Plan {printable(request['plan']['plan_id'])}"]
    if arguments.format == "commands":
        listed = orjson.loads(content)
        lines += [*_describe_table(listed), row("Size", f"{len(listed['commands']):,} commands")]
    if arguments.format == "gateway":
        lines += _describe_schedule(orjson.loads(content))
    if arguments.format == "sns3":
        lines += _sns3_notes(arguments, request["plan"], output)
    deliver(output, content, lines)


def _request(arguments: argparse.Namespace) -> dict[str, Any]:
    names = sorted(set[str]().union(*_FLAGS.values()))
    request = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    for name in request:
        if name not in _FLAGS.get(arguments.format, ()):
            formats = " or ".join(each for each, flags in _FLAGS.items() if name in flags)
            raise CommandError(f"{flag(name)} is only for --format {formats}")
    if request.get("sns3_numbering") == "lattice":
        del request["sns3_numbering"]  # the default, which the first release's server lacks
    request = as_fields(request)
    if arguments.format == "xtce":
        return request
    if arguments.plan is None:
        raise CommandError(f"--format {arguments.format} needs a plan")
    plan = request["plan"] = read_plan(arguments.plan)
    if arguments.previous_plan:
        previous = converted(arguments.url, read_plan(arguments.previous_plan), in_columns(plan))
        request["previous_plan"] = orjson.Fragment(previous)
    return request


def _describe_schedule(schedule: dict[str, Any]) -> list[str]:
    base, dwells = schedule["base_plan_id"], sum(len(x["dwells"]) for x in schedule["modulators"])
    sizes = f"{dwells:,} dwells of {len(schedule['modulators']):,} modulators"
    return [
        row("Carries", f"what changed since {base}" if base else "the whole schedule"),
        row("Size", f"{sizes}, and {len(schedule['users']):,} users"),
        row("Needs table", schedule["table_id"] or "none: no table can hold this plan"),
    ]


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
    counts = str(upload["next_sequence_count"])
    if (scheduler := upload.get("next_scheduler_sequence_count")) is not None:
        counts += f", and {scheduler} for the schedule"
    return [
        f"Telecommands for plan {printable(upload['plan_id'])}",
        *_describe_table(upload),
        row("Size", f"{upload['total_octets']:,} octets in {len(upload['packets']):,} packets"),
        row("Upload time", f"{upload['upload_time_s']:,.1f} s"),
        row("Next count", counts),
    ]


def _describe_table(upload: dict[str, Any]) -> list[str]:
    base = upload["base_plan_id"]
    lines = [row("Carries", f"the difference from {base}" if base else "the whole table")]
    if "table_id" in upload:  # a released server does not say
        lines.append(row("Table", upload["table_id"]))
        lines.append(row("Takes effect", upload["activation_time"] or "after commit"))
    return lines
