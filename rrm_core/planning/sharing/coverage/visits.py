"""The frames in which to serve each user so that it never waits longer than its bound."""

import numpy as np
from numpy.random import Generator

from rrm_core.checking.revisits import planned_waits
from rrm_core.model.scenario import revisit_frames
from rrm_core.model.schedule import Schedule
from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import COVERAGE
from rrm_core.planning.sharing.allocation.links import NO_BIDS, find_links

_CELLS_AT_A_TIME = 1_000_000  # users × frames


def choose_visits(scene: Scene, schedule: Schedule, bounded: Ints, random: Generator) -> Ints:
    """(2, visits), users and frames: the cheapest that keep the bounds of these served users."""
    if len(bounded) == 0:
        return np.empty((2, 0), np.int64)
    frames, count = scene.scenario.superframe.frames, len(scene.u)
    bound, found = revisit_frames(scene.scenario, scene.users), []
    wait = planned_waits(scene.scenario, schedule, count)
    # Neighbours that need a new beam prefer the same frames, and so can share it.
    unlit = COVERAGE.new_beam_cost * (1 + COVERAGE.frame_preference * random.random(frames))
    for user in np.array_split(bounded, len(bounded) * frames // _CELLS_AT_A_TIME + 1):
        cost = _costs(scene, schedule, user, wait[user] > bound[user], unlit)
        for most in np.unique(bound[user]):
            rows = np.flatnonzero(bound[user] == most)
            row, frame = _cheapest_round(cost[rows], int(most))
            found.append(np.array([user[rows[row]], frame]))
    return np.concatenate(found, axis=1)


def _costs(scene: Scene, schedule: Schedule, user: Ints, late: Bools, unlit: Floats) -> Floats:
    """(users, frames). A visit in a segment that the user can decode costs 1."""
    beams, ladder, row = schedule.beams, scene.ladder, np.full(len(scene.u), -1)
    row[user] = np.arange(len(user))
    cost, more = np.tile(unlit, (len(user) + 1, 1)), np.zeros(len(row), np.int64)
    more[user] = 3 * len(unlit) * late
    links = find_links(scene, beams, NO_BIDS, more, more < 0)
    most_robust_db = np.full(len(beams), np.inf)
    segments = schedule.segments
    np.minimum.at(most_robust_db, segments.beam, ladder.threshold_db[segments.modcod])
    joins = ladder.threshold_db[ladder.rung_modcod[links.rung]] >= most_robust_db[links.beam]
    # A segment made for a weak link wastes more of its beam.
    new_segment = COVERAGE.new_segment_cost * (1 + 1 / (1 + links.snir))
    cost[row[links.cluster], beams.frame[links.beam]] = np.where(joins, 1, new_segment)
    cost[row[schedule.grants.user], beams.frame[schedule.grant_beam]] = COVERAGE.visit_weight
    return cost[:-1]


def _cheapest_round(cost: Floats, most: int) -> Ints:
    """Each row's cheapest frames round the cycle, at most `most` apart, from its cheapest one."""
    (count, frames), start = cost.shape, cost.argmin(axis=1)
    rows = np.arange(count)
    ahead = cost[rows[:, None], (start[:, None] + np.arange(frames + 1)) % frames].T
    total, came_from = np.zeros((frames + 1, count)), np.zeros((frames + 1, count), np.int64)
    for step in range(1, frames + 1):
        first = max(step - most, 0)
        came_from[step] = first + total[first:step].argmin(axis=0)
        total[step] = total[came_from[step], rows] + ahead[step]
    at, found = came_from[frames], []
    while len(rows):
        found.append(np.array([rows, (start[rows] + at) % frames]))
        rows, at = rows[at > 0], came_from[at, rows][at > 0]
    return np.concatenate(found, axis=1)
