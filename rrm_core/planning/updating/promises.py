"""What an update must keep. What was won before ranks above what is new at its priority."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rrm_core.checking.logon import lacks_signalling
from rrm_core.numeric.arrays import Bools
from rrm_core.planning.parameters import LOOP
from rrm_core.planning.sharing.allocation.allocation import reopened
from rrm_core.planning.sharing.allocation.clusters import merge_neighbours
from rrm_core.planning.sharing.allocation.links import NO_BIDS
from rrm_core.planning.sharing.areas import in_areas
from rrm_core.planning.sharing.problem import Problem
from rrm_core.planning.sharing.requirements import (
    Commitments,
    Floors,
    Requirement,
    Revisits,
    short_of,
)
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.stages import floors_under, promises
from rrm_core.planning.updating.previous import Previous


def is_hopeful(previous: Previous, before: Solution) -> Bools:
    """Users that were left out before get another chance, but no search of their own."""
    return previous.changed | (before.rate > 0) | previous.needs_a_new_look


def ranked_promises(
    problem: Problem, previous: Previous, before: Solution
) -> Iterator[tuple[str, Requirement]]:
    """With no name where the plan before lacked capacity, which a small update does not seek."""
    hopeful = np.zeros(len(before.rate), bool)
    hopeful[problem.wanted] = is_hopeful(previous, before)[problem.wanted]
    for name, each in promises(problem, hopeful):
        if isinstance(each, Revisits):
            was_hopeless = before.late & ~previous.changed & (not previous.needs_a_new_look)
            yield name, Revisits(each.users[~was_hopeless[each.users]])
        elif isinstance(each, Commitments):
            held, crowded, was_short = _standing(problem, previous, each)
            kinds = [
                (f"kept {name}", held),
                (f"new {name}", ~held & ~crowded),
                ("", crowded & was_short),
                ("", crowded & ~was_short & ~held),
            ]
            for label, rows in kinds:
                if rows.any():
                    part = Commitments(each.holders[rows], each.rate[rows], is_secured=rows is held)
                    yield label, part if label else replace(part, allowed=part.shortfall(before))
        elif previous.needs_a_new_look or lacks_signalling(previous.plan):
            yield name, each
        else:
            yield name, replace(each, allowed=each.shortfall(before))


def _standing(
    problem: Problem, previous: Previous, each: Commitments
) -> tuple[Bools, Bools, Bools]:
    """Of these commitments: those kept so far, those where capacity lacks, and those short."""
    scene, pools, count = problem.scene, previous.pools, len(previous.changed)
    is_pool = each.holders >= count
    users, pool = each.holders[~is_pool], each.holders[is_pool] - count
    was_short = previous.was_short[users]
    had_enough = ~short_of(each.rate[is_pool], pools.rate_bps[pool] / scene.frame_baud)
    held = np.append(~was_short & ~previous.changed[users], had_enough & ~pools.changed[pool])
    near_short = in_areas(scene, users[was_short], scene.u[users], scene.v[users])
    short_pools = (pools.was_short & ~pools.changed)[pool]
    is_small = not (previous.needs_a_new_look or previous.is_large)
    return held, np.append(near_short, short_pools) & is_small, np.append(was_short, short_pools)


def floors_in(problem: Problem, previous: Previous, before: Solution) -> Floors:
    """From the rates that these beams would give if nobody had a commitment.

    That is an estimate of the rates in a plan without commitments, so it raises no unchanged user.
    """
    utility = problem.goal.utility().for_search()
    clusters = merge_neighbours(problem.scene, problem.wanted)
    allocation = reopened(clusters, previous.beams, NO_BIDS, utility)
    price = allocation.allocated(utility, LOOP.first_rise).bit_price
    user, price = clusters.member, price[clusters.of_member]
    fair_rate = np.zeros(len(problem.weight))
    fair_rate[user] = np.minimum(problem.weight[user] / price.clip(1e-300), problem.demand[user])
    fair_rate[user[price == 0]] = 0
    if pools := problem.goal.pool_terms():
        own, weight = fair_rate[pools.user], problem.weight[pools.user]
        fair_rate[pools.user] = pools.dealt(pools.most, weight, 0 * own, own)
    floors = floors_under(fair_rate)
    most = np.where(previous.changed, np.inf, before.rate)[floors.holders]
    return Floors(
        floors.holders[most > 0], np.minimum(floors.rate, most)[most > 0], is_secured=True
    )
