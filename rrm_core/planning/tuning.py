"""Give each user a first carrier, of those that it can receive.

Where traffic is dense, neighbours are dealt over the carriers, so that each carrier's beams can lie
further apart. Where beams are scarce they stay together, so that one beam reaches them all.
"""

import math
from dataclasses import replace

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints, sum_by
from rrm_core.numeric.jit import kernel
from rrm_core.physics.scene import Scene, locate, receivable
from rrm_core.planning.parameters import START
from rrm_core.planning.sharing.start.density import beams_per_user

# Loads are kept in squares of this size, in beamwidths, each felt in the eight around it.
_SQUARE_BEAMWIDTHS, _MOST_SQUARES_ACROSS = 0.5, 256


def tuned(scene: Scene, wanted: Ints, kept: Ints | None = None) -> Scene:
    """The scene with the wanted users' carriers chosen, but for those that have one in `kept`."""
    scenario, payload = scene.scenario, scene.scenario.payload
    if payload.carrier_count == 1 or len(wanted) == 0:
        return scene
    weight = scene.users.weight
    allowed, carrier = receivable(payload, scene.users)[wanted], np.full(len(weight), -1)
    held = np.full(len(wanted), -1) if kept is None else kept[wanted]
    keeps = np.flatnonzero((held >= 0) & allowed[np.arange(len(wanted)), held])
    allowed[keeps] = np.arange(payload.carrier_count) == held[keeps, None]
    twin, order = payload.cross_polar, np.arange(payload.carrier_count)
    second = (twin >= 0) & (twin < order)
    is_isolated = payload.cross_polar_isolation_db >= START.useful_isolation_db
    useful = len(order) if is_isolated else int((~second).sum())
    # Carriers are taken up in this order: other frequencies first.
    rank = np.argsort(np.argsort(second, kind="stable"))
    # Several carriers are like one with so many times the frames, and that much less power in each.
    frames = scenario.superframe.frames
    superframe = replace(scenario.superframe, frames=frames * useful)
    beams = max(payload.beam_limit // useful, 1)
    part = replace(payload, rf_power_w=payload.rf_power_w / useful, max_active_beams=beams)
    stacked = replace(scene, scenario=replace(scenario, superframe=superframe, payload=part))
    mass = np.minimum(beams_per_user(stacked, wanted, weight[wanted]), frames)
    mass *= min(1, frames * payload.beam_limit / mass.sum())
    x, y = scene.in_beamwidths(scene.u[wanted], scene.v[wanted])
    size = max(_SQUARE_BEAMWIDTHS, float(max(np.ptp(x), np.ptp(y))) / _MOST_SQUARES_ACROSS)
    column, row = (((a - a.min()) / size).astype(np.int64) + 1 for a in (x, y))
    across, squares = int(column.max()) + 2, int((row.max() + 2) * (column.max() + 2))
    square = row * across + column
    load = sum_by(square, mass, squares)
    around = sum(load[square + i * across + j] for i in (-1, 0, 1) for j in (-1, 0, 1))
    # With few beams in all, one more to reach the same area is dear.
    step = START.beams_for_a_carrier + 1 / payload.beam_limit
    count = np.clip(np.ceil(around / frames / (3 * size) ** 2 / step), 1, useful)
    preferred = allowed & (rank < count[:, None])
    choices = np.where(preferred.any(axis=1)[:, None], preferred, allowed)
    # Those with no choice go first, and close neighbours one after another.
    turn = np.lexsort((x, np.floor(y * 8), square, choices.sum(axis=1) > 1))
    carrier[wanted[turn]] = _deal(choices[turn], square[turn], mass[turn], across, squares)
    return locate(scenario, scene.users, carrier)


@kernel
def _deal(choices: Bools, square: Ints, mass: Floats, across: int, squares: int) -> Ints:
    """Each user in turn takes the carrier with the least load around it."""
    carriers = choices.shape[1]
    felt, chosen = np.zeros((squares, carriers)), np.empty(len(mass), np.int64)
    total = np.zeros(carriers)
    for k in range(len(mass)):
        best, least = 0, np.inf
        for carrier in range(carriers):
            load = felt[square[k], carrier] + 1e-6 * total[carrier]
            best, least = (carrier, load) if choices[k, carrier] and load < least else (best, least)
        chosen[k], total[best] = best, total[best] + mass[k]
        for i in range(-1, 2):
            for j in range(-1, 2):
                felt[square[k] + i * across + j, best] += mass[k] * math.exp(-abs(i) - abs(j))
    return chosen
