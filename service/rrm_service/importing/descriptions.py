"""The HTML tables in a KML placemark's description, as names and values."""

import functools
import html
import re
from dataclasses import dataclass, field

from rrm_service.importing.axes import read_name
from rrm_service.importing.fields import OPTIONAL, RATE_UNITS, RATES
from rrm_service.importing.names import LABELS, match, squeezed, unit_in

# Descriptions are seldom well-formed, so tags are only found, and closing ones may be missing.
_TAG = re.compile(r"<(/?)([A-Za-z][\w:]{0,40})(?:[\s/][^<>]*)?>")
_BREAKS = ("br", "p", "div", "li")
_LONGEST_TEXT = 2000
_NUMBER = re.compile(r"[-+]?\d[\d.,' ]*")
_WITH_UNIT = re.compile(r"([-+]?\d[\d.,' ]{0,30}?) ?([A-Za-z/]{3,8})")
_NULL = "<null>"  # ArcGIS's empty cell
_VALUE_HEADINGS = ("value", "fieldvalue", "attributevalue")


@dataclass
class Description:
    values: list[tuple[str, str]] = field(default_factory=list)  # each after its name
    text: str = ""  # all that is not a name or a value
    has_unread_table: bool = False


@dataclass
class _Cell:
    is_heading: bool
    pieces: list[str] = field(default_factory=list)

    @functools.cached_property
    def text(self) -> str:
        text = " ".join(html.unescape("".join(self.pieces)[:_LONGEST_TEXT]).split())
        return "" if text.lower() == _NULL else text


_Table = list[list[_Cell]]


def read_description(markup: str) -> Description:
    outside, tables = _tables(markup)
    description, texts = Description(), [outside.text]
    for table in tables:
        # A row of one cell is a title. ArcGIS also puts its real table inside such a row.
        texts += [row[0].text for row in table if len(row) == 1]
        rows = [row for row in table if len(row) > 1 and any(cell.text for cell in row)]
        values = _named_values(rows) if rows else []
        if values is None:
            description.has_unread_table = True
        else:
            description.values += [_unit_in_name(name, value) for name, value in values if name]
    description.text = " ".join(filter(None, texts))
    return description


def _tables(markup: str) -> tuple[_Cell, list[_Table]]:
    """The text outside any table, and every table, with nested ones apart from their holders."""
    outside = _Cell(False)
    tables: list[_Table] = []
    open_tables: list[_Table] = []
    cell, end = outside, 0
    for tag in _TAG.finditer(markup):
        cell.pieces.append(markup[end : tag.start()])
        end, closes, name = tag.end(), bool(tag[1]), tag[2].lower()
        if name in _BREAKS:
            cell.pieces.append(" ")
        elif name == "table" and not closes:
            tables.append([[]])
            open_tables.append(tables[-1])
            cell = outside
        elif open_tables and name in ("table", "tr", "td", "th"):
            cell = outside
            if name == "table":
                open_tables.pop()
            elif name == "tr":
                open_tables[-1].append([])
            elif not closes:
                cell = _Cell(is_heading=name == "th")
                open_tables[-1][-1].append(cell)
    cell.pieces.append(markup[end:])
    return outside, tables


def _named_values(rows: _Table) -> list[tuple[str, str]] | None:
    """None if the table does not give one value for each name."""
    texts = [[cell.text for cell in row] for row in rows]
    if squeezed(texts[0][1]) in _VALUE_HEADINGS:
        texts = texts[1:]
    elif _has_names_across(rows):
        if len(rows) != 2 or len(rows[1]) > len(rows[0]):
            return None
        return list(zip(*texts, strict=False))
    values = []
    for name, value, *rest in texts:
        if len(rest) == 1:  # a unit
            values.append((f"{name} ({rest[0]})" if rest[0] else name, value))
        elif len(rest) % 2 == 0:  # any further names and values, side by side
            values += [(name, value), *zip(rest[::2], rest[1::2], strict=True)]
        else:
            return None
    return values


def _has_names_across(rows: _Table) -> bool:
    """Whether the names are in the first row, and not in the first column."""
    if len(rows) == 1:
        return False
    across, down = rows[0][1], rows[1][0]  # one of these is a name, and the other a value
    if _name_likeness(across.text) != _name_likeness(down.text):
        is_across = _name_likeness(across.text) > _name_likeness(down.text)
        # `Type | Terminal` may also be the first of many rows of names and values.
        return is_across and (len(rows) == 2 or len(rows[0]) > 2 or across.is_heading)
    if across.is_heading != down.is_heading:
        return across.is_heading and (len(rows) == 2 or len(rows[0]) > 2)
    has_number = any(_NUMBER.fullmatch(cell.text) for cell in rows[0])
    return len(rows[0]) > 2 and not has_number


@functools.lru_cache(maxsize=1024)
def _name_likeness(text: str) -> int:
    """2 for the name of a user's field, 0 for what can only be a value, and otherwise 1."""
    if not text or _NUMBER.fullmatch(text) or _WITH_UNIT.fullmatch(text):
        return 0
    if any(character.isdigit() for character in text):
        return 1  # names are matched by their letters alone, and `site-1` is no name
    is_field = any(match(role, text) for role in ("id", *OPTIONAL))
    return 2 if is_field or squeezed(text) in LABELS or read_name(text).is_coordinate else 1


def _unit_in_name(name: str, value: str) -> tuple[str, str]:
    """`CIR:` and `20 Mbit/s` become `CIR (Mbit/s)` and `20`, as a column would have them."""
    name = name.rstrip(": ")
    found = _WITH_UNIT.fullmatch(value)
    if found and squeezed(found[2]) in RATE_UNITS and not match("pool", name):
        stated = unit_in(RATES[0], name)
        if stated is None:
            return f"{name} ({found[2]})", found[1]
        if stated == RATE_UNITS[squeezed(found[2])]:
            return name, found[1]
    return name, value
