"""Power flux density on the ground, in free space, and how near it comes to its limits.

A *load* is flux over its limit, at the worst error and instant: 1 is the most allowed.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.model.errors import LimitError
from rrm_core.model.scenario import Scenario, Users
from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Floats, Ints, from_db
from rrm_core.physics.antenna import Antenna
from rrm_core.physics.geometry import (
    EQUATORIAL_RADIUS_M,
    POLAR_RADIUS_M,
    ground_point,
    ground_range_m,
    look,
)
from rrm_core.physics.motion import Motion, Spread
from rrm_core.physics.peaks import Weight, frame_peaks, grid_points
from rrm_core.physics.scene import Scene, locate
from rrm_core.physics.worst_case import loudest

# Points of the first grid, and those times the lit beams.
MAX_GRID_POINTS, MAX_GRID_PAIRS = 1_500_000, 10_000_000_000
# With more pairs than this, the peak that is only reported is sought in the main lobes alone.
_REPORTED_PAIRS = 500_000_000
# A point counts so many times with listed elements, whose gains cost more.
_LISTED_COST = 8
# Rings round the nadir, each with one limit. More follow a sloping mask closer.
_RINGS = 8192
# The vertical is within this of the line from the Earth's centre.
_VERTICAL_DEG = 0.1925


@dataclass(frozen=True, kw_only=True)
class FluxPeak:
    dbw_m2_mhz: float
    frame: int
    latitude_deg: float
    longitude_deg: float
    elevation_deg: float


def peak_flux(scene: Scene, beams: Beams) -> FluxPeak | None:
    """The highest on the ellipsoid, at the nominal pose. None if nothing is lit."""
    pose, radius = scene.motion.poses[0], _earth_radius(scene)
    nadir_u, nadir_v = pose.nadir

    def weight(u: Floats, v: Floats, within: float) -> Floats:
        inward = 1 - within / np.maximum(np.hypot(u - nadir_u, v - nadir_v), within + 1e-30)
        range_m = ground_range_m(
            pose,
            (nadir_u + (u - nadir_u) * inward).ravel(),
            (nadir_v + (v - nadir_v) * inward).ravel(),
        )
        return np.nan_to_num(_spreading(scene, range_m)).reshape(u.shape)

    points = _work(scene, radius)
    whole = points <= MAX_GRID_POINTS and points * len(beams) <= _REPORTED_PAIRS
    peaks = frame_peaks(
        _to_the_limb(scene) if whole else scene, beams, weight, radius if whole else None, None
    )
    row, peak = max(peaks, key=lambda found: found[1].level, default=(0, None))
    if peak is None or peak.level == 0:
        return None
    latitude_deg, longitude_deg = ground_point(pose, np.array([peak.u]), np.array([peak.v]))
    return FluxPeak(
        dbw_m2_mhz=round(10 * math.log10(peak.level), 3),
        frame=int(beams.frame[row]),
        latitude_deg=round(float(latitude_deg[0]), 4),
        longitude_deg=round(float(longitude_deg[0]), 4),
        elevation_deg=round(
            float(look(pose, latitude_deg, longitude_deg, np.zeros(1)).elevation_deg[0]), 3
        ),
    )


class FluxLimits:
    """A scenario's limits, as loads."""

    def __init__(self, scene: Scene) -> None:
        limits = scene.scenario.limits
        assert limits is not None
        self._scene = _to_the_limb(scene.take(np.empty(0, np.int64)))
        self._mask = _mask_weight(self._scene) if limits.pfd_mask else None
        names = "latitude_deg", "longitude_deg", "altitude_m", "max_dbw_m2_mhz"
        latitude, longitude, altitude, limit_db = (
            np.array([getattr(site, name) for site in limits.protected_sites], float)
            for name in names
        )
        places = Users.at(latitude, longitude, altitude_m=altitude)
        sites = locate(scene.scenario, places, motion=scene.motion)
        highest_deg = (
            sites.elevation_deg if sites.spread is None else Spread(*sites.spread).highest_deg
        )
        # From a height, the horizon is lower.
        dip_deg = np.degrees(np.sqrt(2 * altitude.clip(0) / POLAR_RADIUS_M))
        self.site_rows = np.flatnonzero(highest_deg >= -dip_deg)
        # A site listens as a user does, with its limit in the place of the noise.
        payload, count = scene.scenario.payload, len(self.site_rows)
        carrier, row = (
            np.arange(payload.carrier_count).repeat(count),
            np.tile(self.site_rows, payload.carrier_count),
        )
        sites = locate(scene.scenario, places.take(row), carrier, scene.motion)
        gain = sites.antenna.peak_gain(sites.u, sites.v, payload.frequency_ratios[carrier])
        per_watt = gain * _spreading(scene, sites.range_m) / from_db(limit_db[row])
        # Row `carrier × sites + site`. Its SNR is its load.
        sites = replace(sites, antenna=self._scene.antenna, snr_per_watt=per_watt)
        self.sites = sites.without_roll_off()

    def mask_load_per_watt(self, beam_index: Ints, carrier: Ints) -> Floats:
        """Of each beam alone, at its centre."""
        u, v = self._scene.lattice.u[beam_index], self._scene.lattice.v[beam_index]
        if self._mask is None:
            return np.zeros(len(u))
        ratio = self._scene.scenario.payload.frequency_ratios[carrier]
        return self._scene.antenna.peak_gain(u, v, ratio) * self._mask(u, v, 0.0)

    def site_load_per_watt(self, beam_index: Ints, carrier: Ints) -> Floats:
        """Of each beam alone, (sites in view, beams). An estimate, where there are errors."""
        count = len(self.site_rows)
        loads = np.zeros((count, len(beam_index)))
        for one in np.unique(carrier) if count else ():
            sites, on = self.sites.take(one * count + np.arange(count)), carrier == one
            sites = sites if sites.spread is None else sites.at_ends
            centres = self._scene.centres(beam_index[on], carrier[on])
            load = np.abs(sites.antenna.amplitudes(sites.directions, centres)) ** 2
            loads[:, on] = (
                (load * sites.snr_per_watt[:, None]).reshape(count, -1, on.sum()).max(axis=1)
            )
        return loads

    def site_loads(self, beams: Beams) -> Floats:
        """A bound, (sites in view, frames)."""
        beams, count = beams.by_frequency(self._scene.scenario.payload), len(self.site_rows)
        first = np.unique(beams.interference_group, return_index=True)[1]
        site, beam = np.arange(count).repeat(len(first)), np.tile(first, count)
        loads = np.zeros((count, self._scene.scenario.superframe.frames))
        if len(site):
            level = loudest(self.sites, beams, beams.carrier[beam] * count + site, beam)
            np.maximum.at(loads, (site, beams.frame[beam]), level)
        return loads

    def mask_loads(self, beams: Beams, floor: float | None) -> tuple[Floats, Floats]:
        """By frame, the highest load found and a bound on it. `floor` is as for `frame_peaks`."""
        scene, radius = self._scene, _earth_radius(self._scene)
        loads = np.zeros((2, scene.scenario.superframe.frames))
        if self._mask is not None:
            points = _work(scene, radius)
            if points > MAX_GRID_POINTS or points * len(beams) > MAX_GRID_PAIRS:
                raise LimitError(
                    "limits.pfd_mask",
                    f"checking it takes {points:,} points on the Earth × {len(beams):,} lit beams, "
                    f"and the limits are {MAX_GRID_POINTS:,} points and {MAX_GRID_PAIRS:,} in all",
                )
            for row, peak in frame_peaks(scene, beams, self._mask, radius, floor):
                frame = beams.frame[row]
                loads[:, frame] = np.maximum(loads[:, frame], (peak.level, peak.bound))
        return loads[0], loads[1]


