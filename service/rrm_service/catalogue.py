"""The `/v1` operations: one list behind the routes, the OpenAPI document and the command line."""

from dataclasses import dataclass

from pydantic import BaseModel

import rrm_api as api

JSON = "application/json"
MULTIPART = "multipart/form-data"


@dataclass(frozen=True)
class Operation:
    operation_id: str  # also the name of its function; generated clients depend on it
    path: str
    module: str  # in `operations`; named, so that the HTTP process need not load the engine
    summary: str
    request: type[BaseModel]
    response: type[BaseModel] | None = None
    media_type: str = JSON
    request_media_type: str = JSON


_ALL = (
    Operation("create_plan", "/v1/plans", "plans", "Plan a superframe", api.PlanRequest, api.Plan),
    Operation(
        "update_plan",
        "/v1/plans/updates",
        "plans",
        "Follow users that join, leave, move or fade",
        api.UpdateRequest,
        api.Plan,
    ),
    Operation(
        "create_evaluation",
        "/v1/evaluations",
        "evaluations",
        "Recompute what a plan delivers, also for moved or faded users",
        api.EvaluationRequest,
        api.Evaluation,
    ),
    Operation(
        "create_lattice",
        "/v1/lattices",
        "lattices",
        "List a payload's beams",
        api.LatticeRequest,
        api.Lattice,
    ),
)
OPERATIONS = {operation.operation_id: operation for operation in _ALL}
