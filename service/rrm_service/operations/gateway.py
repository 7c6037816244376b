"""A plan as the schedule of the gateway's modulators, whole or as what changed."""

import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from typing import Any, NamedTuple

import msgspec
import numpy as np

import rrm_core as core
from rrm_api import GatewayRequest, Plan
from rrm_core.gateway import GatewaySchedule, gateway_schedule
from rrm_core.model import utc_text
from rrm_core.numeric import sum_by
from rrm_core.physics import STANDARD_BY_KEY, build_ladder, grant_rates_bps
from rrm_service.base.stages import stage
from rrm_service.documents.plan_reader import read_unchecked_plan
from rrm_service.documents.plan_writer import REASON_NAMES, written
from rrm_service.documents.rows import (
    Columns,
    as_objects,
    children,
    grouped,
    sliced,
    spans,
    structs,
    where,
)
from rrm_service.documents.summaries import Document

_Dwells = dict[tuple[int, int], bytes]  # as JSON, by modulator and frame


class _Source(NamedTuple):
    plan: core.Plan
    ids: list[str]
    gateway: GatewaySchedule


def export_gateway(request: GatewayRequest) -> bytes:
    new, previous = _read(request.plan, "plan", request.activation_time), request.previous_plan
    old = _read(previous, "previous_plan") if previous else None
    activation_time = new.gateway.activation_time
    with stage("write"):
        head = {
            "plan_id": request.plan.plan_id,
            "base_plan_id": previous.plan_id if previous else None,
            "table_id": new.gateway.table_id.hex() if new.gateway.table_id else None,
            "activation_time": utc_text(activation_time) if activation_time else None,
            **_waveform(new),
            "removed_users": _removed_ids(old.ids, new.ids) if old else [],
        }
        modulators = _modulators(_dwells(new), _dwells(old) if old else {})
        users = _changed_users(new, old) if old else _users(new)
        return as_objects(head, modulators=modulators, users=users)


def _read(document: Plan, section: str, activation_time: datetime | None = None) -> _Source:
    with stage("parse"):
        plan, ids = read_unchecked_plan(document, section)
    with stage("engine"):
        try:
            gateway = gateway_schedule(plan, activation_time=activation_time, validated=True)
        except core.InputError as error:
            raise type(error)(re.sub("^plan", section, error.field), error.message) from None
    return _Source(plan, ids, gateway)


def _waveform(source: _Source) -> Document:
    scenario = source.plan.scenario
    payload, superframe = scenario.payload, scenario.superframe
    return {
        "processing": payload.processing,
        "symbol_rate_baud": payload.symbol_rate_baud,
        "roll_off": payload.roll_off,
        "carriers": written(payload.carriers),
        "framing": superframe.framing,
        "cycle_s": scenario.dwell_s * superframe.frames,
        "dwell_s": scenario.dwell_s,
        "slots_per_frame": superframe.slots_per_frame,
        "symbols_per_slot": superframe.symbols_per_slot,
        "guard_symbols": source.gateway.guard_symbols,
    }


def _removed_ids(before: list[str], after: list[str]) -> list[str]:
    staying = set(after)
    return [name for name in before if name not in staying]


def _modulators(dwells: _Dwells, before: _Dwells) -> Iterator[list[Document]]:
    changed, dropped = defaultdict(list), defaultdict(list)
    for modulator, frame in sorted(dwells.keys() | before.keys()):
        if (modulator, frame) not in dwells:
            dropped[modulator].append(frame)
        elif dwells[modulator, frame] != before.get((modulator, frame)):
            changed[modulator].append(msgspec.Raw(dwells[modulator, frame]))
    for number in sorted(changed.keys() | dropped.keys()):
        yield [{"modulator": number, "dwells": changed[number], "dropped_frames": dropped[number]}]


def _dwells(source: _Source) -> _Dwells:
    plan, ids, gateway = source
    schedule, beams = plan.schedule, plan.schedule.beams
    shares = {"id": np.array(ids, object)[schedule.grants.user], "share": schedule.grants.share}
    segments = _runs(plan, schedule.segments)
    segments["users"] = grouped(
        structs(shares), schedule.grants.segment, range(len(schedule.segments.beam))
    )
    signalling: list[Any] = [None] * len(beams)
    for row, run in zip(
        schedule.signalling.beam.tolist(), structs(_runs(plan, schedule.signalling)), strict=True
    ):
        signalling[row] = run
    table = {
        "frame": beams.frame,
        "start_s": gateway.start_s,
        "beam_index": beams.beam_index,
        "carrier": beams.carrier,
        "plheader_symbols": gateway.plheader_symbols,
        "postamble_symbols": gateway.postamble_symbols,
        "signalling": signalling,
        "segments": grouped(structs(segments), schedule.segments.beam, range(len(beams))),
    }
    places = zip(gateway.modulator.tolist(), beams.frame.tolist(), strict=True)
    return dict(zip(places, map(msgspec.json.encode, structs(table)), strict=True))


def _modcods(plan: core.Plan) -> Columns:
    """By row of the plan's usable MODCODs."""
    keys = [(mode.name, mode.fecframe) for mode in build_ladder(plan.scenario).modcods]
    standards = list(map(STANDARD_BY_KEY.get, keys))
    table = {
        "modcod": [name for name, _ in keys],
        "fecframe": [fecframe for _, fecframe in keys],
        "pls_code": [mode.pls_code if mode else None for mode in standards],
        "vlsnr_index": [mode.vlsnr_index if mode else None for mode in standards],
    }
    return {name: np.array(column, object) for name, column in table.items()}


def _runs(plan: core.Plan, runs: core.Segments) -> Columns:
    """Segments or signalling."""
    return {
        "first_slot": runs.first_slot,
        "slot_count": runs.slot_count,
        **{name: column[runs.modcod] for name, column in _modcods(plan).items()},
        "plframes": [None] * len(runs.beam) if runs.plframes is None else runs.plframes,
    }


def _users(source: _Source) -> Iterator[list[Any]]:
    """A piece at a time, since a million would take gigabytes."""
    plan, ids, gateway = source
    schedule, modcods = plan.schedule, _modcods(plan)
    order = np.argsort(schedule.grants.user, kind="stable")
    user, beam = schedule.grants.user[order], schedule.grant_beam[order]
    modcod = schedule.grant_modcod[order]
    dwells = {
        "frame": schedule.beams.frame[beam],
        "start_s": gateway.start_s[beam],
        "modulator": gateway.modulator[beam],
        "beam_index": schedule.beams.beam_index[beam],
        "modcod": modcods["modcod"][modcod],
        "fecframe": modcods["fecframe"][modcod],
        "rate_bps": grant_rates_bps(plan.scenario, build_ladder(plan.scenario), schedule)[order],
    }
    carrier = schedule.user_carriers(len(ids))
    table = {
        "id": ids,
        "rate_bps": sum_by(user, dwells["rate_bps"], len(ids)),
        "unserved_reason": REASON_NAMES[plan.reason],
        "carrier": where(carrier >= 0, carrier, None),
    }
    for rows in spans(len(ids)):
        own = grouped(structs(dwells, children(user, rows)), user, rows)
        yield structs(sliced(table, rows) | {"dwells": own})


def _changed_users(new: _Source, old: _Source) -> Iterator[list[Any]]:
    before = set(map(msgspec.json.encode, chain.from_iterable(_users(old))))
    for users in _users(new):
        if changed := [user for user in users if msgspec.json.encode(user) not in before]:
            yield changed
