"""Warnings for a satellite that sees few of its users, with what would bring them into view."""

import math
from dataclasses import replace

import numpy as np

from rrm_core.model.scenario import Scenario, Users
from rrm_core.model.schedule import Plan, Reason
from rrm_core.numeric.arrays import Bools, Floats
from rrm_core.physics.geometry import POLAR_RADIUS_M, earth_radius_uv, look

# Longitudes are tried this many to a degree. More would suit only a scan narrower than a beam.
_STEPS_PER_DEG = 10
# Another longitude is named if it gains this part of the unseen users. Less names idle moves.
_WORTH_MOVING = 0.1


def view_warnings(plan: Plan) -> list[str]:
    unseen = np.isin(plan.reason, (Reason.BELOW_MIN_ELEVATION, Reason.OUTSIDE_SCAN))
    causes = [text for text in (_swapped_axes(plan, unseen), _narrow_scan(plan)) if text]
    count, total = int(unseen.sum()), len(unseen)
    if 2 * count <= total:
        return causes
    longitude_deg = _best_longitude_deg(plan.scenario, plan.users)
    seen = int(_in_view(_over(plan.scenario, longitude_deg), plan.users).sum())
    helps = seen - (total - count) >= _WORTH_MOVING * count
    if causes and not helps:
        return causes
    satellite = plan.scenario.satellite
    text = f"{count:,} of {total:,} users are out of the satellite's view. "
    if satellite.orbit is not None:
        text += (
            f"Its orbit starts this plan over latitude {satellite.latitude_deg:.1f}, longitude "
            f"{satellite.longitude_deg:.1f}"
            + (f"; over longitude {longitude_deg:g} it would see {seen:,}" if helps else "")
            + ". Check satellite.orbit and validity.start_time."
        )
    elif helps:
        # The console reads the longitude from these words.
        text += f"With satellite.longitude_deg at {longitude_deg:g} it would see {seen:,}."
    else:
        text += (
            "No other longitude would see many more. Check their positions, the satellite's "
            "latitude and altitude, link.min_elevation_deg and payload.max_scan_deg."
        )
    return [text, *causes]


def _in_view(scenario: Scenario, users: Users) -> Bools:
    seen = look(scenario.satellite, users.latitude_deg, users.longitude_deg, users.altitude_m)
    doubt_deg = np.degrees(users.position_error_m * (1 / seen.range_m + 1 / POLAR_RADIUS_M))
    return np.asarray(
        (seen.elevation_deg - doubt_deg >= scenario.link.min_elevation_deg)
        & (np.hypot(seen.u, seen.v) <= scenario.payload.scan_radius)
    )


def _over(scenario: Scenario, longitude_deg: float) -> Scenario:
    """With the satellite at rest there, at its own latitude and height."""
    satellite = replace(scenario.satellite, longitude_deg=longitude_deg, orbit=None, track=None)
    return replace(scenario, satellite=satellite)


def _reach_deg(scenario: Scenario, latitude_deg: Floats) -> Floats:
    """How far east or west of the satellite the ground is in view; -1 where it never is."""
    over_greenwich, reach_deg = _over(scenario, 0.0), np.zeros(len(latitude_deg))
    ever = _in_view(over_greenwich, Users.at(latitude_deg, reach_deg))
    for step_deg in 180 / 2 ** np.arange(1, 15):
        reach_deg += step_deg * _in_view(
            over_greenwich, Users.at(latitude_deg, reach_deg + step_deg)
        )
    return np.where(ever, reach_deg, -1.0)


def _best_longitude_deg(scenario: Scenario, users: Users) -> float:
    """The middle of the widest arc that sees the most users, in whole degrees if that will do."""
    turn = 360 * _STEPS_PER_DEG
    parallel = np.rint((users.latitude_deg + 90) * _STEPS_PER_DEG).astype(np.int64)
    reach_deg = _reach_deg(scenario, np.linspace(-90, 90, turn // 2 + 1))[parallel]
    # Each user is seen from one arc of longitudes. Laid over two turns, no arc wraps round.
    west = np.ceil((users.longitude_deg - reach_deg) * _STEPS_PER_DEG).astype(np.int64)
    east = np.floor((users.longitude_deg + reach_deg) * _STEPS_PER_DEG).astype(np.int64)
    first, length = west % turn, (east + 1 - west).clip(0, turn)
    edges = np.bincount(first, minlength=2 * turn) - np.bincount(first + length, minlength=2 * turn)
    seen = edges.cumsum().reshape(2, turn).sum(axis=0)
    worse = np.flatnonzero(seen < seen.max())
    if len(worse) == 0:
        return 0.0
    width = np.diff(worse, append=worse[0] + turn)
    middle = int(worse[width.argmax()] + width.max() // 2)
    whole = round(middle / _STEPS_PER_DEG) * _STEPS_PER_DEG
    best = whole if seen[whole % turn] == seen.max() else middle
    return ((best + turn // 2) % turn - turn // 2) / _STEPS_PER_DEG


def _swapped_axes(plan: Plan, unseen: Bools) -> str | None:
    latitude_deg, count = (plan.users.longitude_deg + 180) % 360 - 180, int(unseen.sum())
    swapped = replace(plan.users, latitude_deg=latitude_deg, longitude_deg=plan.users.latitude_deg)
    possible = unseen & (np.abs(latitude_deg) <= 90)
    gained = int(_in_view(plan.scenario, swapped.take(possible)).sum())
    # A swap would move every user, so it must bring in more than are in view as they are.
    if 2 * gained <= count or gained <= len(unseen) - count:
        return None
    return (
        f"Latitude and longitude may be swapped: swapping them would bring {gained:,} of "
        f"the {count:,} unseen users into view."
    )


def _narrow_scan(plan: Plan) -> str | None:
    outside = int((plan.reason == Reason.OUTSIDE_SCAN).sum())
    if 2 * outside <= (plan.reason != Reason.BELOW_MIN_ELEVATION).sum():
        return None
    earth_deg = math.degrees(math.asin(earth_radius_uv(plan.scenario.satellite)))
    return (
        f"{outside:,} users are above the horizon but beyond payload.max_scan_deg. The Earth's "
        f"limb is {earth_deg:.1f}° off the array's axis."
    )
