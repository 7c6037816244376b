"""What a plan's protection against errors costs, and warnings about its orbit and its limits."""

import numpy as np

from rrm_core.model.scenario import Scenario
from rrm_core.model.schedule import Plan, Reason, Schedule
from rrm_core.numeric.arrays import Floats, from_db
from rrm_core.physics.modcods import build_ladder
from rrm_core.physics.orbits.ephemeris import Ephemeris
from rrm_core.physics.orbits.mean_elements import elements_epoch, elements_field
from rrm_core.physics.orbits.time_scales import DAY_S

# An element set is about a kilometre off at its epoch, and up to a few more each day.
_OLD_ELEMENTS_DAYS = 7.0
_NOTABLE_COST = 0.3
_NOTABLE_ERROR_BEAMWIDTHS = 0.02


def protection_cost(
    scenario: Scenario, schedule: Schedule, snir_db: Floats, worst_snir_db: Floats
) -> float:
    """The part that the worst case takes of what the same beams and time could carry."""
    ladder, time = build_ladder(scenario), schedule.grant_time(scenario)
    nominal, worst = (
        float((time * ladder.best_efficiency(from_db(level_db + 1e-6))).sum())
        for level_db in (snir_db, worst_snir_db)
    )
    return max(1 - worst / nominal, 0.0) if nominal else 0.0


def sky_warnings(plan: Plan) -> list[str]:
    checks = _old_elements, _inertial_states, _uncertain_track, _flux, _costly
    return [text for check in checks if (text := check(plan))]


def _old_elements(plan: Plan) -> str | None:
    orbit, validity = plan.scenario.satellite.orbit, plan.scenario.validity
    if orbit is None or orbit.states is not None or validity is None:
        return None
    epoch, ends = elements_epoch(orbit), (validity.start_time, validity.end_time)
    ages = ((time - epoch).total_seconds() / DAY_S for time in ends)
    if abs(age_days := max(ages, key=abs)) <= _OLD_ELEMENTS_DAYS:
        return None
    return (
        f"The elements in {elements_field(orbit)} are {abs(age_days):,.0f} days "
        f"{'old' if age_days > 0 else 'ahead'} at the plan's time, so the satellite may be many "
        "kilometres from where they put it. Use a set nearer to that time."
    )


def _inertial_states(plan: Plan) -> str | None:
    orbit = plan.scenario.satellite.orbit
    if (
        orbit is None
        or not orbit.states
        or not Ephemeris(orbit, orbit.states[0].time).looks_inertial
    ):
        return None
    return (
        "The states in satellite.orbit move as they would in inertial axes, but are taken as "
        "Earth-fixed. If they are inertial, every beam is misplaced: import them as an OEM file "
        "that names their frame."
    )


def _uncertain_track(plan: Plan) -> str | None:
    satellite = plan.scenario.satellite
    if satellite.orbit is None or satellite.track_error_m is None:
        return None
    own_m = satellite.track_error_m - satellite.orbit.position_error_m
    beam_m = plan.scenario.payload.array.beamwidth * satellite.altitude_m
    if own_m <= _NOTABLE_ERROR_BEAMWIDTHS * beam_m:
        return None
    advice = "Give states that are closer together, or a higher interpolation_degree."
    if satellite.orbit.states is None:
        advice = "Give satellite.orbit.ut1_utc_s."
    return f"The orbit may be {own_m:,.0f} m off as it is read, which the links pay for. {advice}"


def _flux(plan: Plan) -> str | None:
    count = int((plan.reason == Reason.FLUX_LIMIT).sum())
    return f"{count:,} user(s) are left out to keep the flux limits." if count else None


def _costly(plan: Plan) -> str | None:
    grants, validity = plan.schedule.grants, plan.scenario.validity
    lost = int((plan.reason == Reason.LINK_DOES_NOT_CLOSE).sum())
    if grants.worst_snir_db is None:
        return None
    cost = protection_cost(plan.scenario, plan.schedule, grants.snir_db, grants.worst_snir_db)
    if cost <= _NOTABLE_COST and lost <= np.count_nonzero(plan.rate_bps):
        return None
    moving = plan.scenario.satellite.orbit and validity and validity.duration_s
    return (
        "Errors and motion move users across much of a beam, which costs many links or much of "
        "their rate. " + ("Shorten validity.duration_s." if moving else "Check the stated errors.")
    )
