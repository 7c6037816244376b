"""Update the paper's method: users keep their beams, and each newcomer takes the best free one."""

import numpy as np

from rrm_core.model.errors import PlanError
from rrm_core.model.schedule import Beams, Plan, Reason, Schedule
from rrm_core.numeric.arrays import Bools, Ints
from rrm_core.physics.modcods import ladder_curve
from rrm_core.physics.scene import Scene
from rrm_core.physics.worst_case import usable_snir
from rrm_core.planning.outcome import conclude
from rrm_core.planning.paper.dedicated import close_links
from rrm_core.planning.parameters import REFINEMENT
from rrm_core.planning.planner import cover_logon_areas
from rrm_core.planning.refining.refinement import refine
from rrm_core.planning.search.curves import TABLE_SNIR_DB
from rrm_core.planning.search.former_powers import FormerPowers
from rrm_core.planning.search.points import HEAVIEST, ROUNDING, Points
from rrm_core.planning.search.search import Search
from rrm_core.planning.sharing.areas import users_under
from rrm_core.planning.updating.held_seats import seated
from rrm_core.planning.updating.previous import Previous

# Each try hears every lit beam.
_MOST_PAIRS = 4_000_000_000


def update_dedicated(scene: Scene, previous: Previous, screened: Ints) -> Plan:
    """Also for a plan of shared beams in which nobody is left to serve."""
    old, board, now = previous.plan, previous.board, previous.beams
    wanted, held = np.flatnonzero(screened == Reason.SERVED), previous.schedule_in(scene)
    shares = np.bincount(held.grant_beam).max(initial=0) > 1
    if shares or np.bincount(held.grants.user).max(initial=0) > 1:
        raise PlanError("options.sharing", "is 'none', but the plan's users share or repeat beams")
    if board.changes_left(now) == 0:
        return conclude(scene, old.options, screened, seated(scene, now, wanted, held))

    plan = conclude(scene, old.options, screened, _followed(scene, previous, held, wanted))
    if old.options.refinement != "none" and scene.scenario.payload.beam_power_range_db > 0:
        former = FormerPowers.of(scene, old, previous.new_row)
        plan = refine(scene, plan, screened, REFINEMENT.quick, None, former)
    plan = cover_logon_areas(scene, plan, screened, held)
    proposal = plan.schedule.beams
    if board.changes_left(proposal) >= 0:
        return plan
    # The limit goes to the frames that light a beam for someone.
    lights = np.bincount(proposal.frame[now.rows_of(proposal) < 0], minlength=board.frames) > 0
    beams = board.within_limit(now, now.with_frames_of(proposal, lights))
    return conclude(scene, old.options, screened, seated(scene, beams, wanted, plan.schedule, held))


def _followed(scene: Scene, previous: Previous, held: Schedule, wanted: Ints) -> Schedule:
    """At equal powers."""
    payload, options, old = scene.scenario.payload, previous.plan.options, previous.plan.schedule
    fits_powers = options.refinement != "none" and payload.beam_power_range_db > 0
    is_free = previous.board.most_changes == np.inf
    changed = previous.changed | previous.is_upset
    user, beam = held.grants.user, previous.beams.rows_of(held.beams)[held.grant_beam]
    stays = beam >= 0
    doubtful = np.flatnonzero(stays & changed[user])
    # Under a limit, a user keeps any beam that serves it, since it may get no other.
    reach = options.max_offset_beamwidths if is_free else None
    stays[doubtful] = _still_served(scene, previous.beams, user[doubtful], beam[doubtful], reach)
    beams, user = previous.beams.take(beam[stays]), user[stays]
    freed = old.beams.take(~old.logon_only & (beams.rows_of(old.beams) < 0))
    if previous.backlog is not None:  # those who waited get their turn
        changed = changed | ~previous.carried_over(previous.plan.rate_bps > 0)
    waiting = wanted[np.bincount(user, minlength=len(changed))[wanted] == 0]
    retried = _near(scene, waiting[~changed[waiting]], freed)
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
        if options.refinement != "none" and not fits_powers and is_free:
            after, point = search.beams()
            search.settle_around(freed.joined(after.take(point >= len(beams))))
        beams, point = search.beams()
        user = user[point]
    return close_links(scene, user, beams.frame, beams.beam_index)


def _still_served(
    scene: Scene, beams: Beams, user: Ints, beam: Ints, reach_beamwidths: float | None
) -> Bools:
    """Whether each changed user closes in its beam, and is within any reach of it."""
    served = usable_snir(scene, beams, user, beam) >= scene.ladder.rung_snir[0]
    served &= scene.carrier[user] == beams.carrier[beam]
    if reach_beamwidths is not None:
        radius = reach_beamwidths * scene.scenario.payload.array.beamwidth
        choices = scene.lattice.candidates(scene.u[user], scene.v[user], radius)
        served &= (choices == beams.beam_index[beam, None]).any(axis=1)
    return np.asarray(served)


def _near(scene: Scene, waiting: Ints, freed: Beams) -> Ints:
    """Unserved users that get another try: one for each freed beam, those under one first."""
    if len(waiting) == 0 or len(freed) == 0:
        return waiting[:0]
    return waiting[np.argsort(~users_under(scene, freed)[waiting], kind="stable")][: len(freed)]
