"""Which beams and users are near each other."""

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.numeric.grid import any_within, build_grid
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import MAIN_LOBE_BEAMWIDTHS, MOVES


def in_areas(scene: Scene, users: Ints, u: Floats, v: Floats) -> Bools:
    """Which directions are so near these users that a beam there could serve or disturb one."""
    grid = build_grid(*scene.in_beamwidths(scene.u[users], scene.v[users]), 0.5)
    return any_within(grid, *scene.in_beamwidths(u, v), MAIN_LOBE_BEAMWIDTHS)


def users_under(scene: Scene, beams: Beams) -> Bools:
    """The users near these beams' centres."""
    index = beams.beam_index
    grid = build_grid(*scene.in_beamwidths(scene.lattice.u[index], scene.lattice.v[index]), 0.25)
    return any_within(grid, *scene.in_beamwidths(scene.u, scene.v), MOVES.wide_beamwidths)
