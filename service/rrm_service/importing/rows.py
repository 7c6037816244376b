"""Rows to users. Each row becomes a user or a report."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any

from pydantic import ValidationError

from rrm_api import User
from rrm_api.evaluations import UserChange
from rrm_api.imports import ImportRequest
from rrm_service.base.problems import quoted
from rrm_service.documents.parsing import validation_problem
from rrm_service.documents.spreadsheet import without_guard
from rrm_service.importing.compass import AXES
from rrm_service.importing.fields import OPTIONAL
from rrm_service.importing.repeats import choose_rows
from rrm_service.importing.sheet import Column, Sheet
from rrm_service.importing.source import NO_POSITION, Fault, as_text, refusal

Entry = dict[str, Any]
_ROLES = {known.name: role for role, known in OPTIONAL.items()}
_NOT_AVAILABLE = Fault(f"{NO_POSITION}: latitude 91 or longitude 181 is AIS's 'not available'")
_LOSSES_SHOWN = 3


@dataclass
class Outcome:
    rejected: list[Entry] = field(default_factory=list)
    renamed: list[Entry] = field(default_factory=list)
    users: list[Entry] = field(default_factory=list)
    time_places: list[int] = field(default_factory=list)


def read_rows(
    sheet: Sheet, columns: dict[str, Column], marks: dict[str, str], choices: ImportRequest
) -> Outcome:
    id_cells = columns["id"].cells if "id" in columns else [None] * len(sheet.lines)
    stated = [without_guard(as_text(cell)) for cell in id_cells]
    outcome, taken = Outcome(), set(stated)
    users: dict[int, Entry] = {}
    faults: dict[int, Fault] = {}
    losses: dict[int, dict[str, str]] = {}
    optional = {role: column for role, column in columns.items() if role in OPTIONAL}
    for row, position in enumerate(row_positions(sheet, columns)):
        if isinstance(position, Fault):
            faults[row] = position
            continue
        values, lost = optional_values(optional, marks, row)
        user = {"id": stated[row] or _unused(f"row-{row + 1}", taken)} | position | values
        if fault := check_user(user, lost):
            faults[row] = fault
            continue
        users[row] = user
        if lost:
            losses[row] = lost
    _refuse_if_mostly_rejected(sheet, faults, choices)
    outcome.rejected = [
        {"line": sheet.lines[row], "id": stated[row][:128] or None, "reason": fault.reason}
        for row, fault in faults.items()
    ]
    kept = _settle_repeats(sheet, users, taken, outcome, choices)
    _warn_of_losses(sheet, optional, {row: losses[row] for row in kept if row in losses})
    outcome.rejected.sort(key=lambda report: report["line"])
    return outcome


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    taken.add(name)
    return name


def row_positions(sheet: Sheet, columns: dict[str, Column]) -> list[Entry | Fault]:
    if "latitude" not in columns:
        return [Fault(fault) if fault else {} for fault in sheet.faults]
    latitudes, longitudes = (columns[axis].cells for axis in AXES)
    # Among longitudes that run to 360, 181 is a real place.
    to_360 = any(isinstance(deg, float) and 181 < deg <= 360 for deg in longitudes)
    positions: list[Entry | Fault] = []
    for fault, latitude, longitude in zip(sheet.faults, latitudes, longitudes, strict=True):
        if fault:
            positions.append(Fault(fault))
        elif isinstance(latitude, Fault) or isinstance(longitude, Fault):
            positions.append(latitude if isinstance(latitude, Fault) else longitude)
        elif latitude == 91 or (longitude == 181 and not to_360):
            positions.append(_NOT_AVAILABLE)
        else:
            positions.append({"latitude_deg": latitude, "longitude_deg": longitude})
    return positions


def optional_values(
    columns: dict[str, Column], marks: dict[str, str], row: int
) -> tuple[Entry, dict[str, str]]:
    """The values by field, and by role what is wrong with each cell that gave none."""
    values, lost = {}, {}
    for role, column in columns.items():
        if not OPTIONAL[role].is_empty(cell := column.cells[row]):
            try:
                values[OPTIONAL[role].name] = OPTIONAL[role].read(cell, marks[role], column.unit)
            except (ValueError, OverflowError) as error:
                lost[role] = str(error)
    return values, lost


def check_user(user: Entry, lost: dict[str, str]) -> Fault | None:
    """Moves optional values that are out of range from `user` to `lost`."""
    model = User if "latitude_deg" in user else UserChange
    try:
        model.model_validate(user)
    except ValidationError as error:
        wrong = {str(item["loc"][0]): item["msg"].removeprefix("Input ") for item in error.errors()}
        if needed := [name for name in wrong if name not in _ROLES]:
            return Fault(validation_problem(model, error).detail, needed[0])
        for name, message in wrong.items():
            del user[name]
            lost[_ROLES[name]] = f"is out of range: {name} {message}"
    return None


def _refuse_if_mostly_rejected(
    sheet: Sheet, faults: dict[int, Fault], choices: ImportRequest
) -> None:
    """The few rows that pass in such a file are likely to be misread too."""
    total = len(sheet.lines)
    if len(faults) < total and (2 * len(faults) <= total or choices.mostly_rejected == "read"):
        return
    kinds = {row: fault.kind or fault.reason for row, fault in faults.items()}
    kind, count = Counter(kinds.values()).most_common(1)[0]
    row = next(row for row in kinds if kinds[row] == kind)
    example = f"line {sheet.lines[row]}: {faults[row].reason}"
    reason = f"the commonest reason ({count:,} of them) is that of {example}"
    if len(faults) == total:
        raise refusal(f"none of its {total:,} rows gives a user; {reason}")
    raise refusal(
        f"{len(faults):,} of its {total:,} rows give no user; {reason}. Check the columns, or "
        "pass mostly_rejected as read to keep the other rows",
        "mostly_rejected",
    )


def _settle_repeats(
    sheet: Sheet, users: dict[int, Entry], taken: set[str], outcome: Outcome, choices: ImportRequest
) -> list[int]:
    """Fills in the outcome's users, and returns their rows."""
    rows = defaultdict(list)
    for row, user in users.items():
        rows[user["id"]].append(row)
    keeper, outcome.time_places = choose_rows(sheet, rows, choices)
    kept = []
    for row, user in users.items():
        if keeper[name := user["id"]] != row:
            reason = f"repeats the id of line {sheet.lines[keeper[name]]}"
            report = {"line": sheet.lines[row], "id": name, "reason": reason}
            if choices.repeated_ids != "rename":
                outcome.rejected.append(report)
                continue
            user["id"] = _unused(f"{name[:110]}#{len(outcome.users) + 1}", taken)
            outcome.renamed.append(report | {"reason": f"{reason}; now {quoted(user['id'], 140)}"})
        outcome.users.append(user)
        kept.append(row)
    return kept


def _warn_of_losses(
    sheet: Sheet, columns: dict[str, Column], losses: dict[int, dict[str, str]]
) -> None:
    for role, column in columns.items():
        if rows := [row for row, lost in losses.items() if role in lost]:
            shown = "; ".join(
                f"line {sheet.lines[row]}: {quoted(column.cells[row])} {losses[row][role]}"
                for row in rows[:_LOSSES_SHOWN]
            )
            sheet.warnings.append(
                f"{len(rows):,} user(s) were kept without {OPTIONAL[role].name}, because of a bad "
                f"cell in {sheet.title(column.places[0])}; {shown}."
            )
