"""The median day's loss over whole areas, whose places are too many to look up one by one."""

from dataclasses import replace

import numpy as np

from rrm_core.model.scenario import Scenario, Users
from rrm_core.numeric.arrays import Floats
from rrm_core.physics.atmosphere import with_median_loss
from rrm_core.physics.geometry import look

# The grid starts this fine, and doubles until the places fall in so few cells. A finer one follows
# valleys better, and takes half a millisecond for each node.
_FINEST_DEG, _MOST_CELLS = 0.5, 4000
_CORNERS = np.array([0, 1, 1j, 1 + 1j])


def with_mapped_loss(scenario: Scenario, places: Users) -> Users:
    """Each place on the ground takes the lossiest air at its cell's corners, along its own path."""
    if scenario.link.atmosphere == "none":
        return places
    step_deg, position = _FINEST_DEG, (places.latitude_deg, places.longitude_deg)
    while True:
        south, west = (np.floor(angle_deg / step_deg) for angle_deg in position)
        cells, cell = np.unique(south + 1j * west, return_inverse=True)
        if len(cells) <= _MOST_CELLS:
            break
        step_deg *= 2
    grid, corner = np.unique((cells[:, None] + _CORNERS).ravel() * step_deg, return_inverse=True)
    nodes = Users.at(grid.real.clip(-90, 90), (grid.imag + 180) % 360 - 180)
    zenith_db = with_median_loss(scenario, nodes).atmospheric_loss_db / _air_mass(scenario, nodes)
    loss_db = zenith_db[corner].reshape(-1, 4).max(axis=1)[cell] * _air_mass(scenario, places)
    return replace(places, atmospheric_loss_db=loss_db)


def _air_mass(scenario: Scenario, places: Users) -> Floats:
    """The slant path over the vertical one. The ITU's models are not taken below 1°."""
    seen = look(scenario.satellite, places.latitude_deg, places.longitude_deg, places.altitude_m)
    return np.asarray(1 / np.sin(np.radians(seen.elevation_deg.clip(1, 90))))
