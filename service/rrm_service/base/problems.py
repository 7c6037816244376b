"""The one kind of failure behind every error response and command-line message."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Any

MEDIA_TYPE = "application/problem+json"
_IDS_SHOWN = 3


class Kind(Enum):
    """Status and title. The member's name makes the problem's `type`."""

    MALFORMED_BODY = 400, "The body cannot be read"
    UNAUTHORIZED = 401, "A valid bearer token is needed"
    NOT_FOUND = 404, "No such route"
    METHOD_NOT_ALLOWED = 405, "The route does not take this method"
    REQUEST_TIMEOUT = 408, "The body did not arrive in time"
    BODY_TOO_LARGE = 413, "The body is too large"
    UNSUPPORTED_MEDIA_TYPE = 415, "The body's type or encoding is not supported"
    INVALID_REQUEST = 422, "The request is not valid"
    INCONSISTENT_PLAN = 422, "The plan is not self-consistent, or not fit to fly"
    LIMIT_EXCEEDED = 422, "The request is beyond a limit"
    INTERNAL_ERROR = 500, "The service failed"
    UNAVAILABLE = 503, "The service cannot take the request now"
    DEADLINE_EXCEEDED = 504, "The work did not finish before the deadline"

    def __init__(self, status: int, title: str) -> None:
        self.status = status
        self.title = title


@dataclass
class ProblemError(Exception):
    kind: Kind
    detail: str
    errors: tuple[tuple[str, str], ...] = ()  # field and message

    @classmethod
    def at(cls, field: str, message: str, kind: Kind = Kind.INVALID_REQUEST) -> "ProblemError":
        return cls(kind, f"{field}: {message}", ((field, message),))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.kind, self.detail, self.errors)

    def __str__(self) -> str:
        return self.detail

    def document(self) -> dict[str, Any]:
        return {
            "type": "urn:rrm:problem:" + self.kind.name.lower().replace("_", "-"),
            "title": self.kind.title,
            "status": self.kind.status,
            "detail": self.detail,
            "errors": [{"field": field, "message": message} for field, message in self.errors],
        }


def quoted(text: object, longest: int = 60) -> str:
    """A user's value, fit for a message: short, and with control characters escaped."""
    shown = repr(text)
    return shown if len(shown) <= longest else shown[: longest - 1] + "…"


def some_quoted(ids: Sequence[str]) -> str:
    return ", ".join(map(quoted, ids[:_IDS_SHOWN])) + (", ..." if len(ids) > _IDS_SHOWN else "")
