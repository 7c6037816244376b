"""The layout that the search starts from: groups of users, framed by H-RRM and steered by QVD."""

import numpy as np

from rrm_core.model.scenario import Options
from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Floats, Ints, rank_within
from rrm_core.physics.scene import Scene
from rrm_core.planning.paper.bands import by_carrier
from rrm_core.planning.paper.frame_assignment import assign_frames
from rrm_core.planning.paper.steering import steer
from rrm_core.planning.sharing.allocation.allocation import Allocation, empty_allocation
from rrm_core.planning.sharing.allocation.clusters import Clusters
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.start.density import beam_budget, beams_per_user, frame_room
from rrm_core.planning.sharing.start.grouping import group_centres


def first_allocation(clusters: Clusters, options: Options, utility: Utility) -> Allocation:
    allocation = empty_allocation(clusters, clusters.total(utility.weight))
    mass, parts = np.zeros(len(clusters)), []
    for scene, rows in by_carrier(clusters.scene, np.flatnonzero(clusters.size), allocation.budget):
        mass[rows] = beams_per_user(scene, rows, allocation.budget[rows])
        parts.append(_first_beams(scene, options, rows, mass[rows]))
    payload, beams = clusters.scene.scenario.payload, parts[0].joined(*parts[1:])
    beams = beams.take(rank_within(beams.frame) < frame_room(clusters.scene)).levelled(payload)
    allocation = allocation.relinked(beams, allocation.links.bids, mass)
    return allocation.allocated(utility)


def _first_beams(scene: Scene, options: Options, wanted: Ints, mass: Floats) -> Beams:
    """`mass` is the part of a beam-frame that each wanted user should have."""
    payload, frames = scene.scenario.payload, scene.scenario.superframe.frames
    u, v = group_centres(scene, wanted, mass, beam_budget(scene, wanted))
    room = frame_room(scene)
    frame = assign_frames(scene.antenna, u, v, frames, room, options.interference_model)
    order = np.argsort(frame, kind="stable")
    frame = frame[order]
    beam_index = steer(scene.lattice, options, u[order], v[order], frame)
    lit = beam_index >= 0
    carrier = np.full(lit.sum(), scene.carrier[wanted[0]])
    return Beams.equal_power(payload, frame[lit], beam_index[lit], carrier)
