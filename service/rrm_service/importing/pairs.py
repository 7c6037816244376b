"""Split a column that holds both coordinates."""

from typing import Any

from rrm_api.imports import ImportRequest
from rrm_service.base.problems import quoted
from rrm_service.importing.angles import angle_or_none
from rrm_service.importing.axes import pair_order, point_rank
from rrm_service.importing.points import Point, looks_like_point, read_point
from rrm_service.importing.sheet import Sheet
from rrm_service.importing.source import refusal


def split_column(
    sheet: Sheet, place: int | None, taken: set[int], choices: ImportRequest
) -> tuple[int, list[list[Any]]] | None:
    """The column's place, and its latitudes and longitudes. With no place given, it is sought."""
    if place is None:
        if (place := _find(sheet, taken)) is None:
            return None
    elif not sheet.share(place, read_point):
        choice = "position_column" if choices.position_column else "longitude_column"
        raise refusal(f"{sheet.title(place)} does not hold both coordinates", choice)
    points = [read_point(cell) for cell in sheet.cells[place]]
    bare = [point for point in points if point and not point.order]
    order = _order(sheet, place, bare, choices) if bare else None
    halves: list[list[Any]] = [[], []]
    for cell, point in zip(sheet.cells[place], points, strict=True):
        latitude_first = point and (point.order or order) == "lat_lon"
        # Marked, so that a cell with one number is reported and not taken for both.
        pair = point[:2] if point else (cell and f"({cell})", None)
        halves[0].append(pair[0 if latitude_first or not point else 1])
        halves[1].append(pair[1 if latitude_first or not point else 0])
    return place, halves


def _find(sheet: Sheet, taken: set[int]) -> int | None:
    ranks = {place: point_rank(sheet.header[place]) for place in sheet.cells if place not in taken}
    found = [
        place
        for place, rank in ranks.items()
        if sheet.share(place, looks_like_point if rank else read_point) > (0.5 if rank else 0)
    ]
    found = [place for place in found if ranks[place] == min(ranks[k] for k in found)]
    for rival in found[1:]:
        if not all(map(_same, sheet.cells[found[0]], sheet.cells[rival])):
            raise sheet.rivalry("position", found[0], rival)
    return found[0] if found else None


def _sizes(point: Point) -> list[float]:
    return [angle.size if (angle := angle_or_none(half)) else 0 for half in point[:2]]


def _same(one: Any, other: Any) -> bool:
    first, second = read_point(one), read_point(other)
    if not first or not second:
        return True
    sizes = zip(sorted(_sizes(first)), sorted(_sizes(second)), strict=True)
    return all(abs(a - b) < 1e-3 for a, b in sizes)


def _order(sheet: Sheet, place: int, points: list[Point], choices: ImportRequest) -> str:
    if choices.coordinate_order != "auto":
        return choices.coordinate_order
    if stated := pair_order(sheet.header[place]):
        return stated
    # No latitude passes 90, but one slip or placeholder is no proof.
    sizes = [pair for pair in map(_sizes, points) if min(pair) <= 90 and max(pair) <= 180]
    first, second = (sum(pair[k] > 90 for pair in sizes) for k in (0, 1))
    if not min(first, second) and max(first, second) >= max(2, 0.05 * len(points)):
        return "lon_lat" if first else "lat_lon"
    raise refusal(
        f"{sheet.title(place)} has pairs such as {quoted(', '.join(points[0][:2]))}, and nothing "
        "says which is the latitude; pass coordinate_order as lat_lon or lon_lat",
        "coordinate_order",
    )
