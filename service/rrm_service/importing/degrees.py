"""From the cells of a latitude and a longitude to signed degrees."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from rrm_api.imports import ImportRequest
from rrm_service.base.problems import quoted
from rrm_service.importing.angles import Angle, hemisphere_in, joined, read_angle, signed, unpacked
from rrm_service.importing.axes import positive_letter
from rrm_service.importing.compass import AXES, LETTERS, SIDES, letters_in
from rrm_service.importing.fields import DEGREE, Unit
from rrm_service.importing.numbers import is_missing
from rrm_service.importing.parts import Coordinate, hemisphere_cells
from rrm_service.importing.sheet import Column, Sheet
from rrm_service.importing.source import NO_POSITION, Fault, as_text, refusal

# The digits before the decimal mark of a latitude and a longitude that are padded with zeros.
_PADDED = {(4, 5): "ddmm", (6, 7): "ddmmss"}
_REACH_DEG = 90, 360


@dataclass
class Written:
    """A coordinate's angles as the file has them, before its conventions are applied."""

    coordinate: Coordinate
    cells: list[Any]  # of its degrees
    angles: list[Angle | Fault]


def read_written(sheet: Sheet, coordinate: Coordinate, cells: list[Any] | None = None) -> Written:
    """`cells` stand in for those of a column that holds both coordinates."""
    axis, cells = coordinate.axis, cells or sheet.cells[coordinate.place]
    hemisphere = coordinate.parts.get("hemisphere")
    smaller = [sheet.cells[k] for k in coordinate.places[1:] if k != hemisphere]
    letters = [] if hemisphere is None else hemisphere_cells(sheet, hemisphere, axis)
    angles: list[Angle | Fault] = []
    for row, cell in enumerate(cells):
        try:
            if is_missing(cell):
                angles.append(Fault(f"{NO_POSITION}: no {axis}"))
                continue
            angle = (
                joined([cell, *(part[row] for part in smaller)]) if smaller else read_angle(cell)
            )
            if hemisphere is not None:
                angle = _with_letter(angle, letters[row], axis)
            angles.append(angle)
        except (ValueError, OverflowError) as error:
            shown = " ".join(
                [as_text(cell), *(as_text(sheet.cells[k][row]) for k in coordinate.places[1:])]
            )
            angles.append(Fault(f"{axis} {quoted(shown)} {error}", f"{axis} {error}"))
    return Written(coordinate, cells, angles)


def _with_letter(angle: Angle, cell: Any, axis: str) -> Angle:
    letter = hemisphere_in(cell, axis)
    if (not letter and not is_missing(cell)) or (letter and angle.letter not in ("", letter)):
        raise ValueError("needs one of the letters {} and {}".format(*LETTERS[axis]))
    return angle._replace(letter=letter) if letter else angle


def settle_packing(sheet: Sheet, pair: list[Written], choices: ImportRequest) -> list[str | None]:
    """For each coordinate, how its plain numbers hold minutes, if they do."""
    if choices.angle_format != "auto":
        return [None if choices.angle_format == "degrees" else choices.angle_format] * 2
    named = [sheet.name(written.coordinate.place).packing for written in pair]
    rows = [
        (first, second)
        for first, second in zip(pair[0].angles, pair[1].angles, strict=True)
        if isinstance(first, Angle) and isinstance(second, Angle)
        if not first.in_parts and not second.in_parts
    ]
    beyond = [row for row in rows if row[0].size > 180 or row[1].size > 360]
    padded = [_PADDED.get((first.digits, second.digits)) for first, second in rows]
    if any(named):
        # `nmea_lat` may hold degrees that were worked out from NMEA.
        from_nmea = "nmea" in sheet.header[pair[0].coordinate.place].lower()
        return [None, None] if from_nmea and not beyond and not any(padded) else named
    for packing in _PADDED.values():
        if rows and padded.count(packing) > 0.9 * len(rows):
            return [packing] * 2
    fitting = {p: sum(_fits(row, p) for row in beyond) for p in _PADDED.values()}
    packing = max(fitting, key=lambda name: fitting[name])
    as_degrees = sum(
        first.size <= 90 and 0 < second.size <= 360 and not form
        for (first, second), form in zip(rows, padded, strict=True)
    )
    if not any(padded[k] for k, row in enumerate(rows) if _fits(row, None)) and (
        fitting[packing] < max(as_degrees, 1) or 2 * fitting[packing] < len(beyond)
    ):
        return [None, None]
    if as_degrees or not all(first.letter and second.letter for first, second in beyond):
        example = beyond[0] if beyond else rows[0]
        raise refusal(
            f"positions such as {example[0].size:.10g}, {example[1].size:.10g} may hold minutes "
            "too; pass angle_format as ddmm (NMEA's), ddmmss or degrees, or export a map "
            "projection's coordinates in WGS84",
            "angle_format",
        )
    return [packing] * 2


