"""A plan's track: the Earth-fixed states that it records, and how far off they can be."""

import math
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from rrm_core.model.errors import InputError
from rrm_core.model.scenario import Satellite, Scenario
from rrm_core.model.sky import Orbit, State, Validity, utc_text
from rrm_core.model.sky_validation import ALTITUDE_M
from rrm_core.numeric.arrays import Floats
from rrm_core.physics.geometry import geodetic
from rrm_core.physics.orbits.ephemeris import Ephemeris
from rrm_core.physics.orbits.frames import Motions
from rrm_core.physics.orbits.mean_elements import elements_field, propagate

# States so far apart give a low orbit to within `_NEGLIGIBLE_M` between them.
_RECORDED_STEP_S = 60.0
_NEGLIGIBLE_M = 2.0
_SAMPLES = 8  # in each step, at which the track's error is taken


def with_track(scenario: Scenario) -> Scenario:
    """With the states that span its validity recorded, and the sub-satellite point at its start."""
    satellite, validity = scenario.satellite, scenario.validity
    if satellite.orbit is None or validity is None:
        return replace(scenario, satellite=replace(satellite, track=None, track_error_m=None))
    track, error_m = track_of(satellite.orbit, validity)
    latitude_deg, longitude_deg, altitude_m = geodetic(np.array(track[0].position_m))
    satellite = replace(
        satellite,
        latitude_deg=latitude_deg,
        longitude_deg=longitude_deg,
        altitude_m=altitude_m,
        track=track,
        track_error_m=error_m or None,
    )
    return replace(scenario, satellite=satellite)


def satellite_at(satellite: Satellite, time: datetime) -> Satellite:
    """From the recorded track while that lasts, and otherwise from the orbit."""
    track = satellite.track
    if track is None or satellite.orbit is None:
        return satellite
    if track[0].time <= time <= track[-1].time:
        position_m, velocity_m_s = interpolate(track, time, np.zeros(1))
        return replace(satellite, track=_states([time], Motions(position_m.T, velocity_m_s.T)))
    return replace(satellite, track=track_of(satellite.orbit, Validity(start_time=time), "time")[0])


def track_of(
    orbit: Orbit, period: Validity, field: str = "validity"
) -> tuple[tuple[State, ...], float]:
    """The states for a period, and the error in metres that links must then allow for."""
    start, end = period.start_time, period.end_time
    steps_s = np.arange(_RECORDED_STEP_S, period.duration_s - 1, _RECORDED_STEP_S)
    between = [start + timedelta(seconds=step_s) for step_s in steps_s.tolist()]
    times = [start, *between, end] if end > start else [start]
    if orbit.states is None:
        found, error_m = propagate(orbit, times)
        track = _states(times, found)
    else:
        track, error_m = _from_states(orbit, times, field)
    _require_in_orbit(orbit, track)
    error_m = math.ceil(error_m) if error_m > _NEGLIGIBLE_M else 0
    return track, error_m + orbit.frame_error_m + (orbit.position_error_m or 0)


def _from_states(
    orbit: Orbit, times: list[datetime], field: str
) -> tuple[tuple[State, ...], float]:
    ephemeris = Ephemeris(orbit, times[0])
    after_s = np.array([(time - times[0]).total_seconds() for time in times])
    ephemeris.require(after_s[-1], field)
    samples_s = _samples_s(after_s, ephemeris.times_s)

    def by(method: str) -> tuple[tuple[State, ...], float]:
        track = _states(times, ephemeris.at(after_s, method))
        position_m = interpolate(track, times[0], samples_s)[0].T
        return track, float(ephemeris.error_m(samples_s, position_m).max())

    # Lagrange's polynomial leaves the velocities unused, which can cost hundreds of metres.
    found = (by(method) for method in dict.fromkeys((orbit.interpolation, "hermite")))
    return min(found, key=lambda each: max(each[1], _NEGLIGIBLE_M))


def _samples_s(track_s: Floats, given_s: Floats) -> Floats:
    """Times all along the track, and on both sides of each given state, which may be a joint."""
    sides_s = np.append(given_s, given_s - 1e-6).clip(0, track_s[-1])
    knots_s = np.unique(np.append(track_s, sides_s))
    within_s = np.linspace(knots_s[:-1], knots_s[1:], _SAMPLES, endpoint=False)
    return np.append(within_s, knots_s[-1])


def _require_in_orbit(orbit: Orbit, track: tuple[State, ...]) -> None:
    field, (lowest_m, highest_m) = "satellite.orbit.states", ALTITUDE_M
    for state in track:
        altitude_m = geodetic(np.array(state.position_m))[2]
        if not lowest_m <= altitude_m <= highest_m:
            cause = "it has decayed, or nearly" if altitude_m < lowest_m else "that is no orbit"
            raise InputError(
                field if orbit.states else elements_field(orbit),
                f"the satellite would be {altitude_m / 1e3:,.0f} km high at "
                f"{utc_text(state.time)}: {cause}",
            )


def _states(times: list[datetime], found: Motions) -> tuple[State, ...]:
    rows = zip(times, found.position_m.tolist(), found.velocity_m_s.tolist(), strict=True)
    return tuple(
        State(time=time, position_m=tuple(position), velocity_m_s=tuple(velocity))
        for time, position, velocity in rows
    )


def interpolate(states: tuple[State, ...], start: datetime, after_s: Floats) -> Floats:
    """Positions and velocities, (2, 3, times), on Hermite's cubic between each two states."""
    known = np.array([(s.position_m, s.velocity_m_s) for s in states], float).transpose(1, 2, 0)
    if len(states) == 1:
        return known.repeat(len(after_s), axis=2)
    known_s = np.array([(state.time - start).total_seconds() for state in states])
    row = np.clip(np.searchsorted(known_s, after_s, side="right") - 1, 0, len(states) - 2)
    step_s, since_s = np.diff(known_s)[row], after_s - known_s[row]
    (position, velocity), (next_position, next_velocity) = known[..., row], known[..., row + 1]
    mean_velocity = (next_position - position) / step_s
    square = (3 * mean_velocity - 2 * velocity - next_velocity) / step_s
    cube = (velocity + next_velocity - 2 * mean_velocity) / step_s**2
    return np.array(
        [
            position + since_s * (velocity + since_s * (square + since_s * cube)),
            velocity + since_s * (2 * square + 3 * since_s * cube),
        ]
    )
