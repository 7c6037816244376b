"""How the dataclasses' fields stand in a document."""

import functools
from dataclasses import Field, field, fields
from typing import Any, TypeVar

_Value = TypeVar("_Value")


def added(default: _Value, written_as: str | None = None) -> _Value:
    """A field that plan format 1 began without. A plan leaves it out while it has its default."""
    return field(default=default, metadata={"added": True, "written_as": written_as})


def required(written_as: str) -> Any:
    """A field with no default, which has another name in a document."""
    return field(metadata={"written_as": written_as})


@functools.cache
def written_names(section: type) -> dict[str, Field[Any]]:
    """A section's fields, by their names in a request."""
    return {each.metadata.get("written_as") or each.name: each for each in fields(section)}