_latest: list[tuple[Scenario, Motion, FluxLimits]] = []


def limits_of(scene: Scene) -> FluxLimits:
    """A search asks hundreds of times in a row, with scenes that differ only in their users."""
    for scenario, motion, limits in _latest:
        if scenario is scene.scenario and motion is scene.motion:
            return limits
    limits = FluxLimits(scene)
    _latest[:] = [(scene.scenario, scene.motion, limits)]
    return limits


def _work(scene: Scene, radius: float) -> int:
    return grid_points(scene, radius) * (1 if scene.antenna.is_separable else _LISTED_COST)


def _to_the_limb(scene: Scene) -> Scene:
    """With an antenna whose table of listed elements reaches all the Earth, if it is not huge."""
    radius = math.ceil(20 * _earth_radius(scene) - 0.1) / 20
    if radius <= scene.antenna.scan_radius or _work(scene, radius) > MAX_GRID_POINTS:
        return scene
    return replace(scene, antenna=_widened(scene.antenna, radius))


@functools.lru_cache(maxsize=1)
def _widened(antenna: Antenna, radius: float) -> Antenna:
    return replace(antenna, scan_radius=radius)


def _spreading(scene: Scene, range_m: Floats) -> Floats:
    """From watts of EIRP to W/m²/MHz."""
    return 1 / (4 * np.pi * range_m**2 * scene.scenario.payload.symbol_rate_baud / 1e6)


