"""A file with a row for each time that a terminal reported. Each row counts, or is rejected."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any, NamedTuple

from rrm_service.base.problems import ProblemError, quoted
from rrm_service.base.text import wording
from rrm_service.documents.spreadsheet import without_guard
from rrm_service.importing.columns import choose_columns
from rrm_service.importing.decoding import check_code_page
from rrm_service.importing.fields import OPTIONAL
from rrm_service.importing.log_times import find_log_time, named_unit_s, read_times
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
        self._lost_cells: Counter[str] = Counter()  # by role
        self._first_lost: dict[str, str] = {}

    @property
    def warnings(self) -> list[str]:
        return [*self._warnings.values()] + [
            f"{count:,} row(s) were read without {OPTIONAL[role].name}, because of a bad cell; "
            f"the first is {self._first_lost[role]}."
            for role, count in self._lost_cells.items()
        ]

    @property
    def names_a_unit_of_time(self) -> bool:
        return any(map(named_unit_s, self._time_names))

    def _holds_only_changes(self) -> bool:
        assert isinstance(self._choices, ChangesLogRequest)
        with suppress(ProblemError):  # reading it for positions will say what is wrong
            first = next(read_batches(self._file, self._choices))
            return holds_only_changes(first, self._choices)
        return False

    def rows(self) -> Iterator[LogRow | Rejection]:
        last_line = 0
        for source in read_batches(self._file, self._choices):
            sheet, columns = choose_columns(source, self._choices)
            first_new = sum(line <= last_line for line in sheet.lines)
            yield from self._rows_of(source, sheet, columns, first_new)
            last_line = sheet.lines[-1]

    def _rows_of(
        self, source: Source, sheet: Sheet, columns: dict[str, Column], first_new: int
    ) -> Iterator[LogRow | Rejection]:
        if "id" not in columns:
            raise refusal("no column holds the terminals' ids; pass id_column", "id_column")
        marks = decimal_marks(sheet, columns, self._choices, source.separator)
        settle_units(sheet, columns, self._choices, marks)
        ids = [without_guard(as_text(cell)) for cell in columns["id"].cells]
        columns["time"] = Column(self._time_places(sheet, columns), [])
        day_first_s, month_first_s = read_times(sheet, columns["time"].places, self._choices)
        self._account_for(source, sheet, columns, marks, ids)

        optional = {role: column for role, column in columns.items() if role in OPTIONAL}
        positions = row_positions(sheet, columns)
        for row in range(first_new, len(ids)):
            line, name, position = sheet.lines[row], ids[row], positions[row]
            if isinstance(position, Fault) and not position.is_only_absence:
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

    def _time_places(self, sheet: Sheet, columns: dict[str, Column]) -> list[int]:
        """The first batch settles which columns hold the time."""
        if not self._time_names:
            taken = {place for column in columns.values() for place in column.places}
            places = find_log_time(sheet, taken, self._choices)
            self._time_names = [sheet.header[place] for place in places]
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
