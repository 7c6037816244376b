"""What a request asks, in the planner's units: rates are bits per symbol of one beam-frame."""

import functools
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from rrm_core.model.scenario import Options, revisit_frames
from rrm_core.numeric.arrays import Floats, Ints
from rrm_core.physics.scene import Scene
from rrm_core.planning.paper.dedicated import DEMAND_HEADROOM
from rrm_core.planning.sharing.coverage.logon import LogonPoints
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.start.previous import Previous


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays have a row for each user of the scene."""

    scene: Scene
    options: Options
    wanted: Ints  # the users that are in view, can close and want traffic
    pool: Executor | None = None
    previous: Previous | None = None  # in an update

    @functools.cached_property
    def weight(self) -> Floats:
        weight = self.scene.users.weight
        return np.asarray(weight / weight[self.wanted].mean())

    @functools.cached_property
    def committed(self) -> Floats:
        return self.scene.users.committed_bps * (DEMAND_HEADROOM / self.scene.frame_baud)

    @functools.cached_property
    def demand(self) -> Floats:
        demand = self.scene.users.demand_bps * (DEMAND_HEADROOM / self.scene.frame_baud)
        return np.maximum(demand, 1e-18)

    @property
    def goal(self) -> Goal:
        """Fair rates up to the demands, with no requirement yet."""
        return Goal(self.weight, self.demand, self.scene.users.priority)

    @functools.cached_property
    def bounded(self) -> Ints:
        """The wanted users that must be served more often than once in a cycle."""
        scenario = self.scene.scenario
        bound = revisit_frames(scenario, self.scene.users)[self.wanted]
        return self.wanted[bound < scenario.superframe.frames]

    @functools.cached_property
    def logon(self) -> LogonPoints | None:
        return LogonPoints(self.scene) if self.scene.scenario.logon_areas else None
