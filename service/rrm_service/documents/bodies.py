"""A request's body, read in parts.

Long lists and columns are cut out as text and decoded by msgspec, one at a time. The model checks
the rest, and any part that msgspec refuses, so values and errors are those of `parsing.parse`.
In the request that results, rows are structs and columns of numbers are arrays, with NaN for null.
"""

import functools
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, TypeVar

import msgspec
import numpy as np
import pydantic_core
from msgspec import UNSET, Raw, UnsetType
from pydantic import BaseModel, ValidationError, create_model

from rrm_api.base import MAX_CARRIERS, MAX_COLUMN_USERS, MAX_FRAMES, Model
from rrm_api.evaluations import EvaluatedUser, UserChange
from rrm_api.plans import Frame, Plan, PlannedUser, User
from rrm_api.table_checks import TableError, check_tables
from rrm_api.tables import Table
from rrm_api.updates import Measurement, UserPatch
from rrm_service.base.problems import ProblemError
from rrm_service.documents.json_size import check_json_size
from rrm_service.documents.parsing import (
    Location,
    as_utf8,
    checked,
    field_path,
    model_in,
    not_json,
    parse,
    set_aside,
    unknown_field,
    validation_problem,
)
from rrm_service.documents.structs import field_decoder, row_decoder

_Model = TypeVar("_Model", bound=BaseModel)
_Bulk = dict[Location, Callable[[], Any]]
_ROWS = (User, PlannedUser, UserChange, UserPatch, Measurement, EvaluatedUser)
_REFUSED = (msgspec.DecodeError, UnicodeError, RecursionError)
_ABSENT = Raw()
# Unlike a list, it stops at the limit, however many items a body holds.
_Frames = msgspec.defstruct(
    "Frames",
    [(f"frame_{index}", Raw, _ABSENT) for index in range(MAX_FRAMES)],
    array_like=True,
    forbid_unknown_fields=True,
)
# Python's json writes these, which are no JSON. As numbers too large, they reach the model.
_NOT_FINITE = re.compile(rb"(?:NaN|Infinity)(?=\s*[,\]}])")
_OTHER_FORM = "use the route without /columns, or convert the document"


def read_body(model: type[_Model], body: bytes) -> _Model:
    body = as_utf8(body)
    if not _has_parts(model):
        return parse(model, body)
    if not _holds(model, Table) and not _holds(model, Plan):
        check_json_size(body)
    try:
        return _read_parts(model, body)
    except _REFUSED as error:
        fault = error
    if not _holds(model, Table) and (_is_small(body) or not _holds(model, Plan)):
        return parse(model, body)
    if (overflowing := _NOT_FINITE.sub(b"1e999", body)) != body:
        try:
            _read_parts(model, overflowing)
        except _REFUSED as error:
            fault = error
        except ProblemError as problem:
            if not problem.errors:
                raise
            field, message = problem.errors[0]
            message = re.sub(", not -?inf", ", not NaN or Infinity", message)
            raise ProblemError.at(field, message, problem.kind) from None
    raise _layout_problem(model, fault)


def _is_small(body: bytes) -> bool:
    with suppress(ProblemError):
        check_json_size(body)
        return True
    return False


@functools.cache
def _holds(model: type[BaseModel], kind: Any) -> bool:
    inner = (model_in(field.annotation) for field in model.model_fields.values())
    return issubclass(model, kind) or any(x and _holds(x, kind) for x in inner)


def _has_parts(model: type[BaseModel] | None) -> bool:
    return model is not None and _holds(model, (Table, *_ROWS))


@functools.cache
def _layout(model: type[BaseModel]) -> type:
    """A struct of the model's fields as text, but for those that have parts of their own."""
    fields: list[Any] = []
    for name, field in model.model_fields.items():
        inner: Any = model_in(field.annotation)
        if inner is Frame:
            fields.append((name, _Frames | UnsetType, UNSET))
        elif _has_parts(inner) and inner not in _ROWS:
            fields.append((name, _layout(inner) | None | UnsetType, UNSET))
        else:
            fields.append((name, Raw, _ABSENT))
    return msgspec.defstruct(model.__name__, fields, forbid_unknown_fields=True)


def _read_parts(model: type[_Model], body: bytes) -> _Model:
    if not body.isascii():
        body.decode()  # msgspec does not look inside the text that it cuts out
    bulk: _Bulk = {}
    head = _head(model, msgspec.json.decode(body, type=_layout(model)), (), bulk, body)
    try:
        request = model.model_validate_json(msgspec.json.encode(head))
    except ValidationError as error:
        raise _problem(model, error) from None
    for (*steps, name), value in bulk.items():
        setattr(functools.reduce(getattr, map(str, steps), request), str(name), value())
    for name, document in (("", request), *request):
        try:
            if isinstance(document, BaseModel) and _holds(type(document), Table):
                check_tables(document)
        except TableError as error:
            raise ProblemError.at(f"{name}.{error.field}".lstrip("."), error.message) from None
    return request


def _problem(model: type[BaseModel], error: ValidationError, within: Location = ()) -> Exception:
    """A fault in the JSON itself is told by its place in the whole body, and not in a part."""
    if error.error_count() == 1 and (first := error.errors()[0])["type"] == "json_invalid":
        return msgspec.DecodeError(first["ctx"]["error"].partition(" at line")[0])
    return validation_problem(model, error, within)


