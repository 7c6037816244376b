"""What the commands need of a document, whether it is in the object form or the column form."""

import argparse
from collections.abc import Collection
from typing import Any

from pydantic import BaseModel

from rrm_api import User
from rrm_api.conversion import VERSION, frame_count_of
from rrm_service.commands.errors import CommandError

_Document = dict[str, Any]


def add_column_form(parser: argparse.ArgumentParser, meaning: str) -> None:
    parser.add_argument("--column-form", action="store_true", help=meaning)


def in_columns(document: Any) -> bool:
    return isinstance(document, dict) and (
        VERSION.keys() <= document.keys() or isinstance(document.get("users"), dict)
    )


def kind_of(document: _Document) -> str:
    if "comparisons" in document:
        return "evaluation"
    return "plan" if "plan_id" in document else "request"


def is_table_of(model: type[BaseModel], value: Any) -> bool:
    return (
        isinstance(value, dict)
        and "id" in value
        and value.keys() <= model.model_fields.keys()
        and all(isinstance(cells, list) for cells in value.values())
    )


def user_rows(path: str, table: _Document) -> list[_Document]:
    given = {name: cells for name, cells in table.items() if cells}
    for name, cells in given.items():
        if len(cells) != len(table["id"]):
            raise CommandError(f"{path}: {name} must have one value for each id")
    return [dict(zip(given, row, strict=True)) for row in zip(*given.values(), strict=True)]


def with_user_tables(request: _Document) -> _Document:
    """Lists of users become tables. What is wrong with them stays, for the service to name."""
    tables = {}
    for key in request.keys() & {"users", "upsert", "patch", "measurements"}:
        rows = request[key]
        if not (isinstance(rows, list) and all(isinstance(row, dict) for row in rows)):
            continue
        changes = key != "upsert" and "plan" in request  # in which null keeps a value
        defaults = {
            name: None if changes or field.is_required() else field.default
            for name, field in User.model_fields.items()
        }
        needed: tuple[str, ...] = ("id",) if changes else ("id", "latitude_deg", "longitude_deg")
        needed = ("id", "snir_db") if key == "measurements" else needed
        names = [*needed, *sorted(set().union(*rows) - set(needed))]
        tables[key] = {name: [row.get(name, defaults.get(name)) for row in rows] for name in names}
    return request | tables


def column(users: Any, name: str) -> list[Any]:
    """None for each user that lacks the field."""
    if isinstance(users, dict):
        return users.get(name) or [None] * len(users["id"])
    return [user.get(name) for user in users]


def frame_count(document: _Document) -> int:
    return len(document["frames"]) if "frames" in document else frame_count_of(document)


def beam_column(document: _Document, name: str) -> list[Any]:
    if "beams" in document:
        return list(document["beams"].get(name, ()))
    return [
        frame["index"] if name == "frame" else beam.get(name)
        for frame in document["frames"]
        for beam in frame.get("beams", ())
    ]


def evaluated_users(evaluation: _Document, ids: Collection[str]) -> dict[str, _Document]:
    """Those of these ids, as the object form has them."""
    users, wanted = evaluation["users"], set(ids)
    if not in_columns(evaluation):
        return {user["id"]: user for user in users if user["id"] in wanted}
    others = evaluation["interferers"]
    found: dict[int, _Document] = {
        row: {name: cells[row] for name, cells in users.items()} | {"interferers": []}
        for row, name in enumerate(users["id"])
        if name in wanted
    }
    for place, row in enumerate(others["user"] if found else ()):
        if row in found:
            found[row]["interferers"].append({name: x[place] for name, x in others.items()})
    return {user["id"]: user for user in found.values()}
