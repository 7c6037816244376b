"""Plan a superframe, and update a plan."""

import re

import numpy as np

import rrm_core as core
from rrm_api import ColumnPlan, ColumnPlanRequest, PlanRequest, UpdateRequest
from rrm_core.planning import revise, scenario_after
from rrm_service.base.stages import count_users, stage
from rrm_service.documents.changes import describe_changes, update_warnings
from rrm_service.documents.plan_reader import (
    churn_of,
    for_engine,
    read_options,
    read_plan,
    read_scenario,
)
from rrm_service.documents.plan_writer import write_plan
from rrm_service.documents.user_changes import changed_users
from rrm_service.documents.user_reader import check_ids, read_user_table

# What an update may give in the place of the plan's own.
_NEW_STATE = (
    *("elements", "element_gain", "validity", "orbit"),
    *("rf_power_w", "max_active_beams", "acm_margin_db", "limits", "logon_areas", "pools"),
)


def create_plan(request: PlanRequest | ColumnPlanRequest) -> bytes:
    with stage("parse"):
        scenario = read_scenario(request)
        table = read_user_table(request.users, "users", pools=scenario.pools)
        check_ids(table.ids, table.id_path)
        ids, users = table.ids, table.users()
        del request.users  # rows take more memory than the engine does
    with stage("engine"):
        plan = core.plan_superframe(scenario, users, read_options(request))
    with stage("write"):
        _count_outcomes(plan)
        columns = isinstance(request, ColumnPlanRequest)
        return write_plan(plan, ids, columns=columns, stages=request.report_stages)


def update_plan(request: UpdateRequest) -> bytes:
    with stage("parse"):
        old, ids = read_plan(request.plan)
        del request.plan.users
        state = {name: for_engine(getattr(request, name)) for name in _NEW_STATE}
        scenario = scenario_after(old.scenario, **state)
        changed = changed_users(request, old, ids, scenario.pools)
    with stage("engine"):
        churn = churn_of(request.plan)
        try:
            update = revise(
                old, changed.users, changed.previous_row, churn, scenario, request.max_beam_changes
            )
        except core.InputError as error:
            field = _as_sent(error.field, request, changed.ids, scenario)
            raise type(error)(field, error.message) from None
    with stage("write"):
        _count_outcomes(update.plan)
        return write_plan(
            update.plan,
            changed.ids,
            describe_changes(request.plan.plan_id, changed, update),
            warnings=update_warnings(changed, update),
            columns=isinstance(request.plan, ColumnPlan),
            stages=request.report_stages,
        )


def _as_sent(field: str, request: UpdateRequest, ids: list[str], scenario: core.Scenario) -> str:
    """The engine names a field of the new plan. This is where the update's request has it."""
    own = field.removeprefix("payload.").removeprefix("link.")
    name = re.split(r"[.\[]", own)[0]
    if name == "max_beam_changes" or (name in _NEW_STATE and getattr(request, name) is not None):
        return own
    if user := re.fullmatch(r"users\[(\d+)\]\.(\w+)", field):
        for section in ("patch", "upsert"):
            table = read_user_table(getattr(request, section), section, pools=scenario.pools)
            if ids[int(user[1])] in table.ids:
                place = table.ids.index(ids[int(user[1])])
                if section == "upsert" or table.stated(user[2])[place]:
                    return f"{section}[{place}].{user[2]}"
    return f"plan.{field}"


def _count_outcomes(plan: core.Plan) -> None:
    counts = np.bincount(plan.reason, minlength=len(core.Reason))
    count_users({reason.name.lower(): int(counts[reason]) for reason in core.Reason})
