"""A plan's upload, as packets or as commands for a mission control system."""

from dataclasses import fields
from typing import NamedTuple

import orjson

from rrm_api import PacketFormat, TelecommandRequest
from rrm_core import InputError
from rrm_core.model import utc_text
from rrm_core.telecommand import (
    PacketOptions,
    Table,
    Telecommands,
    TimeTags,
    activation_of,
    is_pending,
    list_commands,
    make_telecommands,
    table_id,
    xtce_definition,
)
from rrm_service.base.stages import stage
from rrm_service.documents.base_table import base_table
from rrm_service.documents.plan_reader import read_unchecked_plan
from rrm_service.documents.summaries import Document


class _Upload(NamedTuple):
    telecommands: Telecommands
    head: Document  # what both JSON answers say of it
    time_tags: TimeTags | None


def create_telecommands(request: TelecommandRequest) -> bytes:
    upload, head, _ = _upload(request)
    total_octets = sum(map(len, upload.packets))
    body = {
        "lattice_fingerprint": upload.table.lattice_fingerprint.hex(),
        "table_octets": upload.table_octets,
        "total_octets": total_octets,
        "upload_time_s": 8 * total_octets / request.uplink_rate_bps,
        "next_sequence_count": upload.next_sequence_count,
        "next_scheduler_sequence_count": upload.next_scheduler_sequence_count,
        "packets": [packet.hex() for packet in upload.packets],
    }
    return orjson.dumps(head | body)


def export_telecommands(request: TelecommandRequest) -> bytes:
    return b"".join(_upload(request).telecommands.packets)


def export_commands(request: TelecommandRequest) -> bytes:
    upload, head, time_tags = _upload(request)
    commands = [x._asdict() | {"release_time": None} for x in list_commands(upload.packets)]
    if time_tags:
        for command, time in zip(commands, time_tags.release_times(len(commands)), strict=True):
            command["release_time"] = utc_text(time)
    return orjson.dumps(head | {"commands": commands}, default=bytes.hex)


def create_xtce(request: PacketFormat) -> bytes:
    return xtce_definition(PacketOptions(**dict(request))).encode()


def _upload(request: TelecommandRequest) -> _Upload:
    options = PacketOptions(**{f.name: getattr(request, f.name) for f in fields(PacketOptions)})
    time_tags = None
    if request.time_tags:
        time_tags = TimeTags(**request.time_tags.model_dump(exclude_none=True))
    with stage("parse"):
        plan, _ = read_unchecked_plan(request.plan)
        base = _timed_base(request)
    if base and is_pending(base) and activation_of(plan, request.activation_time) is None:
        assert base.activation_time is not None
        raise InputError(
            "activation_time",
            f"is required: the difference would take effect on commit, before its base does at "
            f"{utc_text(base.activation_time)}; give a time no earlier, or send a whole table",
        )
    try:
        with stage("engine"):
            upload = make_telecommands(
                plan,
                plan_id=request.plan.plan_id,
                base=base,
                activation_time=request.activation_time,
                options=options,
                validated=True,
                allow_whole_table=request.allow_whole_table,
                time_tags=time_tags,
            )
    except InputError as error:
        if error.field == "previous_plan" and request.previous_packets:
            raise type(error)("previous_packets", error.message) from None
        raise
    base_id, activation_time = None, upload.table.activation_time
    if base and upload.is_difference:
        base_id = request.previous_plan.plan_id if request.previous_plan else base.plan_id.hex()
    head = {
        "plan_id": request.plan.plan_id,
        "base_plan_id": base_id,
        "table_id": table_id(upload.table).hex(),
        "activation_time": utc_text(activation_time) if activation_time else None,
    }
    return _Upload(upload, head, time_tags)


def _timed_base(request: TelecommandRequest) -> Table | None:
    previous, time = request.previous_plan, request.previous_activation_time
    if time and not previous:
        raise InputError("previous_activation_time", "is only for a previous_plan")
    base = base_table(previous, request.previous_packets)
    if base is None or previous is None:
        return base
    if time is None and previous.validity:
        time = previous.validity.start_time
    try:
        return base.activated_at(time)
    except InputError as error:
        raise InputError("previous_activation_time", error.message) from None
