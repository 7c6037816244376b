"""Gravity, by which states are judged without their neighbours: do they fit, and what lies between.

Arrays of vectors are (times, 3), in Earth-fixed axes.
"""

import numpy as np

from rrm_core.numeric.arrays import Floats
from rrm_core.physics.geometry import EQUATORIAL_RADIUS_M
from rrm_core.physics.orbits.frames import Motions, ground_velocity_m_s

_GM_M3_S2, _J2 = 3.986004418e14, 1.08263e-3  # WGS84


def gravity_m_s2(position_m: Floats) -> Floats:
    """Of an oblate Earth. What is left out is about 1e-4 m/s² in a low orbit, and less above."""
    radius_m = np.linalg.norm(position_m, axis=1, keepdims=True)
    oblateness = 1.5 * _J2 * (EQUATORIAL_RADIUS_M / radius_m) ** 2
    by_axis = np.array([1, 1, 3]) - 5 * (position_m[:, 2:] / radius_m) ** 2
    return np.asarray(-_GM_M3_S2 * position_m / radius_m**3 * (1 + oblateness * by_axis))


def acceleration_m_s2(states: Motions) -> Floats:
    """Gravity, with the Coriolis and centrifugal terms of the turning axes."""
    position_m, velocity_m_s = states
    apparent = ground_velocity_m_s(2 * velocity_m_s + ground_velocity_m_s(position_m))
    return gravity_m_s2(position_m) - apparent


def misfit_m(states: Motions, step_s: Floats, with_gravity: bool = True) -> Floats:
    """For each step, how far its two velocities miss the position at its end."""
    (position_m, velocity_m_s), step_s = states, step_s[:, None]
    expected_m = (velocity_m_s[:-1] + velocity_m_s[1:]) / 2 * step_s
    if with_gravity:
        expected_m -= np.diff(acceleration_m_s2(states), axis=0) * step_s**2 / 12
    return np.asarray(np.linalg.norm(np.diff(position_m, axis=0) - expected_m, axis=1))


def falling_between(before: Motions, after: Motions, step_s: Floats, since_s: Floats) -> Floats:
    """Positions on Hermite's quintic, which also has gravity's acceleration at both ends."""
    step_s = step_s[:, None]
    part = since_s[:, None] / np.maximum(step_s, 1e-9)

    def share(end: Motions, toward_s: Floats, x: Floats) -> Floats:
        """One end's terms, at `x` of the way to the other."""
        position = end.position_m * (1 + 3 * x + 6 * x**2)
        velocity = end.velocity_m_s * toward_s * x * (1 + 3 * x)
        acceleration = acceleration_m_s2(end) * (toward_s * x) ** 2 / 2
        return np.asarray((position + velocity + acceleration) * (1 - x) ** 3)

    return share(before, step_s, part) + share(after, -step_s, 1 - part)


def burn_m_s(before: Motions, after: Motions, step_s: Floats) -> Floats:
    """The change of velocity that gravity does not explain, by Simpson's rule."""
    middle_m = falling_between(before, after, step_s, step_s / 2)
    first, middle, last = (
        acceleration_m_s2(Motions(position_m, 0 * position_m))
        for position_m in (before.position_m, middle_m, after.position_m)
    )
    coriolis_m_s = 2 * ground_velocity_m_s(after.position_m - before.position_m)
    expected_m_s = (first + 4 * middle + last) / 6 * step_s[:, None] - coriolis_m_s
    change_m_s = after.velocity_m_s - before.velocity_m_s
    return np.asarray(np.linalg.norm(change_m_s - expected_m_s, axis=1))
