"""Whether a plan that saves power still meets every demand."""

import numpy as np

from rrm_core.checking.pools import find_pool_rates
from rrm_core.checking.statistics import MET
from rrm_core.model.schedule import Plan, Reason
from rrm_core.numeric.arrays import Bools

_AT_MAXIMUM = 0.98  # a pool that has this part of its maximum wants no more


def wants_more(plan: Plan) -> Bools:
    """The users that get less than their demands, although their pools could have more."""
    scenario, users = plan.scenario, plan.users
    is_short = plan.rate_bps < MET * users.demand_bps
    is_short &= np.isin(plan.reason, (Reason.SERVED, Reason.NO_CAPACITY))
    most_bps = np.array([pool.max_bps or np.inf for pool in scenario.pools])
    is_full = find_pool_rates(scenario, users, plan.rate_bps).rate_bps >= _AT_MAXIMUM * most_bps
    return is_short & ~np.isin(users.pool, np.flatnonzero(is_full))


def lacks_power(plan: Plan) -> bool:
    """Whether it leaves demands unmet while it runs under the payload's power."""
    return plan.operating_power_w is not None and bool(wants_more(plan)[plan.rate_bps > 0].any())
