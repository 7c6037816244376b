"""Quote the rate that a new terminal could be committed, and estimate it over a grid."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

import rrm_core as core
from rrm_api.headroom import HeadroomGrid, HeadroomPlace, HeadroomRequest
from rrm_core.model import validate
from rrm_service.base.stages import stage
from rrm_service.documents.grids import grid_points
from rrm_service.documents.plan_reader import churn_of, read_plan
from rrm_service.documents.rows import as_columns
from rrm_service.documents.summaries import Document
from rrm_service.documents.user_changes import check_user_count
from rrm_service.documents.user_reader import REQUEST_FIELDS, read_user_table

_PLACE_FIELDS = tuple(name for name in REQUEST_FIELDS if name in HeadroomPlace.model_fields)
_EXPLANATIONS = {
    "out_of_view": "The place is below the minimum elevation, or outside the scan or the table of "
    "beams.",
    "link": "The terminal's own link is the limit: it does not close, or the terminal would have "
    "a beam nearly all the time.",
    "flux_limit": "A beam that carried more would pass a flux limit.",
    "commitments": "Other terminals' and pools' commitments hold the rest of the capacity.",
    "other_users": "The rest is what every user must keep: service, a tenth of its rate, revisit "
    "bounds and logon coverage.",
    "max_beam_changes": "max_beam_changes holds back the beams that would carry more.",
}
_REPLANS = " To give so much, the update makes a fresh plan."
_NOTE = "This is an estimate and no promise. Ask for a place's quote before you commit a rate."


def find_headroom(request: HeadroomRequest) -> bytes:
    with stage("parse"):
        if request.grid is None and "places" not in request.model_fields_set:
            raise core.InputError("places", "is required unless there is a grid; give one or both")
        plan, _ = read_plan(request.plan)
        del request.plan.users
        terminals = _read_places(request, plan)
    gc.enable()  # hundreds of updates may follow, and their garbage must not add up
    with stage("engine"):
        # First, so that a grid which is too large is refused before the slow work.
        estimate = {"estimate": _estimate(plan, request.grid)} if request.grid else {}
        with _as_sent("places"):
            quotes = core.find_headroom(
                plan,
                terminals,
                churn=churn_of(request.plan),
                max_beam_changes=request.max_beam_changes,
            )
    with stage("write"):
        places = [_quoted(*pair) for pair in zip(request.places, quotes, strict=True)]
        return as_columns({"plan_id": request.plan.plan_id, "places": places} | estimate)


def _read_places(request: HeadroomRequest, plan: core.Plan) -> core.Users:
    """What the promised update would refuse is refused here."""
    terminals = read_user_table(request.places, "places", _PLACE_FIELDS).users()
    try:
        validate(plan.scenario, terminals, plan.options)
    except core.InputError as error:
        raise type(error)(error.field.replace("users", "places", 1), error.message) from None
    if request.places:
        check_user_count(len(plan.users) + 1, request.plan, "places")
    return terminals


@contextmanager
def _as_sent(section: str) -> Iterator[None]:
    """The engine calls the new terminals `users`, and names the plan's fields from its top."""
    try:
        yield
    except core.InputError as error:
        field = error.field if error.field == "max_beam_changes" else f"plan.{error.field}"
        raise type(error)(section if error.field == "users" else field, error.message) from None


def _quoted(place: HeadroomPlace, quote: core.Quote) -> Document:
    return ({"id": place.id} if place.id else {}) | {
        "latitude_deg": place.latitude_deg,
        "longitude_deg": place.longitude_deg,
        "headroom_bps": quote.headroom_bps,
        "limited_by": quote.limited_by,
        "explanation": _EXPLANATIONS[quote.limited_by] + _REPLANS * quote.replans,
        "replans": quote.replans,
    }


def _estimate(plan: core.Plan, grid: HeadroomGrid) -> Document:
    latitude_deg, longitude_deg = grid_points(grid, plan.scenario)
    with _as_sent("grid"):
        headroom_bps = core.estimate_headroom(plan, core.Users.at(latitude_deg, longitude_deg))
    in_view = ~np.isnan(headroom_bps)
    return {
        "note": _NOTE,
        "step_deg": grid.step_deg,
        "latitude_deg": latitude_deg[in_view],
        "longitude_deg": longitude_deg[in_view],
        "estimated_headroom_bps": np.floor(headroom_bps[in_view]),
    }
