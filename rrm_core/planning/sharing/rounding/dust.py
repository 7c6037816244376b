"""Complete the commitments that lack only *dust*: a few bits that arithmetic has left elsewhere.

Shares are found by iteration, and commitments of one rank bear any deficit together. So a full
segment can leave one short by a millionth, which its neighbours would never miss.

A segment's users have the same MODCOD, so bits pass between them without loss. This is a maximum
flow, found by augmenting paths: a neighbour with nothing to spare makes it up in another segment.
"""

from collections import deque
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Floats, run_starts, sum_by
from rrm_core.numeric.sorting import order_by
from rrm_core.planning.paper.dedicated import DEMAND_HEADROOM
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.requirements import Commitments
from rrm_core.planning.sharing.solution import Solution

_DUST = 1e-4  # of a commitment
_EXACT = 1 - 1e-14  # a sum of rates may differ by so much with its order
_KEPT = 1e-3  # of a grant that gives bits, since a revisit bound may rest on it


def without_dust(solution: Solution, goal: Goal) -> Solution:
    """The bits come from what is unsold in the segments, or what their users can spare."""
    if not goal.of_kind(Commitments):
        return solution
    utility, rate = goal.utility(), solution.rate
    owed = utility.committed / DEMAND_HEADROOM
    is_near = rate > (1 - _DUST) * owed
    dusty = np.flatnonzero(is_near & (rate < _EXACT * owed))
    if len(dusty) == 0:
        return solution

    # Users that miss their commitments anyway may give bits. Members of committed pools may not.
    spare = rate - np.maximum(utility.floor, owed * is_near)
    if pools := goal.pool_terms():
        spare[pools.user[pools.committed[pools.pool] > 0]] = 0
    flow = _Flow(solution, spare)
    for user in dusty.tolist():
        flow.give(user, owed[user] - rate[user])
    grants = replace(solution.schedule.grants, share=flow.share.clip(max=1))
    return replace(solution, schedule=replace(solution.schedule, grants=grants))


class _Path(NamedTuple):
    """Grant `takers[k]` takes bits from `givers[k]`, whose user takes them with `takers[k + 1]`.

    If the last taker has no giver, it takes what is unsold in its segment.
    """

    takers: list[int]
    givers: list[int]


class _Flow:
    def __init__(self, solution: Solution, spare: Floats) -> None:
        grants, segments = solution.schedule.grants, len(solution.schedule.segments.beam)
        self.share, self._user, self._segment = grants.share.copy(), grants.user, grants.segment
        self._whole = solution.grant_rate / grants.share  # by grant: all of its segment
        self._can_give = (1 - _KEPT) * solution.grant_rate
        self._unsold = _EXACT - sum_by(grants.segment, grants.share, segments)  # a share
        self._spare = spare
        self._first_of_segment = run_starts(grants.segment, segments)
        self._by_user = order_by(grants.user)
        self._first_of_user = run_starts(grants.user, len(spare))
        self._is_cut_off = np.zeros(len(spare), bool)  # no path leads from it to spare bits

    def give(self, user: int, lacking: float) -> None:
        while lacking > 0 and (path := self._shortest_path(user)):
            takers, givers = path
            most = min(lacking, self._can_give[givers].min(initial=np.inf))
            if len(givers) == len(takers):
                bits = min(most, self._spare[self._user[givers[-1]]])
                self._spare[self._user[givers[-1]]] -= bits
            else:
                segment, whole = self._segment[takers[-1]], self._whole[takers[-1]]
                taken = min(most / whole, self._unsold[segment])
                bits = most if taken < self._unsold[segment] else taken * whole
                self._unsold[segment] -= taken
            self._can_give[givers] -= bits
            self.share[givers] -= bits / self._whole[givers]
            self.share[takers] += bits / self._whole[takers]
            lacking -= bits

    def _shortest_path(self, user: int) -> _Path | None:
        seen, queue = {user}, deque([(user, _Path([], []))])
        while queue:
            wanting, (takers, givers) = queue.popleft()
            first, last = self._first_of_user[wanting : wanting + 2]
            own = self._by_user[first:last]
            if len(with_room := own[self._unsold[self._segment[own]] > 0]):
                return _Path([*takers, with_room[0]], givers)
            for taker in own:
                segment = self._segment[taker]
                for giver in range(*self._first_of_segment[segment : segment + 2]):
                    other = self._user[giver]
                    if other in seen or self._is_cut_off[other] or self._can_give[giver] <= 0:
                        continue
                    path = _Path([*takers, taker], [*givers, giver])
                    if self._spare[other] > 0:
                        return path
                    seen.add(other)
                    queue.append((other, path))
        self._is_cut_off[list(seen)] = True
        return None
