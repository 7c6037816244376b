"""Take a plan's scenario to another period of validity, or to newer orbit data."""

from dataclasses import replace

import numpy as np

from rrm_core.model.errors import InputError
from rrm_core.model.scenario import Scenario, Users
from rrm_core.model.schedule import Plan
from rrm_core.model.sky import Orbit, Validity
from rrm_core.model.validation import validate_sky
from rrm_core.numeric.arrays import Ints, rank_within
from rrm_core.physics.atmosphere import with_median_loss
from rrm_core.physics.geometry import ground_point, look
from rrm_core.physics.lattice import build_lattice
from rrm_core.physics.orbits.track import with_track


def moved_on(scenario: Scenario, validity: Validity | None, orbit: Orbit | None) -> Scenario:
    if validity is None and orbit is None:
        return scenario
    before = scenario.satellite.orbit
    if orbit and before and orbit.position_error_m is None:
        orbit = replace(orbit, position_error_m=before.position_error_m)
    satellite = replace(scenario.satellite, orbit=orbit or before, track=None)
    later = replace(scenario, satellite=satellite, validity=validity or scenario.validity)
    try:
        validate_sky(later)
        return with_track(later)
    except InputError as error:
        raise type(error)(error.field.removeprefix("satellite."), error.message) from None


def carried_along(old: Plan, scenario: Scenario) -> tuple[Plan | None, float]:
    """The plan with each beam moved as its users are, and the furthest drift in beamwidths.

    Its SNIRs are stale. It is None where a fresh plan is the better start.
    """
    schedule, lattice = old.schedule, build_lattice(scenario.payload)
    beams, grants = schedule.beams, schedule.grants
    if len(grants.user) == 0:
        return None, 0.0
    u, v = lattice.u[beams.beam_index], lattice.v[beams.beam_index]
    # Each beam follows the user that has most of its time; a logon beam, the ground under it.
    places = np.array([*ground_point(old.scenario.satellite, u, v), np.zeros(len(u))])
    order = np.argsort(-schedule.grant_time(old.scenario), kind="stable")
    beam, first = np.unique(schedule.grant_beam[order], return_index=True)
    users = old.users.take(grants.user[order[first]])
    places[:, beam] = users.latitude_deg, users.longitude_deg, users.altitude_m
    places = np.where(np.isnan(places), places[:, beam[:1]], places)
    was, now = (look(each.satellite, *places) for each in (old.scenario, scenario))
    drift = float(np.hypot(*lattice.antenna.in_beamwidths(now.u - was.u, now.v - was.v)).max())
    if drift > 1:  # every user has left its beam, and their pattern has changed too much
        return None, drift
    # A beam steps when its user's nearest beam does, so drifts of less than a step still add up.
    before, after = lattice.nearest(was.u, was.v), lattice.nearest(now.u, now.v)
    u, v = u + lattice.u[after] - lattice.u[before], v + lattice.v[after] - lattice.v[before]
    index = lattice.nearest(u, v)
    for neighbour in lattice.adjacent[index].T:
        again = rank_within(beams.interference_group * len(lattice) + index) > 0
        index = np.where(again & (neighbour >= 0), neighbour, index)
    if rank_within(beams.interference_group * len(lattice) + index).any():
        return None, drift
    moved = replace(schedule, beams=replace(beams, beam_index=index))
    return replace(old, schedule=moved), drift


def with_losses_kept(old: Plan, scenario: Scenario, users: Users, previous_row: Ints) -> Users:
    """Only a user whose path has changed is looked up again, so other updates need no maps."""
    rows, stale = np.flatnonzero(previous_row >= 0), previous_row < 0
    before, loss_db = old.users.take(previous_row[rows]), np.zeros(len(users))
    for name in ("latitude_deg", "longitude_deg", "altitude_m", "position_error_m"):
        stale[rows] |= getattr(before, name) != getattr(users, name)[rows]
    stale |= scenario.satellite != old.scenario.satellite
    loss_db[rows] = before.atmospheric_loss_db
    return with_median_loss(scenario, replace(users, atmospheric_loss_db=loss_db), stale)
