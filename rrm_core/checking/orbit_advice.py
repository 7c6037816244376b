"""Warnings about an orbit that can be planned for, but probably misplaces the satellite."""

from rrm_core.model.scenario import Scenario
from rrm_core.model.sky import Orbit, Validity
from rrm_core.physics.orbits.ephemeris import Ephemeris
from rrm_core.physics.orbits.mean_elements import elements_epoch, elements_field
from rrm_core.physics.orbits.time_scales import DAY_S

# An element set is about a kilometre off at its epoch, and up to a few more each day.
_OLD_ELEMENTS_DAYS = 7.0
_NOTABLE_ERROR_BEAMWIDTHS = 0.02


def orbit_warnings(orbit: Orbit, validity: Validity | None) -> list[str]:
    if orbit.states is not None:
        return _wrong_axes(Ephemeris(orbit, orbit.states[0].time))
    return _old_elements(orbit, validity) if validity else []


def track_warnings(scenario: Scenario) -> list[str]:
    """For a scenario whose track has been made."""
    satellite, orbit = scenario.satellite, scenario.satellite.orbit
    if orbit is None:
        return []
    warnings = orbit_warnings(orbit, scenario.validity)
    found_m = (satellite.track_error_m or 0) - (orbit.position_error_m or 0)
    beam_m = scenario.payload.array.beamwidth * satellite.altitude_m
    if found_m > _NOTABLE_ERROR_BEAMWIDTHS * beam_m:
        cause = "Its states are far apart for their interpolation_degree, or jump at a joint."
        if orbit.states is None or 2 * orbit.frame_error_m > found_m:
            cause = "Unless ut1_utc_s is given, most of that is the Earth's unknown angle."
        warnings.append(f"The orbit may be {found_m:,.0f} m off, which the links pay for. {cause}")
    return warnings


def _old_elements(orbit: Orbit, validity: Validity) -> list[str]:
    epoch, ends = elements_epoch(orbit), (validity.start_time, validity.end_time)
    age_days = max(((time - epoch).total_seconds() / DAY_S for time in ends), key=abs)
    if abs(age_days) <= _OLD_ELEMENTS_DAYS:
        return []
    return [
        f"The elements in {elements_field(orbit)} are {abs(age_days):,.0f} days "
        f"{'old' if age_days > 0 else 'ahead'} at the plan's time, so the satellite may be many "
        "kilometres from where they put it. Use a set nearer to that time."
    ]


def _wrong_axes(ephemeris: Ephemeris) -> list[str]:
    if not ephemeris.defies_gravity:
        return []
    return [
        "The states in satellite.orbit do not move as gravity has them in Earth-fixed axes, so "
        "every beam may be misplaced. A request's states must not be inertial, and an OEM's "
        "REF_FRAME must be the one that its numbers are in."
    ]
