"""JSON bodies to models, with errors that name the field."""

import difflib
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from rrm_service.problems import Kind, ProblemError, quoted
from rrm_service.text import marked_encoding

_Model = TypeVar("_Model", bound=BaseModel)
_MAX_ERRORS = 20
# A parsed value takes far more memory than its text, so the body's size alone is no bound.
MAX_JSON_VALUES = 8_000_000
MAX_JSON_CONTAINERS = 2_000_000


def as_utf8(data: bytes) -> bytes:
    """JSON as Windows tools save it, in the form that the standard asks for."""
    encoding = marked_encoding(data)
    try:
        return data.decode(encoding).encode() if encoding else data
    except UnicodeError as error:
        raise ProblemError.at("body", f"is not valid {encoding}", Kind.MALFORMED_BODY) from error


def check_json_size(body: bytes, field: str = "body") -> None:
    if len(body) > MAX_JSON_CONTAINERS and (
        body.count(b",") > MAX_JSON_VALUES
        or body.count(b"{") + body.count(b"[") > MAX_JSON_CONTAINERS
    ):
        raise ProblemError.at(
            field,
            f"holds more than the limit of {MAX_JSON_VALUES:,} JSON values, or of "
            f"{MAX_JSON_CONTAINERS:,} objects and arrays",
            Kind.BODY_TOO_LARGE,
        )


def parse(model: type[_Model], body: bytes) -> _Model:
    body = as_utf8(body)
    check_json_size(body)
    try:
        return model.model_validate_json(body)
    except ValidationError as error:
        raise validation_problem(model, error) from None


def validation_problem(model: type[BaseModel], error: ValidationError) -> ProblemError:
    if error.error_count() > 10_000:
        return ProblemError.at("body", f"has {error.error_count():,} unknown or invalid fields")
    found = error.errors(include_url=False)[:_MAX_ERRORS]
    if found[0]["type"] == "json_invalid":
        return ProblemError.at("body", f"{found[0]['msg']}; send UTF-8 JSON", Kind.MALFORMED_BODY)
    errors = tuple((_path(item["loc"]), _message(model, item)) for item in found)
    detail = "; ".join(f"{field}: {message}" for field, message in errors[:3])
    if error.error_count() > 3:
        detail += f"; and {error.error_count() - 3} more"
    too_long = any(item["type"] == "too_long" for item in found)
    return ProblemError(Kind.LIMIT_EXCEEDED if too_long else Kind.INVALID_REQUEST, detail, errors)


def _path(location: tuple[int | str, ...]) -> str:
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
        close = difflib.get_close_matches(name[:60].lower(), known, n=1, cutoff=0.5)
        close = close or [field for field in known if field.startswith(name.lower())]
        advice = f"did you mean {close[0]}?" if close else f"known are {', '.join(known)}"
        return f"is not a known field; {advice}"
    message = "is required" if item["type"] == "missing" else item["msg"].removeprefix("Input ")
    if isinstance(item["input"], str | int | float | None):
        message += f", not {quoted(item['input'])}"
    description = known[name].description if name in known else None
    return f"{message} ({description.rstrip('.')})" if description else message


def _fields_around(model: type[BaseModel], location: tuple[int | str, ...]) -> dict[str, Any]:
    """The fields of the model that holds the last step of `location`."""
    for part in location[:-1]:
        if isinstance(part, str) and part in model.model_fields:
            model = _model_in(model.model_fields[part].annotation) or model
    return model.model_fields


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, get_args(annotation))), None)
