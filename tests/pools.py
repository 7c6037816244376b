"""Requests with pools: committed to what a known plan gives them, or held to a maximum."""

from dataclasses import replace

import numpy as np

from benchmarks.corpus.requests import mixed_request
from benchmarks.inputs import airports, default_scenario
from benchmarks.networks import REGIONS
from rrm_core import Options, Plan, Pool, Scenario, Users, find_pool_rates, plan_superframe
from rrm_core.numeric.arrays import Floats


def pool_rates_bps(plan: Plan) -> Floats:
    return find_pool_rates(plan.scenario, plan.users, plan.rate_bps).rate_bps


def grouped(users: Users, seed: int) -> Users:
    """In one pool or several, by lot or by longitude, and with some users in none or not."""
    random = np.random.default_rng([25, seed])
    count, outside = int(random.choice([1, 1, 3, 8])), int(random.choice([0, 1, 1, 4]))
    order = np.argsort(users.longitude_deg) if seed % 2 else random.permutation(len(users))
    pool = np.empty(len(users))
    pool[order] = np.arange(len(users)) * (count + outside) // len(users)
    return replace(users, pool=np.where(pool < count, pool, -1))


def sold(scenario: Scenario, users: Users, seed: int) -> Scenario:
    """With each pool committed to 95% of what it gets in a plan by other weights and seed."""
    random, count = np.random.default_rng([26, seed]), int(users.pool.max()) + 1
    weights = random.choice([1.0, 2, 5], count)
    pools = tuple(Pool(id=f"p{k}", weight=weights[k]) for k in range(count))
    weighted = replace(users, weight=random.choice([1.0, 2], len(users)))
    known = plan_superframe(replace(scenario, pools=pools), weighted, Options(seed=1))
    terms = zip(pools, pool_rates_bps(known), random.integers(2, size=count).tolist(), strict=True)
    return replace(
        scenario,
        pools=tuple(Pool(id=x.id, committed_bps=0.95 * bps, priority=k) for x, bps, k in terms),
    )


def capped(scenario: Scenario, users: Users, seed: int) -> Scenario:
    """With each pool's maximum at 10% to 90% of what it gets with none."""
    random, count = np.random.default_rng([27, seed]), int(users.pool.max()) + 1
    free = replace(scenario, pools=tuple(Pool(id=f"p{k}") for k in range(count)))
    most_bps = pool_rates_bps(plan_superframe(free, users)) * random.uniform(0.1, 0.9, count)
    pools = (replace(x, max_bps=bps) for x, bps in zip(free.pools, most_bps, strict=True))
    return replace(scenario, pools=tuple(pools))


def mixed(seed: int, counts: tuple[int, ...] = (30, 150, 600, 2500)) -> tuple[Scenario, Users]:
    """A request of the corpus, whose users keep only the commitments that its plan can meet."""
    scenario, users = mixed_request(seed, counts)
    if users.committed_bps.any():
        free = replace(users, committed_bps=0 * users.committed_bps)
        modest_bps = 0.3 * plan_superframe(scenario, free).rate_bps
        users = replace(users, committed_bps=np.minimum(users.committed_bps, modest_bps))
    return scenario, grouped(users, seed)


def on_airports(seed: int) -> tuple[Scenario, Users]:
    longitude_deg, country = list(REGIONS.values())[seed // 2 % 2]
    beams = (8, 16, 48, None)[seed // 4 % 4]
    scenario = default_scenario(34, longitude_deg, max_active_beams=beams)
    return scenario, grouped(airports(scenario, country), seed)
