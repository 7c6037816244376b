"""An element's peak gain beside what its area allows, which is 4πA/λ²."""

import math
from dataclasses import dataclass

import numpy as np

from rrm_core.model.scenario import AntennaArray

# The ripple that coupling puts on a pattern, and the rounding of a table.
_ROUNDING_DB = 0.5
# An aperture efficiency of a half.
_INEFFICIENT_DB = 3.0
# Alone, an element's fields reach beyond its cell: a patch in a half-wave cell has 8 dBi, not 5.
_FRINGE_WAVELENGTHS = 0.25
_SAMPLED_ELEMENTS = 64


@dataclass(frozen=True)
class ElementLevel:
    peak_dbi: float
    area_square_wavelengths: float  # of the cell that each element has in the array

    @property
    def area_dbi(self) -> float:
        return _aperture_gain_dbi(self.area_square_wavelengths)

    @property
    def is_high(self) -> bool:
        return self.peak_dbi > self.area_dbi + _ROUNDING_DB

    @property
    def is_impossible(self) -> bool:
        widest = math.sqrt(self.area_square_wavelengths) + 2 * _FRINGE_WAVELENGTHS
        return self.is_high and self.peak_dbi > _aperture_gain_dbi(widest**2)

    @property
    def is_low(self) -> bool:
        return self.peak_dbi < self.area_dbi - _INEFFICIENT_DB

    def __str__(self) -> str:
        excess_db = self.peak_dbi - self.area_dbi
        return (
            f"peaks at {self.peak_dbi:z.1f} dBi, {abs(excess_db):.1f} dB "
            f"{'over' if excess_db > 0 else 'under'} the {self.area_dbi:.1f} dBi that an element's "
            f"area of {self.area_square_wavelengths:.3g} square wavelengths gives"
        )


def _aperture_gain_dbi(area_square_wavelengths: float) -> float:
    return 10 * math.log10(4 * math.pi * area_square_wavelengths)


def element_level(array: AntennaArray, peak_dbi: float) -> ElementLevel:
    nominal = ElementLevel(peak_dbi, array.spacing_wavelengths**2)
    if (area := _listed_cell_area(array)) is None:
        return nominal
    listed = ElementLevel(peak_dbi, area)
    # In a thinned array, elements of the nominal size stand apart, and do not fill their cells.
    is_thinned = area > nominal.area_square_wavelengths and listed.is_low and not nominal.is_high
    return nominal if is_thinned else listed


def _listed_cell_area(array: AntennaArray) -> float | None:
    """The median parallelogram of the steps to two neighbours: on any grid, that is its cell.

    Failed elements count, since they still take up room. None if no two elements are apart.
    """
    listed = array.listed_elements or ()
    places = np.array([complex(each.x_wavelengths, each.y_wavelengths) for each in listed])
    areas = []
    for place in places[:: len(places) // _SAMPLED_ELEMENTS + 1]:
        steps = places[np.abs(places - place) > 1e-9] - place
        if not len(steps):
            return None
        nearest = steps[np.abs(steps).argmin()]
        turned = steps * abs(nearest) / nearest  # so that the nearest is along the real axis
        sideways = turned[np.abs(turned.imag) > np.abs(turned.real)]
        if len(sideways):
            areas.append(abs(nearest) * abs(sideways[np.abs(sideways).argmin()].imag))
        else:  # a single row
            areas.append(abs(nearest) ** 2)
    return float(np.median(areas)) if areas else None
