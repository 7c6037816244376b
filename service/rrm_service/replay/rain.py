"""Synthetic rain: fades that are correlated in time, and between sites.

At each site a Gaussian process X, of unit variance, gives the fade as in ITU-R P.1853-1:

    fade = max(exp(m + σ X) − offset, 0),    with a correlation of exp(−β Δt) in time

Sites that are d km apart have the correlation of P.618-13, 2.2.4.1, for whether it rains:

    0.7 exp(−d / 60) + 0.3 exp(−(d / 700)²)

X is a sum of plane waves whose wavenumbers are drawn from that correlation's spectrum, so it has a
value wherever a terminal goes, and takes the same memory for any number of them.
"""

import math

import numpy as np
from scipy.special import ndtr, ndtri

from rrm_core.numeric import Floats

# P.618's fades at Chicago, at 20 GHz and 40° of elevation, fitted as P.1853 says: a temperate
# climate, with 1.6 dB for 1% of the time and 6.3 dB for 0.1%.
_LOG_MEAN, _LOG_DEVIATION, _RAINY_PART = -3.617, 1.760, 0.0666
_REFERENCE_HZ = 20e9
_DECAY_PER_S = 2e-4  # β
_CELL_KM, _FRONT_KM = 60.0, 700.0
_CELL_WAVES, _FRONT_WAVES = 140, 60  # in the ratio of the two terms
_EARTH_RADIUS_KM = 6371.0
_ABOVE_RAIN_M = 6000.0
# The weather moves on in whole seconds, so it is the same whenever it is looked at.
_SECONDS_AT_ONCE = 600
_SITES_AT_ONCE = 4096


class Rain:
    def __init__(self, rainy_part: float, frequency_hz: float, seed: int) -> None:
        """On average, `rainy_part` of the sites are in rain. Their fades are as deep as usual."""
        self._rainy_part = rainy_part
        self._scale = _frequency_weight(frequency_hz) / _frequency_weight(_REFERENCE_HZ)
        self._random = np.random.default_rng([seed, *b"rain"])
        normal = self._random.standard_normal
        # The spectrum of an exponential is Cauchy's distribution, and a Gaussian's is a Gaussian.
        cells = normal((3, _CELL_WAVES)) / np.abs(normal(_CELL_WAVES)) / _CELL_KM
        fronts = normal((3, _FRONT_WAVES)) * np.sqrt(2) / _FRONT_KM
        self._wavenumbers_per_km = np.hstack([cells, fronts])
        self._amplitudes = normal(2 * (_CELL_WAVES + _FRONT_WAVES))  # of cosines, then of sines
        self._elapsed_s = 0

    def fade_db(
        self, elapsed_s: float, latitude_deg: Floats, longitude_deg: Floats, altitude_m: Floats
    ) -> Floats:
        """`elapsed_s` never goes back."""
        self._move_on_to(int(elapsed_s))
        level = np.empty(len(latitude_deg))
        for first in range(0, len(level), _SITES_AT_ONCE):
            sites = slice(first, first + _SITES_AT_ONCE)
            level[sites] = self._level(latitude_deg[sites], longitude_deg[sites])
        # A site among the wettest tenth of those in rain gets the reference's fade for that tenth.
        rank = np.minimum(ndtr(-level) / self._rainy_part, 1.0)
        fade_db = _exceeded_db(rank * _RAINY_PART) - _exceeded_db(_RAINY_PART)
        return np.where(altitude_m < _ABOVE_RAIN_M, self._scale * fade_db, 0.0)

    def _move_on_to(self, elapsed_s: int) -> None:
        kept = np.exp(-_DECAY_PER_S)  # of an amplitude, after one second
        while self._elapsed_s < elapsed_s:
            seconds = min(elapsed_s - self._elapsed_s, _SECONDS_AT_ONCE)
            kicks = self._random.standard_normal((seconds, len(self._amplitudes)))
            left_of_each = kept ** np.arange(seconds)[::-1]
            self._amplitudes *= kept**seconds
            self._amplitudes += np.sqrt(1 - kept**2) * (left_of_each @ kicks)
            self._elapsed_s += seconds

    def _level(self, latitude_deg: Floats, longitude_deg: Floats) -> Floats:
        north, east = np.radians(latitude_deg), np.radians(longitude_deg)
        up = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        # Single precision is several times faster, and moves a wave by under a metre.
        phase = (_EARTH_RADIUS_KM * np.column_stack(up) @ self._wavenumbers_per_km).astype("f4")
        of_cosines, of_sines = np.split(self._amplitudes, 2)
        level: Floats = np.cos(phase) @ of_cosines + np.sin(phase) @ of_sines
        return level / math.sqrt(len(of_sines))


def _exceeded_db(part_of_time: Floats | float) -> Floats:
    return np.asarray(np.exp(_LOG_MEAN - _LOG_DEVIATION * ndtri(part_of_time)))


def _frequency_weight(frequency_hz: float) -> float:
    """The leading term of P.618's rule for scaling fades to another frequency."""
    squared_ghz = (frequency_hz / 1e9) ** 2
    return squared_ghz / (1 + 1e-4 * squared_ghz)
