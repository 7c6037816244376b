"""The plan that a schedule amounts to."""

from dataclasses import replace

import numpy as np

from rrm_core.checking.reasons import why_left_out
from rrm_core.model.scenario import Options
from rrm_core.model.schedule import Plan, Reason, Schedule
from rrm_core.numeric.arrays import Ints, to_db
from rrm_core.physics.link import link_budget
from rrm_core.physics.modcods import user_rates_bps
from rrm_core.physics.scene import Scene
from rrm_core.physics.worst_case import assured_snir


def conclude(scene: Scene, options: Options, screened: Ints, schedule: Schedule) -> Plan:
    rate_bps = user_rates_bps(scene.scenario, scene.ladder, schedule, len(scene.users))
    reason = screened.copy()
    left_out = np.flatnonzero((screened == Reason.SERVED) & (rate_bps == 0))
    if len(left_out):
        reason[left_out] = why_left_out(scene, schedule.beams, left_out)
    return Plan(
        scenario=scene.scenario,
        options=options,
        users=scene.users,
        schedule=_with_both_snirs(scene, schedule),
        rate_bps=rate_bps,
        reason=reason,
    )


def _with_both_snirs(scene: Scene, schedule: Schedule) -> Schedule:
    """For a schedule whose grants hold the SNIRs that chose their MODCODs, or NaN."""
    grants = schedule.grants
    if np.isnan(grants.snir_db).any() or (scene.handicap != 1).any():
        worst = assured_snir(scene, schedule.beams, grants.user, schedule.grant_beam)
        grants = replace(grants, snir_db=to_db(worst))
        schedule = replace(schedule, grants=grants)
    if scene.spread is None or grants.worst_snir_db is not None:
        return schedule
    nominal = link_budget(scene, schedule.beams, grants.user, schedule.grant_beam).snir
    grants = replace(grants, snir_db=to_db(nominal), worst_snir_db=grants.snir_db)
    return replace(schedule, grants=grants)
