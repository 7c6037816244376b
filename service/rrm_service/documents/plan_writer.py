"""The engine's plans as JSON, in either form.

Documents are written from tables, many times faster than through the models; tests hold them to
the models.
"""

import hashlib
import math
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import msgspec
import numpy as np
import orjson

import rrm_core as core
from rrm_api.conversion import ALWAYS_WRITTEN, VERSION
from rrm_api.plans import PlannedUser
from rrm_core.checking import plan_warnings, planned_shannon_bps
from rrm_core.model import USER_DEFAULTS, from_mask, utc_text, written_names
from rrm_core.numeric import Bools, Floats, Ints
from rrm_core.physics import build_ladder, build_lattice
from rrm_service.documents.rows import (
    Columns,
    as_columns,
    as_objects,
    children,
    grouped,
    sliced,
    spans,
    structs,
    where,
)
from rrm_service.documents.summaries import (
    Delivery,
    Document,
    protection,
    summarise,
    summary_warnings,
)
from rrm_service.documents.user_reader import USER_FIELDS

REASON_NAMES = np.array([reason.name.lower() if reason else None for reason in core.Reason], object)
PLAN_ID_OCTETS = 16


def write_plan(
    plan: core.Plan,
    ids: Sequence[str],
    changes: Document | None = None,
    *,
    warnings: Sequence[str] = (),
    columns: bool = False,
    stages: bool = False,
) -> bytes:
    """`warnings` go before the plan's own."""
    head, tables = _head(plan, ids, changes, warnings), _schedule_tables(plan)
    users = {name: getattr(plan.users, name) for name in USER_FIELDS}
    users = {name: values for name, values in users.items() if _is_written(name, values)}
    listed_ids = orjson.dumps(ids)
    outcomes = {"rate_bps": plan.rate_bps} | ({"reason": plan.reason} if plan.reason.any() else {})
    head = {"plan_id": _digest(head, listed_ids, *tables.values(), users, outcomes)} | head
    if stages:
        head["summary"]["stages"] = list(map(_stage, plan.stages))
    if not columns:
        frames = ([_frame(tables, index, ids)] for index in range(plan.scenario.superframe.frames))
        table = {"id": ids} | _user_objects(plan, users)
        listed = (structs(table, rows) for rows in spans(len(ids)))
        return as_objects({"format_version": 1} | head, frames=frames, users=listed)
    table = {"id": orjson.Fragment(listed_ids)} | {k: user_values(plan, k) for k in users}
    table["rate_bps"] = plan.rate_bps
    if plan.reason.any():
        table["unserved_reason"] = REASON_NAMES[plan.reason]
    return as_columns(VERSION | head | tables | {"users": table})


def _digest(head: Document, listed_ids: bytes, *tables: Columns) -> str:
    """Of the content and not of its text, so that both forms of a plan have one id."""
    digest = hashlib.sha256(orjson.dumps(head))
    digest.update(listed_ids)
    for name, column in (item for table in tables for item in table.items()):
        digest.update(f"{name}[{len(column)}]".encode())
        is_text = column.dtype == object
        digest.update(as_columns(column) if is_text else np.ascontiguousarray(column).data)
    return digest.digest()[:PLAN_ID_OCTETS].hex()


def _head(
    plan: core.Plan, ids: Sequence[str], changes: Document | None, warnings: Sequence[str]
) -> Document:
    shannon_bps = planned_shannon_bps(plan.scenario, plan.schedule)
    summary = summarise(plan, ids, Delivery(plan.users, plan.rate_bps, plan.reason, shannon_bps))
    if plan.refinement_gain is not None:
        summary["refinement_gain_percent"] = round(100 * plan.refinement_gain, 3)
    if plan.faint_user_cost is not None:
        summary["faint_user_cost_percent"] = round(100 * plan.faint_user_cost, 3)
    grants = plan.schedule.grants
    summary |= protection(plan, plan.users, grants.snir_db, grants.worst_snir_db)
    sections = {"options": written(plan.options), "summary": summary}
    notes = {
        "warnings": [*warnings, *plan_warnings(plan), *summary_warnings(summary, plan.options)],
        "changes": changes,
    }
    return scenario_sections(plan.scenario) | sections | notes


def _stage(stage: core.StageReport) -> Document:
    return {
        "name": stage.name,
        "reached_percent": math.floor(1e4 * stage.reached) / 100,
        "geometric_mean_rate_bps": stage.geometric_mean_rate_bps,
        "steps": stage.steps,
        "rounds": stage.rounds,
        "stopped": stage.stopped,
    }


def written(value: Any) -> Any:
    """One of the engine's dataclasses, as a document has it."""
    if isinstance(value, tuple):
        return list(map(written, value))
    if isinstance(value, datetime):
        return utc_text(value)
    kind: type = type(value)
    if not hasattr(kind, "__dataclass_fields__"):
        return value
    return {
        name: written(getattr(value, field.name))
        for name, field in written_names(kind).items()
        if not (field.metadata.get("added") and getattr(value, field.name) == field.default)
    }


def scenario_sections(scenario: core.Scenario) -> Document:
    sections: Document = written(scenario)
    if not isinstance(scenario.link.modcod_set, str):
        sections["link"]["modcod_set"] = {"modcods": sections["link"]["modcod_set"]}
    return sections


