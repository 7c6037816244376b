"""Points sorted into square cells, so that a point's neighbours lie in a few runs of rows."""

import math
from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints, run_starts
from rrm_core.numeric.jit import inlined, kernel

_MAX_CELLS_ACROSS = 1024


class Grid(NamedTuple):
    """`x` and `y` are sorted by cell; `order` gives each sorted point's original row."""

    x: Floats
    y: Floats
    order: Ints
    starts: Ints
    left: float
    bottom: float
    cell: float
    columns: int
    rows: int


def build_grid(x: Floats, y: Floats, cell: float) -> Grid:
    left, bottom = (float(x.min()), float(y.min())) if len(x) else (0.0, 0.0)
    width, height = float(x.max(initial=left)) - left, float(y.max(initial=bottom)) - bottom
    cell = max(cell, max(width, height) / _MAX_CELLS_ACROSS)
    columns, rows = int(width / cell) + 1, int(height / cell) + 1
    key = ((y - bottom) / cell).astype(np.int64) * columns + ((x - left) / cell).astype(np.int64)
    # Sixteen-bit keys take NumPy's radix sort.
    order = np.argsort(key.astype(np.uint16) if columns * rows <= 65536 else key, kind="stable")
    starts = run_starts(key, columns * rows)
    return Grid(x[order], y[order], order, starts, left, bottom, cell, columns, rows)


@inlined
def rows_near(grid: Grid, y: float, reach: float) -> tuple[int, int]:
    """The range of cell rows that a circle touches."""
    first = max(0, math.floor((y - reach - grid.bottom) / grid.cell))
    return first, min(grid.rows, math.floor((y + reach - grid.bottom) / grid.cell) + 1)


@inlined
def run_near(grid: Grid, row: int, x: float, y: float, reach: float) -> tuple[int, int]:
    """The range of sorted points in the cells of one row that a circle touches."""
    gap = max(abs(grid.bottom + (row + 0.5) * grid.cell - y) - grid.cell / 2, 0.0)
    half = math.sqrt(max(reach * reach - gap * gap, 0.0))
    first = min(grid.columns, max(0, math.floor((x - half - grid.left) / grid.cell)))
    last = max(first, min(grid.columns, math.floor((x + half - grid.left) / grid.cell) + 1))
    return grid.starts[row * grid.columns + first], grid.starts[row * grid.columns + last]


@kernel
def any_within(grid: Grid, x: Floats, y: Floats, reach: float) -> Bools:
    """Whether each point has one of the grid's within reach."""
    found = np.zeros(len(x), np.bool_)
    for k in range(len(x)):
        for row in range(*rows_near(grid, y[k], reach)):
            for j in range(*run_near(grid, row, x[k], y[k], reach)):
                if found[k]:
                    break
                found[k] = (grid.x[j] - x[k]) ** 2 + (grid.y[j] - y[k]) ** 2 <= reach * reach
    return found


def square_of(x: Floats, y: Floats, size: float) -> Ints:
    """Number the occupied squares of a grid, and give each point its square's number."""
    column, row = ((x - x.min()) / size).astype(np.int64), ((y - y.min()) / size).astype(np.int64)
    key = row * (column.max() + 1) + column
    if key.max() > 8 * len(key):
        return np.unique(key, return_inverse=True)[1]
    return np.asarray(np.cumsum(np.bincount(key) > 0)[key] - 1)
