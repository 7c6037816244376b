"""Refuse an orbit, a period or flux limits that contradict themselves."""

import math
import unicodedata
from datetime import datetime
from itertools import pairwise
from typing import Any

from rrm_core.model.errors import InputError, LimitError
from rrm_core.model.scenario import Scenario
from rrm_core.model.sky import Limits, MeanElements, Orbit, State

MAX_STATES = 20_000
MAX_MASK_POINTS = 100
MAX_PROTECTED_SITES = 500
ALTITUDE_M = (160e3, 500e6)
# Segments that are no further apart than this meet, and a plan may run from one into the next.
JOINT_S = 1.0
ORBIT_RADIUS_M = (6.5e6, 5.1e8)
FASTEST_M_S = 50e3
# A step between two states may differ by this part from what their velocities give. An eighth of an
# orbit differs by 5%; kilometres for metres, or inertial velocities from MEO up, by far more.
_STEP_TOLERANCE, _STEP_TOLERANCE_M_S = 0.06, 2.0
_TLE_COLUMNS = 69


def check_sky(scenario: Scenario) -> None:
    satellite, validity = scenario.satellite, scenario.validity
    if validity is not None:
        check_time("validity.start_time", validity.start_time)
    if satellite.orbit is not None and validity is None:
        raise InputError("validity", "is required with an orbit; give its start_time")
    if satellite.track is not None:
        _check_states("satellite.track", satellite.track)
        _check_track(satellite.track, satellite.track_error_m or 0.0)
    if scenario.limits is not None:
        _check_limits(scenario.limits)
    if scenario.link.atmosphere != "none" and not 1e9 <= scenario.payload.frequency_hz <= 55e9:
        raise InputError("link.atmosphere", "the ITU-R models hold from 1 to 55 GHz only")


def check_time(field: str, time: datetime) -> None:
    if time.tzinfo is None:
        raise InputError(field, "must have a time zone, such as Z for UTC")
    if not 1970 < time.year < 9999:
        raise InputError(field, "must be in the years 1971 to 9998")


def step_tolerance_m(moved_m: Any, step_s: Any) -> Any:
    """How far the mean of two states' velocities may miss the second's position."""
    return _STEP_TOLERANCE * moved_m + _STEP_TOLERANCE_M_S * step_s + 2


def check_orbit(orbit: Orbit) -> None:
    """Its form. Whether it holds at a plan's time is found when its track is made."""
    if sum(given is not None for given in (orbit.tle, orbit.states, orbit.omm)) != 1:
        raise InputError("satellite.orbit", "give either tle or states or omm")
    if orbit.states is not None:
        _check_states("satellite.orbit.states", orbit.states)
        if orbit.ut1_utc_s is not None:
            raise InputError("satellite.orbit.ut1_utc_s", "has no effect on Earth-fixed states")
    if orbit.tle is not None:
        _check_tle(orbit.tle)
    if orbit.omm is not None:
        _check_epoch(orbit.omm)


def _check_epoch(omm: MeanElements) -> None:
    field = "satellite.orbit.omm.EPOCH"
    try:
        epoch = omm.epoch_time
    except (ValueError, OverflowError):
        raise InputError(field, "must be a time in UTC, such as 2030-01-01T12:00:00.5") from None
    check_time(field, epoch)


def _check_tle(lines: tuple[str, ...]) -> None:
    if len(lines) != 2:
        raise InputError("satellite.orbit.tle", "must be two lines, without the satellite's name")
    for row, line in enumerate(text.rstrip() for text in lines):
        field = f"satellite.orbit.tle[{row}]"
        for column, character in enumerate(line, 1):
            if not (character.isascii() and character.isprintable()):
                name = unicodedata.name(character, repr(character)).lower()
                raise InputError(field, f"has a {name} in column {column}; it must be plain ASCII")
        if len(line) != _TLE_COLUMNS or not line.startswith(f"{row + 1} "):
            raise InputError(
                field,
                f"must be {_TLE_COLUMNS} characters that start with '{row + 1} ', and is "
                f"{len(line)} that start with {line[:2]!r}",
            )
        total = sum(int(c) if c.isdigit() else c == "-" for c in line[:-1]) % 10
        if line[-1] != str(total):
            raise InputError(
                field, f"has a bad checksum: it ends in {line[-1]!r} and its digits give {total}"
            )
    if lines[0][2:7] != lines[1][2:7]:
        raise InputError("satellite.orbit.tle", "its lines are of two different satellites")


def _check_states(path: str, states: tuple[State, ...]) -> None:
    if not 1 <= len(states) <= MAX_STATES:
        raise LimitError(path, f"must hold from 1 to {MAX_STATES:,} states")
    for row, state in enumerate(states):
        check_time(f"{path}[{row}].time", state.time)
        low, high = ORBIT_RADIUS_M
        if len(state.position_m) != 3 or not low <= math.hypot(*state.position_m) <= high:
            raise InputError(
                f"{path}[{row}].position_m",
                f"must be x, y and z in metres, {low:g} to {high:g} m from the Earth's centre",
            )
        if len(state.velocity_m_s) != 3 or not math.hypot(*state.velocity_m_s) <= FASTEST_M_S:
            raise InputError(
                f"{path}[{row}].velocity_m_s",
                f"must be x, y and z in metres a second, and at most {FASTEST_M_S:g} in all",
            )
    for row, (before, after) in enumerate(pairwise(states), 1):
        if after.time < before.time or (after.time == before.time and not after.new_segment):
            raise InputError(
                f"{path}[{row}].time",
                "must be later than the state before it, or as late with new_segment",
            )


def _check_track(track: tuple[State, ...], error_m: float) -> None:
    for row, (before, after) in enumerate(pairwise(track), 1):
        step_s = (after.time - before.time).total_seconds()
        moved = [b - a for a, b in zip(before.position_m, after.position_m, strict=True)]
        speeds = zip(before.velocity_m_s, after.velocity_m_s, strict=True)
        off_m = math.dist(moved, [(a + b) / 2 * step_s for a, b in speeds])
        if after.new_segment or off_m > step_tolerance_m(math.hypot(*moved), step_s) + 2 * error_m:
            raise InputError(
                f"satellite.track[{row}].velocity_m_s",
                f"misses this position by {off_m:,.0f} m from the state before, or starts a "
                "segment; leave the track as the planner wrote it",
            )


def _check_limits(limits: Limits) -> None:
    for name, most in (("pfd_mask", MAX_MASK_POINTS), ("protected_sites", MAX_PROTECTED_SITES)):
        if len(getattr(limits, name)) > most:
            raise LimitError(f"limits.{name}", f"holds more than the limit of {most}")
    for row, (before, after) in enumerate(pairwise(limits.pfd_mask), 1):
        if after.elevation_deg <= before.elevation_deg:
            raise InputError(
                f"limits.pfd_mask[{row}].elevation_deg", "must be above that of the point before"
            )
