"""Quotes of headroom beside what bisection by updates finds, and the estimate beside the quotes."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from benchmarks.measure import at_least, at_most
from benchmarks.networks import LOADS, network
from rrm_core import Plan, Users, estimate_headroom, find_headroom, plan_superframe, update_plan
from rrm_core.checking import missed_commitment

_HALVINGS = 10
_MOST_BPS = 3e9  # no beam of these payloads carries more


class Added(NamedTuple):
    is_met: bool
    seconds: float


def added(plan: Plan, terminal: Users, committed_bps: float) -> Added:
    """Whether an update meets the terminal's commitment, and all that were met before."""
    users = plan.users.joined(replace(terminal, committed_bps=np.array([committed_bps])))
    started = time.perf_counter()
    new = update_plan(plan, users, np.append(np.arange(len(plan.users)), -1)).plan
    seconds = time.perf_counter() - started
    was_missed = np.append(missed_commitment(plan.users, plan.rate_bps), False)
    return Added(not (missed_commitment(users, new.rate_bps) & ~was_missed).any(), seconds)


def bisected(plan: Plan, terminal: Users) -> tuple[float, float]:
    """The most that is found to be met, and the mean time of an update on the way."""
    met_bps, refused_bps, seconds = 0.0, _MOST_BPS, []
    for _ in range(_HALVINGS):
        middle_bps = (met_bps + refused_bps) / 2
        trial = added(plan, terminal, middle_bps)
        seconds.append(trial.seconds)
        if trial.is_met:
            met_bps = middle_bps
        else:
            refused_bps = middle_bps
    return met_bps, float(np.mean(seconds))


def places(each: int) -> Iterator[tuple[str, Plan, Users]]:
    """So many in each of 20 plans, at random within a few degrees of the region's airports."""
    systems = ("US", 8), ("US", 16), ("10°E", 16), ("10°E", 48), ("US", 4)
    for seed, (region, beams) in enumerate(systems):
        for load in LOADS:
            net, random = network(region, 600, beams, load, seed), np.random.default_rng(seed)
            plan = plan_superframe(net.scenario, net.users)
            for row in random.choice(len(net.sites), each):
                site, (north_deg, east_deg) = (
                    net.sites.take(np.array([row])),
                    random.normal(0, 2, 2),
                )
                yield (
                    load,
                    plan,
                    Users.at(site.latitude_deg + north_deg, site.longitude_deg + east_deg),
                )


def main() -> None:
    rows: dict[str, list[list[float]]] = {}
    for load, plan, terminal in places(5):
        started = time.perf_counter()
        quote_bps = find_headroom(plan, terminal)[0].headroom_bps
        quote_s = time.perf_counter() - started
        most_bps, update_s = bisected(plan, terminal)
        promised = added(plan, terminal, quote_bps)
        part = quote_bps / most_bps if most_bps else 1.0
        estimated = estimate_headroom(plan, terminal)[0] / quote_bps if quote_bps else np.nan
        times = quote_s / update_s, quote_s / promised.seconds
        rows.setdefault(load, []).append([promised.is_met, part, *times, estimated])
    for load, table in (rows | {"all": sum(rows.values(), [])}).items():  # noqa: RUF017
        met, part, over_trial, over_promised, estimated = np.array(table).T
        print(f"{load}: {len(met)} places")
        at_least("quotes that an update meets, %", 100 * met.mean(), 100)
        at_least("quotes within 85% of the bisection, %", 100 * np.mean(part >= 0.85), 100)
        at_least("quote over bisection, the median", np.median(part), 0.85)
        at_least("quote over bisection, the least", part.min(), 0.85)
        at_most("time over a trial update's, the median", np.median(over_trial), 4)
        at_most("time over a trial update's, the most", over_trial.max(), 4)
        at_most("time over the promised update's, the median", np.median(over_promised), 4)
        print(
            "  estimate over quote, 10%, 50% and 90%:", np.nanquantile(estimated, [0.1, 0.5, 0.9])
        )


if __name__ == "__main__":
    main()
