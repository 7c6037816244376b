"""A file with a row for each time that a terminal reported. Each row counts, or is rejected."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, NamedTuple

from rrm_service.base.problems import ProblemError, quoted
from rrm_service.base.text import wording
from rrm_service.documents.spreadsheet import without_guard
from rrm_service.importing.columns import choose_columns
from rrm_service.importing.compass import AXES
from rrm_service.importing.decoding import check_code_page
from rrm_service.importing.fields import OPTIONAL
from rrm_service.importing.log_times import are_bare_numbers, find_log_time, read_times
from rrm_service.importing.long_files import read_batches
from rrm_service.importing.reader import describe_reading, holds_only_changes
from rrm_service.importing.rows import Entry, check_user, optional_values, row_positions
from rrm_service.importing.sheet import Column, Sheet
from rrm_service.importing.source import (
    ChangesLogRequest,
    Fault,
    LogRequest,
    Source,
    as_text,
    refusal,
)
from rrm_service.importing.units import decimal_marks, settle_units


class LogRow(NamedTuple):
    line: int
    id: str
    # The two differ only for a date such as 01/02/2030. One is None if it cannot be read so.
    day_first_s: float | None
    month_first_s: float | None
    values: Entry  # the user's fields that the row states


class Rejection(NamedTuple):
    line: int
    id: str
    reason: str


class LogReader:
    """Its account of the file is complete once `rows` has been gone through."""

    def __init__(self, file: IO[bytes], **choices: Any) -> None:
        self._file = file
        self._choices: LogRequest = ChangesLogRequest.model_construct(file=b"", **choices)
        self.has_positions = not self._holds_only_changes()
        if self.has_positions:
            self._choices = LogRequest.model_construct(file=b"", **choices)
        self.reading: dict[str, Any] = {}
        self._warnings: dict[str, str] = {}  # by their words, since batches differ in the numbers
        self._time_names: list[str] = []
        self.has_bare_times = False  # they are plain numbers, and their column names no unit
        self._lost_cells: Counter[str] = Counter()  # by role
        self._first_lost: dict[str, str] = {}

    @property
    def warnings(self) -> list[str]:
        return [*self._warnings.values()] + [
            f"{count:,} row(s) have a bad cell for {OPTIONAL[role].name}, so the terminal kept "
            f"its last value; the first is {self._first_lost[role]}."
            for role, count in self._lost_cells.items()
        ]

    def has_column(self, field: str) -> bool:
        return any(used["field"] == field for used in self.reading.get("used_columns", ()))

    def _holds_only_changes(self) -> bool:
        assert isinstance(self._choices, ChangesLogRequest)
        with suppress(ProblemError):  # reading it for positions will say what is wrong
            first = next(read_batches(self._file, self._choices)).source
            return holds_only_changes(first, self._choices)
        return False

    def rows(self) -> Iterator[LogRow | Rejection]:
        for source, repeated_rows in read_batches(self._file, self._choices):
            sheet, columns = choose_columns(source, self._choices)
            yield from self._rows_of(source, sheet, columns, repeated_rows)

    def _rows_of(
        self, source: Source, sheet: Sheet, columns: dict[str, Column], first_new: int
    ) -> Iterator[LogRow | Rejection]:
        if "id" not in columns:
            raise refusal("no column holds the terminals' ids; pass id_column", "id_column")
        marks = decimal_marks(sheet, columns, self._choices, source.separator)
        self._settle_units(sheet, columns, marks)
        ids = [without_guard(as_text(cell)) for cell in columns["id"].cells]
        columns["time"] = Column(self._time_places(sheet, columns), [])
        day_first_s, month_first_s = read_times(sheet, columns["time"].places, self._choices)
        self._account_for(source, sheet, columns, marks, ids)

        optional = {role: column for role, column in columns.items() if role in OPTIONAL}
        positions = row_positions(sheet, columns)
        for row in range(first_new, len(ids)):
            line, name, position = sheet.lines[row], ids[row], positions[row]
            if isinstance(position, Fault) and not _has_no_position(position, columns, row):
                yield Rejection(line, name, position.reason)
                continue
            if day_first_s[row] is None and month_first_s[row] is None:
                yield Rejection(line, name, "has no time that can be read")
                continue
            values, lost = optional_values(optional, marks, row)
            user = {"id": name} | values | ({} if isinstance(position, Fault) else position)
            if fault := check_user(user, lost) if name else Fault("has no id"):
                yield Rejection(line, name, fault.reason)
                continue
            for role, reason in lost.items():
                self._lost_cells[role] += 1
                cell = quoted(optional[role].cells[row])
                self._first_lost.setdefault(role, f"on line {line}: {cell} {reason}")
            del user["id"]
            yield LogRow(line, name, day_first_s[row], month_first_s[row], user)

    def _settle_units(
        self, sheet: Sheet, columns: dict[str, Column], marks: dict[str, str]
    ) -> None:
        """An altitude with no unit must be read the same way in every batch."""
        has_altitude = "altitude" in columns
        settle_units(sheet, columns, self._choices, marks)
        if has_altitude and "altitude" not in columns:
            if self.has_column("altitude_m"):
                message = "its altitudes have no unit, and may be in feet; pass altitude_unit"
                raise refusal(message, "altitude_unit")
            self._choices = self._choices.model_copy(update={"altitude_column": "none"})

    def _time_places(self, sheet: Sheet, columns: dict[str, Column]) -> list[int]:
        """The first batch settles which columns hold the time."""
        if not self._time_names:
            taken = {place for column in columns.values() for place in column.places}
            places = find_log_time(sheet, taken, self._choices)
            self._time_names = [sheet.header[place] for place in places]
            self.has_bare_times = are_bare_numbers(sheet, places)
            return places
        return [sheet.header.index(name) for name in self._time_names]

    def _account_for(
        self,
        source: Source,
        sheet: Sheet,
        columns: dict[str, Column],
        marks: dict[str, str],
        ids: list[str],
    ) -> None:
        """A column that is blank in one batch may be used in another."""
        reading = describe_reading(source, columns, marks.get("latitude", "."))
        used = self.reading.get("used_columns", [])
        used += [column for column in reading["used_columns"] if column not in used]
        names = {column["column"] for column in used}
        ignored = dict.fromkeys(self.reading.get("ignored_columns", []) + source.header)
        self.reading = reading | {
            "used_columns": used,
            "ignored_columns": [name for name in ignored if name not in names],
        }
        warnings = sheet.warnings
        if not self._choices.encoding:
            warnings = warnings + check_code_page(ids, source.encoding)
        for warning in warnings:
            self._warnings.setdefault(wording(warning), warning)


def _has_no_position(fault: Fault, columns: dict[str, Column], row: int) -> bool:
    """Such a row still counts, but one with a wrong position, or half of one, does not."""
    if not fault.is_only_absence:
        return False
    faults = [cell for axis in AXES if isinstance(cell := columns[axis].cells[row], Fault)]
    # AIS's "not available" is a pair of numbers, with a fault in neither.
    return len(faults) != 1 and all(each.is_only_absence for each in faults)
