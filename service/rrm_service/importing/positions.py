"""Choose the columns that give the users' position, and read them."""

from rrm_api.imports import ImportRequest
from rrm_service.base.problems import ProblemError, quoted
from rrm_service.importing.angles import angle_or_none, hemisphere_in
from rrm_service.importing.compass import AXES
from rrm_service.importing.degrees import read_pair, read_written
from rrm_service.importing.names import SATELLITE
from rrm_service.importing.neighbours import settle_neighbours
from rrm_service.importing.pairs import split_column
from rrm_service.importing.parts import PARTS, Coordinate, attach_parts
from rrm_service.importing.rivals import agreed, rank_rivals
from rrm_service.importing.sheet import Column, Sheet
from rrm_service.importing.source import as_text, refusal

Chosen = dict[str, int | None]  # by choice, without `_column`; None for `none`


def read_positions(
    sheet: Sheet, chosen: Chosen, settled: dict[str, int], choices: ImportRequest
) -> dict[str, Column]:
    """`settled` is a geometry, which no other column can change."""
    given = {axis: place for axis in AXES if (place := chosen.get(axis)) is not None}
    if "latitude" in settled and not given and chosen.get("position") is None:
        written = [read_written(sheet, Coordinate(axis, settled[axis])) for axis in AXES]
        return read_pair(sheet, written, choices.model_copy(update={"angle_format": "degrees"}))
    given = {axis: settled[axis] for axis in AXES if axis in settled} | given
    taken = {place for place in chosen.values() if place is not None}
    candidates = _candidates(sheet, given, taken)
    for coordinate in candidates:
        if given.get(coordinate.axis, coordinate.place) == coordinate.place:
            coordinate.parts = _chosen_parts(coordinate.axis, chosen)
    attach_parts(sheet, candidates, taken)
    parts = {place for coordinate in candidates for place in coordinate.places[1:]}
    options = [
        [c for c in candidates if c.axis == axis and given.get(axis, c.place) == c.place]
        for axis in AXES
    ]
    options = [[c for c in found if c.place not in parts or c.place in taken] for found in options]
    shared = given["latitude"] if len(given) == 2 and len({*given.values()}) == 1 else None
    place = chosen.get("position", shared)
    if place is not None or not all(options):
        may_be_paired = place is not None or not given
        if split := may_be_paired and split_column(sheet, place, taken, choices):
            pair = [Coordinate(axis, split[0], _chosen_parts(axis, chosen)) for axis in AXES]
            attach_parts(sheet, pair, taken)
            settle_neighbours(sheet, pair, taken)
            halves = zip(pair, split[1], strict=True)
            return read_pair(sheet, [read_written(sheet, *half) for half in halves], choices)
        raise _no_position(sheet, [a for a, found in zip(AXES, options, strict=True) if not found])
    groups = rank_rivals(sheet, options)
    pair = [group[0] for group in groups]
    # A bare `E/W` beside the satellite's longitude may still be the terminal's.
    others = [
        c.places if SATELLITE.isdisjoint(sheet.name(c.place).owner) else [c.place]
        for c in candidates
    ]
    settle_neighbours(sheet, pair, taken.union(*others))
    for coordinate in pair:
        if coordinate.parts.get("seconds") is not None and coordinate.parts.get("minutes") is None:
            choice = f"{coordinate.axis}_minutes_column"
            raise refusal(
                f"the {coordinate.axis} has seconds but no minutes; pass {choice}", choice
            )
    return read_pair(sheet, [agreed(sheet, group) for group in groups], choices)


def _chosen_parts(axis: str, chosen: Chosen) -> dict[str, int | None]:
    return {part: chosen[f"{axis}_{part}"] for part in PARTS if f"{axis}_{part}" in chosen}


def _candidates(sheet: Sheet, given: dict[str, int], taken: set[int]) -> list[Coordinate]:
    found = [Coordinate(axis, place) for axis, place in given.items()]
    for axis in AXES:
        named = [
            place
            for place in sheet.cells.keys() - taken - {*given.values()}
            if (name := sheet.name(place)).is_coordinate and name.axis == axis
            if not _holds_hemispheres(sheet, place, axis)
        ]
        # `long_name` is none. If no column has angles, the rows will say what is wrong with them.
        angled = [place for place in named if sheet.share(place, angle_or_none) > 0.1]
        found += [Coordinate(axis, place) for place in sorted(angled or named)]
    return found


def _holds_hemispheres(sheet: Sheet, place: int, axis: str) -> bool:
    if sheet.name(place).part == "hemisphere":
        return sheet.share(place, lambda c: len(as_text(c)) > 2 and angle_or_none(c)) <= 0.5
    return sheet.share(place, lambda c: hemisphere_in(c, axis) and not angle_or_none(c)) > 0.5


def _no_position(sheet: Sheet, missing: list[str]) -> ProblemError:
    columns = f"The columns are {quoted(sheet.header, 400)}"
    if all(map(str.isdecimal, sheet.header)):
        columns = f"They have no names, and the first row is {quoted(sheet.first_row, 400)}"
    return refusal(
        f"no column is clearly the {' or the '.join(missing)} in degrees; pass latitude_column "
        f"and longitude_column, by name or number. {columns}",
        f"{missing[0]}_column",
    )