def _schedule_tables(plan: core.Plan) -> dict[str, Columns]:
    beams, segments, grants = plan.schedule.beams, plan.schedule.segments, plan.schedule.grants
    lattice = build_lattice(plan.scenario.payload)
    ladder = [(mode.name, mode.fecframe) for mode in build_ladder(plan.scenario).modcods]
    signalling = plan.schedule.signalling
    sent = np.bincount(np.append(segments.modcod, signalling.modcod))
    used = sorted(np.flatnonzero(sent).tolist(), key=ladder.__getitem__)
    place = np.zeros(len(ladder), np.int64)
    place[used] = np.arange(len(used))
    names, fecframes = np.array(ladder, object)[used].T
    tables: dict[str, Columns] = {
        "modcods": {"name": names, "fecframe": fecframes},
        "beams": {
            "frame": beams.frame,
            "beam_index": beams.beam_index,
            "u": lattice.u[beams.beam_index],
            "v": lattice.v[beams.beam_index],
            "power_w": beams.power_w,
        },
        "segments": _runs(segments, place),
        "grants": {
            "segment": grants.segment,
            "user": grants.user,
            "share": grants.share,
            "snir_db": grants.snir_db.round(6),
        },
    }
    if len(beams):
        tables["beams"] |= carrier_field(plan, beams.carrier)
    if len(beams) and plan.modulator is not None:
        tables["beams"]["modulator"] = plan.modulator
    if len(plan.schedule.idle):
        tables["beams"]["idle"] = np.isin(np.arange(len(beams)), plan.schedule.idle)
    if len(signalling.beam):
        tables["signalling"] = _runs(signalling, place)
    if grants.worst_snir_db is not None and len(grants.user):
        tables["grants"]["worst_snir_db"] = grants.worst_snir_db.round(6)
    return tables


def _runs(runs: core.Segments, modcod_place: Ints) -> Columns:
    """Segments or signalling."""
    table = {
        "beam": runs.beam,
        "first_slot": runs.first_slot,
        "slot_count": runs.slot_count,
        "modcod": modcod_place[runs.modcod],
    }
    if runs.plframes is not None and len(runs.beam):
        table["plframes"] = runs.plframes
    return table


def _named(runs: Columns, modcods: Columns) -> Columns:
    used = runs["modcod"]
    return runs | {"modcod": modcods["name"][used], "fecframe": modcods["fecframe"][used]}


def _frame(tables: dict[str, Columns], index: int, ids: Sequence[str]) -> Document:
    beam_of, segment_of = tables["segments"]["beam"], tables["grants"]["segment"]
    lit = children(tables["beams"]["frame"], range(index, index + 1))
    cut = children(beam_of, lit)
    beams, segments = sliced(tables["beams"], lit), sliced(tables["segments"], cut)
    grants = sliced(tables["grants"], children(segment_of, cut))
    del beams["frame"], segments["beam"], grants["segment"]
    grants = {"id": list(map(ids.__getitem__, grants.pop("user").tolist()))} | grants
    segments = _named(segments, tables["modcods"])
    segments["users"] = grouped(structs(grants), segment_of, cut)
    segments = _ending_with("plframes", segments)
    beams["segments"] = grouped(structs(segments), beam_of, lit)
    beams = _ending_with("carrier", beams)
    idle = beams.pop("idle", np.zeros(len(lit), bool))
    if not all(beams["segments"]):
        logon = np.array([not own for own in beams["segments"]]) & ~idle
        beams |= {"logon": where(logon, logon), "idle": where(idle, idle)}
    if "signalling" in tables:
        runs = sliced(tables["signalling"], children(tables["signalling"]["beam"], lit))
        rows, beams["signalling"] = runs.pop("beam") - lit.start, [msgspec.UNSET] * len(lit)
        runs = _ending_with("plframes", _named(runs, tables["modcods"]))
        for row, run in zip(rows.tolist(), structs(runs), strict=True):
            beams["signalling"][row] = run
    return {"index": index, "beams": structs(beams)}


def _ending_with(name: str, table: Columns) -> Columns:
    return dict(sorted(table.items(), key=lambda item: item[0] == name))


def _user_objects(plan: core.Plan, stated: Columns) -> Columns:
    """Added fields come last, and only for the users that state them."""
    always = ("latitude_deg", "longitude_deg", *ALWAYS_WRITTEN)
    table = {name: getattr(plan.users, name) for name in USER_FIELDS if name in always}
    table |= {"rate_bps": plan.rate_bps, "unserved_reason": REASON_NAMES[plan.reason]}
    return table | {
        name: where(_stated(name, values), user_values(plan, name))
        for name, values in stated.items()
        if name not in always
    }


def carrier_field(plan: core.Plan, carrier: Any) -> Document:
    """Documents speak of carriers only where the payload lists them."""
    return {"carrier": carrier} if plan.scenario.payload.carriers else {}


def _is_written(name: str, column: Floats) -> bool:
    """A required column is, even with no users."""
    return PlannedUser.model_fields[name].is_required() or bool(_stated(name, column).any())


def _stated(name: str, column: Floats) -> Bools:
    """The users whose value is not the default."""
    field = PlannedUser.model_fields[name]
    default = USER_DEFAULTS.get(name, field.default)
    stated: Bools = np.isfinite(column)
    return stated if field.is_required() or default is None else stated & (column != default)


def user_values(plan: core.Plan, name: str) -> Any:
    """A column of its users as a document holds it."""
    column = getattr(plan.users, name)
    if name == "pool":  # a user in none has -1, and so takes the null at the end
        ids = [*(pool.id for pool in plan.scenario.pools), None]
        return np.array(ids, object)[column.astype(np.int64)]
    if name == "carriers":
        masks, which = np.unique(column, return_inverse=True)
        return np.fromiter(map(from_mask, masks.tolist()), object)[which]
    return column.astype(np.int64) if name == "priority" else column


def stated_user_fields(plan: core.Plan) -> list[str]:
    """All, but for added fields that the plan does not use."""
    return [
        name
        for name in USER_FIELDS
        if name not in USER_DEFAULTS
        or _stated(name, getattr(plan.users, name)).any()
        or (name == "pool" and plan.scenario.pools)
    ]
