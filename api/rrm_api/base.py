"""What all documents have in common, and the error document."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, GetCoreSchemaHandler
from pydantic_core import CoreSchema, core_schema

MAX_USERS = 200_000
MAX_COLUMN_USERS = 1_000_000
MAX_FRAMES = 256
MAX_CARRIERS = 16

UserId = Annotated[str, Field(min_length=1, max_length=128)]
CarrierList = Annotated[
    list[Annotated[int, Field(ge=0, lt=MAX_CARRIERS)]], Field(min_length=1, max_length=MAX_CARRIERS)
]


def _whole(value: Any) -> Any:
    exact = type(value) is float and value.is_integer() and abs(value) <= 2**53
    return int(value) if exact else value


def _whole_choice(value: Any) -> Any:
    """Python holds `True` equal to 1, so a `Literal[1]` would take it."""
    return str(value).lower() if type(value) is bool else _whole(value)


def _taking_whole_floats(schema: Any) -> Any:
    """Only the integers are wrapped, so that other fields are still checked without Python."""
    kind = schema["type"]
    if kind == "int":
        return core_schema.no_info_before_validator_function(_whole, schema)
    if kind == "literal" and all(type(value) is int for value in schema["expected"]):
        return core_schema.no_info_before_validator_function(_whole_choice, schema)
    if kind == "model" or schema.get("function", {}).get("function") in (_whole, _whole_choice):
        return schema  # already done
    inner = schema.keys() & {"schema", "items_schema", "values_schema"}
    return schema | {key: _taking_whole_floats(schema[key]) for key in inner}


class Model(BaseModel):
    """No unknown fields, no NaN, no numbers in quotes. A field's docstring is its description."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: type[BaseModel], handler: GetCoreSchemaHandler, /
    ) -> CoreSchema:
        """34.0 is an integer, as JSON Schema says and as MATLAB and pandas write it."""
        schema = handler(source)
        inner: Any = handler.resolve_ref_schema(schema)
        while inner["type"] != "model-fields":
            inner = inner["schema"]
        for field in inner["fields"].values():
            field["schema"] = _taking_whole_floats(field["schema"])
        return schema


class FieldError(Model):
    """One thing that is wrong with a request."""

    field: str
    """Path of the field, such as `users[3].latitude_deg`."""
    message: str
    """What is wrong, and what to send instead."""


class Problem(Model):
    """An RFC 9457 problem document."""

    type: str
    """Stable URN of the kind of problem, such as `urn:rrm:problem:invalid-request`."""
    title: str
    """The kind of problem, in words."""
    status: int
    """The HTTP status code."""
    detail: str
    """What went wrong with this request."""
    errors: list[FieldError]
    """The fields at fault, at most 20. Empty when no field is."""


class Health(Model):
    """The answer of a probe."""

    status: str
    """`ok` from the liveness probe, `ready` from the readiness probe."""
