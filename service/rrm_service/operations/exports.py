"""Plans as CSV, GeoJSON and hopping time plans."""

import re
import zlib
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
import orjson

import rrm_core as core
from rrm_api import ExportRequest
from rrm_core.numeric import Floats, Ints, sum_by
from rrm_core.physics import beam_footprints, build_ladder, build_lattice, grant_rates_bps
from rrm_core.telecommand import activation_of, plan_table
from rrm_service.documents.plan_reader import read_plan
from rrm_service.documents.plan_writer import (
    REASON_NAMES,
    carrier_field,
    stated_user_fields,
    user_values,
)
from rrm_service.documents.rows import Columns, as_objects, grouped, sliced, spans, where
from rrm_service.documents.spreadsheet import write_csv
from rrm_service.documents.summaries import Document


def export_beams(request: ExportRequest) -> bytes:
    """One row for each segment, and one with no MODCOD for each logon or idle beam."""
    plan, _ = read_plan(request.plan)
    schedule, lattice, ladder = (
        plan.schedule,
        build_lattice(plan.scenario.payload),
        build_ladder(plan.scenario),
    )
    segments, grants = schedule.segments, schedule.grants
    bare = np.append(np.flatnonzero(schedule.logon_only), schedule.idle)
    grant_bps, count = grant_rates_bps(plan.scenario, ladder, schedule), len(segments.beam)
    by_segment = {
        "first_slot": segments.first_slot,
        "slot_count": segments.slot_count,
        "modcod": np.array([mode.name for mode in ladder.modcods], object)[segments.modcod],
        "fecframe": np.array([mode.fecframe for mode in ladder.modcods], object)[segments.modcod],
        "users": np.bincount(grants.segment, minlength=count),
        "throughput_bps": sum_by(grants.segment, grant_bps, count),
    } | ({} if segments.plframes is None else {"plframes": segments.plframes})
    beam = np.append(segments.beam, bare)
    beams = schedule.beams.take(beam)
    columns = {
        "frame": beams.frame,
        "beam_index": beams.beam_index,
        "u": lattice.u[beams.beam_index],
        "v": lattice.v[beams.beam_index],
        "power_w": beams.power_w,
    } | {
        name: np.append(column.astype(object), np.full(len(bare), None))
        for name, column in by_segment.items()
    }
    columns |= carrier_field(plan, beams.carrier)
    if plan.modulator is not None:
        columns["modulator"] = plan.modulator[beam]
    if plan.scenario.logon_areas:
        columns["logon"] = schedule.logon_only[beam].astype(np.int64)
        kept_slots = np.zeros(len(schedule.beams), np.int64)
        kept_slots[schedule.signalling.beam] = schedule.signalling.slot_count
        columns["signalling_slots"] = kept_slots[beam]
    if len(schedule.idle):
        columns["idle"] = np.isin(beam, schedule.idle).astype(np.int64)
    order = np.argsort(beam, kind="stable")
    return write_csv(
        list(columns), zip(*(x[order].tolist() for x in columns.values()), strict=True)
    )


def _user_columns(plan: core.Plan, ids: list[str]) -> Columns:
    grants, least_db = plan.schedule.grants, np.full(len(ids), np.inf)
    np.minimum.at(least_db, grants.user, grants.snir_db)
    columns = {"id": np.array(ids, object)}
    columns |= {name: user_values(plan, name) for name in stated_user_fields(plan)}
    columns |= {"rate_bps": plan.rate_bps, "least_snir_db": least_db}
    if plan.scenario.payload.carriers:
        carrier = plan.schedule.user_carriers(len(ids))
        columns["carrier"] = where(carrier >= 0, carrier, None)
    if plan.modulator is not None:
        columns["modulators"] = _modulators_by_user(plan, plan.modulator)
    columns["unserved_reason"] = REASON_NAMES[plan.reason]
    return columns


