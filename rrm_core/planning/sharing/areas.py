"""Which beams and users are near each other."""

import numpy as np

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.numeric.grid import any_within, build_grid
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import LOOP


def in_areas(scene: Scene, users: Ints, u: Floats, v: Floats) -> Bools:
    """Which directions are in these users' areas."""
    grid = build_grid(*scene.in_beamwidths(scene.u[users], scene.v[users]), 0.5)
    return any_within(grid, *scene.in_beamwidths(u, v), LOOP.area_beamwidths)


def beams_around(scene: Scene, users: Ints, beams: Beams) -> Bools:
    index = beams.beam_index
    return in_areas(scene, users, scene.lattice.u[index], scene.lattice.v[index])


def users_under(scene: Scene, beams: Beams) -> Bools:
    """The users within a lattice step or so of these beams' centres."""
    index = beams.beam_index
    grid = build_grid(*scene.in_beamwidths(scene.lattice.u[index], scene.lattice.v[index]), 0.25)
    return np.asarray(any_within(grid, *scene.in_beamwidths(scene.u, scene.v), 0.2))
