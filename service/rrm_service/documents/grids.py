"""The points of a request's grid of latitudes and longitudes."""

import math
from typing import NamedTuple

import numpy as np

import rrm_core as core
from rrm_api.headroom import MAX_GRID_POINTS, HeadroomGrid
from rrm_core.numeric import Floats

# The Earth's least and greatest radii, each used where it makes the view the wider.
_POLAR_RADIUS_M, _EQUATORIAL_RADIUS_M = 6_356_752, 6_378_137
_FLATTENING_DEG = 0.2  # the most by which a geodetic latitude differs from that on a sphere
_ROUNDING = 1e-9


class _Bounds(NamedTuple):
    south_deg: float
    north_deg: float
    west_deg: float
    east_deg: float


def grid_points(grid: HeadroomGrid, scenario: core.Scenario) -> tuple[Floats, Floats]:
    """Latitudes and longitudes, row by row from the south-west corner. Some may be out of view."""
    step_deg = grid.step_deg
    stated = {name: x for name in _Bounds._fields if (x := getattr(grid, name)) is not None}
    south, north, west, east = _view(scenario, step_deg)._replace(**stated)
    if south > north and {"south_deg", "north_deg"} <= stated.keys():
        raise core.InputError(
            "grid.south_deg", f"is {south:g}, which is north of north_deg, {north:g}; swap them"
        )
    width_deg = round(east - west, 9) % 360 or (360 if east > west else 0)
    rows = max(_steps(north - south, step_deg) + 1, 0)
    # Right round the Earth, the last column would be the first again.
    columns = min(_steps(width_deg, step_deg) + 1, math.ceil(360 / step_deg - _ROUNDING))
    if rows * columns > MAX_GRID_POINTS:
        raise core.LimitError(
            "grid.step_deg",
            f"makes {rows:,} × {columns:,} points and the limit is {MAX_GRID_POINTS:,}; raise it, "
            "or narrow the grid's bounds",
        )
    row, column = np.divmod(np.arange(rows * columns), columns)
    longitude_deg = (west + step_deg * column + 180) % 360 - 180
    return np.minimum(south + step_deg * row, north).round(9), longitude_deg.round(9)


def _steps(span_deg: float, step_deg: float) -> int:
    return math.floor(span_deg / step_deg + _ROUNDING)


def _view(scenario: core.Scenario, step_deg: float) -> _Bounds:
    """Round all that the satellite sees. It starts on whole steps, so points have round numbers."""
    satellite, radius_deg = scenario.satellite, _view_radius_deg(scenario)
    assert satellite.longitude_deg is not None  # a plan states where its satellite is
    latitude_deg, longitude_deg = satellite.latitude_deg, satellite.longitude_deg
    south = -step_deg * _steps(-max(latitude_deg - radius_deg, -90), step_deg)
    north = min(latitude_deg + radius_deg, 90)
    if abs(latitude_deg) + radius_deg >= 90:  # it sees a pole, and so every longitude
        return _Bounds(south, north, -180, 180)
    half_deg = math.degrees(
        math.asin(math.sin(math.radians(radius_deg)) / math.cos(math.radians(latitude_deg)))
    )
    west = step_deg * _steps(longitude_deg - half_deg, step_deg)
    return _Bounds(south, north, west, longitude_deg + half_deg)


def _view_radius_deg(scenario: core.Scenario) -> float:
    """At the Earth's centre, out to the minimum elevation or the scan's edge, if that is nearer."""
    distance = (_EQUATORIAL_RADIUS_M + scenario.satellite.altitude_m) / _POLAR_RADIUS_M
    lowest = math.radians(scenario.link.min_elevation_deg)
    off_nadir = math.asin(min(math.cos(lowest) / distance, scenario.payload.scan_radius))
    at_ground = math.asin(min(distance * math.sin(off_nadir), 1))
    return math.degrees(at_ground - off_nadir) + _FLATTENING_DEG
