"""A day of updates on small payloads: who moves, what is lost against a fresh plan, and the time.

`python -m benchmarks.updates [STEPS [PLACE ...]]` makes so many updates, by default 1,000, on the
networks at those places in NETWORKS, by default all.
"""

import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from benchmarks.measure import timed
from benchmarks.networks import Network, network, payload_changes
from rrm_core import Plan, Reason, plan_superframe, update_plan
from rrm_core.checking.evaluation import check_guarantees
from rrm_core.planning import Update, warm_up

_Result = TypeVar("_Result")
NETWORKS = (
    ("US", 1000, 16, "light"),
    ("US", 1000, 16, "full"),
    ("US", 1000, 8, "tight"),
    ("10°E", 1000, 8, "full"),
    ("10°E", 3000, 16, "tight"),
    ("US", 1000, 8, "sold out"),
    ("US", 10_000, 8, "light"),
    ("US", 10_000, 16, "full"),
)
PART_CHANGED = 0.04
FADES, COMPARISONS, HELD_STEPS = 31, 20, 20


@dataclass
class Day:
    """Each update's moves over its changed users, and figures beside a fresh plan at intervals."""

    moves: list[float] = field(default_factory=list)
    replans: int = 0
    steps_with_users_left_out: int = 0
    slowest: Callable[[], Update] | None = None
    time_ratios: list[float] = field(default_factory=list)
    mean_ratios: list[float] = field(default_factory=list)
    more_unmet: list[float] = field(default_factory=list)


def geometric_mean_bps(plan: Plan) -> float:
    return float(np.exp(np.log(plan.rate_bps[plan.rate_bps > 0]).mean()))


def unmet_part(plan: Plan) -> float:
    owed_bps = plan.users.owed_bps
    return float((owed_bps - plan.rate_bps).clip(0).sum() / owed_bps.sum())


def _timed(work: Callable[..., _Result], *given: Any, **named: Any) -> tuple[float, _Result]:
    started = time.perf_counter()
    result = work(*given, **named)
    return time.perf_counter() - started, result


def moved_by_fades(plan: Plan, fades: int) -> list[int]:
    """The users that change dwells when one fades by 1 dB, for so many users in turn."""
    everyone, moved = np.arange(len(plan.users)), []
    for row in np.random.default_rng(0).choice(everyone, fades, replace=False):
        users = plan.users.take(everyone)
        users.attenuation_db[row] += 1
        moved.append(len(update_plan(plan, users, everyone).reassigned))
    return moved


def run_day(net: Network, plan: Plan, steps: int, limit: int | None, comparisons: int) -> Day:
    """Fresh plans are made of so many evenly spaced requests, for `comparisons`."""
    day, random, churn = Day(), np.random.default_rng(1), 0.0
    most_s = 0.0
    for step in range(1, steps + 1):
        users, previous_row = net.changed(plan.users, PART_CHANGED, random)
        request = partial(
            update_plan, plan, users, previous_row, churn=churn, max_beam_changes=limit
        )
        taken_s, update = _timed(request)
        plan, churn = update.plan, update.churn
        check_guarantees(plan)
        day.moves.append(len(update.reassigned) / (PART_CHANGED * len(users)))
        day.replans += update.replanned
        day.steps_with_users_left_out += Reason.NO_CAPACITY in plan.reason
        if taken_s > most_s:
            most_s, day.slowest = taken_s, request
        if step % (steps // comparisons) == 0:
            fresh_s, fresh = _timed(plan_superframe, net.scenario, users)
            day.time_ratios.append(taken_s / fresh_s)
            day.mean_ratios.append(geometric_mean_bps(plan) / geometric_mean_bps(fresh))
            day.more_unmet.append(unmet_part(plan) - unmet_part(fresh))
    return day


def _slowest_ratio(net: Network, day: Day) -> float:
    """Timed again, since the longest of many times is mostly the machine's noise."""
    assert day.slowest
    update_s, update = timed(day.slowest, 3)
    return update_s / timed(partial(plan_superframe, net.scenario, update.plan.users), 3)[0]


def _print_day(label: str, net: Network, day: Day) -> None:
    print(
        f"  {label:<16}moves {statistics.median(day.moves):.1f} times the changed; geometric mean "
        f"{np.mean(day.mean_ratios):.3f}, least {min(day.mean_ratios):.3f}; at most "
        f"{max(day.more_unmet):.2%} more unmet; {day.replans} replanned; "
        f"{day.steps_with_users_left_out} left a user out; time "
        f"{statistics.median(day.time_ratios):.2f}, the slowest {_slowest_ratio(net, day):.2f}",
        flush=True,
    )


def _print_payload_changes(net: Network, plan: Plan) -> None:
    for name, change in payload_changes(net).items():
        taken_s, update = _timed(
            update_plan, plan, plan.users, np.arange(len(plan.users)), **change
        )
        check_guarantees(update.plan)
        fresh_s, fresh = _timed(plan_superframe, update.plan.scenario, plan.users)
        possible = min(len(plan.schedule.beams), len(fresh.schedule.beams))
        kept = (len(plan.schedule.beams) - len(update.darkened)) / possible
        ratio = geometric_mean_bps(update.plan) / geometric_mean_bps(fresh)
        print(
            f"  {name:<16}{kept:.0%} of the beams that can stay do; geometric mean {ratio:.3f}; "
            f"time {taken_s / fresh_s:.2f}",
            flush=True,
        )


def main(steps: int = 1000, *places: int) -> None:
    warm_up()
    for region, terminals, beams, load in [NETWORKS[k] for k in places] or NETWORKS:
        print(f"{region}, {terminals:,} terminals, {beams} beams, {load} load")
        net = network(region, terminals, beams, load)
        plan = plan_superframe(net.scenario, net.users)
        moved = moved_by_fades(plan, FADES)
        print(f"  {'one fade':<16}moves {statistics.median(moved)}, at most {max(moved)}")
        tenth = len(plan.schedule.beams) // 10
        _print_day("no limit", net, run_day(net, plan, steps, None, COMPARISONS))
        _print_day("a tenth", net, run_day(net, plan, steps, tenth, COMPARISONS))
        _print_day("beams held", net, run_day(net, plan, HELD_STEPS, 0, HELD_STEPS // 2))
        _print_payload_changes(net, plan)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
