"""A file of reported SNIRs to an update's `measurements`. Each row gives one, or is rejected."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from pydantic import ValidationError

from rrm_api.updates import Measurement
from rrm_service.base.problems import quoted
from rrm_service.documents.parsing import validation_problem
from rrm_service.documents.spreadsheet import without_guard
from rrm_service.importing.columns import choose_columns
from rrm_service.importing.fields import OPTIONAL
from rrm_service.importing.formats import open_file
from rrm_service.importing.names import is_snir, squeezed
from rrm_service.importing.numbers import is_missing, read_number
from rrm_service.importing.reader import describe_reading
from rrm_service.importing.repeats import choose_rows
from rrm_service.importing.rows import Entry
from rrm_service.importing.sheet import Column, Sheet, place_of
from rrm_service.importing.source import MeasurementsRequest, Source, as_text, refusal


def import_measurements(choices: MeasurementsRequest) -> dict[str, Any]:
    """As `import_file` answers, with the measurements as its `users`."""
    source = open_file(choices)
    sheet, columns = _choose_columns(source, choices)
    # No SNIR runs to thousands, so a comma in one marks decimals.
    mark = "," if any("," in as_text(cell) for cell in columns["snir"].cells) else "."
    reports: dict[int, Entry] = {}
    faults: dict[int, str] = {}
    for row, fault in enumerate(sheet.faults):
        try:
            reports[row] = _report({role: x.cells[row] for role, x in columns.items()}, mark, fault)
        except ValueError as error:
            faults[row] = str(error)
    if not reports:
        raise refusal(f"none of its rows gives a measurement; line {sheet.lines[0]}: {faults[0]}")
    if choices.repeated_ids != "rename":  # by default all count, since a user has several frames
        rows = defaultdict(list)
        for row, report in reports.items():
            rows[report["id"]].append(row)
        keeper, time_places = choose_rows(sheet, rows, choices)
        columns["time"] = Column(time_places, [])
        for row, report in reports.items():
            if (kept := keeper[report["id"]]) != row:
                faults[row] = f"repeats the id of line {sheet.lines[kept]}"
    return {
        "reading": describe_reading(source, columns, mark),
        "warnings": sheet.warnings,
        "rejected": [{"line": sheet.lines[row], "reason": faults[row]} for row in sorted(faults)],
        "renamed": [],
        "users": [report for row, report in reports.items() if row not in faults],
    }


def _choose_columns(
    source: Source, choices: MeasurementsRequest
) -> tuple[Sheet, dict[str, Column]]:
    snir = _find("snir", choices.snir_column, is_snir, source.header)
    frame = _find("frame", choices.frame_column, _is_frame, source.header)
    if snir is None:
        raise refusal(
            "no column is clearly the Es/N0; pass snir_column. The columns are "
            f"{quoted(source.header, 400)}",
            "snir_column",
        )
    places = {"snir": snir} | ({} if frame is None else {"frame": frame})
    source.columns = places
    unread = {f"{role}_column": "none" for role in OPTIONAL}
    sheet, columns = choose_columns(source, choices.model_copy(update=unread))
    if "id" not in columns:
        raise refusal("no column holds the users' ids; pass id_column", "id_column")
    return sheet, columns | {role: Column([at], sheet.cells[at]) for role, at in places.items()}


def _is_frame(name: str) -> bool:
    return squeezed(name) in ("frame", "frameindex")


def _find(role: str, choice: str, is_named: Callable[[str], bool], header: list[str]) -> int | None:
    if choice:
        return None if choice == "none" else place_of(f"{role}_column", choice, header)
    places = [place for place, name in enumerate(header) if is_named(name)]
    if len(places) > 1:
        names = " and ".join(quoted(header[place]) for place in places[:2])
        raise refusal(f"{names} could each be the {role}; pass {role}_column", f"{role}_column")
    return places[0] if places else None


def _report(cells: dict[str, Any], mark: str, fault: str | None) -> Entry:
    """Raises ValueError, which says why the row gives none."""
    if fault or is_missing(cells["snir"]):
        raise ValueError(fault or "has no Es/N0")
    report: Entry = {"id": without_guard(as_text(cells["id"]))}
    for role, field, unit in (("snir", "snir_db", "dB"), ("frame", "frame", None)):
        if not is_missing(cell := cells.get(role)):
            try:
                report[field] = read_number(cell, mark, unit)
            except (ValueError, OverflowError) as error:
                raise ValueError(f"{field} {quoted(as_text(cell))} {error}") from None
    try:
        return Measurement.model_validate(report).model_dump(exclude_none=True)
    except ValidationError as error:
        raise ValueError(validation_problem(Measurement, error).detail) from None
