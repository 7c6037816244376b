"""A file's cells by column, for the columns that might matter."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from rrm_service.base.problems import ProblemError, quoted
from rrm_service.importing.axes import AxisName, read_name
from rrm_service.importing.fields import Unit
from rrm_service.importing.numbers import is_missing
from rrm_service.importing.source import (
    TOTAL,
    TOTALS_ROW,
    Source,
    as_text,
    first_text,
    refusal,
    too_many_rows,
)

_PREVIEW_ROWS = 1000
_MAX_KEPT_COLUMNS = 160
_SAMPLE_CELLS = 400


@dataclass
class Column:
    places: list[int]  # in the header; more than one for an angle that is given in parts
    cells: list[Any]
    unit: Unit | None = None


@dataclass
class Sheet:
    header: list[str]
    titles: list[str]
    first_row: list[str]
    lines: list[int] = field(default_factory=list)
    faults: list[str | None] = field(default_factory=list)
    cells: dict[int, list[Any]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    chosen: set[int] = field(default_factory=set)  # the places that the caller named

    def __post_init__(self) -> None:
        self.sample = functools.cache(self._sample)

    def _sample(self, place: int) -> list[Any]:
        """Cells that are not missing, from the whole length of a column."""
        return spread([cell for cell in self.cells.get(place, ()) if not is_missing(cell)])

    def share(self, place: int, test: Callable[[Any], object]) -> float:
        cells = self.sample(place)
        return sum(bool(test(cell)) for cell in cells) / max(len(cells), 1)

    def name(self, place: int) -> AxisName:
        return read_name(self.header[place])

    def title(self, place: int) -> str:
        return f"{quoted(self.header[place])} (column {place + 1})"

    def rivalry(self, role: str, one: int, other: int) -> ProblemError:
        return refusal(
            f"{self.title(one)} and {self.title(other)} could each be the {role}, and they "
            f"differ; pass {role}_column",
            f"{role}_column",
        )


def spread(items: list[Any]) -> list[Any]:
    return items[:: len(items) // _SAMPLE_CELLS + 1]


def place_of(choice: str, name: str, header: list[str]) -> int:
    for form in (str.strip, str.casefold):
        places = [place for place, known in enumerate(header) if form(known) == form(name)]
        if len(places) == 1:
            return places[0]
    if name.isdecimal() and 1 <= int(name) <= len(header):
        return int(name) - 1
    raise refusal(
        f"{quoted(name)} is not the name of one column, nor its number, in {quoted(header, 400)}",
        choice,
    )


def read_sheet(
    source: Source, named: Iterable[int], telling: Callable[[Any], object], most_rows: int
) -> Sheet:
    """Keeps the `named` columns, and those whose first cells are mostly `telling`.

    All the columns of a wide register would take gigabytes.
    """
    rows = iter(source.rows)
    preview, places = list(islice(rows, _PREVIEW_ROWS)), set(named)
    if not preview:
        raise refusal("has no rows of users")
    for place in set(range(len(source.header))) - places:
        column = (row.cells[place] for row in preview if place < len(row.cells))
        first = list(islice((cell for cell in column if not is_missing(cell)), 10))
        if 2 * sum(bool(telling(cell)) for cell in first) > len(first):
            places.add(place)
    if len(places) > _MAX_KEPT_COLUMNS:
        raise refusal(f"has {len(places)} columns that look like positions or ids; remove some")
    sheet = Sheet(
        source.header,
        source.titles,
        list(map(as_text, preview[0].cells)),
        cells={place: [] for place in sorted(places)},
    )
    for row in chain(preview, rows):
        sheet.lines.append(row.line)
        sheet.faults.append(row.fault)
        for place, cells in sheet.cells.items():
            cells.append(row.cells[place] if place < len(row.cells) else None)
        if len(sheet.lines) > most_rows:
            raise too_many_rows(most_rows)
    if TOTAL.fullmatch(first_text(row)):
        sheet.faults[-1] = TOTALS_ROW
    return sheet
