"""An antenna's table, from any text or workbook that the terminal reader can open.

A terminal's bad row is left out. Here it refuses the file, since a lost row changes the antenna.
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import takewhile, zip_longest
from typing import Any

from rrm_api.imports import FORMATS, ImportRequest
from rrm_core.numeric import Floats
from rrm_service.antenna_files.names import Name, Quantity, letters, read_name
from rrm_service.antenna_files.numbers import cell_value, column_values
from rrm_service.antenna_files.reading import Reading
from rrm_service.base.problems import ProblemError, quoted
from rrm_service.importing.delimited import read_delimited
from rrm_service.importing.formats import Shapefile, Text, Workbook, unpack
from rrm_service.importing.headers import HeaderRules, names_in
from rrm_service.importing.names import words
from rrm_service.importing.source import TOTAL, TOTALS_ROW, Row, Source, as_text, first_text
from rrm_service.importing.workbook import read_workbook

_TABLES = "a table as text or in a workbook"
_RULE = re.compile(r"[-=_*+|\s]{3,}")
_STATISTIC = re.compile(r"(min(imum)?|max(imum)?|count|std|rms|Σ):?", re.IGNORECASE)
_LOOKED_BELOW = 5


@dataclass(frozen=True)
class TableKind:
    flag: str  # that takes such a file
    quantities: Mapping[str, Quantity]
    keys: tuple[str, ...]  # the quantities by which its header and its rows are known
    most_rows: int

    def key_places(self, header: Sequence[str]) -> list[int]:
        names = (read_name(name, self.quantities) for name in header)
        return [place for place, name in enumerate(names) if name and name.quantity in self.keys]


@dataclass
class Table:
    header: list[str]
    rows: list[Row]
    names: dict[int, Name]  # by place, for the columns of the kind's quantities
    unread: list[int]  # the places of the columns that are neither read yet, nor to be ignored
    reading: Reading

    def place_of(self, quantity: str) -> int | None:
        places = [place for place, name in self.names.items() if name.quantity == quantity]
        if len(places) > 1:
            one, other = (quoted(self.header[place]) for place in places[:2])
            raise ValueError(
                f"{one} and {other} both give {quantity}; pass --ignore-antenna-column with one"
            )
        return places[0] if places else None

    def lacks(self, column: str) -> ValueError:
        return ValueError(f"has no column {column}; its columns are {quoted(self.header, 400)}")

    def cells(self, place: int) -> list[Any]:
        return [_cell(row, place) for row in self.rows]

    def read(self, place: int, name: str, unit: str | None = None) -> Floats:
        """The column's numbers as written. `name` and `unit` are what they are taken for."""
        if place in self.unread:
            self.unread.remove(place)
            self.reading.ignored.remove(self.header[place])
            self.reading.used.append(_use_of(self.header[place], name, unit))
        return column_values(self.cells(place), [row.line for row in self.rows], name, unit)


def _use_of(column: str, name: str, unit: str | None) -> str:
    if column == name and (unit is None or name.endswith(unit.lower())):
        return column
    return f"{column} as {name}" + (f" ({unit})" if unit else "")


@contextmanager
def _with_antenna_advice(kind: TableKind) -> Iterator[None]:
    """The table layer's advice names the choices for a file of terminals."""
    try:
        yield
    except ProblemError as error:
        choice, message = error.errors[0]
        if choice == "member":
            message = "is an archive of several files; unpack it, and pass one"
        elif choice == "encoding":
            message = "is damaged text; save it again as UTF-8"
        message = message.replace("pass sheet", f"pass {kind.flag}-sheet")
        raise ValueError(message.replace(FORMATS, _TABLES)) from None


def open_contents(content: bytes, kind: TableKind) -> Text | Workbook:
    with _with_antenna_advice(kind):
        contents = unpack(ImportRequest(file=content), [])
    if isinstance(contents, Shapefile):
        raise ValueError(f"is a shapefile; give {_TABLES}")
    if isinstance(contents, Text) and (contents.is_json or contents.is_xml):
        raise ValueError(f"is {'JSON' if contents.is_json else 'XML or HTML'}; give {_TABLES}")
    return contents


def text_lines(text: str) -> list[str]:
    return re.split(r"\r\n|\r|\n", text)


