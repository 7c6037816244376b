"""The one interface to the antenna. With `pattern.gain`, it is all that the planner knows of it."""

import functools
from dataclasses import dataclass

import numpy as np

from rrm_core.model.elements import ElementGain
from rrm_core.model.scenario import AntennaArray
from rrm_core.numeric.arrays import Complexes, Floats, Ints, from_db
from rrm_core.numeric.cores import in_parts
from rrm_core.physics.aperture import WIDEST_RADIUS, Aperture, MainLobe, build_aperture
from rrm_core.physics.factor_table import NO_TABLE, Pattern, cells_per_cosine, tabulate
from rrm_core.physics.pattern import DIRECTION_ROWS, amplitudes, axis_sines

# A uniform aperture's half-power radius, in λ/D.
_UNIFORM_RADIUS = 0.443
# The table reaches this far past the scan, for pointing errors and users that drift. Beyond it
# the link budget is as exact, but a thousand times slower.
_SPARE_BEAMWIDTHS = 4
# So, within this many beamwidths, it also holds all the Earth that a geostationary orbit sees.
_CHEAP_BEAMWIDTHS, _EARTH_RADIUS = 100, 0.155
# More strips across the aperture bound the gain's derivatives closer.
_STRIPS = 256


@dataclass(frozen=True)
class Antenna:
    """`scan_radius` and `largest_frequency_ratio` only size the table of listed elements.

    At `s` times the payload's frequency, use `directions(s * u, s * v)` and `peak_gain(u, v, s)`.
    """

    array: AntennaArray
    scan_radius: float = _EARTH_RADIUS
    largest_frequency_ratio: float = 1.0

    @property
    def is_separable(self) -> bool:
        return self.array.listed_elements is None

    @functools.cached_property
    def aperture(self) -> Aperture:
        return build_aperture(self.array)

    @functools.cached_property
    def pattern(self) -> Pattern:
        if self.is_separable:
            return NO_TABLE
        return self._table(self.aperture.weight / self.aperture.peak_factor)

    @functools.cached_property
    def _overlap_pattern(self) -> Pattern:
        power = np.abs(self.aperture.weight) ** 2
        return self._table((power / power.sum()).astype(np.complex128))

    def _table(self, weight: Complexes) -> Pattern:
        beamwidth = 1 / self.aperture.extent.max()
        reach = max(
            min(2 * self.scan_radius + _SPARE_BEAMWIDTHS * beamwidth, 2.0),
            min(self.scan_radius + _EARTH_RADIUS, _CHEAP_BEAMWIDTHS * beamwidth),
        )
        fed = Aperture(self.aperture.x, self.aperture.y, weight)
        return tabulate(fed, reach * self.largest_frequency_ratio)

    def directions(self, u: Floats, v: Floats) -> Floats:
        """Direction cosines in the form that `pattern.gain` takes, one column for each."""
        array, spacing = self.array, self.array.spacing_wavelengths
        if self.is_separable:
            sines = np.empty((DIRECTION_ROWS, len(u)))

            def fill(part: slice) -> None:
                sines[:4, part] = axis_sines(array.columns, spacing, u[part])
                sines[4:, part] = axis_sines(array.rows, spacing, v[part])

            in_parts(fill, len(u))
            return sines
        in_cells = np.zeros((DIRECTION_ROWS, len(u)))
        in_cells[:2] = cells_per_cosine(self.aperture)[:, None] * np.array([u, v])
        return in_cells

    def peak_gain(self, u: Floats, v: Floats, frequency_ratio: float | Floats = 1.0) -> Floats:
        """Linear gain toward `u, v` of a beam whose peak is there.

        A tabulated element pattern is taken to be the same at every frequency.
        """
        array, spacing = self.array, self.array.spacing_wavelengths * frequency_ratio
        count = array.elements if self.is_separable else self.aperture.directivity
        efficiency = 10 ** (array.efficiency_db / 10)
        if array.element_gain is not None:
            return np.asarray(count * efficiency * _tabulated_gain(array.element_gain, u, v))
        gain = 4 * np.pi * count * spacing**2 * efficiency
        if array.element_pattern == "flat":
            return np.full(len(u), gain)
        return np.asarray(gain * (np.sinc(spacing * u) * np.sinc(spacing * v)) ** 2)

    def gain_rates(self, order: int) -> Floats:
        """Along `u` and `v`: the nth power of the nth row bounds `pattern.gain`'s nth derivative.

        One more row holds the rate of its fastest wave, in radians per unit of direction cosine.
        """
        return _gain_rates(self.aperture, order, self.is_separable)

    def amplitudes(self, toward: Floats, centres: Floats) -> Floats | Complexes:
        """The array factor between two tables of directions. It is real for a uniform rectangle."""
        return self._matrix(self.pattern, toward, centres)

    def overlaps(self, centres: Floats) -> Floats | Complexes:
        """B, such that beams fed together with amplitudes `c` radiate the power `cᴴ B c`."""
        pattern = NO_TABLE if self.is_separable else self._overlap_pattern
        return self._matrix(pattern, centres, centres)

    def _matrix(self, pattern: Pattern, toward: Floats, centres: Floats) -> Floats | Complexes:
        found = amplitudes(pattern, np.ascontiguousarray(toward), np.ascontiguousarray(centres))
        return found if self.is_separable else found.view(np.complex128)

    def in_beamwidths(self, u: Floats, v: Floats) -> tuple[Floats, Floats]:
        """Coordinates in which the main lobe is round and one unit wide, whatever the shape."""
        array, spacing = self.array, self.array.spacing_wavelengths
        if self.is_separable:
            return u * (array.columns * spacing), v * (array.rows * spacing)
        along_u, along_v = _UNIFORM_RADIUS / self.main_lobe.radii
        return u * along_u, v * along_v

    @functools.cached_property
    def main_lobe(self) -> MainLobe:
        """A uniform rectangle's contour is within 2% of the ellipse."""
        if not self.is_separable:
            return self.aperture.main_lobe
        array, origin, radii = self.array, self.directions(np.zeros(1), np.zeros(1)), []
        for axis, elements in enumerate((array.columns, array.rows)):
            offset = np.zeros((2, 1001))
            offset[axis] = np.linspace(0, 1 / (elements * array.spacing_wavelengths), 1001)
            inside = np.abs(self.amplitudes(origin, self.directions(*offset))[0]) ** 2 >= 0.5
            radii.append(offset[axis, inside.argmin()] if elements > 1 else WIDEST_RADIUS)
        return MainLobe(np.zeros(2), np.diag(radii), np.array(radii))


