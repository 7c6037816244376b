"""Put the frames in an order in which users wait little. Nothing else depends on their order."""

import numpy as np

from rrm_core.model.schedule import Schedule
from rrm_core.numeric.arrays import Ints
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import COVERAGE

_MOST_USERS = 20_000


def spread_frames(schedule: Schedule, scene: Scene, bounded: Ints) -> Ints:
    """The frames in an order that spreads each user's dwells evenly round the cycle.

    It lowers Σ (frames / 2 − distance)² over each user's pairs of dwells, over its number of dwells
    squared, by swapping two frames at a time. That sum is least where the dwells are evenly spaced.
    """
    frames, users = scene.scenario.superframe.frames, len(scene.u)
    user, frame = schedule.grants.user, schedule.beams.frame[schedule.grant_beam]
    dwells, order = np.bincount(user, minlength=users), np.arange(frames)
    several = np.flatnonzero((dwells > 1) & (dwells < frames))[:_MOST_USERS]
    row = np.full(users, -1)
    row[several] = np.arange(len(several))
    lit = np.zeros((len(several) + 1, frames))
    lit[row[user], frame] = 1
    # Whole numbers throughout, so that the sums do not depend on the order of adding them.
    weight = np.where(np.isin(several, bounded), COVERAGE.served_worth, 1)
    weight = np.ceil(1000 * weight / dwells[several] ** 2)
    together = (lit[:-1].T * weight) @ lit[:-1] * (1 - np.eye(frames))
    apart = np.abs((order - order[:, None] + frames // 2) % frames - frames // 2)
    nearness = (frames - 2.0 * apart) ** 2
    for _ in range(2 * frames):
        cost = together @ nearness  # of the frame now at each place, if it were at each other
        own = np.diag(cost)
        change = cost + cost.T - own - own[:, None] + 2 * together * (nearness - frames**2)
        a, b = np.unravel_index(change.argmin(), change.shape)
        if change[a, b] >= 0:
            break
        order[[a, b]], together[[a, b]] = order[[b, a]], together[[b, a]]
        together[:, [a, b]] = together[:, [b, a]]
    return order
