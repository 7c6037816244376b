"""The points at which logon coverage is checked, and the fewer that the search is told of."""

import functools
from dataclasses import replace

import numpy as np

from rrm_core.checking.logon import hears_a_beam, logon_places, logon_snir
from rrm_core.model.schedule import Beams, Reason
from rrm_core.numeric.arrays import Bools, Ints
from rrm_core.numeric.grid import square_of
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import COVERAGE


class LogonPoints:
    """The evaluator's own points, so that the planner and the evaluator agree on coverage."""

    def __init__(self, scene: Scene) -> None:
        points = logon_places(scene.scenario).scene
        self._points = points = points.take(np.flatnonzero(points.sight == Reason.SERVED))
        self.heard = functools.lru_cache(4)(lambda beams: hears_a_beam(points, beams))
        self.all = np.ones(len(points.u), bool)
        self._told = np.zeros(len(points.u), bool)

    def heed(self, rows: Bools) -> None:
        """Tell the search of one of these points in each small square that holds any."""
        points, rows = self._points, rows & ~self._told
        if rows.any():
            x, y = points.in_beamwidths(points.u[rows], points.v[rows])
            square = square_of(x, y, COVERAGE.logon_apart_beamwidths)
            self._told[np.flatnonzero(rows)[np.unique(square, return_index=True)[1]]] = True

    def frames_heard(self, beams: Beams, rows: Bools) -> Ints:
        """Frames that together cover these points."""
        points, frames = self._points.take(np.flatnonzero(rows)), np.empty(0, np.int64)
        for frame in np.unique(beams.frame):
            if (heard := hears_a_beam(points, beams.take(beams.frame == frame))).any():
                points, frames = points.take(np.flatnonzero(~heard)), np.append(frames, frame)
        return frames

    def for_search(self, required: Bools) -> Scene:
        """Some of the `required` points. They start on the first carrier, and may change.

        Each asks for a guard above the threshold, which covers the ground between them.
        """
        if not self._told.any():
            self.heed(required)
        points = self._points.take(np.flatnonzero(self._told & required))
        needed = np.full(len(points.u), logon_snir(points.scenario, COVERAGE.logon_guard_db))
        handicap = points.ladder.downlink.rung_snir[0] / points.ladder.on_downlink(needed)
        return replace(points, handicap=handicap)