def _orbit_radii_m(scene: Scene) -> tuple[float, float]:
    motion = scene.motion
    radii_m = [float(np.linalg.norm(pose.origin_m)) for pose in motion.poses]
    slack_m = (motion.acceleration_m + motion.speed_m**2 / min(radii_m)) / 8
    slack_m += motion.position_error_m
    return max(min(radii_m) - slack_m, 1.001 * EQUATORIAL_RADIUS_M), max(radii_m) + slack_m


def _earth_radius(scene: Scene) -> float:
    """Directions further than this from the array's axis miss the Earth, whatever the error."""
    off_axis = math.hypot(*scene.motion.poses[0].nadir) + scene.motion.pointing_error_rad
    return min(EQUATORIAL_RADIUS_M / _orbit_radii_m(scene)[0] + off_axis, 1.0)


def _mask_weight(scene: Scene) -> Weight:
    """The array looks at the Earth's centre, so range and elevation follow from the angle off it.

    The ellipsoid lies between two spheres and the orbit between two radii. Each ring takes the
    shortest range and the lowest limit that any of those can give it.
    """
    assert scene.scenario.limits is not None
    lowest_m, highest_m = _orbit_radii_m(scene)
    width_rad = math.asin(EQUATORIAL_RADIUS_M / lowest_m) / _RINGS
    edge = np.arange(_RINGS + 1) * width_rad
    inner, outer = np.sin(edge[:-1]), np.sin(edge[1:])
    chord_m = np.sqrt(EQUATORIAL_RADIUS_M**2 - (lowest_m * inner) ** 2)
    range_m = lowest_m * np.cos(edge[:-1]) - chord_m
    low_deg = (
        np.degrees(np.arccos(np.minimum(outer * highest_m / POLAR_RADIUS_M, 1))) - _VERTICAL_DEG
    )
    high_deg = np.degrees(np.arccos(inner * lowest_m / EQUATORIAL_RADIUS_M)) + _VERTICAL_DEG
    mask = np.array([(p.elevation_deg, p.max_dbw_m2_mhz) for p in scene.scenario.limits.pfd_mask])
    limit_db = np.minimum(np.interp(low_deg, *mask.T), np.interp(high_deg, *mask.T))
    for elevation_deg, corner_db in mask:
        within = (low_deg <= elevation_deg) & (elevation_deg <= high_deg)
        limit_db[within] = np.minimum(limit_db[within], corner_db)
    # Row k holds the most over 2^k rings from each one outward. The last column is off the Earth.
    most = np.tile(np.append(_spreading(scene, range_m) / from_db(limit_db), 0), (15, 1))
    for k in range(1, len(most)):
        further = np.minimum(np.arange(_RINGS + 1) + 2 ** (k - 1), _RINGS)
        most[k] = np.maximum(most[k - 1], most[k - 1, further])
    (nadir_u, nadir_v), error_rad = scene.motion.poses[0].nadir, scene.motion.pointing_error_rad
    nadir_w = math.sqrt(1 - nadir_u**2 - nadir_v**2)

    def weight(u: Floats, v: Floats, within: float) -> Floats:
        sine = np.hypot(u, v)
        angles = [np.arcsin(np.clip(sine + side * within, 0, 1)) for side in (-1, 1)]
        if nadir_u or nadir_v:
            ahead = np.sqrt(np.maximum(1 - sine**2, 0))
            off = np.arccos(np.minimum(u * nadir_u + v * nadir_v + ahead * nadir_w, 1))
            angles = [off + side * (angles[1] - angles[0]) for side in (-1, 1)]
        first, last = (
            np.clip((angle + side * error_rad) / width_rad, 0, _RINGS).astype(np.int64)
            for angle, side in zip(angles, (-1, 1), strict=True)
        )
        k = np.frexp(last - first + 1)[1] - 1
        return np.asarray(np.maximum(most[k, first], most[k, last + 1 - (1 << k)]))

    return weight
