"""Plans for the SNS3 simulator: its beam switching file, and the beams that its ids stand for."""

import math

import numpy as np

import rrm_core as core
from rrm_api import ExportRequest
from rrm_api.exports import MAX_SNS3_BEAMS
from rrm_core.physics import build_lattice, ground_point
from rrm_service.documents.plan_reader import read_plan
from rrm_service.documents.plan_writer import carrier_field
from rrm_service.documents.spreadsheet import write_csv


def export_sns3(request: ExportRequest) -> bytes:
    """The file cannot hold a dark frame, so its time goes to the lit frame before it."""
    plan = _lit_plan(request)
    beams = plan.schedule.beams
    ids = beams.beam_index
    if request.sns3_numbering == "consecutive":
        ids = np.searchsorted(_numbered_beams(plan).cell, beams.cell) + 1
    elif len(np.unique(beams.carrier)) > 1:
        raise core.InputError(
            "sns3_numbering",
            "must be consecutive, since lattice numbers cannot tell carriers apart",
        )
    lit = np.unique(beams.frame)
    durations = np.diff(lit, append=lit[:1] + plan.scenario.superframe.frames)
    steps = (
        [duration, *ids[beams.frame == frame]]
        for frame, duration in zip(lit, durations, strict=True)
    )
    return "".join(",".join(map(str, step)) + "\n" for step in steps).encode()


def export_sns3_beams(request: ExportRequest) -> bytes:
    plan = _lit_plan(request)
    beams, lattice = _numbered_beams(plan), build_lattice(plan.scenario.payload)
    beam_index = beams.beam_index
    u, v = lattice.u[beam_index], lattice.v[beam_index]
    latitude_deg, longitude_deg = ground_point(plan.scenario.satellite, u, v)
    columns = {
        "beam_id": np.arange(1, len(beam_index) + 1),
        "beam_index": beam_index,
        "u": u,
        "v": v,
        "latitude_deg": latitude_deg,
        "longitude_deg": longitude_deg,
    } | carrier_field(plan, beams.carrier)
    # A beam that serves the limb may be centred beyond it.
    cells = ([None if math.isnan(x) else x for x in column.tolist()] for column in columns.values())
    return write_csv(list(columns), zip(*cells, strict=True))


def _lit_plan(request: ExportRequest) -> core.Plan:
    """With no users there is nothing to simulate. With some, a dark plan is a mistake."""
    plan, ids = read_plan(request.plan)
    if ids and len(plan.schedule.beams) == 0:
        raise core.InputError("plan.frames", "light no beam, and an SNS3 file needs one")
    return plan


def _numbered_beams(plan: core.Plan) -> core.Beams:
    """The beams of ids 1 to N. SNS3 wants each beam that it knows to be lit sometime."""
    beams = plan.schedule.beams.take(np.unique(plan.schedule.beams.cell, return_index=True)[1])
    if len(beams) > MAX_SNS3_BEAMS:
        payload = plan.scenario.payload
        coarser = f"payload.lattice_spacing_beamwidths above {payload.lattice_spacing_beamwidths:g}"
        coarser = coarser if payload.beams is None else "a shorter payload.beams"
        raise core.LimitError(
            "plan.frames",
            f"light {len(beams):,} different beams, and SNS3 takes at most {MAX_SNS3_BEAMS}; "
            f"plan again with fewer users, or with {coarser}, which lights fewer beams",
        )
    return beams
