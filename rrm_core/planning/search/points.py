"""What the search is told of the users: one direction for each beam, and what it is worth."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from rrm_core.numeric.arrays import Bools, Floats, Ints
from rrm_core.physics.scene import Scene

NEVER = 2.0**100
ROUNDING = 1.002  # the factor by which the tables' 32-bit SNIRs may be too high
# The penalty for passing a limit: more than any change can gain, given the heaviest weight.
FORBIDDEN, HEAVIEST = 1000.0, 30.0


@dataclass(frozen=True, kw_only=True, eq=False)
class Points:
    """A point is worth `weight × utility(impairment)`, less `penalty` while it is past `limit`."""

    u: Floats
    v: Floats
    noise_w: Floats  # the power that gives it an SNR of 1
    weight: Floats
    sated: Floats  # the impairment below which it gains nothing
    limit: Floats
    penalty: Floats
    curve: Ints  # which of the utility tables it uses
    carrier: Ints
    movable: Bools  # whether annealing may change its beam or frame
    probe_of: Ints  # the row of the beam that each probe listens for
    spare: int = 0  # room for points that are made during the search
    spare_probes: int = 0  # and in each frame for the probes among them
    sites: Scene | None = None  # protected sites on each carrier in turn, whose SNR is their load
    site_weight: Floats | None = None  # by frame: the cost of a load of e

    @classmethod
    def of_users(cls, scene: Scene, user: Ints, limit: Floats | float) -> Self:
        """Each of these users as a point, with weights that average 1 over all users."""
        return cls(
            u=scene.u[user],
            v=scene.v[user],
            noise_w=1 / scene.snr_per_watt[user],
            weight=np.minimum(scene.users.weight[user] / scene.users.weight.mean(), HEAVIEST),
            sated=np.zeros(len(user)),
            limit=np.zeros(len(user)) + limit,
            penalty=np.full(len(user), FORBIDDEN),
            curve=np.zeros(len(user), np.int64),
            carrier=scene.carrier[user],
            movable=np.ones(len(user), bool),
            probe_of=np.empty(0, np.int64),
        )
