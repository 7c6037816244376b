"""msgspec's types for the contract's rows and columns.

They decode ten times as fast as the models, and are derived from them. Whatever they accept, the
model accepts as the same values; whatever they refuse goes to the model, which words the error.
"""

import functools
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import msgspec
from pydantic import BaseModel, FailFast
from pydantic.fields import FieldInfo

_BOUNDS = ("ge", "gt", "le", "lt", "min_length", "max_length")


@functools.cache
def row_decoder(model: type[BaseModel]) -> msgspec.json.Decoder[Any]:
    """It gives a struct with the model's attributes."""
    return msgspec.json.Decoder(_struct(model))


@functools.cache
def field_decoder(model: type[BaseModel], name: str) -> msgspec.json.Decoder[Any]:
    field = model.model_fields[name]
    return msgspec.json.Decoder(_translated(field.annotation, field.metadata))


@functools.cache
def _struct(model: type[BaseModel]) -> type:
    fields: list[Any] = [
        (name, _translated(field.annotation, field.metadata))
        + (() if field.is_required() else (field.default,))
        for name, field in model.model_fields.items()
    ]
    return msgspec.defstruct(
        model.__name__, fields, kw_only=True, forbid_unknown_fields=True, gc=False
    )


def _translated(kind: Any, rules: list[Any]) -> Any:
    origin, inner = get_origin(kind), get_args(kind)
    if origin is Annotated:
        more = (x.metadata if isinstance(x, FieldInfo) else [x] for x in inner[1:])
        return _translated(inner[0], [*rules, *(rule for some in more for rule in some)])
    if origin in (Union, UnionType):
        (only,) = set(inner) - {type(None)}
        return _translated(only, rules) | None
    if origin is list:
        kind = list[_translated(inner[0], [])]  # type: ignore[misc]
    elif isinstance(kind, type) and issubclass(kind, BaseModel):
        kind = _struct(kind)
    bounds: dict[str, Any] = {}
    for rule in rules:
        stated = {name: getattr(rule, name) for name in _BOUNDS if hasattr(rule, name)}
        if not stated and not isinstance(rule, FailFast):
            raise TypeError(f"{rule!r} has no counterpart in msgspec")
        bounds |= stated
    return Annotated[kind, msgspec.Meta(**bounds)] if bounds else kind
