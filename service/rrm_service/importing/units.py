"""Settle each numeric column's unit and decimal mark, or refuse where that would be a guess."""

from rrm_api.imports import ImportRequest
from rrm_service.base.problems import quoted
from rrm_service.importing.compass import AXES
from rrm_service.importing.fields import LENGTH_UNITS, OPTIONAL, RATE_UNITS, RATES
from rrm_service.importing.numbers import doubtful_mark, marks_shown
from rrm_service.importing.points import read_point
from rrm_service.importing.sheet import Column, Sheet
from rrm_service.importing.source import as_text, refusal

# Little flies this high in metres, and much does in feet.
_LIKELY_FEET = 15_000


def _marks_of_angles(sheet: Sheet, columns: dict[str, Column]) -> set[str]:
    if "latitude" not in columns:
        return set()
    latitude, longitude = (columns[axis].places for axis in AXES)
    cells = [cell for place in {*latitude, *longitude} for cell in sheet.cells[place]]
    if latitude[0] == longitude[0]:  # the comma between two angles is no decimal mark
        cells = [half for point in map(read_point, cells) if point for half in point[:2]]
    text = "".join(cell for cell in cells if isinstance(cell, str))
    return {mark for mark in ".," if mark in text}


def decimal_marks(
    sheet: Sheet, columns: dict[str, Column], choices: ImportRequest, separator: str | None
) -> dict[str, str]:
    """By role. A column's own numbers decide, and failing those the rest of the file's."""
    if choices.decimal_mark != "auto":
        return dict.fromkeys(columns, "." if choices.decimal_mark == "point" else ",")
    shown = {
        role: marks_shown(c.cells)
        for role, c in columns.items()
        if role in OPTIONAL.keys() - {"carriers", "pool"}
    }
    in_file = _marks_of_angles(sheet, columns).union(*shown.values())
    if not in_file and separator in ("comma", None):
        in_file = {"."}
    marks = dict.fromkeys(columns, "," if in_file == {","} else ".")
    for role, own in shown.items():
        marks[role] = next(iter(own)) if len(own) == 1 else marks[role]
        for line, cell in zip(sheet.lines, columns[role].cells, strict=True):
            if len(own) != 1 and (mark := doubtful_mark(cell)) and in_file != {mark}:
                raise refusal(
                    f"line {line} has {quoted(as_text(cell))} for {role}, where {mark!r} may mark "
                    "decimals or thousands; pass decimal_mark as point or comma",
                    "decimal_mark",
                )
    return marks


def settle_units(
    sheet: Sheet, columns: dict[str, Column], choices: ImportRequest, marks: dict[str, str]
) -> None:
    """An altitude in doubt is left out, since it barely moves a link."""
    for role in RATES:
        if role in columns and columns[role].unit is None:
            if choices.rate_unit == "auto":
                name = quoted(sheet.header[columns[role].places[0]])
                advice = f"pass rate_unit as bps, kbps, mbps or gbps, or {role}_column as none"
                raise refusal(
                    f"column {name} states no unit of bits per second; {advice}", "rate_unit"
                )
            columns[role].unit = RATE_UNITS[choices.rate_unit]
    altitude = columns.get("altitude")
    if altitude and choices.altitude_unit != "auto":
        altitude.unit = LENGTH_UNITS[choices.altitude_unit]
    if not altitude or altitude.unit:
        return
    if max(_or_zero(cell, marks["altitude"]) for cell in altitude.cells) > _LIKELY_FEET:
        del columns["altitude"]
        outcome = "may be in feet, so it was not read. Pass altitude_unit to use it."
    else:
        altitude.unit = LENGTH_UNITS["m"]
        outcome = "was read in metres. Pass altitude_unit if that is wrong."
    name = quoted(sheet.header[altitude.places[0]])
    sheet.warnings.append(f"Column {name} states no unit and {outcome}")


def _or_zero(cell: object, mark: str) -> float:
    try:
        return float(OPTIONAL["altitude"].read(cell, mark, None))
    except (ValueError, OverflowError):
        return 0.0
