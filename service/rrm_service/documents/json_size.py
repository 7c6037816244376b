"""A parsed value takes far more memory than its text, so a body's size alone is no bound."""

from collections.abc import Iterator
from typing import Any

from rrm_service.base.problems import Kind, ProblemError

MAX_JSON_VALUES = 8_000_000
MAX_JSON_CONTAINERS = 2_000_000
_COUNTED_AT_A_TIME = 2**18


def check_json_size(
    text: Any, field: str = "body", *, values: int = MAX_JSON_VALUES, in_lines: bool = False
) -> None:
    """Text `in_lines` is read on after a broken line, so its strings cannot be told apart."""
    if len(text) <= MAX_JSON_CONTAINERS or _fits(_pieces(text), values):
        return
    if in_lines or not _fits(_outside_strings(text), values):
        raise ProblemError.at(
            field,
            f"holds more than the limit of {values:,} JSON values, or of "
            f"{MAX_JSON_CONTAINERS:,} objects and arrays",
            Kind.BODY_TOO_LARGE,
        )


def _pieces(text: Any) -> Iterator[memoryview]:
    view = memoryview(text)
    return (view[at : at + _COUNTED_AT_A_TIME] for at in range(0, len(view), _COUNTED_AT_A_TIME))


def _fits(pieces: Iterator[Any], values: int) -> bool:
    import numpy as np  # ten times as quick as `bytes.count`; the HTTP process never counts

    containers = MAX_JSON_CONTAINERS
    for piece in pieces:
        octets = np.frombuffer(piece, np.uint8)
        values -= int(np.count_nonzero(octets == ord(",")))
        containers -= int(np.count_nonzero(octets | 0x20 == ord("{")))  # "[" differs in that bit
        if values < 0 or containers < 0:
            return False
    return True


def _outside_strings(text: Any) -> Iterator[bytes]:
    inside, escape = 0, b""
    for piece in _pieces(text):
        plain = (escape + piece).replace(b"\\\\", b"")
        escape = b"\\" * plain.endswith(b"\\")
        parts = plain.replace(b'\\"', b"").split(b'"')
        yield b"".join(parts[inside::2])
        inside = (inside + len(parts) - 1) % 2
