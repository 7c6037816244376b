"""Find the column names under any title rows, and join a header of several rows."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from rrm_api.imports import ImportRequest
from rrm_service.base.problems import Kind
from rrm_service.importing.axes import is_subheading, point_rank, read_name
from rrm_service.importing.compass import AXES, WORDS
from rrm_service.importing.fields import OPTIONAL, RATES
from rrm_service.importing.names import (
    LABELS,
    SATELLITE,
    is_snir,
    links_in,
    match,
    mentions_id,
    squeezed,
    words,
)
from rrm_service.importing.points import looks_like_point
from rrm_service.importing.source import (
    MAX_COLUMNS,
    ChangesRequest,
    MeasurementsRequest,
    Row,
    Source,
    as_text,
    filled,
    refusal,
)

_NUMERIC = re.compile(r"[-+\u2212NSEW]? ?[\d.,]*\d[\d.,\s°º'\"′″:]*[NSEW]?")


class HeaderRules(NamedTuple):
    """What differs between a table of terminals and a table of anything else."""

    # The row of names among a table's first rows.
    find: Callable[[list[Row]], Row | None]
    # From that row and the first rows: the whole names, and the header's last line.
    join: Callable[[Row, list[Row]], tuple[list[str], int]]


def terminal_header(choices: ImportRequest) -> HeaderRules:
    return HeaderRules(lambda rows: _find_header(rows, choices), _joined_names)


def names_in(row: Row) -> list[str]:
    if len(row.cells) > MAX_COLUMNS:
        message = f"line {row.line} has more than the limit of {MAX_COLUMNS:,} columns"
        raise refusal(message, kind=Kind.LIMIT_EXCEEDED)
    names = [as_text(cell) for cell in row.cells]
    return [names[0].lstrip("# "), *names[1:]]


def _numbers_in(row: Row) -> int:
    texts = [as_text(cell) for cell in row.cells[:MAX_COLUMNS]]
    return sum(bool(_NUMERIC.fullmatch(text[:40])) for text in texts)


def _width(row: Row) -> int:
    return sum(map(bool, names_in(row)))


def names_coordinates(names: list[str], choices: ImportRequest) -> bool:
    """Or, in a file of changes, any other field, and in one of measurements, the SNIR."""

    def has(role: str) -> bool:
        choice = getattr(choices, f"{role}_column")
        if choice and not choice.isdecimal():
            return choice.strip().casefold() in map(str.casefold, names)
        if role == "snir":
            return any(map(is_snir, names))
        if role in OPTIONAL:
            return any(match(role, name) for name in names)
        return any(name.is_coordinate and name.axis == role for name in map(read_name, names))

    if isinstance(choices, MeasurementsRequest):
        return has("snir")
    if isinstance(choices, ChangesRequest):
        # The word is common in titles and in places' names, so a pool counts only beside ids.
        has_ids = bool(choices.id_column) or any(map(_names_ids, names))
        return any(has(role) for role in OPTIONAL if role != "pool" or has_ids)
    return all(map(has, AXES)) or has("position") or any(map(_is_a_pair, names))


def _names_ids(name: str) -> bool:
    is_known = match("id", name) or mentions_id(name) or squeezed(name) in LABELS
    return bool(is_known) and not re.search(r"\d", name)


def _is_a_pair(name: str) -> bool:
    """A title that mentions both coordinates is not."""
    return point_rank(name) == 0 and len(read_name(name).owner) <= 1


def _find_header(rows: list[Row], choices: ImportRequest) -> Row | None:
    """The row that names both coordinates. A title may mention them too, so the last one counts."""
    found = None
    for row in rows:
        if _numbers_in(row) >= 2 and found:
            break
        as_wide = found is None or _width(row) >= _width(found)
        names = names_in(row)
        if found and _width(row) == _width(found):
            # A pool may be called `Priority`, and its row is no header.
            pools = [k for k, name in enumerate(names_in(found)) if _is_pool(k, name, choices)]
            names = ["" if k in pools else name for k, name in enumerate(names)]
        if as_wide and names_coordinates(names, choices):
            found = row
    return found or _above_points(rows)


def _is_pool(place: int, name: str, choices: ImportRequest) -> bool:
    choice = choices.pool_column.strip().casefold()
    return choice in (name.casefold(), str(place + 1)) if choice else bool(match("pool", name))


def _above_points(rows: list[Row]) -> Row | None:
    """A name such as `Location` could be anything's, so there must be points under it."""
    for at, row in enumerate(rows[:-1]):
        if _numbers_in(row) or _width(row) < _width(rows[at + 1]):
            continue
        for place in (k for k, name in enumerate(names_in(row)) if point_rank(name) < 2):
            below = (other.cells[place : place + 1] for other in rows[at + 1 : at + 6])
            if any(looks_like_point(*cell) for cell in below if cell):
                return row
    return None


