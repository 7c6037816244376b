"""Requests, plans and evaluations from one form to the other.

They are checked as any other route would, and then laid out anew from their own text, so that
nothing is filled in, rounded or computed again.
"""

from typing import Any

import msgspec
import orjson

import rrm_core as core
from rrm_api import conversion
from rrm_api.base import MAX_USERS
from rrm_api.columns import ColumnDocuments, ObjectDocuments
from rrm_service.base.stages import stage
from rrm_service.documents.plan_reader import read_unchecked_plan
from rrm_service.documents.user_reader import check_ids, read_user_table


def convert_to_columns(request: ObjectDocuments, body: bytes) -> bytes:
    ways = {
        "request": conversion.request_to_columns,
        "plan": conversion.plan_to_columns,
        "evaluation": conversion.evaluation_to_columns,
    }
    return _convert(request, body, ways)


def convert_from_columns(request: ColumnDocuments, body: bytes) -> bytes:
    for name, document in request:
        if document and (count := len(document.users.id)) > MAX_USERS:
            raise core.LimitError(
                f"{name}.users", f"are {count:,}, and the object form holds at most {MAX_USERS:,}"
            )
    ways = {
        "request": conversion.request_from_columns,
        "plan": conversion.plan_from_columns,
        "evaluation": conversion.evaluation_from_columns,
    }
    return _convert(request, body, ways)


def _convert(
    request: ObjectDocuments | ColumnDocuments, body: bytes, ways: dict[str, Any]
) -> bytes:
    with stage("parse"):
        if not (request.request or request.plan or request.evaluation):
            raise core.InputError("body", "must hold a request, a plan or an evaluation")
        if request.request:
            table = read_user_table(request.request.users, "request.users", ())
            check_ids(table.ids, table.id_path)
        if request.plan:
            read_unchecked_plan(request.plan)
        request.request = request.plan = request.evaluation = None  # their memory is needed
    with stage("write"):
        texts = msgspec.json.decode(body, type=dict[str, dict[str, msgspec.Raw] | None])
        made = {name: ways[name](_loaded(name, parts)) for name, parts in texts.items() if parts}
        try:
            return orjson.dumps(made)
        except orjson.JSONEncodeError:  # an evaluation's fields have no ranges to catch it sooner
            raise core.InputError("body", "holds a whole number of more than 64 bits") from None


def _loaded(kind: str, parts: dict[str, msgspec.Raw]) -> dict[str, Any]:
    """A plan's frames come one at a time."""
    frames = parts.pop("frames", None) if kind == "plan" else None
    document = {name: msgspec.json.decode(text) for name, text in parts.items()}
    if frames is not None:
        each = msgspec.json.decode(frames, type=list[msgspec.Raw])
        document["frames"] = map(msgspec.json.decode, each)
    return document
