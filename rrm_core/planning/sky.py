"""What planning does about errors, the atmosphere and flux limits, before and after its search."""

from dataclasses import replace

import numpy as np

from rrm_core.model.scenario import Scenario, Users
from rrm_core.model.schedule import Beams, Reason, Schedule
from rrm_core.numeric.arrays import Bools, Ints, to_db
from rrm_core.physics.atmosphere import with_median_loss
from rrm_core.physics.backoff import most_power_w
from rrm_core.physics.link import link_budget, lone_snr
from rrm_core.physics.motion import spread_of
from rrm_core.physics.orbits import with_track
from rrm_core.physics.scene import Scene
from rrm_core.physics.worst_case import assured_snir
from rrm_core.planning.parameters import MOVES

# So far from the middle of a beam, a user still has more than half of its signal.
_NEAR_BEAMWIDTHS = 0.2


def recorded(scenario: Scenario, users: Users) -> tuple[Scenario, Users]:
    """With the satellite's positions and the users' losses, which a plan keeps for ever."""
    scenario = with_track(scenario)
    return scenario, with_median_loss(scenario, users)


def screen_sky(scene: Scene, reason: Ints) -> None:
    """Give a reason to each user that even a beam to itself would not serve, for errors or flux."""
    scenario, user = scene.scenario, np.flatnonzero(reason == Reason.SERVED)
    if len(user) == 0 or (scene.spread is None and not scenario.limits_flux):
        return
    index, lowest = scene.lattice.nearest(scene.u[user], scene.v[user]), scene.ladder.rung_snir[0]
    most_w = power_w = np.full(len(user), scenario.payload.beam_power_limit_w)
    if scenario.limits_flux:
        power_w = np.minimum(most_w, most_power_w(scene, user)[1])
    per_watt = lone_snr(scene, user, index)
    doubtful = np.flatnonzero(
        (per_watt * power_w < 2 * lowest) | (scene.reach_beamwidths[user] > _NEAR_BEAMWIDTHS)
    )
    count, carrier = len(doubtful), scene.carrier[user[doubtful]]
    alone = Beams(np.arange(count), index[doubtful], np.ones(count), carrier)
    per_watt[doubtful] = assured_snir(scene, alone, user[doubtful], alone.frame)
    reason[user[per_watt * power_w < lowest]] = Reason.FLUX_LIMIT
    reason[user[per_watt * most_w < lowest]] = Reason.LINK_DOES_NOT_CLOSE


def capped_by_mask(scene: Scene, wanted: Ints) -> Scene:
    """For the search, which then does not count on power that no user's beam may have."""
    scenario, payload = scene.scenario, scene.scenario.payload
    if not scenario.limits_flux or len(wanted) == 0:
        return scene
    cap_w = most_power_w(scene, wanted)[0].max()
    payload = replace(payload, max_beam_power_w=min(float(cap_w), payload.beam_power_limit_w))
    return replace(scene, scenario=replace(scenario, payload=payload))


def kept_out_by_flux(scene: Scene, beams: Beams, user: Ints) -> Bools:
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
    needed_w = scene.ladder.rung_snir[0] / scene.snr_per_watt[user]
    return np.asarray(
        near | (on_mask_w < 0.9 * usual_w) | (allowed_w < np.minimum(2 * needed_w, usual_w))
    )


def with_both_snirs(scene: Scene, schedule: Schedule) -> Schedule:
    """For a schedule whose grants hold the SNIRs that chose their MODCODs, the worst, or NaN."""
    grants = schedule.grants
    if np.isnan(grants.snir_db).any():
        worst = assured_snir(scene, schedule.beams, grants.user, schedule.grant_beam)
        grants = replace(grants, snir_db=to_db(worst))
        schedule = replace(schedule, grants=grants)
    if scene.spread is None or grants.worst_snir_db is not None:
        return schedule
    nominal = link_budget(scene, schedule.beams, grants.user, schedule.grant_beam).snir
    grants = replace(grants, snir_db=to_db(nominal), worst_snir_db=grants.snir_db)
    return replace(schedule, grants=grants)


def as_uncertain(places: Scene, scene: Scene) -> Scene:
    """With a spread if the scene's users have one, so that the two can be joined."""
    if scene.spread is None or places.spread is not None:
        return places
    ratio = places.scenario.payload.frequency_ratios[places.carrier]
    spread = spread_of(places.motion, places.antenna, places.users, ratio)
    return replace(places, spread=np.array(spread))


def robustness_margin(scene: Scene) -> float:
    """How many times over a search that knows only nominal directions should count interference.

    An error takes a user out of its neighbours' nulls, so beams are then best further apart.
    """
    if scene.spread is None or not (seen := scene.sight == Reason.SERVED).any():
        return 1.0
    return min(1 + MOVES.wariness * float(np.median(scene.reach_beamwidths[seen])), MOVES.most_wary)


def with_margin(scene: Scene, factor: float) -> Scene:
    """As such a search should see it: noise counts as before, and interference `factor` times."""
    ladder = replace(scene.ladder, rung_snir=scene.ladder.rung_snir * factor)
    return replace(scene, ladder=ladder, snr_per_watt=scene.snr_per_watt * factor)
