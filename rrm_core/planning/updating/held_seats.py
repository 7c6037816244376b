"""Give users beams of their own among beams that cannot change."""

from dataclasses import replace

import numpy as np

from rrm_core.model.schedule import Beams, Schedule
from rrm_core.numeric.arrays import Bools, Ints
from rrm_core.physics.scene import Scene
from rrm_core.planning.paper.dedicated import dedicated_schedule
from rrm_core.planning.sharing.allocation.links import Bids, Links, measure, nearby_beams


def seated(scene: Scene, beams: Beams, wanted: Ints, *schedules: Schedule) -> Schedule:
    """Each user has its beam of the first schedule that still serves it, or else a free one.

    A beam that nobody takes stays lit.
    """
    user_of, is_seated = np.full(len(beams), -1), np.ones(len(scene.u), bool)
    is_seated[wanted] = False
    signals = np.logical_or.reduce([each.signalled_among(beams) for each in schedules])
    for each in schedules:
        user, beam = each.grants.user, beams.rows_of(each.beams)[each.grant_beam]
        lit = np.flatnonzero(beam >= 0)
        lit = lit[beams.carrier[beam[lit]] == scene.carrier[user[lit]]]
        _take(_usable(scene, beams, signals, user[lit], beam[lit]), user_of, is_seated)
    free = np.flatnonzero(user_of < 0)
    if len(free) and not is_seated.all():
        more = ~is_seated * scene.scenario.superframe.frames
        user, place, _ = nearby_beams(scene, beams.take(free), more, 0)
        links = _usable(scene, beams, signals, user, free[place])
        has_none = scene.users.owed_bps[links.cluster] == 0
        _take(links.take(np.lexsort((-links.snir, has_none))), user_of, is_seated)
    rows = np.flatnonzero(user_of >= 0)
    level = measure(scene, beams, Bids(user_of[rows], rows, np.zeros(len(rows)))).snir
    kept = signals if signals.any() else None
    schedule = dedicated_schedule(scene, beams, user_of[rows], level, rows, kept)
    return replace(schedule, idle=np.flatnonzero((user_of < 0) & ~signals))


def _usable(scene: Scene, beams: Beams, signals: Bools, user: Ints, beam: Ints) -> Links:
    links = measure(scene, beams, Bids(user, beam, np.zeros(len(beam)))).closing()
    if not signals.any():
        return links
    fits = scene.ladder.rung_efficiency_beside_signalling[links.rung] > 0
    return links.take(fits | ~signals[links.beam])


def _take(links: Links, user_of: Ints, is_seated: Bools) -> None:
    """In their order, while both the user and the beam are free."""
    for user, beam in zip(links.cluster.tolist(), links.beam.tolist(), strict=True):
        if user_of[beam] < 0 and not is_seated[user]:
            user_of[beam], is_seated[user] = user, True
