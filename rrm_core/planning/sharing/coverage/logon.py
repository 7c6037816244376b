"""The points at which logon coverage is checked, and the fewer that the search is told of."""

import functools
from dataclasses import replace

import numpy as np

from rrm_core.checking.logon import beams_heard, logon_places, logon_snir, signalling_heard
from rrm_core.model.schedule import Beams, Reason, Schedule
from rrm_core.numeric.arrays import Bools, Ints
from rrm_core.numeric.grid import square_of
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import COVERAGE


class LogonPoints:
    """The evaluator's own points, so that the planner and the evaluator agree on coverage."""

    def __init__(self, scene: Scene) -> None:
        points = logon_places(scene.scenario).scene
        self._points = points = points.take(np.flatnonzero(points.sight == Reason.SERVED))
        self._beam_heard = functools.lru_cache(4)(functools.partial(signalling_heard, points))
        self._threshold_db = scene.ladder.threshold_db[scene.ladder.signalling.modcod]
        self.all = np.ones(len(points.u), bool)
        self._told = np.zeros(len(points.u), bool)

    def heard(self, schedule: Schedule) -> Bools:
        """The points that can decode a signalling frame."""
        return self._beam_heard(schedule) >= 0

    def frames_heard(self, schedule: Schedule, rows: Bools) -> Ints:
        """Frames that together cover these points."""
        beam = self._beam_heard(schedule)[rows]
        return np.unique(schedule.beams.frame[beam[beam >= 0]])

    def signalling_beams(self, beams: Beams, *choices: Bools) -> Bools:
        """Beams that together reach every point that any of the choices could.

        A later choice is drawn on only for the points that the earlier ones leave dark.
        """
        chosen, dark = np.zeros(len(beams), bool), self._points
        for choice in choices:
            beam = beams_heard(dark, beams, np.where(choice, self._threshold_db, np.inf))
            chosen[beam[beam >= 0]] = True
            dark = dark.take(np.flatnonzero(beam < 0))
        return chosen

    def heed(self, rows: Bools) -> None:
        """Tell the search of one of these points in each small square that holds any."""
        points, rows = self._points, rows & ~self._told
        if rows.any():
            x, y = points.in_beamwidths(points.u[rows], points.v[rows])
            square = square_of(x, y, COVERAGE.logon_apart_beamwidths)
            self._told[np.flatnonzero(rows)[np.unique(square, return_index=True)[1]]] = True

    def for_search(self, required: Bools) -> Scene:
        """Some of the `required` points. They start on the first carrier, and may change.

        Each asks for a guard above the threshold, which covers the ground between them.
        """
        if not self._told.any():
            self.heed(required)
        points = self._points.take(np.flatnonzero(self._told & required))
        threshold_db = np.full(len(points.u), self._threshold_db)
        needed = logon_snir(points.scenario, threshold_db, COVERAGE.logon_guard_db)
        handicap = points.ladder.downlink.rung_snir[0] / points.ladder.on_downlink(needed)
        return replace(points, is_place=np.ones(len(handicap), bool), handicap=handicap)
