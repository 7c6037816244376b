"""Plans to telecommand packets, and back."""

from dataclasses import fields
from typing import Any

import orjson

from rrm_api import DecodingRequest, Plan, TelecommandRequest
from rrm_core import InputError
from rrm_core.model import within
from rrm_core.physics import lattice_fingerprint
from rrm_core.telecommand import (
    PacketOptions,
    Table,
    Telecommands,
    make_telecommands,
    plan_table,
    read_telecommands,
    replay_telecommands,
    table_id,
)
from rrm_service.base.stages import stage
from rrm_service.documents.plan_reader import read_payload, read_unchecked_plan
from rrm_service.documents.summaries import Document


def create_telecommands(request: TelecommandRequest) -> bytes:
    upload, _ = _upload(request)
    total_octets = sum(map(len, upload.packets))
    return orjson.dumps(
        {
            "plan_id": request.plan.plan_id,
            "base_plan_id": request.previous_plan.plan_id if request.previous_plan else None,
            "lattice_fingerprint": upload.table.lattice_fingerprint.hex(),
            "table_octets": upload.table_octets,
            "total_octets": total_octets,
            "upload_time_s": 8 * total_octets / request.uplink_rate_bps,
            "next_sequence_count": upload.next_sequence_count,
            "packets": [packet.hex() for packet in upload.packets],
            "table_id": table_id(upload.table).hex(),
        }
    )


def export_telecommands(request: TelecommandRequest) -> bytes:
    return b"".join(_upload(request)[0].packets)


def _upload(request: TelecommandRequest) -> tuple[Telecommands, Table | None]:
    options = PacketOptions(**{f.name: getattr(request, f.name) for f in fields(PacketOptions)})
    with stage("parse"):
        plan, _ = read_unchecked_plan(request.plan)
        base = _base_table(request.previous_plan)
    with stage("engine"):
        upload = make_telecommands(
            plan,
            plan_id=request.plan.plan_id,
            base=base,
            activation_time=request.activation_time,
            options=options,
            validated=True,
        )
    return upload, base


def _base_table(previous: Plan | None) -> Table | None:
    if previous is None:
        return None
    plan, _ = read_unchecked_plan(previous, "previous_plan")
    with within("previous_plan"):
        return plan_table(plan, previous.plan_id, validated=True)


def decode_telecommands(request: DecodingRequest) -> bytes:
    if request.previous_plan and request.previous_packets:
        raise InputError("previous_packets", "cannot be sent with previous_plan; choose one")
    with stage("engine"):
        base = _base_table(request.previous_plan) or _replay(request.previous_packets)
        table = read_telecommands(_octets(request.packets), base)
    if (
        request.payload
        and lattice_fingerprint(read_payload(request.payload)) != table.lattice_fingerprint
    ):
        raise InputError("payload", "has another lattice than the one that the table is for")
    carriers = [{"frequency_hz": hz, "polarisation": hand} for hz, hand in table.carriers]
    timing, base_id = table.timing, table.base_plan_id
    with stage("write"):
        return orjson.dumps(
            {
                "format_version": table.format_version,
                "plan_id": table.plan_id.hex(),
                "base_plan_id": base_id.hex() if base_id else None,
                "lattice_fingerprint": table.lattice_fingerprint.hex(),
                "activation_time": table.activation_time,
                "symbol_rate_baud": timing.symbol_rate_baud,
                "slots_per_frame": timing.slots_per_frame,
                "symbols_per_slot": timing.symbols_per_slot,
                "framing": "dvb-s2x-format-5" if timing.format_5 else "ideal",
                "postamble_symbols": timing.postamble_symbols,
                "guard_symbols": timing.guard_symbols,
                "frames": _frames(table),
                "table_id": table_id(table).hex(),
            }
            | ({"carriers": carriers} if carriers else {}),
            option=orjson.OPT_UTC_Z,
        )


def _octets(packets: list[str]) -> list[bytes]:
    decoded = []
    for row, digits in enumerate(packets):
        try:
            decoded.append(bytes.fromhex(digits))
        except ValueError:
            raise InputError(
                f"packets[{row}]", "is damaged: it is not pairs of hex digits"
            ) from None
    return decoded


def _replay(previous_packets: list[str] | None) -> Table | None:
    try:
        return replay_telecommands(_octets(previous_packets)) if previous_packets else None
    except InputError as error:
        raise type(error)(f"previous_{error.field}", error.message) from None


def _segment(segment: Any) -> Document:
    sent = {name: x for name, x in segment._asdict().items() if name != "plframes" or x}
    return sent | {"modcod": segment.modcod, "fecframe": segment.fecframe}


def _purpose(table: Table, beam: Any) -> Document:
    """Of a beam that has no segments."""
    if table.is_transparent:
        return {"modulator": beam.modulator}
    if beam.segments:
        return {}
    return {"idle": True} if table.has_idle_beams and not beam.signalling else {"logon": True}


def _frames(table: Table) -> list[Document]:
    return [
        {
            "index": index,
            "beams": [
                {
                    "beam_index": beam.beam_index,
                    "power_w": frame.power_w(beam),
                    "segments": list(map(_segment, beam.segments)),
                }
                | ({"carrier": beam.carrier} if table.carriers else {})
                | _purpose(table, beam)
                | ({"signalling": _segment(beam.signalling)} if beam.signalling else {})
                for beam in frame.beams
            ],
        }
        for index, frame in enumerate(table.frames)
    ]
