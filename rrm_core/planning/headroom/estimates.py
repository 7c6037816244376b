"""A quick estimate of the headroom at many places. It plans nothing, and promises nothing.

A new terminal gets a beam of its own in every frame that others can spare: its neighbours, whom
that beam would drown, and all users, where the payload has no more beams to light.
"""

from dataclasses import replace

import numpy as np

from rrm_core.checking.consistency import check_consistency
from rrm_core.checking.reasons import screen
from rrm_core.checking.statistics import missed_commitment
from rrm_core.model.scenario import Users
from rrm_core.model.schedule import Plan, Reason
from rrm_core.model.validation import validate_users
from rrm_core.numeric.arrays import Floats, Ints, sum_by
from rrm_core.physics.backoff import most_power_w
from rrm_core.physics.end_to_end import end_to_end_snir
from rrm_core.physics.scene import Scene, locate
from rrm_core.planning.headroom.limits import sold_part, user_time
from rrm_core.planning.parameters import PROMISES
from rrm_core.planning.sharing.areas import in_areas
from rrm_core.planning.sharing.start.density import cells_under

_UNSEEN = Reason.BELOW_MIN_ELEVATION, Reason.OUTSIDE_SCAN


def estimate_headroom(plan: Plan, terminals: Users) -> Floats:
    """In bit/s, for each of the terminals, were it the only one to join. NaN out of view."""
    check_consistency(plan)
    validate_users(terminals)
    # Looking up the atmosphere at each place would take far longer than all the rest.
    usual_db = np.median(plan.users.atmospheric_loss_db) if len(plan.users) else 0.0
    terminals = replace(terminals, atmospheric_loss_db=np.full(len(terminals), usual_db))
    scene = locate(plan.scenario, terminals)
    reason = screen(scene)
    headroom_bps = np.where(np.isin(reason, _UNSEEN), np.nan, 0.0)
    rows = np.flatnonzero(reason == Reason.SERVED)
    if len(rows):
        bits = _efficiency(plan, scene, rows) * _spare_dwells(plan, scene.take(rows))
        headroom_bps[rows] = bits * scene.frame_baud
    return headroom_bps


def _efficiency(plan: Plan, scene: Scene, rows: Ints) -> Floats:
    """In a frame as full as the plan's usual one, at the payload's whole power.

    Interference is left out, since the planner moves other beams away from so dear a link.
    """
    scenario, payload = plan.scenario, plan.scenario.payload
    lit = min(len(plan.schedule.beams) // scenario.superframe.frames + 1, payload.beam_limit)
    power_w = payload.equal_share_w(np.full(len(rows), lit))
    if scenario.limits_flux:
        power_w = np.minimum(power_w, most_power_w(scene, rows)[1])
    snir = end_to_end_snir(scene.snr_per_watt[rows] * power_w, scene.ladder.fixed_impairment)
    return scene.ladder.best_efficiency(snir * scene.handicap[rows])


def _spare_dwells(plan: Plan, places: Scene) -> Floats:
    scenario, payload, served = plan.scenario, plan.scenario.payload, plan.rate_bps > 0
    frames, users = scenario.superframe.frames, locate(scenario, plan.users.take(served))
    kept = (user_time(plan) * np.maximum(sold_part(plan), PROMISES.floor))[served]
    u, v = np.append(users.u, places.u), np.append(users.v, places.v)
    cell, blur = cells_under(*places.in_beamwidths(u, v))
    nearby = blur(sum_by(cell[: len(kept)], kept, blur.cells))[cell[len(kept) :]]
    in_all = frames * payload.beam_limit - kept.sum()
    spare = np.minimum(frames - nearby / payload.carrier_count, in_all).clip(0)
    # Where a commitment is missed, there is next to nothing left to sell.
    short = np.flatnonzero(missed_commitment(users.users, plan.rate_bps[served]))
    return np.asarray(spare * ~in_areas(users, short, places.u, places.v))
