"""From a file's bytes to users, with an account of how they were read."""

from typing import Any

from rrm_api.imports import ImportRequest
from rrm_service.base.problems import ProblemError
from rrm_service.importing.axes import point_rank, read_name
from rrm_service.importing.columns import choose_columns
from rrm_service.importing.decoding import check_code_page
from rrm_service.importing.fields import OPTIONAL
from rrm_service.importing.formats import open_file
from rrm_service.importing.headers import names_coordinates
from rrm_service.importing.names import squeezed
from rrm_service.importing.rows import read_rows
from rrm_service.importing.sheet import Column
from rrm_service.importing.source import ChangesRequest, Source
from rrm_service.importing.units import decimal_marks, settle_units

_FIELDS = {"id": "id", "latitude": "latitude_deg", "longitude": "longitude_deg", "time": "time"}
_FIELDS |= {role: known.name for role, known in OPTIONAL.items()}
_FIELDS |= {"snir": "snir_db", "frame": "frame"}


def import_file(choices: ImportRequest) -> dict[str, Any]:
    return _import_source(open_file(choices), choices)


def import_changes(choices: ChangesRequest) -> dict[str, Any] | None:
    """None unless the file names a user's field and nothing that may be a position."""
    try:
        source = open_file(choices)
    except ProblemError:
        return None
    return _import_source(source, choices) if holds_only_changes(source, choices) else None


def holds_only_changes(source: Source, choices: ChangesRequest) -> bool:
    chosen = choices.latitude_column or choices.longitude_column or choices.position_column
    named = any(map(_may_be_a_position, source.header))
    if chosen or named or "latitude" in source.columns:
        return False
    return names_coordinates(source.header, choices)


def _may_be_a_position(name: str) -> bool:
    on_a_grid = squeezed(name) in ("x", "y", "easting", "northing")
    return on_a_grid or bool(read_name(name).axis) or point_rank(name) < 2


def _import_source(source: Source, choices: ImportRequest) -> dict[str, Any]:
    sheet, columns = choose_columns(source, choices)
    marks = decimal_marks(sheet, columns, choices, source.separator)
    settle_units(sheet, columns, choices, marks)
    outcome = read_rows(sheet, columns, marks, choices)
    columns["time"] = Column(outcome.time_places, [])
    warnings = sheet.warnings
    if not choices.encoding:
        ids = (user.get(name, "") for name in ("id", "pool") for user in outcome.users)
        warnings += check_code_page(ids, source.encoding)
    if "id" not in columns:
        warnings.append(
            "No column holds unique ids, so they were made from row numbers. Pass id_column to "
            "use one."
        )
    if outcome.renamed:
        warnings.append(
            f"{len(outcome.renamed):,} row(s) repeat an id and were kept under numbered ids. If "
            "they are the same terminals, pass repeated_ids as newest, first or last."
        )
    mark = marks.get("latitude") or min(marks.values(), default=".")
    rows = {name: getattr(outcome, name) for name in ("rejected", "renamed", "users")}
    return {"reading": describe_reading(source, columns, mark), "warnings": warnings, **rows}


def describe_reading(source: Source, columns: dict[str, Column], mark: str) -> dict[str, Any]:
    used = [
        {
            "field": _FIELDS[role],
            "column": source.header[place],
            "unit": column.unit and column.unit.name,
        }
        for role, column in columns.items()
        for place in column.places
    ]
    places = {place for column in columns.values() for place in column.places}
    return {
        **{
            name: getattr(source, name)
            for name in ("format", "encoding", "separator", "sheet", "header_line")
        },
        "decimal_mark": "comma" if mark == "," else "point",
        "used_columns": used,
        "ignored_columns": [
            name for place, name in enumerate(source.header) if place not in places
        ],
    }
