"""The flags of `rrm export` that say how a plan is uploaded, and the fields that they set."""

import argparse
from typing import Any

from pydantic import BaseModel

from rrm_api import PacketFormat, TelecommandRequest
from rrm_api.telecommands import TimeTags
from rrm_service.commands.files import read_packets
from rrm_service.commands.flags import flag

_SETTINGS = {
    "activation_time": str,
    "previous_activation_time": str,
    "apid": int,
    "service_type": int,
    "source_id": int,
    "first_sequence_count": int,
    "max_packet_octets": int,
    "uplink_rate_bps": float,
}
_TIME_TAGS = {
    "release_time": str,
    "release_spacing_s": float,
    "clock_epoch": str,
    "sub_schedule_id": int,
    "scheduler_apid": int,
    "scheduler_sequence_count": int,
}
UPLOAD_FLAGS = {
    *("previous_plan", "previous_telecommands", "allow_whole_table"),
    *_SETTINGS,
    *_TIME_TAGS,
}
PACKET_FLAGS = set(PacketFormat.model_fields)


def add_upload(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("telecommands")
    base = group.add_mutually_exclusive_group()
    base.add_argument("--previous-plan", metavar="FILE", help="give only what differs from this")
    base.add_argument(
        "--previous-telecommands",
        metavar="FILE",
        nargs="+",
        help="or from what these uploads leave on board: a whole table, then differences",
    )
    group.add_argument(
        "--allow-whole-table",
        action="store_true",
        default=None,
        help=TelecommandRequest.model_fields["allow_whole_table"].description,
    )
    _add_fields(group, TelecommandRequest, _SETTINGS)
    _add_fields(parser.add_argument_group("time tags (PUS service 11)"), TimeTags, _TIME_TAGS)


def _add_fields(group: Any, model: type[BaseModel], kinds: dict[str, type]) -> None:
    for name, kind in kinds.items():
        field = model.model_fields[name]
        default = f" Default {field.default:g}." if isinstance(field.default, int | float) else ""
        metavar, text = "TIME" if kind is str else "N", f"{field.description}{default}"
        group.add_argument(flag(name), type=kind, metavar=metavar, help=text)


def as_fields(given: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, as a request has them."""
    request = {name: value for name, value in given.items() if name not in _TIME_TAGS}
    if time_tags := {name: value for name, value in given.items() if name in _TIME_TAGS}:
        request["time_tags"] = time_tags
    if paths := request.pop("previous_telecommands", None):
        request["previous_packets"] = read_packets(*paths)
    return request