def read_table(contents: Text | Workbook, kind: TableKind, reading: Reading) -> Table:
    choices = ImportRequest.model_construct(file=b"", sheet=reading.sheet or "")
    rules = HeaderRules(lambda rows: _find_header(rows, kind), _with_units_below)
    with _with_antenna_advice(kind):
        if isinstance(contents, Workbook):
            source = read_workbook(contents.data, contents.kind, choices, rules)
        else:
            source = read_delimited(_without_long_preamble(contents.text), choices, rules)
        rows = _data_rows(source, kind, reading)
    unwanted = {name.strip().casefold() for name in reading.ignore_columns}
    places = [
        place
        for place, name in enumerate(source.header)
        if unwanted.isdisjoint((name.casefold(), str(place + 1)))
    ]
    names = {
        place: name
        for place in places
        if (name := read_name(source.header[place], kind.quantities))
    }
    reading.ignored += source.header
    return Table(source.header, rows, names, places, reading)


def _without_long_preamble(text: str) -> str:
    """The header is looked for among the first rows. It may be the last of the comments."""
    lines = text_lines(text)
    preamble = list(takewhile(lambda line: line.lstrip()[:1] in ("", "#"), lines))
    comments = [at for at, line in enumerate(preamble) if line.strip()]
    for at in comments[:-_LOOKED_BELOW]:
        lines[at] = ""
    return "\n".join(lines)


def _cell(row: Row, place: int) -> Any:
    return row.cells[place] if place < len(row.cells) else None


def _has_number(row: Row, places: Sequence[int]) -> bool:
    return any(not math.isnan(cell_value(_cell(row, place))) for place in places)


def _is_comment(row: Row) -> bool:
    return as_text(row.cells[0]).startswith("#")


def _find_header(rows: list[Row], kind: TableKind) -> Row | None:
    """The row that names most keys, with numbers under them. A title may name some too."""
    found, best = None, (0, False)
    for at, row in enumerate(rows):
        if _has_number(row, range(len(row.cells))) and not _is_comment(row) and found:
            break
        places = kind.key_places(names_in(row))
        below = [other for other in rows[at + 1 :] if not _is_comment(other)][:_LOOKED_BELOW]
        merit = len(places), not _is_comment(row)
        if merit >= best and any(_has_number(other, places) for other in below):
            found, best = row, merit
    return found


def _with_units_below(header: Row, sample: list[Row]) -> tuple[list[str], int]:
    names = names_in(header)
    below = next((row for row in sample if row.line > header.line), None)
    if below is None or _is_comment(below) or _RULE.fullmatch(first_text(below)):
        return names, header.line
    units = names_in(below)
    if not any(units[1:]) or any(map(str.isdigit, "".join(units))):
        return names, header.line
    pairs = zip_longest(names, units, fillvalue="")
    return [_with_unit(name, unit) for name, unit in pairs], below.line


def _with_unit(name: str, unit: str) -> str:
    is_said_already = letters(unit) in ("", letters(name), *words(name)[-1:])
    return name if is_said_already else f"{name} {unit}".strip()


def _data_rows(source: Source, kind: TableKind, reading: Reading) -> list[Row]:
    rows: list[Row] = []
    for row in source.rows:
        text = first_text(row)
        if _is_comment(row):
            reading.skipped.append(f"line {row.line}: is a comment")
        elif TOTAL.match(text) or _STATISTIC.fullmatch(text):
            reading.skipped.append(f"line {row.line}: {TOTALS_ROW}")
        elif not _RULE.fullmatch(text) or _has_number(row, range(len(row.cells))):
            rows.append(row)
        if len(rows) > kind.most_rows:
            raise ValueError(f"has more than the limit of {kind.most_rows:,} rows")
    keys = kind.key_places(source.header)
    if not keys:
        return rows  # the caller says which columns are missing
    while len(rows) > 1 and _is_a_footnote(rows[-1], keys):
        reading.skipped.append(f"line {rows.pop().line}: is a note under the table")
    if not rows:
        skipped = "".join(f"; {text}" for text in reading.skipped[:1])
        raise ValueError(f"needs a header and at least one row{skipped}")
    if len(rows) > 1 and any(TOTAL.fullmatch(as_text(cell)) for cell in rows[-1].cells):
        reading.skipped.append(f"line {rows.pop().line}: {TOTALS_ROW}")
    for row in rows:
        if row.fault:
            raise ValueError(f"line {row.line} {row.fault}")
    return rows


def _is_a_footnote(row: Row, keys: list[int]) -> bool:
    """A cell such as `36mm` or `12..5` is meant as data."""
    return not any(re.match(r"\W?[\d.]", as_text(_cell(row, place))) for place in keys)
