"""A file of any format as a header and rows."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from rrm_api.base import MAX_COLUMN_USERS
from rrm_api.columns import ColumnImportRequest
from rrm_service.base.problems import Kind, ProblemError

MAX_COLUMNS = 1024
MAX_TITLE_ROWS = 100
GEOMETRY = "geometry (longitude)", "geometry (latitude)", "geometry (altitude, m)"
TOTALS_ROW = "looks like a spreadsheet's row of totals"
NO_POSITION = "has no position"
# The label of a row of totals.
TOTAL = re.compile(r"((grand |sub)?totals?|sum(me)?|average|mean|gesamt)\b:?", re.IGNORECASE)
_BLANKS = " \t\r\n\u00a0\u200b\ufeff"
Record = dict[str, Any] | str  # or why the item is not one


class ChangesRequest(ColumnImportRequest):
    """A file with no positions, which changes other fields of users that a plan has."""


class MeasurementsRequest(ChangesRequest):
    """A file of the SNIRs that users of a plan report."""

    snir_column: str = ""
    frame_column: str = ""


class LogRequest(ColumnImportRequest):
    """A file with a row for each time that a terminal reported."""


class ChangesLogRequest(LogRequest, ChangesRequest):
    """A log with no positions, as of fades and demands."""


@dataclass(frozen=True)
class Row:
    line: int
    cells: Sequence[Any]
    fault: str | None = None  # why it cannot be a user, whatever its cells say


class Fault(NamedTuple):
    """Why a row gives no user."""

    reason: str
    kind: str = ""  # the reason without the row's own value, if it quotes one

    @property
    def is_only_absence(self) -> bool:
        """The row states no position, which is not the same as a wrong one."""
        return self.reason.startswith(NO_POSITION)


@dataclass
class Source:
    format: str
    header: list[str]
    rows: Iterable[Row]
    header_line: int | None = None
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    columns: dict[str, int] = field(default_factory=dict)  # roles that the format itself settles
    last_resort_ids: set[int] = field(default_factory=set)  # ids only if no other column has any
    titles: list[str] = field(default_factory=list)  # the rows above the header
    warnings: list[str] = field(default_factory=list)


def refusal(message: str, choice: str = "file", kind: Kind = Kind.INVALID_REQUEST) -> ProblemError:
    return ProblemError.at(choice, message, kind)


@contextmanager
def reading(what: str) -> Iterator[None]:
    """Around a library's reader, which a damaged file can make raise anything."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (ProblemError, MemoryError):
        raise
    except Exception as error:
        raise refusal(f"is not a readable {what} ({type(error).__name__}); save it again") from None


def as_text(cell: Any) -> str:
    """A whole number has no `.0`, although a workbook stores it as a float."""
    if type(cell) is str:  # nearly every cell of a long file
        return cell.strip(_BLANKS)
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip(_BLANKS)


def first_text(row: Row) -> str:
    return next(filter(None, map(as_text, row.cells)), "")


def filled(rows: Iterable[Row]) -> Iterator[Row]:
    return (row for row in rows if any(map(as_text, row.cells)))


def head(rows: Iterable[Row]) -> list[Row]:
    return list(islice(filled(rows), MAX_TITLE_ROWS))


def too_many_rows(most: int) -> ProblemError:
    advice = f"; the column form takes {MAX_COLUMN_USERS:,}" * (most < MAX_COLUMN_USERS)
    return refusal(f"has more than the limit of {most:,} rows{advice}", kind=Kind.LIMIT_EXCEEDED)


def keyed_source(kind: str, records: Sequence[tuple[int, Record]], geometry: bool) -> Source:
    """From records and their lines. With `geometry`, the keys in GEOMETRY are the position."""
    names = dict.fromkeys(GEOMETRY[:2] if geometry else ())
    for _, record in records:
        names.update(dict.fromkeys(record if isinstance(record, dict) else ()))
    if len(names) > MAX_COLUMNS:
        message = f"has more than the limit of {MAX_COLUMNS:,} different keys"
        raise refusal(message, kind=Kind.LIMIT_EXCEEDED)
    header = list(names)
    rows = (
        Row(line, (), record)
        if isinstance(record, str)
        else Row(line, list(map(record.get, header)))
        for line, record in records
    )
    roles = zip(("longitude", "latitude", "altitude"), GEOMETRY, strict=True)
    settled = {role: header.index(name) for role, name in roles if geometry and name in names}
    return Source(kind, header, rows, columns=settled)
