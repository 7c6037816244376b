"""A column of an antenna's table as numbers. One bad cell refuses the file."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rrm_core.numeric import Floats
from rrm_service.base.problems import quoted
from rrm_service.importing.numbers import PLAIN_SIGNS, doubtful_mark, marks_shown, read_number
from rrm_service.importing.source import as_text


def cell_value(cell: Any, unit: str | None = None) -> float:
    """With either decimal mark. NaN if the cell is no number."""
    text = as_text(cell).translate(PLAIN_SIGNS)
    with contextlib.suppress(ValueError):
        return float(text.replace(",", "."))
    for mark in ".,":
        with contextlib.suppress(ValueError):
            return read_number(text, mark, unit)
    return math.nan


def column_values(
    cells: Sequence[Any], lines: Sequence[int], name: str, unit: str | None
) -> Floats:
    try:
        values = np.array(cells, np.float64)
    except (ValueError, TypeError):
        values = np.array([cell_value(cell, unit) for cell in cells])
        _refuse_thousands(cells, lines, name)
    # Minus infinity, in dB, is how many tools write a null or a dead element.
    is_null = np.isneginf(values) & (unit in ("dB", "dBi"))
    for row in np.flatnonzero(~np.isfinite(values) & ~is_null)[:1]:
        shown = quoted(as_text(cells[row]))
        raise ValueError(f"line {lines[row]}: {name} is {shown}, which is not a number")
    return values


def _refuse_thousands(cells: Sequence[Any], lines: Sequence[int], name: str) -> None:
    """`1,260` is read as a decimal, which would be a guess beside `900` or `12.5`."""
    marks = marks_shown(cells)
    has_hundreds = any(text.isdecimal() and len(text) >= 3 for text in map(_unsigned, cells))
    for line, cell in zip(lines, cells, strict=True):
        mark = doubtful_mark(cell)
        if mark and mark not in marks and (marks or has_hundreds):
            raise ValueError(
                f"line {line}: {name} is {quoted(as_text(cell))}, where {mark!r} may mark decimals "
                "or thousands; save the file with a decimal point, and no mark for thousands"
            )


def _unsigned(cell: Any) -> str:
    return as_text(cell).translate(PLAIN_SIGNS).lstrip("+-")
