"""Give each user a first carrier, of those that it can receive.

Where traffic is dense, neighbours are dealt over the carriers, so that each carrier's beams can lie
further apart. Where beams are scarce they stay together, so that one beam reaches them all.
"""

from dataclasses import replace

import numpy as np

from rrm_core.model.scenario import pooled_weights
from rrm_core.numeric.arrays import Floats, Ints, sum_by
from rrm_core.physics.scene import Scene, locate, receivable
from rrm_core.planning.parameters import START
from rrm_core.planning.sharing.start.density import beams_per_user

_SQUARE_BEAMWIDTHS = 0.5  # loads are summed over three by three of these


def tuned(scene: Scene, wanted: Ints, kept: Ints | None = None) -> Scene:
    """The scene with the wanted users' carriers chosen, but for those that have one in `kept`."""
    payload, order = scene.scenario.payload, np.arange(scene.scenario.payload.carrier_count)
    if len(order) == 1 or len(wanted) == 0:
        return scene
    allowed = receivable(payload, scene.users)[wanted]
    if kept is not None:
        keeps = allowed & (order == kept[wanted, None])
        allowed = np.where(keeps.any(axis=1)[:, None], keeps, allowed)
    # Carriers are taken up in this order: other frequencies first.
    is_second = (payload.cross_polar >= 0) & (payload.cross_polar < order)
    rank = np.argsort(np.argsort(is_second, kind="stable"))
    is_isolated = payload.cross_polar_isolation_db >= START.useful_isolation_db
    useful = len(order) if is_isolated else int((~is_second).sum())
    x, y = scene.in_beamwidths(scene.u[wanted], scene.v[wanted])
    column, row = (((a - a.min()) / _SQUARE_BEAMWIDTHS).astype(np.int64) + 1 for a in (x, y))
    across, squares = int(column.max()) + 2, int((row.max() + 2) * (column.max() + 2))
    square = row * across + column
    load = sum_by(square, _beams_in_a_frame(scene, wanted, useful), squares)
    around = sum(load[square + i * across + j] for i in (-1, 0, 1) for j in (-1, 0, 1))
    # With few beams in all, one more to reach the same area is dear.
    step = START.beams_for_a_carrier + 1 / payload.beam_limit
    count = np.clip(np.ceil(around / (3 * _SQUARE_BEAMWIDTHS) ** 2 / step), 1, useful)
    preferred = allowed & (rank < count[:, None])
    choices = np.where(preferred.any(axis=1)[:, None], preferred, allowed)
    # Close neighbours come one after another, and take their choices in turn.
    turn = np.argsort(np.lexsort((x, np.floor(y / START.cell_beamwidths), square)))
    carrier, chosen = np.full(len(scene.u), -1), turn % choices.sum(axis=1)
    carrier[wanted] = (choices.cumsum(axis=1) > chosen[:, None]).argmax(axis=1)
    return locate(scene.scenario, scene.users, carrier)


def _beams_in_a_frame(scene: Scene, wanted: Ints, carriers: int) -> Floats:
    """By user. Several carriers are like one with so many times the frames, and less in each."""
    scenario = scene.scenario
    payload, frames = scenario.payload, scenario.superframe.frames
    beams = max(payload.beam_limit // carriers, 1)
    part = replace(payload, rf_power_w=payload.rf_power_w / carriers, max_active_beams=beams)
    superframe = replace(scenario.superframe, frames=frames * carriers)
    stacked = replace(scene, scenario=replace(scenario, superframe=superframe, payload=part))
    weight = pooled_weights(scenario, scene.users)[wanted]
    mass = np.minimum(beams_per_user(stacked, wanted, weight) / frames, 1)
    return np.asarray(mass * min(1, payload.beam_limit / mass.sum()))
