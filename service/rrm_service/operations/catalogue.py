"""The `/v1` operations: one list behind the routes, the OpenAPI document and the command line."""

from dataclasses import dataclass, replace

from pydantic import BaseModel

import rrm_api as api
from rrm_api import columns

JSON = "application/json"
MULTIPART = "multipart/form-data"
COLUMN_TWIN = "_in_columns"  # ends the id of an operation's twin under /v1/columns


@dataclass(frozen=True)
class Operation:
    operation_id: str  # generated clients depend on it
    path: str
    module: str  # in `operations`; named, so that the HTTP process need not load the engine
    summary: str
    request: type[BaseModel]
    response: type[BaseModel] | None = None
    media_type: str = JSON
    request_media_type: str = JSON
    in_columns: bool = False  # whether its request is in the column form
    advice_when_late: str = "Ask for less refinement."

    @property
    def function(self) -> str:
        """Its name in `module`. Twins share one."""
        return self.operation_id.removesuffix(COLUMN_TWIN)


def _export(
    name: str,
    summary: str,
    media_type: str,
    response: type[BaseModel] | None = None,
    module: str = "exports",
) -> Operation:
    operation_id, path = "export_" + name.replace("-", "_"), f"/v1/exports/{name}"
    return Operation(operation_id, path, module, summary, api.ExportRequest, response, media_type)


_ALL = (
    Operation("create_plan", "/v1/plans", "plans", "Plan a superframe", api.PlanRequest, api.Plan),
    Operation(
        "update_plan",
        "/v1/plans/updates",
        "plans",
        "Follow changes of users, their links and the payload",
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
        "find_headroom",
        "/v1/headroom",
        "headroom",
        "Quote the rate that a new terminal could be committed",
        api.HeadroomRequest,
        api.Headroom,
        advice_when_late="Ask about fewer places.",
    ),
    Operation(
        "create_lattice",
        "/v1/lattices",
        "lattices",
        "List a payload's beams",
        api.LatticeRequest,
        api.Lattice,
    ),
    Operation(
        "create_telecommands",
        "/v1/telecommands",
        "telecommands",
        "Turn a plan into space packets",
        api.TelecommandRequest,
        api.Telecommands,
    ),
    Operation(
        "decode_telecommands",
        "/v1/telecommands/decodings",
        "decodings",
        "Read space packets back into the table that they carry",
        api.DecodingRequest,
        api.DecodedTable,
    ),
    Operation(
        "export_telecommands",
        "/v1/exports/telecommands",
        "telecommands",
        "The space packets, end to end in a binary file",
        api.TelecommandRequest,
        media_type="application/octet-stream",
    ),
    Operation(
        "export_commands",
        "/v1/exports/commands",
        "telecommands",
        "The upload as commands and their arguments, for a mission control system",
        api.TelecommandRequest,
        api.CommandList,
    ),
    Operation(
        "create_xtce",
        "/v1/telecommands/xtce",
        "telecommands",
        "The XTCE definition of the begin, load and commit commands",
        api.PacketFormat,
        media_type="text/xml",
    ),
    Operation(
        "export_gateway",
        "/v1/exports/gateway",
        "gateway",
        "Each modulator's dwells, and each terminal's",
        api.GatewayRequest,
        api.GatewaySchedule,
    ),
    Operation(
        "import_users",
        "/v1/users/imports",
        "imports",
        "Read a file of terminals",
        api.ImportRequest,
        api.ImportedUsers,
        request_media_type=MULTIPART,
    ),
    Operation(
        "import_orbit",
        "/v1/orbits/imports",
        "orbits",
        "Read a satellite's orbit from a file",
        api.OrbitImportRequest,
        api.ImportedOrbit,
        request_media_type=MULTIPART,
    ),
    _export("beams", "CSV with a row for each segment of each lit beam", "text/csv"),
    _export("users", "CSV with a row for each user", "text/csv"),
    _export("geojson", "GeoJSON of the users and the beams' footprints", "application/geo+json"),
    _export("time-plan", "Each beam's hopping time plan", JSON, api.TimePlan),
    _export("sns3", "The SNS3 simulator's beam switching file", "text/plain", module="sns3"),
    _export(
        "sns3-beams", "CSV with the centre of each consecutive SNS3 id", "text/csv", module="sns3"
    ),
)
_IN_COLUMNS: dict[type[BaseModel], type[BaseModel]] = {
    api.PlanRequest: api.ColumnPlanRequest,
    api.Plan: api.ColumnPlan,
    api.UpdateRequest: api.ColumnUpdateRequest,
    api.EvaluationRequest: api.ColumnEvaluationRequest,
    api.Evaluation: api.ColumnEvaluation,
    api.HeadroomRequest: api.ColumnHeadroomRequest,
    api.TelecommandRequest: api.ColumnTelecommandRequest,
    api.DecodingRequest: columns.ColumnDecodingRequest,
    api.ExportRequest: api.ColumnExportRequest,
    api.GatewayRequest: api.ColumnGatewayRequest,
    api.ImportRequest: columns.ColumnImportRequest,
    api.ImportedUsers: columns.ColumnImportedUsers,
}
_TWINS = tuple(
    replace(
        operation,
        operation_id=operation.operation_id + COLUMN_TWIN,
        path=operation.path.replace("/v1/", "/v1/columns/"),
        summary=f"{operation.summary} (column form)",
        request=_IN_COLUMNS[operation.request],
        response=operation.response and _IN_COLUMNS.get(operation.response, operation.response),
        in_columns=True,
    )
    for operation in _ALL
    if operation.request in _IN_COLUMNS
)
_CONVERSIONS = (
    Operation(
        "convert_to_columns",
        "/v1/conversions/to-columns",
        "conversions",
        "Put a request, a plan or an evaluation into the column form",
        columns.ObjectDocuments,
        columns.ColumnDocuments,
    ),
    Operation(
        "convert_from_columns",
        "/v1/conversions/from-columns",
        "conversions",
        "Put a request, a plan or an evaluation into the object form",
        columns.ColumnDocuments,
        columns.ObjectDocuments,
        in_columns=True,
    ),
)
OPERATIONS = {operation.operation_id: operation for operation in (*_ALL, *_TWINS, *_CONVERSIONS)}
