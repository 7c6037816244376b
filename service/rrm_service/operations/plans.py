"""Plan a superframe, and update a plan."""

from itertools import compress

import numpy as np

import rrm_core as core
from rrm_api import ColumnPlan, ColumnPlanRequest, PlanRequest, UpdateRequest
from rrm_api.base import MAX_COLUMN_USERS, MAX_USERS
from rrm_core import Beams
from rrm_core.model import within
from rrm_core.numeric import Ints
from rrm_core.planning import Update, revise, scenario_after
from rrm_service.base.problems import quoted
from rrm_service.base.stages import count_users, stage
from rrm_service.documents.plan_reader import for_engine, read_options, read_plan, read_scenario
from rrm_service.documents.plan_writer import carrier_field, write_plan
from rrm_service.documents.summaries import Document
from rrm_service.documents.user_reader import (
    USER_FIELDS,
    check_ids,
    find_rows,
    index_of,
    read_user_table,
    rows_of,
)


def create_plan(request: PlanRequest | ColumnPlanRequest) -> bytes:
    with stage("parse"):
        table = read_user_table(request.users, "users")
        check_ids(table.ids, table.id_path)
        ids, users = table.ids, table.users()
        del request.users  # rows take more memory than the engine does
    with stage("engine"):
        plan = core.plan_superframe(read_scenario(request), users, read_options(request))
    with stage("write"):
        _count_outcomes(plan)
        columns = isinstance(request, ColumnPlanRequest)
        return write_plan(plan, ids, columns=columns, stages=request.report_stages)


def update_plan(request: UpdateRequest) -> bytes:
    with stage("parse"):
        columns = isinstance(request.plan, ColumnPlan)
        old, ids = read_plan(request.plan)
        del request.plan.users
        most = MAX_COLUMN_USERS if columns else MAX_USERS
        ids, users, previous_row = _users_after(request, old.users, ids, most)
        scenario = scenario_after(
            old.scenario,
            elements=for_engine(request.elements),
            element_gain=for_engine(request.element_gain),
            validity=for_engine(request.validity),
            orbit=for_engine(request.orbit),
        )
    with stage("engine"), within("plan"):
        churn = request.plan.changes.churn if request.plan.changes else 0.0
        update = revise(old, users, previous_row, churn, scenario)
    with stage("write"):
        _count_outcomes(update.plan)
        changes = {
            "previous_plan_id": request.plan.plan_id,
            "added_users": [ids[row] for row in np.flatnonzero(previous_row < 0).tolist()],
            "removed_users": request.remove,
            "updated_users": [ids[row] for row in update.updated.tolist()],
        }
        described = changes | _describe(update, ids)
        return write_plan(
            update.plan, ids, described, columns=columns, stages=request.report_stages
        )


def _users_after(
    request: UpdateRequest, before: core.Users, old_ids: list[str], most: int
) -> tuple[list[str], core.Users, Ints]:
    """Ids, users and their rows in the plan. Users keep their order, and newcomers follow."""
    table = read_user_table(request.upsert, "upsert")
    row_of = index_of([*table.ids, *request.remove], old_ids)
    replaced = find_rows(table.ids, table.id_path, row_of)
    leaving = rows_of(request.remove, "remove[{}]", row_of)
    for place in np.flatnonzero(np.isin(leaving, replaced))[:1].tolist():
        name = quoted(request.remove[place])
        raise core.InputError(f"remove[{place}]", f"{name} is in upsert too; choose one")
    stays, joins = np.ones(len(old_ids), bool), replaced < 0
    stays[leaving] = False
    ids = list(compress(old_ids, stays.tolist())) if len(leaving) else old_ids
    ids += compress(table.ids, joins.tolist())
    if len(ids) > most:
        raise core.LimitError("upsert", f"would make {len(ids):,} users; the limit is {most:,}")
    upserted = table.users()
    kept = np.flatnonzero(stays)
    previous_row = np.append(kept, np.full(joins.sum(), -1))
    row = np.where(joins, len(kept) + joins.cumsum() - 1, np.searchsorted(kept, replaced))
    users = before.take(previous_row)
    for field in USER_FIELDS:
        getattr(users, field)[row] = getattr(upserted, field)
    return ids, users, previous_row


def _describe(update: Update, ids: list[str]) -> Document:
    def references(beams: Beams) -> list[Document]:
        rows = np.column_stack([beams.frame, beams.beam_index, beams.carrier]).tolist()
        return [
            {"frame": frame, "beam_index": beam_index} | carrier_field(update.plan, carrier)
            for frame, beam_index, carrier in rows
        ]

    gain, retuned = update.fresh_gain, [ids[row] for row in update.retuned.tolist()]
    return {
        "reassigned_users": [ids[row] for row in update.reassigned.tolist()],
        "lit_beams": references(update.lit),
        "darkened_beams": references(update.darkened),
        "kept_beams": len(update.plan.schedule.beams) - len(update.lit),
        "churn": update.churn,
        "fresh_plan_gain_percent": None if gain is None else round(100 * gain, 3),
        "replan_recommended": update.replan_reason is not None,
        "replan_reason": update.replan_reason,
    } | ({"retuned_users": retuned} if update.plan.scenario.payload.carriers else {})


def _count_outcomes(plan: core.Plan) -> None:
    counts = np.bincount(plan.reason, minlength=len(core.Reason))
    count_users({reason.name.lower(): int(counts[reason]) for reason in core.Reason})
