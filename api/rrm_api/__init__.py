"""The wire contract. Only the names in `__all__` are public."""

from rrm_api.base import Problem
from rrm_api.columns import (
    ColumnEvaluation,
    ColumnEvaluationRequest,
    ColumnExportRequest,
    ColumnGatewayRequest,
    ColumnHeadroomRequest,
    ColumnPlan,
    ColumnPlanRequest,
    ColumnTelecommandRequest,
    ColumnUpdateRequest,
)
from rrm_api.conversion import from_columns, to_columns
from rrm_api.evaluations import Evaluation, EvaluationRequest
from rrm_api.exports import ExportRequest, TimePlan
from rrm_api.gateway import GatewayRequest, GatewaySchedule
from rrm_api.headroom import Headroom, HeadroomRequest
from rrm_api.imports import ImportedUsers, ImportRequest
from rrm_api.lattices import Lattice, LatticeRequest
from rrm_api.orbits import ImportedOrbit, OrbitImportRequest
from rrm_api.plans import Plan, PlanRequest, User
from rrm_api.telecommands import (
    CommandList,
    DecodedTable,
    DecodingRequest,
    PacketFormat,
    TelecommandRequest,
    Telecommands,
)
from rrm_api.updates import UpdateRequest

__all__ = [
    "ColumnEvaluation",
    "ColumnEvaluationRequest",
    "ColumnExportRequest",
    "ColumnGatewayRequest",
    "ColumnHeadroomRequest",
    "ColumnPlan",
    "ColumnPlanRequest",
    "ColumnTelecommandRequest",
    "ColumnUpdateRequest",
    "CommandList",
    "DecodedTable",
    "DecodingRequest",
    "Evaluation",
    "EvaluationRequest",
    "ExportRequest",
    "GatewayRequest",
    "GatewaySchedule",
    "Headroom",
    "HeadroomRequest",
    "ImportRequest",
    "ImportedOrbit",
    "ImportedUsers",
    "Lattice",
    "LatticeRequest",
    "OrbitImportRequest",
    "PacketFormat",
    "Plan",
    "PlanRequest",
    "Problem",
    "TelecommandRequest",
    "Telecommands",
    "TimePlan",
    "UpdateRequest",
    "User",
    "from_columns",
    "to_columns",
]
