"""TICRA GRASP's `.cut` files of far fields, and the lines that its `.grd` files share."""

import math
import re
from collections.abc import Iterator

import numpy as np

from rrm_core.numeric import Floats
from rrm_service.antenna_files.reading import Reading
from rrm_service.antenna_files.samples import GainUnit, Samples, choose_frequency, power_db

# θ and φ, circular, Ludwig's third, and the ellipse's axes: pairs whose powers add to the gain.
FIELD_COMPONENTS = (1, 2, 3, 4)
_POLAR, _CONICAL = 1, 2
# Fortran may write D for E, and drops it before an exponent of three digits.
_EXPONENT = re.compile(r"(?<=[\d.])(?:[dD]|(?=[-+]\d{3}\b))")
_HEADER = "V_INI V_INC V_NUM C ICOMP ICUT NCOMP"


def numbers_in(line: str) -> list[float]:
    """Empty unless the line is finite numbers only."""
    try:
        numbers = [float(word) for word in _EXPONENT.sub("e", line).replace(",", " ").split()]
    except ValueError:
        return []
    return numbers if all(map(math.isfinite, numbers)) else []


def read_gains_dbi(lines: list[str], start: int, count: float, width: float) -> Floats:
    """From `count` lines, each of `width` complex components. The first two make the gain."""
    if start + count > len(lines):
        raise ValueError(f"line {start} promises {count:.0f} points, and the file ends first")
    fields = np.empty((int(count), 4))
    for k in range(len(fields)):
        values = numbers_in(lines[start + k])
        if width < 2 or len(values) != 2 * width:
            raise ValueError(f"line {start + k + 1} should hold NCOMP complex numbers, 2 or 3")
        fields[k] = values[:4]
    return power_db((fields**2).sum(axis=1))


def is_cut_file(lines: list[str]) -> bool:
    """A table of seven columns starts as a cut does, but its third line has seven numbers too."""
    return len(lines) > 2 and len(numbers_in(lines[1])) == 7 and len(numbers_in(lines[2])) in (4, 6)


def read_cuts(lines: list[str], number: int | None, reading: Reading) -> Samples:
    frequencies: list[dict[float, Floats]] = []
    for constant, samples in _cuts(lines):
        if not frequencies or constant in frequencies[-1]:
            frequencies.append({})
        frequencies[-1][constant] = samples
    chosen, described = choose_frequency([None] * len(frequencies), number, reading)
    theta_deg, phi_deg, gain_dbi = np.hstack(list(frequencies[chosen].values()))
    return Samples(theta_deg, phi_deg, gain_dbi, described, GainUnit.FIXED)


def _cuts(lines: list[str]) -> Iterator[tuple[float, Floats]]:
    """Each one's constant angle, and (3, samples): θ and φ in degrees, and the gain in dBi."""
    at = 1
    while at <= len(lines):
        header = numbers_in(lines[at]) if at < len(lines) else []
        if len(header) != 7 or header[2] < 1:
            raise ValueError(f"line {at + 1} should start a cut with {_HEADER}")
        first, step, count, constant, components, kind, width = header
        if components not in FIELD_COMPONENTS or kind not in (_POLAR, _CONICAL):
            raise ValueError(
                f"line {at + 1}: ICOMP must be 1 to 4 and ICUT 1 or 2; export a spherical cut of "
                "the far field's two components"
            )
        gain_dbi = read_gains_dbi(lines, at + 1, count, width)
        swept, fixed = first + step * np.arange(len(gain_dbi)), np.full(len(gain_dbi), constant)
        yield (
            constant,
            np.array([*((swept, fixed) if kind == _POLAR else (fixed, swept)), gain_dbi]),
        )
        at += len(gain_dbi) + 2
