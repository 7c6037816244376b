"""What a request asks, in the planner's units: rates are bits per symbol of one beam-frame."""

import functools
from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from rrm_core.model.scenario import Options, pooled_weights, revisit_frames
from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.physics.backoff import most_power_w
from rrm_core.physics.scene import Scene
from rrm_core.planning.paper.dedicated import DEMAND_HEADROOM
from rrm_core.planning.sharing.coverage.logon import LogonPoints
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.pools.terms import Pools


@dataclass(frozen=True, eq=False)
class Problem:
    """Arrays have a row for each user of the scene."""

    scene: Scene  # as `capped_by_mask` gives it
    options: Options
    wanted: Ints  # the users that are in view, can close and want traffic
    pool: Executor | None = None

    @functools.cached_property
    def weight(self) -> Floats:
        weight = pooled_weights(self.scene.scenario, self.scene.users)
        return np.asarray(weight / weight[self.wanted].mean() if len(self.wanted) else weight)

    @functools.cached_property
    def priority(self) -> Floats:
        """By holder: the users, then the pools."""
        of_pools = [pool.priority for pool in self.scene.scenario.pools]
        return np.append(self.scene.users.priority, of_pools)

    @functools.cached_property
    def pools(self) -> Pools:
        return Pools.of(self.scene)

    def owed(self, served: Bools) -> Floats:
        """By holder, if only these users are served: its commitment, as far as it is demanded."""
        users, pools = self.scene.users, self.pools
        demand_bps = pools.total(np.where(served, users.demand_bps, 0)[pools.user])
        committed_bps = [pool.committed_bps for pool in self.scene.scenario.pools]
        scale = DEMAND_HEADROOM / self.scene.frame_baud
        own = users.owed_bps * served * scale
        if pools:
            own = pools.fitting(
                self.weight, own, np.where(served, self.demand, 0), users.priority
            ).committed
        return np.append(own, np.minimum(committed_bps, demand_bps) * scale)

    @functools.cached_property
    def demand(self) -> Floats:
        demand = self.scene.users.demand_bps * (DEMAND_HEADROOM / self.scene.frame_baud)
        return np.maximum(demand, 1e-18)

    @property
    def goal(self) -> Goal:
        """Fair rates up to the demands, with no requirement yet."""
        return Goal(self.weight, self.demand, self.priority, self.pools or None)

    @functools.cached_property
    def bounded(self) -> Ints:
        """The wanted users that must be served more often than once in a cycle."""
        scenario = self.scene.scenario
        bound = revisit_frames(scenario, self.scene.users)[self.wanted]
        return self.wanted[bound < scenario.superframe.frames]

    @functools.cached_property
    def logon(self) -> LogonPoints | None:
        can_signal = self.scene.scenario.logon_areas and self.scene.ladder.signalling.fits
        return LogonPoints(self.scene) if can_signal else None


def capped_by_mask(scene: Scene, wanted: Ints) -> Scene:
    """For the search, which then does not count on power that no user's beam may have."""
    scenario, payload = scene.scenario, scene.scenario.payload
    if not scenario.limits_flux or len(wanted) == 0:
        return scene
    cap_w = most_power_w(scene, wanted)[0].max()
    payload = replace(payload, max_beam_power_w=min(float(cap_w), payload.beam_power_limit_w))
    return replace(scene, scenario=replace(scenario, payload=payload))