def _fits(row: tuple[Angle, Angle], packing: str | None) -> bool:
    try:
        sizes = [unpacked(angle.size, packing) if packing else angle.size for angle in row]
    except ValueError:
        return False
    return all(size <= reach for size, reach in zip(sizes, _REACH_DEG, strict=True))


def to_degrees(
    sheet: Sheet, written: Written, choices: ImportRequest, packing: str | None, letter: str
) -> Column:
    """Each cell of the result is signed degrees or a Fault. `letter` is that of the header."""
    coordinate = written.coordinate
    axis, name = coordinate.axis, sheet.name(coordinate.place)
    sound = [angle for angle in written.angles if isinstance(angle, Angle)]
    shown = {angle.letter for angle in sound}
    letter_o = _letter_o(choices, shown, name.o_is) if "O" in shown | {letter} else ""
    letter = _positive_side(sheet, written, letter_o if letter == "O" else letter, choices)
    unit = name.unit or (DEGREE if letter else None)
    size = unit.size if unit else 1.0
    scale = -size if letter == LETTERS[axis][1] else size
    needs_letter = not letter and _blanks_are_gaps(sheet, coordinate, sound)

    def degrees(angle: Angle) -> float:
        if packing and not angle.in_parts:
            angle = angle._replace(size=unpacked(angle.size, packing))
        if angle.letter == "O":
            angle = angle._replace(letter=letter_o or "O")
        if needs_letter and not angle.letter and angle.size:
            raise ValueError(f"has no hemisphere; pass {axis}_positive to read such rows")
        return signed(angle, axis) * (size if angle.letter else scale)

    if packing or letter:
        side = letter and SIDES[axis][LETTERS[axis].index(letter)]
        unit = Unit(f"{packing or (unit or DEGREE).name} {side}".strip(), scale)
    rows = zip(written.cells, written.angles, strict=True)
    return Column(coordinate.places, [_attempt(degrees, axis, *row) for row in rows], unit)


def _blanks_are_gaps(sheet: Sheet, coordinate: Coordinate, angles: list[Angle]) -> bool:
    """Whether a row with no hemisphere has lost it. Some files mark only south and west."""
    place, (positive, negative) = coordinate.parts.get("hemisphere"), [*LETTERS[coordinate.axis]]
    shown = Counter(angle.letter for angle in angles if angle.size)
    if place is None or not shown[""] or any(angle.negative for angle in angles):
        return False
    if not (shown[negative] or shown["O"]) or not sheet.share(place, lambda c: letters_in(c, True)):
        return False
    if shown[positive] or shown[""] < 0.2 * shown.total():
        return True
    sheet.warnings.append(
        f"{sheet.title(place)} is blank in {shown['']:,} row(s), which were read as "
        f"{SIDES[coordinate.axis][0]}. Pass {coordinate.axis}_positive if that is wrong."
    )
    return False


