"""What each pool is owed, and what its terminals get between them."""

from dataclasses import dataclass

import numpy as np

from rrm_core.checking.statistics import MET
from rrm_core.model.scenario import Scenario, Users
from rrm_core.numeric.arrays import Floats, Ints, sum_by


@dataclass(frozen=True, kw_only=True, eq=False)
class PoolRates:
    """One row for each of the scenario's pools."""

    users: Ints  # how many terminals it has
    rate_bps: Floats
    owed_bps: Floats  # its commitment, or what its terminals demand if that is less
    shortfall_bps: Floats  # exactly 0 if it gets what it is owed


def find_pool_rates(scenario: Scenario, users: Users, rate_bps: Floats) -> PoolRates:
    """For the rates of a plan or of an evaluation."""
    count, member = len(scenario.pools), np.flatnonzero(users.pool >= 0)
    pool = users.pool[member].astype(np.int64)
    committed_bps = np.array([each.committed_bps for each in scenario.pools], float)
    owed_bps = np.minimum(committed_bps, sum_by(pool, users.demand_bps[member], count))
    total_bps = sum_by(pool, rate_bps[member], count)
    return PoolRates(
        users=np.bincount(pool, minlength=count),
        rate_bps=total_bps,
        owed_bps=owed_bps,
        shortfall_bps=np.where(total_bps < owed_bps * MET, owed_bps - total_bps, 0.0),
    )
