"""What all documents have in common, and the error document."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

MAX_USERS = 200_000
MAX_FRAMES = 256

UserId = Annotated[str, Field(min_length=1, max_length=128)]


class Model(BaseModel):
    """No unknown fields, no NaN, no numbers in quotes. A field's docstring is its description."""

    model_config = ConfigDict(
        extra="forbid", strict=True, allow_inf_nan=False, use_attribute_docstrings=True
    )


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
