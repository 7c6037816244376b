"""JSON bodies to models, with errors that name the field."""

import difflib
import functools
from collections.abc import Collection, Iterator
from typing import Any, TypeVar, get_args

import pydantic_core
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rrm_api.base import MAX_FRAMES, MAX_USERS
from rrm_api.plans import Frame, Plan, PlannedUser
from rrm_service.base.problems import Kind, ProblemError, quoted
from rrm_service.base.text import marked_encoding
from rrm_service.documents.json_size import check_json_size

_Model = TypeVar("_Model", bound=BaseModel)
Location = tuple[int | str, ...]
_MAX_ERRORS = 20


def as_utf8(data: bytes) -> bytes:
    """JSON as Windows tools save it, in the form that the standard asks for."""
    encoding = marked_encoding(data)
    try:
        return data.decode(encoding).encode() if encoding else data
    except UnicodeError as error:
        raise ProblemError.at("body", f"is not valid {encoding}", Kind.MALFORMED_BODY) from error


def parse(model: type[_Model], body: bytes) -> _Model:
    """A plan's frames and users come as iterators, which check each item as they yield it.

    As models, all at once, those of the largest plan would take 1.7 GB.
    """
    body = as_utf8(body)
    check_json_size(body)
    holders = [
        name for name, field in model.model_fields.items() if model_in(field.annotation) is Plan
    ]
    bulk: dict[tuple[str, str], Iterator[BaseModel]] = {}
    try:
        if holders:
            document = pydantic_core.from_json(body)
            for holder in holders if isinstance(document, dict) else ():
                bulk |= set_aside(holder, document.get(holder))
            body = pydantic_core.to_json(document, inf_nan_mode="constants")
            del document
        request = model.model_validate_json(body)
    except ValidationError as error:
        raise validation_problem(model, error) from None
    except ValueError as error:
        raise not_json(f"Invalid JSON: {error}") from None
    for (holder, name), items in bulk.items():
        setattr(getattr(request, holder), name, items)
    return request


def set_aside(holder: str, plan: Any) -> dict[tuple[str, str], Iterator[BaseModel]]:
    """Lists of the wrong kind or length stay, for the model to refuse."""
    bulk = {}
    for name, item_model, most in (
        ("frames", Frame, MAX_FRAMES),
        ("users", PlannedUser, MAX_USERS),
    ):
        items = plan.get(name) if isinstance(plan, dict) else None
        if isinstance(items, list) and len(items) <= most:
            plan[name] = []
            bulk[holder, name] = _checked(items, item_model, (holder, name))
    return bulk


def _checked(items: list[Any], model: type[BaseModel], location: Location) -> Iterator[BaseModel]:
    for row, item in enumerate(items):
        items[row] = None
        yield checked(item, model, (*location, row))


def checked(item: Any, model: type[_Model], location: Location) -> _Model:
    try:
        return model.model_validate(item)
    except ValidationError as error:
        raise validation_problem(model, error, location) from None


def not_json(message: str) -> ProblemError:
    return ProblemError.at("body", f"{message}; send UTF-8 JSON", Kind.MALFORMED_BODY)


def validation_problem(
    model: type[BaseModel], error: ValidationError, within: Location = ()
) -> ProblemError:
    if error.error_count() > 10_000:
        return ProblemError.at("body", f"has {error.error_count():,} unknown or invalid fields")
    found = error.errors(include_url=False)[:_MAX_ERRORS]
    if found[0]["type"] == "json_invalid":
        return not_json(found[0]["msg"])
    errors = tuple((field_path(within + item["loc"]), _message(model, item)) for item in found)
    detail = "; ".join(f"{field}: {message}" for field, message in errors[:3])
    if error.error_count() > 3:
        detail += f"; and {error.error_count() - 3} more"
    too_long = any(item["type"] == "too_long" for item in found)
    return ProblemError(Kind.LIMIT_EXCEEDED if too_long else Kind.INVALID_REQUEST, detail, errors)


def field_path(location: Location) -> str:
    parts = (
        f"[{part}]" if isinstance(part, int) else f".{part[:60]}"
        for part in location
        if part not in ("<name>", "<table>")
    )
    return "".join(parts).removeprefix(".") or "body"


def _message(model: type[BaseModel], item: ErrorDetails) -> str:
    known = _fields_around(model, item["loc"])
    name = str(item["loc"][-1]) if item["loc"] else ""
    if item["type"] == "extra_forbidden":
        return unknown_field(name, known)
    message = "is required" if item["type"] == "missing" else item["msg"].removeprefix("Input ")
    if isinstance(item["input"], str | int | float | None):
        message += f", not {quoted(item['input'])}"
    description = known[name].description if name in known else None
    return f"{message} ({description.rstrip('.')})" if description else message


def unknown_field(name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name[:60].lower(), known, n=1, cutoff=0.5)
    close = close or [field for field in known if field.startswith(name.lower())]
    advice = f"did you mean {close[0]}?" if close else f"known are {', '.join(known)}"
    return f"is not a known field; {advice}"


def _fields_around(model: type[BaseModel], location: Location) -> dict[str, Any]:
    """The fields of the model that holds the last step of `location`."""
    for part in location[:-1]:
        if isinstance(part, str) and part in model.model_fields:
            model = model_in(model.model_fields[part].annotation) or model
    return model.model_fields


def model_in(annotation: Any) -> type[BaseModel] | None:
    return _model_in(annotation)


@functools.cache  # every field of every body asks
def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(model_in, get_args(annotation))), None)
