"""Telecommand packets back to the table that they carry."""

from typing import Any

import orjson

from rrm_api import DecodingRequest
from rrm_core import InputError
from rrm_core.physics import lattice_fingerprint
from rrm_core.telecommand import Table, is_pending, read_telecommands, table_id
from rrm_service.base.stages import stage
from rrm_service.documents.base_table import base_table, packet_octets
from rrm_service.documents.plan_reader import read_payload
from rrm_service.documents.summaries import Document

_AHEAD_OF_ITS_BASE = (
    "This difference has no activation time, and its base has one that is still to come. A "
    "receiver refuses it until then."
)


def decode_telecommands(request: DecodingRequest) -> bytes:
    with stage("engine"):
        base = base_table(request.previous_plan, request.previous_packets)
        table = read_telecommands(packet_octets(request.packets), base)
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
            | ({"carriers": carriers} if carriers else {})
            | _warnings(table, base),
            option=orjson.OPT_UTC_Z,
        )


def _warnings(table: Table, base: Table | None) -> Document:
    """No refusal: whether the base is still pending depends on when the packets are sent."""
    if table.base_plan_id and table.activation_time is None and base and is_pending(base):
        return {"warnings": [_AHEAD_OF_ITS_BASE]}
    return {}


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
