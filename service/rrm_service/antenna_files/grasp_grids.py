"""TICRA GRASP's `.grd` files of far fields, on a grid of θ and φ or of u and v."""

import math
from typing import NamedTuple

import numpy as np

from rrm_core.numeric import Floats, Ints
from rrm_service.antenna_files.grasp import FIELD_COMPONENTS, numbers_in, read_gains_dbi
from rrm_service.antenna_files.names import read_name
from rrm_service.antenna_files.reading import Reading
from rrm_service.antenna_files.samples import FREQUENCY, GainUnit, Samples, choose_frequency

_END_OF_TEXT = "++++"
_UV, _THETA_PHI = 1, 7
_MOST_POINTS = 2**22
# The cuts that are taken through a grid of u and v.
_PHI_STEP_DEG = 5


class _Grid(NamedTuple):
    x: Floats  # u, or φ in degrees
    y: Floats  # v, or θ in degrees
    gain_dbi: Floats  # (y, x); NaN where the file gives none


def is_grid_file(lines: list[str]) -> bool:
    return any(line.strip() == _END_OF_TEXT for line in lines)


def read_grid(lines: list[str], number: int | None, reading: Reading) -> Samples:
    end_of_text = [line.strip() for line in lines].index(_END_OF_TEXT)
    _line(lines, end_of_text + 1, "KTYPE")
    sets, components, width, kind = _line(lines, end_of_text + 2, "NSET ICOMP NCOMP IGRID")
    if kind not in (_UV, _THETA_PHI) or components not in FIELD_COMPONENTS or width != 2:
        raise ValueError(
            f"is a GRASP grid with IGRID {kind:g}, ICOMP {components:g} and NCOMP {width:g}; "
            "export the far field's two components (ICOMP 1 to 4) on a uv or theta_phi grid "
            "(IGRID 1 or 7), or as spherical cuts"
        )
    if sets < 1:
        raise ValueError("is a GRASP grid with no field in it")
    at = end_of_text + 3
    centres = [_line(lines, at + k, "IX IY") for k in range(int(sets))]
    frequencies_hz = _frequencies_hz(lines[:end_of_text], len(centres))
    chosen, described = choose_frequency(frequencies_hz, number, reading)
    at += len(centres)
    for centre in centres[: chosen + 1]:
        grid, at = _read_set(lines, at, centre)
    if kind == _UV:
        theta_deg, phi_deg, gain_dbi = _cuts_through(grid)
    else:
        (phi_deg, theta_deg), gain_dbi = np.meshgrid(grid.x, grid.y), grid.gain_dbi
    given = ~np.isnan(gain_dbi)
    return Samples(theta_deg[given], phi_deg[given], gain_dbi[given], described, GainUnit.FIXED)


def _line(lines: list[str], at: int, names: str) -> list[float]:
    numbers = numbers_in(lines[at]) if at < len(lines) else []
    if len(numbers) != len(names.split()):
        raise ValueError(f"line {at + 1} of a GRASP grid should hold {names}")
    return numbers


def _frequencies_hz(text: list[str], sets: int) -> list[float | None]:
    """They follow `FREQUENCIES [GHz]:`. With several beams too, they do not match the sets."""
    for at, line in enumerate(text):
        title, _, rest = line.partition(":")
        name = read_name(title, {"frequency": FREQUENCY})
        if name and name.unit:
            values = [value for other in (rest, *text[at + 1 :]) for value in numbers_in(other)]
            if len(values) == sets:
                return [value * name.unit.size for value in values]
    return [None] * sets


def _read_set(lines: list[str], at: int, centre: list[float]) -> tuple[_Grid, int]:
    """The grid that starts at a line, and the line after it."""
    x_start, y_start, x_end, y_end = _line(lines, at, "XS YS XE YE")
    columns, rows, has_row_limits = map(int, _line(lines, at + 1, "NX NY KLIMIT"))
    if min(columns, rows) < 1 or columns * rows > _MOST_POINTS:
        raise ValueError(f"line {at + 2}: a GRASP grid may have 1 to {_MOST_POINTS:,} points")
    gain_dbi, at = np.full((rows, columns), np.nan), at + 2
    for row in gain_dbi:
        first, count = 1, columns
        if has_row_limits:
            first, count = map(int, _line(lines, at, "IS IN"))
            if count < 0 or (count > 0 and not 1 <= first <= columns - count + 1):
                raise ValueError(f"line {at + 1}: IS and IN reach beyond the grid")
            at += 1
        row[first - 1 : first - 1 + count] = read_gains_dbi(lines, at, count, width=2)
        at += count
    x, y = _axis(x_start, x_end, columns, centre[0]), _axis(y_start, y_end, rows, centre[1])
    return _Grid(x, y, gain_dbi), at


def _axis(start: float, end: float, count: int, centre_steps: float) -> Floats:
    step = (end - start) / max(count - 1, 1)
    return start + step * (centre_steps + np.arange(count, dtype=np.float64))


def _cuts_through(grid: _Grid) -> tuple[Floats, Floats, Floats]:
    """θ, φ and the gain, linear in dB between the points, within the grid's largest circle."""
    u, v = grid.x, grid.y
    radius = min(-u.min(), u.max(), -v.min(), v.max(), 1.0)
    if radius <= 0:
        raise ValueError("is a GRASP grid that does not surround u = v = 0, the array's axis")
    steps = math.ceil(radius / min(abs(u[1] - u[0]), abs(v[1] - v[0])))
    sine, phi_deg = np.meshgrid(
        np.linspace(0, radius, steps + 1), np.arange(0.0, 360, _PHI_STEP_DEG)
    )
    column, rightward = _between(sine * np.cos(np.radians(phi_deg)), u)
    row, upward = _between(sine * np.sin(np.radians(phi_deg)), v)
    lower, upper = (
        (1 - rightward) * grid.gain_dbi[k, column] + rightward * grid.gain_dbi[k, column + 1]
        for k in (row, row + 1)
    )
    return np.degrees(np.arcsin(sine)), phi_deg, (1 - upward) * lower + upward * upper


def _between(values: Floats, axis: Floats) -> tuple[Ints, Floats]:
    """The point before each value on an evenly spaced axis, and how far it is toward the next."""
    place = (values - axis[0]) / (axis[1] - axis[0])
    before = np.clip(np.floor(place), 0, len(axis) - 2).astype(np.int64)
    return before, place - before