@functools.lru_cache(maxsize=8)
def _gain_rates(aperture: Aperture, order: int, uniform: bool) -> Floats:
    """The gain is a sum of waves, one for each pair of elements, as fast as they are far apart."""
    size, n = np.abs(aperture.weight), np.arange(1, order + 1)
    size, columns = size / (size.sum() if uniform else abs(aperture.peak_factor)), []
    for place in (aperture.x, aperture.y):
        strips, edges = np.histogram(place, _STRIPS, weights=size)
        # Two elements are less than one strip further apart than their strips are.
        apart = (np.abs(np.arange(1 - _STRIPS, _STRIPS)) + 1) * np.ptp(edges) / _STRIPS
        moments = np.minimum(apart, np.ptp(place)) ** n[:, None] @ np.correlate(
            strips, strips, "full"
        )
        columns.append(np.append(moments ** (1 / n), np.ptp(place)))
    return np.asarray(2 * np.pi * np.column_stack(columns))


def _tabulated_gain(table: ElementGain, u: Floats, v: Floats) -> Floats:
    """Linear in dB between the table's angles, round the circle in φ, and level past the last θ."""
    theta_deg = np.degrees(np.arcsin(np.minimum(np.hypot(u, v), 1)))
    cuts_deg, gain_dbi = np.array(table.phi_deg), np.array(table.gain_dbi)
    if cuts_deg[-1] < cuts_deg[0] + 360:
        cuts_deg, gain_dbi = (
            np.append(cuts_deg, cuts_deg[0] + 360),
            gain_dbi[[*range(len(gain_dbi)), 0]],
        )
    phi_deg = (np.degrees(np.arctan2(v, u)) - cuts_deg[0]) % 360 + cuts_deg[0]

    def between(angle_deg: Floats, known_deg: Floats) -> tuple[Ints, Floats]:
        place = np.interp(angle_deg, known_deg, np.arange(len(known_deg)))
        before = np.minimum(np.nan_to_num(place).astype(np.int64), len(known_deg) - 2)
        return before, place - before

    (cut, turned), (step, out) = (
        between(phi_deg, cuts_deg),
        between(theta_deg, np.array(table.theta_deg)),
    )
    near, far = (
        (1 - out) * gain_dbi[k, step] + out * gain_dbi[k, step + 1] for k in (cut, cut + 1)
    )
    return from_db((1 - turned) * near + turned * far)
