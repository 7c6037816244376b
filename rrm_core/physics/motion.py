"""How the array may stand while a plan is valid, and where that can put a place in its view."""

import math
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

import numpy as np

from rrm_core.model.scenario import Satellite, Scenario, Users
from rrm_core.model.sky import PointingOffset
from rrm_core.numeric.arrays import Floats
from rrm_core.physics.antenna import Antenna
from rrm_core.physics.geometry import POLAR_RADIUS_M, Pose, look, pose_of, poses_along
from rrm_core.physics.orbits.track import interpolate, satellite_at

# A stored plan on an element set that records no error was made for this one, while it moves.
_UNRECORDED_ERROR_M = 200.0
# A place's path is followed in straight steps, from which it strays by about this many beamwidths.
# Less wastes less margin, and takes more steps.
_STRAY_BEAMWIDTHS, _MOST_STEPS = 0.002, 64
# The array's own rates are read from so many poses for each recorded state, and then enlarged.
_FINE_STEPS, _RATE_ALLOWANCE = 16, 1.5


@dataclass(frozen=True, eq=False)
class Motion:
    """Poses at even steps, the nominal one first, and bounds on what lies between and round them.

    Between two poses, a quantity strays from a straight line by at most step² / 8 times its second
    derivative. So rates are per step.
    """

    poses: tuple[Pose, ...]
    pointing_error_rad: float = 0.0
    position_error_m: float = 0.0
    speed_m: float = 0.0
    acceleration_m: float = 0.0
    turn_rad: float = 0.0
    turn_acceleration_rad: float = 0.0
    yaw_error_rad: float = 0.0  # about the boresight
    is_supposed: bool = False  # one case that an evaluation asks about

    @property
    def is_certain(self) -> bool:
        return len(self.poses) == 1 and self.pointing_error_rad == 0 and self.position_error_m == 0