def _guess_header(rows: list[Row]) -> Row | None:
    """Where no name is known: the row above the first with a position, if it is several names.

    In a file with no such row, the first.
    """
    has_position = (_numbers_in(r) >= 2 or any(map(looks_like_point, r.cells)) for r in rows)
    first = next((place for place, has in enumerate(has_position) if has), None)
    if first is None:
        return rows[0] if rows else None
    above = rows[first - 1] if first else None
    is_header = above and _numbers_in(above) == 0 and _width(above) > 1
    return above if is_header else None


def table_source(
    kind: str, header: Row | None, sample: list[Row], rows: Iterable[Row], rules: HeaderRules
) -> Source:
    """`sample` is the first of `rows`. Columns with no name are called by their number."""
    header = header or _guess_header(sample)
    if header is None:
        names, last_line = [""] * max((len(names_in(row)) for row in sample), default=0), 0
    else:
        names, last_line = rules.join(header, sample)
    return Source(
        kind,
        [name or str(place) for place, name in enumerate(names, 1)],
        (row for row in filled(rows) if row.line > last_line),
        (header and header.line) or None,
        titles=[" ".join(names_in(row)) for row in sample if header and row.line < header.line],
    )


def _joined_names(header: Row, sample: list[Row]) -> tuple[list[str], int]:
    """The names, with what the rows above and below add to them, and the header's last line."""
    names, last_line = names_in(header), header.line
    for row in [row for row in sample if row.line > header.line][:2]:
        if not _continues(names, row):
            break
        names, last_line = _with_subheadings(names, names_in(row)), row.line
    above = [row for row in sample if row.line < header.line][-1:]
    if above and not _numbers_in(above[0]):
        names = _with_groups(names, names_in(above[0]))
    return names, last_line


def _continues(names: list[str], row: Row) -> bool:
    below = names_in(row)
    pairs = list(zip(names, below, strict=False))
    under_angles = [text for name, text in pairs if _holds_degrees(name)]
    if _numbers_in(row) or not all(is_subheading(text) for text in under_angles if text):
        return False
    # A row that names a user is one with no position, unless it plainly has units.
    named = any(
        text not in ("", name)
        for name, text in pairs
        if match("id", name) or squeezed(name) in LABELS
    )
    if named and not any(read_name(text).unit for text in under_angles):
        return False
    return any(under_angles) or any(
        links_in(text) or _adds_a_unit(name, text)
        for name, text in pairs
        if _is_optional(name) and not match("pool", name)  # which may be called `Acme US`
    )


def _holds_degrees(name: str) -> bool:
    return (read_name(name).is_coordinate and not read_name(name).part) or _is_a_pair(name)


def _is_optional(name: str) -> bool:
    return any(match(role, name) for role in OPTIONAL)


def _adds_a_unit(name: str, text: str) -> bool:
    found = (match(role, f"{name} {text}") for role in OPTIONAL)
    return bool(text) and any(joined and joined.unit for joined in found)


def _spanned(names: list[str], width: int) -> list[str]:
    """A merged cell's text is only in its first column."""
    spanned: list[str] = []
    for name in names + [""] * (width - len(names)):
        spanned.append(name or (spanned[-1] if spanned else ""))
    return spanned


def _with_subheadings(names: list[str], below: list[str]) -> list[str]:
    width = max(len(names), len(below))
    names, below = (row + [""] * (width - len(row)) for row in (names, below))
    joined = []
    for name, span, text in zip(names, _spanned(names, width), below, strict=True):
        both = f"{span} {text}".strip()
        if read_name(span).axis:
            adds = bool(text) and is_subheading(text)
        else:
            adds = bool(text) and (_is_optional(both) or _is_a_pair(span) or bool(links_in(both)))
        joined.append(both if adds else name or text)
    return joined


def _with_groups(names: list[str], above: list[str]) -> list[str]:
    """`Return` above `CIR`, or `West` above `Longitude`. A title is neither."""
    if not any(above[1:]) or any(text.endswith(":") for text in above):
        return names
    above += [""] * (len(names) - len(above))
    over_angles = [text for name, text in zip(names, above, strict=False) if _holds_degrees(name)]
    is_grid = not above[0] or all(over_angles)  # and not a note such as `Region, South`
    joined = []
    for name, group, own in zip(names, _spanned(above, len(names)), above, strict=False):
        said = words(group)
        if len(said) > 3:
            adds = False
        elif read_name(name).axis:
            compass = is_grid and own and is_subheading(own) and WORDS.keys() & said
            adds = bool(compass) or not SATELLITE.isdisjoint(said)
        else:
            adds = bool(links_in(group)) and any(match(role, name) for role in RATES)
        joined.append(f"{group} {name}" if adds else name or own)
    return joined
