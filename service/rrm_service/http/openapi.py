"""The OpenAPI document.

It is built from the catalogue, not from route signatures: bodies are parsed in the workers.
"""

import functools
import json
from importlib import metadata, resources
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from rrm_api.base import Health, Problem
from rrm_service.base import problems
from rrm_service.operations.catalogue import JSON, OPERATIONS, Operation

_Object = dict[str, Any]
_REFERENCE = "#/components/schemas/{model}"
_INTRODUCTION = """\
Plans, evaluates and exports the superframe of a beam-hopping payload. The service keeps no state, \
so store each plan and send it back. The order of calls is:

1. `POST /v1/plans` with the system and the terminals gives a plan.
2. `POST /v1/telecommands` gives the packets that put its table on board.
3. `POST /v1/exports/gateway` gives the modulators' schedule. Run it once that table is in force.
4. Every few seconds, `POST /v1/plans/updates` with `max_beam_changes` 0 follows fades and demand. \
Then repeat step 3 with `previous_plan`. A transparent payload needs no upload for this.
5. Less often, an update with no such limit moves beams. Whenever an update says `upload_needed`, \
repeat steps 2 and 3.

[Running it from an NMS](docs/nms.md) covers what to store, lost uploads and when to plan afresh.
"""


class _Schemas(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: Any) -> bool:
        return False  # generators would name classes after them, and the names collide

    def float_schema(self, schema: Any) -> _Object:
        return super().float_schema(schema) | {"format": "double"}  # or Java would use BigDecimal


@functools.cache
def openapi_document() -> _Object:
    models: list[type[BaseModel]] = [Health, Problem]
    for operation in OPERATIONS.values():
        models += [operation.request] + ([operation.response] if operation.response else [])
    _, schemas = models_json_schema(
        [(model, "validation") for model in models],
        ref_template=_REFERENCE,
        schema_generator=_Schemas,
    )
    examples = json.loads(resources.files(__package__).joinpath("examples.json").read_bytes())
    paths = {
        operation.path: {"post": _operation(operation, examples.get(operation.operation_id))}
        for operation in OPERATIONS.values()
    }
    health = {JSON: {"schema": _reference(Health)}}
    text = {"text/plain": {"schema": {"type": "string"}}}
    paths["/healthz"] = _probe(
        "get_health", "Whether the process is alive and its workers can start", health
    )
    paths["/readyz"] = _probe("get_readiness", "Whether the kernels are compiled", health)
    for probe in ("/healthz", "/readyz"):
        paths[probe]["get"]["responses"]["503"] = _problem_response(503)
    paths["/metrics"] = _probe("get_metrics", "Prometheus metrics", text)
    bearer = "One of `RRM_API_TOKENS`. A service that has none set needs none."
    return {
        "openapi": "3.1.0",
        "info": {
            "title": "Beam-hopping RRM",
            "version": metadata.version("beamhop-rrm"),
            "description": _INTRODUCTION,
        },
        "paths": paths,
        "components": {
            "schemas": schemas["$defs"],
            "securitySchemes": {
                "bearer": {"type": "http", "scheme": "bearer", "description": bearer}
            },
        },
    }


def _reference(model: type[BaseModel]) -> _Object:
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def _operation(operation: Operation, example: _Object | None) -> _Object:
    body: _Object = {"schema": _reference(operation.request)}
    if example is not None:
        body["example"] = example
    answer: _Object = {"type": "string"}
    if operation.response:
        answer = _reference(operation.response)
    elif operation.media_type.endswith("json"):
        answer = {"type": "object", "additionalProperties": True}
    elif not operation.media_type.startswith("text/"):
        answer["format"] = "binary"
    success = {"description": "Done.", "content": {operation.media_type: {"schema": answer}}}
    statuses = sorted({kind.status for kind in problems.Kind} - {404, 405})
    return {
        "operationId": operation.operation_id,
        "tags": [operation.path.split("/")[2]],
        "summary": operation.summary,
        "description": operation.request.__doc__,
        "security": [{"bearer": []}],
        "requestBody": {"required": True, "content": {operation.request_media_type: body}},
        "responses": {"200": success} | {str(code): _problem_response(code) for code in statuses},
    }


def _probe(operation_id: str, summary: str, content: _Object) -> _Object:
    responses = {"200": {"description": "Yes.", "content": content}}
    described = {"operationId": operation_id, "summary": summary, "tags": ["service"]}
    return {"get": described | {"responses": responses}}


def _problem_response(status: int) -> _Object:
    response: _Object = {
        "description": " ".join(
            f"{kind.title}." for kind in problems.Kind if kind.status == status
        ),
        "content": {problems.MEDIA_TYPE: {"schema": _reference(Problem)}},
    }
    if status == 503:
        retry = {"description": "Seconds to wait.", "schema": {"type": "integer"}}
        response["headers"] = {"Retry-After": retry}
    return response
