"""Who can be served at all, and the plan that a schedule amounts to."""

import numpy as np

from rrm_core.model.scenario import Options
from rrm_core.model.schedule import Plan, Reason, Schedule
from rrm_core.numeric.arrays import Floats, Ints
from rrm_core.physics.link import lone_snr
from rrm_core.physics.modcods import require_whole_frames, user_rates_bps
from rrm_core.physics.scene import Scene
from rrm_core.planning.sky import kept_out_by_flux, screen_sky, with_both_snirs

# On a lattice spaced 0.3 beamwidths or less, the nearest beam loses less than this.
_WORST_POINTING_LOSS = 5.0
# Further from every beam's centre than this, a user is in the null that ends the main lobe.
_NULL_BEAMWIDTHS = 0.9


def _is_built_in(scene: Scene) -> bool:
    """Otherwise the lattice's spacing says nothing of what a user loses in its nearest beam."""
    return scene.scenario.payload.beams is None and scene.antenna.is_separable


def _in_nearest_beam(scene: Scene, user: Ints) -> Floats:
    return lone_snr(scene, user, scene.lattice.nearest(scene.u[user], scene.v[user]))


def screen(scene: Scene) -> Ints:
    """Each user's Reason before any planning: SERVED for those who may be."""
    require_whole_frames(scene.ladder)
    payload, lowest = scene.scenario.payload, scene.ladder.rung_snir[0]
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
    reason[user[alone * payload.beam_power_limit_w < lowest]] = Reason.LINK_DOES_NOT_CLOSE
    screen_sky(scene, reason)
    reason[(reason == Reason.SERVED) & (scene.users.demand_bps == 0)] = Reason.NO_DEMAND
    return reason


def conclude(scene: Scene, options: Options, screened: Ints, schedule: Schedule) -> Plan:
    scenario = scene.scenario
    rate_bps = user_rates_bps(scenario, scene.ladder, schedule, len(scene.users))
    reason = screened.copy()
    left_out = (reason == Reason.SERVED) & (rate_bps == 0)
    if left_out.any():
        # Too faint for the power that beams have in this plan, or else crowded out.
        lit = np.bincount(schedule.beams.frame, minlength=scenario.superframe.frames)
        per_watt = scene.snr_per_watt[left_out]
        if not _is_built_in(scene):
            per_watt = _in_nearest_beam(scene, np.flatnonzero(left_out))
        best_snr = per_watt * scenario.payload.equal_share_w(lit + 1).max()
        faint = best_snr < scene.ladder.rung_snir[0]
        reason[left_out] = np.where(faint, Reason.LINK_DOES_NOT_CLOSE, Reason.NO_CAPACITY)
        rows = np.flatnonzero(left_out)
        reason[rows[kept_out_by_flux(scene, schedule.beams, rows)]] = Reason.FLUX_LIMIT
    return Plan(
        scenario=scenario,
        options=options,
        users=scene.users,
        schedule=with_both_snirs(scene, schedule),
        rate_bps=rate_bps,
        reason=reason,
    )
