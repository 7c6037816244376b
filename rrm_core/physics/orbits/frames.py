"""From inertial axes to Earth-fixed ones, by ERFA's precession, nutation and sidereal time.

Polar motion is left out, and is part of the error that each conversion reports.
"""

import math
from collections.abc import Sequence
from datetime import datetime
from typing import Literal, NamedTuple

import erfa
import numpy as np

from rrm_core.numeric.arrays import Floats
from rrm_core.physics.geometry import EARTH_ROTATION_RAD_S
from rrm_core.physics.orbits.time_scales import (
    DAY_S,
    J2000_DAY,
    days_since_j2000,
    tt_ahead_s,
    ut1_at,
)

# Mean and true equator of date, and SGP4's true equator with a mean equinox.
InertialFrame = Literal["GCRF", "EME2000", "MOD", "TOD", "TEME"]
# The pole wanders by up to 0.65″, and older theories of precession differ from ERFA's by 0.05″.
POLAR_MOTION_RAD = math.radians(0.7 / 3600)


class Motions(NamedTuple):
    """(times, 3)."""

    position_m: Floats
    velocity_m_s: Floats


def to_earth_fixed(
    inertial: Motions,
    times: Sequence[datetime],
    frame: InertialFrame,
    ut1_utc_s: float | None = None,
    frame_epoch: datetime | None = None,
) -> tuple[Motions, float]:
    """Also how far off the conversion can leave a position, in metres.

    A frame of date is that of each time, or of `frame_epoch` if it was frozen then.
    """
    ahead_s, error_s = np.array([ut1_at(time, ut1_utc_s) for time in times]).T
    ut1_days = np.array([days_since_j2000(time) for time in times]) + ahead_s / DAY_S
    if frame == "TEME" and frame_epoch is None:
        turn = erfa.rz(erfa.gmst82(J2000_DAY, ut1_days), np.eye(3))
    else:
        tt_days = _tt_days(times)
        true_of_date = erfa.pnm06a(J2000_DAY, tt_days)
        sidereal = erfa.gst06(J2000_DAY, ut1_days, J2000_DAY, tt_days, true_of_date)
        to_frame = _from_gcrf(frame, _tt_days([frame_epoch]) if frame_epoch else tt_days)
        turn = erfa.rz(sidereal, true_of_date) @ np.swapaxes(to_frame, -1, -2)
    position_m, velocity_m_s = (erfa.rxp(turn, vectors) for vectors in inertial)
    error_rad = POLAR_MOTION_RAD + EARTH_ROTATION_RAD_S * error_s
    error_m = float((error_rad * np.linalg.norm(position_m, axis=1)).max())
    return Motions(position_m, velocity_m_s - ground_velocity_m_s(position_m)), error_m


def ground_velocity_m_s(position_m: Floats) -> Floats:
    """The inertial velocity of a point that turns with the Earth."""
    return np.asarray(np.cross([0, 0, EARTH_ROTATION_RAD_S], position_m), np.float64)


def _tt_days(times: Sequence[datetime]) -> Floats:
    return np.array([days_since_j2000(time) + tt_ahead_s(time) / DAY_S for time in times])


def _from_gcrf(frame: InertialFrame, tt_days: Floats) -> Floats:
    if frame == "GCRF":
        return np.eye(3)
    if frame == "EME2000":
        return np.asarray(erfa.bp06(J2000_DAY, 0.0)[0])
    if frame == "MOD":
        return np.asarray(erfa.pmat06(J2000_DAY, tt_days))
    true_of_date = erfa.pnm06a(J2000_DAY, tt_days)
    if frame == "TOD":
        return np.asarray(true_of_date)
    # Both sidereal times turn at one rate, so their difference needs no UT1.
    apparent = erfa.gst06(J2000_DAY, tt_days, J2000_DAY, tt_days, true_of_date)
    return np.asarray(erfa.rz(apparent - erfa.gmst82(J2000_DAY, tt_days), true_of_date))