def _head(
    model: type[BaseModel], parts: Any, at: Location, bulk: _Bulk, body: bytes
) -> dict[str, Any]:
    """What the model is to check. `bulk` gains the means to fill in what is left out."""
    head: dict[str, Any] = {}
    for name, field in model.model_fields.items():
        part, inner, here = getattr(parts, name), model_in(field.annotation), (*at, name)
        if part is UNSET or part is _ABSENT:
            continue
        if issubclass(model, Table):
            head[name], bulk[here] = [], functools.partial(_column, model, name, part, at)
        elif inner is Frame:
            head[name], bulk[here] = [], functools.partial(_frames, part, here, body)
        elif inner in _ROWS:
            head[name] = _rows(model, name, part, here, bulk)
        elif inner and isinstance(part, msgspec.Struct):
            head[name] = _head(inner, part, here, bulk, body)
        else:
            head[name] = part
    texts = [part for part in head.values() if isinstance(part, Raw)]
    check_json_size(b"".join(texts), field_path(at))
    return head


def _parsed(text: Raw) -> Any:
    try:
        return pydantic_core.from_json(bytes(text))
    except ValueError as error:
        raise msgspec.DecodeError(str(error).partition(" at line")[0]) from None


def _rows(model: type[BaseModel], name: str, text: Raw, at: Location, bulk: _Bulk) -> Any:
    """What the model is to check: no rows, unless msgspec refuses one."""
    check_json_size(text, field_path(at))
    with suppress(*_REFUSED):
        rows = field_decoder(model, name).decode(text)
        bulk[at] = lambda: rows
        return None if rows is None else []
    if model is not Plan:
        return text
    plan = {name: _parsed(text)}
    for place, items in set_aside(str(at[0]), plan).items():
        bulk[place] = functools.partial(iter, items)
    return Raw(pydantic_core.to_json(plan[name], inf_nan_mode="constants"))


def _frames(parts: Any, at: Location, body: bytes) -> Iterator[Any]:
    """One at a time, so that a plan of any size needs the memory of one frame."""
    for index, text in enumerate(x for x in msgspec.structs.astuple(parts) if x is not _ABSENT):
        check_json_size(text, field_path((*at, index)))
        try:
            frame = row_decoder(Frame).decode(text)
        except _REFUSED:
            try:
                frame = checked(_parsed(text), Frame, (*at, index))
            except msgspec.DecodeError as error:
                if _is_small(body):
                    parse(Model, body)  # it fails too, and gives the line and column
                raise not_json(f"Invalid JSON in {field_path((*at, index))}: {error}") from None
        yield frame


def _column(model: type[Table], name: str, text: Raw, at: Location) -> Any:
    check_json_size(text, field_path((*at, name)), values=MAX_COLUMN_USERS * MAX_CARRIERS)
    try:
        values = field_decoder(model, name).decode(text)
    except _REFUSED:
        alone = _alone(model, name)
        try:
            document = alone.model_validate_json(b'{"%s":%s}' % (name.encode(), bytes(text)))
        except ValidationError as error:
            raise _problem(alone, error, at) from None
        values = getattr(document, name)
    dtype = _dtype(model, name)
    return values if dtype is None else np.fromiter(values, dtype, len(values))


@functools.cache
def _alone(model: type[Table], name: str) -> type[Model]:
    field = model.model_fields[name]
    only: dict[str, Any] = {name: (field.annotation, field)}
    return create_model(model.__name__, __base__=Model, **only)


@functools.cache
def _dtype(model: type[Table], name: str) -> type | None:
    item = _alone(model, name).model_json_schema()["properties"][name]["items"]
    kinds = {choice["type"] for choice in item.get("anyOf", [item])}
    if kinds == {"integer"}:
        return np.int64
    return np.float64 if kinds <= {"integer", "number", "null"} else None


def _layout_problem(model: type[BaseModel], fault: Exception) -> ProblemError:
    """msgspec's reason for not cutting the body, in the words of the other errors."""
    if not isinstance(fault, msgspec.ValidationError):
        return not_json(f"Invalid JSON: {str(fault).removeprefix('JSON is malformed: ')}")
    found = re.fullmatch(r"(.*?)(?: - at `\$\.([a-z_.]+)`)?", str(fault), re.DOTALL)
    assert found is not None
    at: Location = tuple(found[2].split(".")) if found[2] else ()
    for step in at:
        field = model.model_fields.get(str(step))
        model = (field and model_in(field.annotation)) or model
    if unknown := re.fullmatch("Object contains unknown field `(.*)`", found[1], re.DOTALL):
        advice = unknown_field(unknown[1], model.model_fields)
        if unknown[1] in ("format_version", "frames") and _holds(model, Table):
            advice = f"belongs to the object form; {_OTHER_FORM}"
        return ProblemError.at(field_path((*at, unknown[1])), advice)
    if model is Frame:
        return ProblemError.at(field_path(at), f"should be a list of up to {MAX_FRAMES} frames")
    if issubclass(model, Table):
        message = f"should be an object with a list for each column. For a list, {_OTHER_FORM}"
        return ProblemError.at(field_path(at), message)
    return ProblemError.at(field_path(at), "should be an object")