def _attempt(
    degrees: Callable[[Angle], float], axis: str, cell: Any, angle: Angle | Fault
) -> float | Fault:
    try:
        return angle if isinstance(angle, Fault) else degrees(angle) + 0.0
    except ValueError as error:
        return Fault(f"{axis} {quoted(cell)} {error}", f"{axis} {error}")


def _letter_o(choices: ImportRequest, shown: set[str], by_language: str) -> str:
    if choices.letter_o != "auto":
        return choices.letter_o[0].upper()
    if len(others := {"E", "W"} - shown) == 1:
        return others.pop()
    if by_language:
        return by_language
    raise refusal(
        "its longitudes are marked O, which is west in French or Spanish and east in German; "
        "pass letter_o as east or west",
        "letter_o",
    )


def _positive_side(sheet: Sheet, written: Written, letter: str, choices: ImportRequest) -> str:
    axis = written.coordinate.axis
    choice = f"{axis}_positive"
    if (chosen := getattr(choices, choice)) != "auto":
        return str(chosen[0].upper())
    bare = [a for a in written.angles if isinstance(a, Angle) and a.size and not a.letter]
    negative = sum(angle.negative for angle in bare)
    title, (usual, stated) = sheet.title(written.coordinate.place), SIDES[axis]
    note = rf"{axis}s?\W+(\w+\W+){{0,3}}{stated}\b|\b{stated}\W+{axis}"
    for text in sheet.titles if bare and not letter and not negative else ():
        if re.search(note, text.lower()) and positive_letter(text, axis) == LETTERS[axis][1]:
            raise refusal(
                f"its title says {quoted(text)}; pass {choice} as {stated} or {usual}", choice
            )
    if letter == LETTERS[axis][1] and negative:
        if 2 * negative > len(bare):
            raise refusal(
                f"{title} says {stated} and has negative numbers; pass {choice} as {usual} if "
                f"those are {stated}, or as {stated} if they are {usual}",
                choice,
            )
        sheet.warnings.append(
            f"{title} says {stated}, so its negative numbers were read as {usual}. Pass {choice} "
            "if that is wrong."
        )
    return letter


def _header_letter(sheet: Sheet, own: Coordinate, other: Coordinate) -> str:
    """The hemisphere that the name of the degrees states, or else that of a smaller part."""
    if own.place == other.place:
        return positive_letter(sheet.header[own.place], own.axis)
    places = [(own.place, other.place)]
    places += [
        (ours, theirs)
        for part in ("minutes", "seconds")
        if (ours := own.parts.get(part)) is not None
        and (theirs := other.parts.get(part)) is not None
    ]
    letters = (positive_letter(sheet.header[a], own.axis, sheet.header[b]) for a, b in places)
    return next(filter(None, letters), "")


def _has_lost_its_letters(own: Written, other: Written) -> bool:
    def angles(written: Written) -> Iterator[Angle]:
        return (angle for angle in written.angles if isinstance(angle, Angle))

    lettered = 2 * sum(bool(angle.letter) for angle in angles(other)) > len(other.angles)
    return lettered and not any(angle.letter or angle.negative for angle in angles(own))


def read_pair(sheet: Sheet, pair: list[Written], choices: ImportRequest) -> dict[str, Column]:
    packings = settle_packing(sheet, pair, choices)
    columns = {}
    for k, axis in enumerate(AXES):
        letter = _header_letter(sheet, pair[k].coordinate, pair[1 - k].coordinate)
        columns[axis] = to_degrees(sheet, pair[k], choices, packings[k], letter)
        stated = letter or getattr(choices, f"{axis}_positive") != "auto"
        if not stated and _has_lost_its_letters(pair[k], pair[1 - k]):
            sheet.warnings.append(
                f"The {AXES[1 - k]}s have hemispheres, but the {axis}s have no sign or letter and "
                f"were read as {SIDES[axis][0]}. Pass {axis}_positive if that is wrong."
            )
    return columns
