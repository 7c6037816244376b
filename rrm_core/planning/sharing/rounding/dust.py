"""Complete the commitments that lack only *dust*: a few bits that arithmetic has left elsewhere.

Shares are found by iteration, and commitments of one rank bear any deficit together. So a full
segment can leave one short by a millionth, which its neighbours would never miss.
"""

from dataclasses import replace

import numpy as np

from rrm_core.planning.paper.dedicated import DEMAND_HEADROOM
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.requirements import Commitments, short_of
from rrm_core.planning.sharing.solution import Solution

_DUST = 1e-4  # of a commitment


def without_dust(solution: Solution, goal: Goal) -> Solution:
    """The bits come from what is unsold in the same segments, or what their users can spare."""
    if not any(each.short_holders(solution).size for each in goal.of_kind(Commitments)):
        return solution
    utility, rate, grants = goal.utility(), solution.rate, solution.schedule.grants
    owed = utility.committed / DEMAND_HEADROOM
    is_short, is_near = short_of(utility.committed, rate), rate > (1 - _DUST) * owed
    if not (is_short & is_near).any():
        return solution

    # Users that miss their commitments anyway may give bits. Members of committed pools may not.
    spare = rate - np.maximum(utility.floor, owed * is_near)
    if pools := goal.pool_terms():
        spare[pools.user[pools.committed[pools.pool] > 0]] = 0
    share, whole = grants.share.copy(), solution.grant_rate / grants.share
    for user in np.flatnonzero(is_short & is_near):
        lacking = owed[user] - rate[user]
        for grant in np.flatnonzero(grants.user == user):
            sharers = np.flatnonzero(grants.segment == grants.segment[grant])
            for giver in sharers[np.argsort(-spare[grants.user[sharers]])]:
                unsold = min(max(1 - share[sharers].sum(), 0) * whole[grant], lacking)
                can_give = min(spare[grants.user[giver]], share[giver] * whole[giver] / 2)
                given = min(max(can_give, 0), lacking - unsold)
                share[giver] -= given / whole[giver]
                share[grant] += (unsold + given) / whole[grant]
                spare[grants.user[giver]] -= given
                lacking -= unsold + given
    schedule = replace(solution.schedule, grants=replace(grants, share=share.clip(max=1)))
    return replace(solution, schedule=schedule)