def _modulators_by_user(plan: core.Plan, modulator: Ints) -> Any:
    """A list for each."""
    count, schedule = plan.scenario.payload.beam_limit, plan.schedule
    pairs = np.unique(schedule.grants.user * count + modulator[schedule.grant_beam])
    lists = grouped((pairs % count).tolist(), pairs // count, range(len(plan.users)))
    return np.fromiter(lists, object, len(lists))


def _user_rows(columns: Columns) -> Iterator[list[Document]]:
    """A piece at a time, since a million would take gigabytes."""
    for rows in spans(len(columns["id"])):
        cells = (
            (where(np.isfinite(x), x, None) if x.dtype == float else x).tolist()
            for x in sliced(columns, rows).values()
        )
        yield [dict(zip(columns, row, strict=True)) for row in zip(*cells, strict=True)]


def export_users(request: ExportRequest) -> bytes:
    def cells(row: Document) -> list[object]:
        for name in ("carriers", "modulators"):
            if row.get(name) is not None:
                row[name] = " ".join(map(str, row[name]))
        return list(row.values())

    columns = _user_columns(*read_plan(request.plan))
    return write_csv(list(columns), map(cells, chain.from_iterable(_user_rows(columns))))


def _frames_by_beam(beams: core.Beams) -> dict[tuple[int, int], list[int]]:
    """By beam index and carrier."""
    frames = defaultdict(list)
    for beam_index, carrier, frame in sorted(
        np.column_stack([beams.beam_index, beams.carrier, beams.frame]).tolist()
    ):
        frames[beam_index, carrier].append(frame)
    return frames


def _footprints(
    plan: core.Plan, cells: list[tuple[int, int]]
) -> dict[tuple[int, int], list[Floats]]:
    payload, lattice = plan.scenario.payload, build_lattice(plan.scenario.payload)
    shapes: dict[tuple[int, int], list[Floats]] = {}
    for carrier, ratio in enumerate(payload.frequency_ratios.tolist()):
        lit = [beam_index for beam_index, on in cells if on == carrier]
        found = beam_footprints(
            plan.scenario.satellite, payload.array, lattice.u[lit], lattice.v[lit], ratio
        )
        shapes |= {(index, carrier): rings for index, rings in zip(lit, found, strict=True)}
    return shapes


def export_geojson(request: ExportRequest) -> bytes:
    plan, ids = read_plan(request.plan)
    pieces = (list(map(_user_feature, rows)) for rows in _user_rows(_user_columns(plan, ids)))
    return as_objects({"type": "FeatureCollection"}, features=chain(pieces, _beam_features(plan)))


def _user_feature(row: Document) -> Document:
    longitude_deg, latitude_deg = row.pop("longitude_deg"), row.pop("latitude_deg")
    position = [longitude_deg - 360 * (longitude_deg > 180), latitude_deg]
    return _feature({"type": "Point", "coordinates": position}, {"kind": "user"} | row)


def _beam_features(plan: core.Plan) -> Iterator[list[Document]]:
    beams = plan.schedule.beams
    frames, bare = _frames_by_beam(beams), beams.take(plan.schedule.logon_only)
    marked = {
        "signalling_frames": _frames_by_beam(beams.take(plan.schedule.signals)),
        "idle_frames": _frames_by_beam(beams.take(plan.schedule.idle)),
    }
    shapes = _footprints(plan, list(frames))
    logon = set(zip(bare.beam_index.tolist(), bare.carrier.tolist(), strict=True))
    modulators: dict[tuple[int, int], list[int]] = defaultdict(list)  # in the order of its frames
    if plan.modulator is not None:
        for beam_index, carrier, modulator in np.column_stack(
            [beams.beam_index, beams.carrier, plan.modulator]
        ).tolist():
            modulators[beam_index, carrier].append(modulator)
    marked["modulators"] = modulators
    for (beam_index, carrier), lit in frames.items():
        cell = beam_index, carrier
        polygons = [[ring.round(5).tolist()] for ring in shapes[cell]]
        geometry: Document | None = None
        if len(polygons) == 1:
            geometry = {"type": "Polygon", "coordinates": polygons[0]}
        elif polygons:
            geometry = {"type": "MultiPolygon", "coordinates": polygons}
        properties = (
            {"kind": "beam", "beam_index": beam_index, "frames": lit}
            | carrier_field(plan, carrier)
            | ({"logon": True} if cell in logon else {})
            | {name: some[cell] for name, some in marked.items() if cell in some}
        )
        yield [_feature(geometry, properties)]


def _feature(geometry: Document | None, properties: Document) -> Document:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _time_plan_id(plan: core.Plan, plan_id: str) -> int:
    """The start of the id in the table on board, so that it changes only with an upload."""
    if plan.scenario.payload.is_transparent:
        return int.from_bytes(plan_table(plan, validated=True).plan_id[:4])
    if re.fullmatch("[0-9a-f]{32}", plan_id):
        return int(plan_id[:8], 16)
    return zlib.crc32(plan_id.encode())  # a client has given the plan an id of its own


def export_time_plan(request: ExportRequest) -> bytes:
    plan, _ = read_plan(request.plan)
    superframe, dwell_s = plan.scenario.superframe, plan.scenario.dwell_s
    lattice, plan_id = build_lattice(plan.scenario.payload), request.plan.plan_id
    beams = [
        {
            "beam_index": beam_index,
            "u": float(lattice.u[beam_index]),
            "v": float(lattice.v[beam_index]),
            "slot_bitmap": f"{sum(1 << frame for frame in lit):0{superframe.frames}b}"[::-1],
        }
        | carrier_field(plan, carrier)
        for (beam_index, carrier), lit in _frames_by_beam(plan.schedule.beams).items()
    ]
    timing = {"cycle_s": dwell_s * superframe.frames, "dwell_s": dwell_s}
    access = {
        "time_plan_id": _time_plan_id(plan, plan_id),
        "time_of_application": activation_of(plan, request.activation_time),
    }
    return orjson.dumps(
        {"plan_id": plan_id, **timing, "beams": beams, **access}, option=orjson.OPT_UTC_Z
    )
