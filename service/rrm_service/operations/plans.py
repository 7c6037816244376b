"""Plan a superframe."""

import numpy as np

import rrm_core as core
from rrm_api import PlanRequest
from rrm_service.plan_reader import index_ids, read_options, read_scenario, read_users
from rrm_service.plan_writer import write_plan
from rrm_service.stages import count_users, stage


def create_plan(request: PlanRequest) -> bytes:
    with stage("parse"):
        ids = list(index_ids([user.id for user in request.users]))
        users = read_users(request.users)
        request.users.clear()  # the models take more memory than the engine does
    with stage("engine"):
        plan = core.plan_superframe(read_scenario(request), users, read_options(request))
    with stage("write"):
        _count_outcomes(plan)
        return write_plan(plan, ids)


def _count_outcomes(plan: core.Plan) -> None:
    counts = np.bincount(plan.reason, minlength=len(core.Reason))
    count_users({reason.name.lower(): int(counts[reason]) for reason in core.Reason})
