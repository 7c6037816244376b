"""Update the paper's method: users keep their beams, and each newcomer takes the best free one."""

import numpy as np

from rrm_core.model.errors import PlanError
from rrm_core.model.schedule import Beams, Plan, Schedule
from rrm_core.numeric.arrays import Bools, Ints
from rrm_core.physics.modcods import ladder_curve
from rrm_core.physics.scene import Scene
from rrm_core.physics.worst_case import usable_snir
from rrm_core.planning.paper.dedicated import close_links
from rrm_core.planning.parameters import REFINEMENT
from rrm_core.planning.search.curves import TABLE_SNIR_DB
from rrm_core.planning.search.points import HEAVIEST, ROUNDING, Points
from rrm_core.planning.search.search import Search
from rrm_core.planning.sharing.areas import users_under

# Each try hears every lit beam.
_MOST_PAIRS = 4_000_000_000


def update_dedicated(
    scene: Scene, old: Plan, new_row: Ints, changed: Bools, wanted: Ints
) -> Schedule:
    """`new_row` is each old user's row in the scene, or -1 if it left or cannot be served."""
    payload, options = scene.scenario.payload, old.options
    lit = old.schedule.beams.take(~old.schedule.logon_only)
    user, beam = new_row[old.schedule.grants.user], old.schedule.grant_beam
    if len(user) != len(lit) or np.bincount(old.schedule.grants.user).max(initial=0) > 1:
        raise PlanError("options.sharing", "is 'none', but the plan's users share or repeat beams")
    stays, fits_powers = user >= 0, options.refinement != "none" and payload.beam_power_range_db > 0
    doubtful = np.flatnonzero(stays & changed[user])
    stays[doubtful] = _still_served(scene, old, user[doubtful], beam[doubtful])
    beams, user = lit.take(stays), user[stays]
    waiting = wanted[np.bincount(user, minlength=len(changed))[wanted] == 0]
    retried = _near(scene, waiting[~changed[waiting]], lit.take(~stays))
    seekers = np.append(waiting[changed[waiting]], retried)
    seekers = seekers[: _MOST_PAIRS // (len(beams) + len(seekers) + 1)]
    if len(seekers):
        user = np.append(user, seekers)
        room = min(payload.beam_limit, int(np.bincount(beams.frame).max(initial=0)) + len(seekers))
        points = Points.of_users(scene, user, 1 / (scene.least_snir[user] * ROUNDING))
        points.weight[scene.users.owed_bps[user] > 0] = HEAVIEST  # newcomers keep clear
        # With fitted powers, the steps that a beam would reach at equal power mean nothing.
        blur_db = REFINEMENT.blur_db if fits_powers else 0.0
        utility = np.log(ladder_curve(scene.ladder.downlink, TABLE_SNIR_DB, blur_db))
        search = Search(scene, options, beams, points, lambda _: utility, room)
        search.insert_unlit()
        # Each beam that moves would take several others' fitted powers with it.
        if options.refinement != "none" and not fits_powers:
            after, point = search.beams()
            search.settle_around(lit.take(~stays).joined(after.take(point >= len(beams))))
        beams, point = search.beams()
        user = user[point]
    return close_links(scene, user, beams.frame, beams.beam_index)


def _still_served(scene: Scene, old: Plan, user: Ints, beam: Ints) -> Bools:
    """Whether each changed user is still within reach of its beam, and closes there."""
    radius = old.options.max_offset_beamwidths * scene.scenario.payload.array.beamwidth
    choices = scene.lattice.candidates(scene.u[user], scene.v[user], radius)
    near = (choices == old.schedule.beams.beam_index[beam, None]).any(axis=1)
    near &= scene.carrier[user] == old.schedule.beams.carrier[beam]
    closes = usable_snir(scene, old.schedule.beams, user, beam) >= scene.ladder.rung_snir[0]
    return np.asarray(near & closes)


def _near(scene: Scene, waiting: Ints, freed: Beams) -> Ints:
    """Unserved users that get another try: one for each freed beam, those under one first."""
    if len(waiting) == 0 or len(freed) == 0:
        return waiting[:0]
    return waiting[np.argsort(~users_under(scene, freed)[waiting], kind="stable")][: len(freed)]