class Spread(NamedTuple):
    """All that errors and motion can make of each place's direction: a line, thickened.

    Directions are relative to the nominal one, and gains over the nominal gain.
    """

    centre_u: Floats
    centre_v: Floats
    along_u: Floats  # the line's unit vector
    along_v: Floats
    half_length: Floats
    radius: Floats
    least_gain: Floats  # of the element and the path together
    most_gain: Floats
    lowest_deg: Floats  # elevation
    highest_deg: Floats

    def offsets(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """(places, points), for points of the box round each spread, whose edges are at ±1."""
        along, across = np.outer(self.half_length + self.radius, x), np.outer(self.radius, y)
        cosine, sine = self.along_u[:, None], self.along_v[:, None]
        return (
            self.centre_u[:, None] + along * cosine - across * sine,
            self.centre_v[:, None] + along * sine + across * cosine,
        )


def motion_of(scenario: Scenario) -> Motion:
    satellite, track = scenario.satellite, scenario.satellite.track
    error_rad = math.radians(satellite.pointing_error_deg)
    if track is None:
        return Motion((pose_of(satellite),), error_rad)
    error_m = satellite.track_error_m or 0.0
    if len(track) == 1:
        pose = pose_of(satellite)
        return Motion((pose,), error_rad, error_m, yaw_error_rad=_yaw_rad(satellite, pose, error_m))
    if satellite.orbit and satellite.orbit.tle:
        error_m = error_m or _UNRECORDED_ERROR_M
    duration_s = (track[-1].time - track[0].time).total_seconds()

    def poses(steps: int) -> Pose:
        states = interpolate(track, track[0].time, np.linspace(0, duration_s, steps + 1))
        return poses_along(states[0], states[1], satellite.attitude)

    fine_steps = _FINE_STEPS * len(track)
    fine = poses(fine_steps)

    def rate(vectors: Floats, order: int) -> float:
        """The most, with the whole validity as the unit of time."""
        squares = (np.diff(vectors, order) ** 2).reshape(-1, fine_steps + 1 - order).sum(axis=0)
        return float(_RATE_ALLOWANCE * np.sqrt(squares.max()) * fine_steps**order)

    axes = np.array([fine.u_axis, fine.v_axis])
    speed, acceleration, turn, turning = (rate(x, n) for x in (fine.origin_m, axes) for n in (1, 2))
    height_m = float(np.linalg.norm(fine.origin_m, axis=0).min()) - POLAR_RADIUS_M
    sweep = speed / height_m
    bend = (turning + 2 * turn * sweep + acceleration / height_m + 2 * sweep**2) / 8
    wanted = math.sqrt(bend / (_STRAY_BEAMWIDTHS * scenario.payload.array.beamwidth))
    steps = min(max(math.ceil(wanted), 1), _MOST_STEPS)
    coarse = poses(steps)
    return Motion(
        tuple(Pose(*(vectors[:, k, None] for vectors in coarse)) for k in range(steps + 1)),
        error_rad,
        error_m,
        speed / steps,
        acceleration / steps**2,
        turn / steps,
        turning / steps**2,
        _yaw_rad(satellite, fine, satellite.track_error_m or 0.0),
    )


def _yaw_rad(satellite: Satellite, poses: Pose, error_m: float) -> float:
    """Near a pole, east is another way from a little further on."""
    if satellite.attitude != "east_north":
        return 0.0
    x_m, y_m, z_m = poses.origin_m
    from_axis_m = np.maximum(np.hypot(x_m, y_m) - error_m, 1e-9)
    turn_rad = error_m / from_axis_m * np.abs(z_m) / np.linalg.norm(poses.origin_m, axis=0)
    return min(float(turn_rad.max()), 2.0)


def supposed_motion(
    scenario: Scenario, offset: PointingOffset | None, time: datetime | None
) -> Motion:
    """One known pose, with no error left."""
    satellite = scenario.satellite if time is None else satellite_at(scenario.satellite, time)
    return Motion((pose_of(satellite).tilted(offset or PointingOffset()),), is_supposed=True)


def spread_of(
    motion: Motion, antenna: Antenna, places: Users, frequency_ratio: float | Floats = 1.0
) -> Spread:
    where = places.latitude_deg, places.longitude_deg, places.altitude_m
    looks = [look(pose, *where) for pose in motion.poses]
    path = np.array([seen.u + 1j * seen.v for seen in looks])
    range_m = np.array([seen.range_m for seen in looks])
    rise = np.sin(np.radians([seen.elevation_deg for seen in looks]))

    least_m = np.maximum(range_m.min(axis=0) - motion.speed_m / 2, 1.0)
    sweep = motion.speed_m / least_m
    ray_stray = (motion.acceleration_m / least_m + 2 * sweep**2) / 8
    stray = ray_stray + (motion.turn_acceleration_rad + 2 * motion.turn_rad * sweep) / 8
    error_m = places.position_error_m + motion.position_error_m
    slack_m = error_m + (motion.acceleration_m + motion.speed_m * sweep) / 8
    error_rad = np.arcsin(np.minimum(error_m / least_m, 1))

    along = np.exp(1j * np.angle(path[-1] - path[0]))
    turned = (path - path[0]) / along
    low, high = (f(turned.real, axis=0) + 1j * f(turned.imag, axis=0) for f in (np.min, np.max))
    centre, half = (low + high) / 2 * along, (high - low) / 2
    # No turn of a direction moves its cosines by more than the angle.
    radius = half.imag + stray + error_rad + motion.pointing_error_rad
    radius += motion.yaw_error_rad * np.abs(path).max(axis=0)
    # A place that is elsewhere has another horizon too.
    tilt_rad = error_rad + error_m / POLAR_RADIUS_M
    spread = Spread(
        centre.real,
        centre.imag,
        along.real,
        along.imag,
        half.real,
        radius,
        (range_m[0] / (range_m.max(axis=0) + slack_m)) ** 2,
        (range_m[0] / np.maximum(range_m.min(axis=0) - slack_m, 1.0)) ** 2,
        np.degrees(np.arcsin(np.maximum(rise.min(axis=0) - ray_stray, -1)) - tilt_rad),
        np.degrees(np.arcsin(np.minimum(rise.max(axis=0) + ray_stray, 1)) + tilt_rad),
    )
    least, most = _element_gains(antenna, looks[0].u, looks[0].v, spread, frequency_ratio)
    return spread._replace(least_gain=spread.least_gain * least, most_gain=spread.most_gain * most)


def _element_gains(
    antenna: Antenna, u: Floats, v: Floats, spread: Spread, ratio: float | Floats
) -> tuple[Floats, Floats]:
    """The least and the most over each spread. An element's pattern is far wider than a beam."""
    du, dv = spread.offsets(np.repeat([-1.0, 0, 1], 3), np.tile([-1.0, 0, 1], 3))
    each = np.broadcast_to(ratio, du.T.shape).ravel()
    gain = antenna.peak_gain((u + du.T).ravel(), (v + dv.T).ravel(), each).reshape(3, 3, len(u))
    # Four times what a parabola can do between the samples.
    bend = sum(np.abs(np.diff(gain, 2, axis)).max(axis=(0, 1)) for axis in (0, 1)) / 2
    nominal = np.maximum(antenna.peak_gain(u, v, ratio), 1e-30)
    least, most = gain.min(axis=(0, 1)) - bend, gain.max(axis=(0, 1)) + bend
    return np.maximum(least, 0) / nominal, most / nominal
