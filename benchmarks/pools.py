"""Pools against plans known to exist, at their maxima, and in great numbers."""

from dataclasses import replace

import numpy as np

from benchmarks.corpus.requests import mixed_request
from benchmarks.inputs import airports, clustered_users, default_scenario
from benchmarks.measure import at_least, at_most, timed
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


def _rates(name: str, requests: list[tuple[Scenario, Users]]) -> None:
    met, used = [], []
    for seed, (scenario, users) in enumerate(requests):
        plan = plan_superframe(sold(scenario, users, seed), users)
        met += list(pool_rates_bps(plan) / [pool.committed_bps for pool in plan.scenario.pools])
        plan = plan_superframe(capped(scenario, users, seed), users)
        used += list(pool_rates_bps(plan) / [pool.max_bps for pool in plan.scenario.pools])
    print(f"{name}: {len(met)} pools in {len(requests)} requests")
    at_least("commitments met, %", 100 * np.mean(np.array(met) > 1 - 1e-9), 100)
    at_least("the least part of a commitment, %", 100 * min(met), 100)
    at_least("the least part of a maximum, %", 100 * min(used), 98)
    at_most("the greatest part of a maximum, %", 100 * max(used), 100)


def _many(beams: int | None, has_maxima: bool) -> None:
    scenario = default_scenario(max_active_beams=beams)
    users, random = clustered_users(scenario, 100_000), np.random.default_rng(0)
    pool = random.integers(1000, size=len(users))
    # Half are sold more than their fair rates, and the others may have less.
    part = random.uniform(0.5, 1.3, 1000)
    owed_bps = part[pool] * plan_superframe(scenario, users).rate_bps
    pools = tuple(
        Pool(id=f"p{k}", committed_bps=bps, max_bps=1.5 * bps if has_maxima else None)
        for k, bps in enumerate(np.bincount(pool, owed_bps).tolist())
    )
    pooled = replace(scenario, pools=pools), replace(users, pool=pool.astype(float))
    own_s, _ = timed(lambda: plan_superframe(scenario, replace(users, committed_bps=owed_bps)), 3)
    pooled_s, plan = timed(lambda: plan_superframe(*pooled), 3)
    short = np.count_nonzero(find_pool_rates(*pooled, plan.rate_bps).shortfall_bps)
    print(
        f"1,000 pools of 100,000 terminals, {beams} beams, maxima {has_maxima}: "
        f"{pooled_s:.1f} s, {short} short"
    )
    at_most("time, over that with commitments of their own", pooled_s / own_s, 2)


def main() -> None:
    _rates("Airports", [on_airports(seed) for seed in range(16)])
    _rates("Mixed requests", [mixed(seed) for seed in range(60)])
    for beams in (16, None):
        for has_maxima in (False, True):
            _many(beams, has_maxima)


if __name__ == "__main__":
    main()
