"""Signalling and further beams for the logon areas, where each user has a beam of its own."""

from dataclasses import replace

import numpy as np

from rrm_core.model.scenario import Options
from rrm_core.model.schedule import Beams, Schedule
from rrm_core.numeric.arrays import Bools, Ints, distinct
from rrm_core.physics.backoff import within_limits
from rrm_core.physics.scene import Scene
from rrm_core.physics.worst_case import usable_snir
from rrm_core.planning.paper.dedicated import dedicated_schedule
from rrm_core.planning.parameters import COVERAGE, LOOP
from rrm_core.planning.sharing.allocation.allocation import reopened
from rrm_core.planning.sharing.allocation.clusters import each_alone
from rrm_core.planning.sharing.allocation.links import Bids, measure
from rrm_core.planning.sharing.beams.penalties import Penalties
from rrm_core.planning.sharing.beams.rounds import Freedom, Rounds
from rrm_core.planning.sharing.coverage.logon import LogonPoints
from rrm_core.planning.sharing.coverage.rows import rows_for
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import Logon
from rrm_core.planning.sharing.solution import Solution


def with_logon_beams(
    scene: Scene, options: Options, schedule: Schedule, former: Schedule | None = None
) -> Schedule:
    """Each user's own beam stays. The `former` logon beams and signalling are tried first."""
    user, own = schedule.grants.user, schedule.beams.take(schedule.grant_beam)
    problem = Problem(scene, replace(options, refinement="none"), np.arange(len(scene.u)))
    logon, weight, beams = problem.logon, problem.weight, own
    if logon is None:
        return schedule
    schedule = _signalled(scene, schedule, logon, former)
    if logon.heard(schedule).all():
        return schedule
    goal = replace(problem.goal, demand=weight + np.inf).then(Logon(logon, logon.all))
    if former is not None:
        for_logon = former.beams.take(former.logon_only)
        beams = own.joined(for_logon.take(own.rows_of(for_logon) < 0))
        fits = np.bincount(beams.frame)[beams.frame] <= scene.scenario.payload.beam_limit
        beams = beams.take(fits | (own.rows_of(beams) >= 0))
    random, result = np.random.default_rng(options.seed), schedule
    for step in range(LOOP.patience + 1):
        rows = rows_for(goal, Solution(scene, result, weight), random)
        rounds, places = Rounds(rows.scene, problem.options, random, None), rows.scene.is_place
        clusters = each_alone(rows.scene, distinct(np.append(user, rows.extra)))
        # The paper's method leaves users at the very edge of closing, whom any new beam would lose.
        worth = COVERAGE.served_worth * scene.ladder.rung_efficiency.mean()
        worth *= np.where(places, 1, COVERAGE.user_beside_a_point)
        penalties = Penalties(worth, 0 * worth, 0 * worth)
        for _ in range(LOOP.repair_rounds):
            held = Bids(user, beams.rows_of(own), weight[user])
            allocation = reopened(clusters, beams, held, rows.utility, active=places)
            freedom = Freedom(own.rows_of(beams) < 0, own.rows_of(beams) < 0)
            beams, bids = rounds.run(allocation.allocated(rows.utility), penalties, freedom)
            needed = np.bincount(bids.beam[places[bids.cluster]], minlength=len(beams)) > 0
            beams = beams.take(needed | (own.rows_of(beams) >= 0))
        result = _closed(scene, beams, own, user, keep_ratios=2 * step < LOOP.patience)
        result = _signalled(scene, result, logon, former)
        if logon.heard(result).all():
            break
        logon.heed(~logon.heard(result))
    return result


def _signalled(
    scene: Scene, schedule: Schedule, logon: LogonPoints, former: Schedule | None
) -> Schedule:
    """With signalling in enough beams: first those that lose nothing by it, last the committed."""
    beams, user, row = schedule.beams, schedule.grants.user, schedule.grant_beam
    level = usable_snir(scene, beams, user, row)
    left_bps = scene.frame_baud * scene.ladder.rung_efficiency_beside_signalling
    left_bps = left_bps[scene.ladder.rung(level)]

    def of_users(chosen: Bools) -> Bools:
        return np.bincount(row[chosen], minlength=len(beams)) > 0

    has_room, users = of_users(left_bps > 0), scene.users
    harmless = has_room & of_users(left_bps > users.owed_bps[user])
    free = has_room & of_users(left_bps > users.demand_bps[user])
    before = former.signalled_among(beams) if former else np.zeros(len(beams), bool)
    choices = schedule.logon_only, harmless & before, free, harmless & ~free, has_room & ~harmless
    signals = schedule.logon_only | logon.signalling_beams(beams, *choices)
    return dedicated_schedule(scene, beams, user, level, row, signals)


def _closed(scene: Scene, beams: Beams, own: Beams, user: Ints, keep_ratios: bool) -> Schedule:
    """These beams, less that of any user who no longer closes. Fitted powers may keep ratios."""
    payload = scene.scenario.payload
    ratio = own.power_w / own.levelled(payload).power_w
    while True:
        row, beams = beams.rows_of(own), beams.levelled(payload)
        beams.power_w[row] *= ratio if keep_ratios else 1
        beams = within_limits(scene, beams)
        beams = beams.take((beams.power_w > 0) | (own.rows_of(beams) >= 0))
        row = beams.rows_of(own)
        links = measure(scene, beams, Bids(user, row, ratio))
        if (links.rung >= 0).all():
            order = np.argsort(row)
            return dedicated_schedule(scene, beams, user[order], links.snir[order], row[order])
        if not keep_ratios:
            failing = own.take(links.rung < 0)
            beams, own = beams.take(failing.rows_of(beams) < 0), own.take(links.rung >= 0)
            user, ratio = user[links.rung >= 0], ratio[links.rung >= 0]
        keep_ratios = False
