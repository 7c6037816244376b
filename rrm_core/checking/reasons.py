"""Why a user gets nothing: what no plan could mend, and what kept it out of a given one."""

import numpy as np

from rrm_core.model.schedule import Beams, Reason
from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.physics.backoff import most_power_w
from rrm_core.physics.link import lone_snr
from rrm_core.physics.modcods import require_a_rung
from rrm_core.physics.scene import Scene
from rrm_core.physics.worst_case import assured_snir

# On a lattice spaced 0.3 beamwidths or less, the nearest beam loses less than this.
_WORST_POINTING_LOSS = 5.0
# Further from every beam's centre than this, a user is in the null that ends the main lobe.
_NULL_BEAMWIDTHS = 0.9
# So far from the middle of a beam, a user still has more than half of its signal.
_NEAR_BEAMWIDTHS = 0.2


def _is_built_in(scene: Scene) -> bool:
    """Otherwise the lattice's spacing says nothing of what a user loses in its nearest beam."""
    return scene.scenario.payload.beams is None and scene.antenna.is_separable


def _in_nearest_beam(scene: Scene, user: Ints) -> Floats:
    return lone_snr(scene, user, scene.lattice.nearest(scene.u[user], scene.v[user]))


def screen(scene: Scene) -> Ints:
    """Each user's Reason before any planning: SERVED for those who may be."""
    require_a_rung(scene.scenario, scene.ladder)
    payload, lowest = scene.scenario.payload, scene.least_snir
    reason = scene.sight.copy()
    if payload.beams is not None:
        seen, lattice = np.flatnonzero(reason == Reason.SERVED), scene.lattice
        beam = lattice.nearest(scene.u[seen], scene.v[seen])
        away = scene.in_beamwidths(scene.u[seen] - lattice.u[beam], scene.v[seen] - lattice.v[beam])
        reason[seen[np.hypot(*away) > _NULL_BEAMWIDTHS]] = Reason.OUTSIDE_BEAMS
    doubtful = reason == Reason.SERVED
    if _is_built_in(scene) and payload.lattice_spacing_beamwidths <= 0.3:
        best_snr = scene.snr_per_watt * payload.beam_power_limit_w
        doubtful &= best_snr < lowest * _WORST_POINTING_LOSS
    user = np.flatnonzero(doubtful)
    alone = _in_nearest_beam(scene, user)
    reason[user[alone * payload.beam_power_limit_w < lowest[user]]] = Reason.LINK_DOES_NOT_CLOSE
    _screen_sky(scene, reason)
    shut = [row for row, pool in enumerate(scene.scenario.pools) if pool.max_bps == 0]
    wants_nothing = (scene.users.demand_bps == 0) | np.isin(scene.users.pool, shut)
    reason[(reason == Reason.SERVED) & wants_nothing] = Reason.NO_DEMAND
    return reason


def _screen_sky(scene: Scene, reason: Ints) -> None:
    """Give a reason to each user that even a beam to itself would not serve, for errors or flux."""
    scenario, user = scene.scenario, np.flatnonzero(reason == Reason.SERVED)
    if len(user) == 0 or (scene.spread is None and not scenario.limits_flux):
        return
    index, lowest = scene.lattice.nearest(scene.u[user], scene.v[user]), scene.least_snir[user]
    most_w = power_w = np.full(len(user), scenario.payload.beam_power_limit_w)
    if scenario.limits_flux:
        power_w = np.minimum(most_w, most_power_w(scene, user)[1])
    per_watt = lone_snr(scene, user, index)
    doubtful = np.flatnonzero(
        (per_watt * power_w < 2 * lowest) | (scene.reach_beamwidths[user] > _NEAR_BEAMWIDTHS)
    )
    count, carrier = len(doubtful), scene.carrier[user[doubtful]]
    alone = Beams(np.arange(count), index[doubtful], np.ones(count), carrier)
    per_watt[doubtful] = scene.ladder.on_downlink(
        assured_snir(scene, alone, user[doubtful], alone.frame)
    )
    reason[user[per_watt * power_w < lowest]] = Reason.FLUX_LIMIT
    reason[user[per_watt * most_w < lowest]] = Reason.LINK_DOES_NOT_CLOSE


def why_left_out(scene: Scene, beams: Beams, user: Ints) -> Ints:
    """For users that passed `screen`: too faint for these beams' power, flux, or crowded out."""
    lit = np.bincount(beams.frame, minlength=scene.scenario.superframe.frames)
    per_watt = scene.snr_per_watt[user] if _is_built_in(scene) else _in_nearest_beam(scene, user)
    best_snr = per_watt * scene.scenario.payload.equal_share_w(lit + 1).max()
    faint = best_snr < scene.least_snir[user]
    reason = np.where(faint, Reason.LINK_DOES_NOT_CLOSE, Reason.NO_CAPACITY)
    return np.where(_kept_out_by_flux(scene, beams, user), Reason.FLUX_LIMIT, reason)


def _kept_out_by_flux(scene: Scene, beams: Beams, user: Ints) -> Bools:
    """Of users that were left out: those too near a limit, or too faint for beams backed off."""
    scenario = scene.scenario
    if not scenario.limits_flux:
        return np.zeros(len(user), bool)
    share_w = scenario.payload.equal_share_w(np.bincount(beams.frame, minlength=1))
    usual_w, backed_off = float(np.median(share_w)), beams.power_w < 0.9 * share_w[beams.frame]
    on_mask_w, most_w = most_power_w(scene, user)
    # Sidelobes of the frame's other beams take up part of a site's limit.
    near = (most_w < 4 * usual_w) & (most_w < on_mask_w)
    allowed_w = np.minimum(on_mask_w, beams.power_w[backed_off].min(initial=np.inf))
    needed_w = (scene.least_snir / scene.snr_per_watt)[user]
    return np.asarray(
        near | (on_mask_w < 0.9 * usual_w) | (allowed_w < np.minimum(2 * needed_w, usual_w))
    )
