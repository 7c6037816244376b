"""Long runs of updates: who moves, what is lost against a fresh plan, and the time."""

import statistics
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from benchmarks.measure import geometric_mean_bps, timed, unmet_part
from benchmarks.networks import PART_CHANGED, Network, network, payload_changes
from benchmarks.tables import print_header, print_row
from rrm_core import Plan, Reason, plan_superframe, update_plan
from rrm_core.checking.evaluation import check_guarantees
from rrm_core.gateway import split_users

# Region, terminals, beams and load.
NETWORKS = (
    ("US", 1000, 16, "light"),
    ("US", 1000, 16, "full"),
    ("US", 1000, 8, "sold out"),
    ("10°E", 1000, 4, "full"),
    ("10°E", 3000, 16, "tight"),
)
_FADES, _FREE_UPDATES, _HELD_UPDATES, _COMPARISONS = 15, 50, 20, 5
_GATEWAY_UPDATES, _UPDATES_BETWEEN_MOVES = 30, 5


@dataclass
class Day:
    """The figures of a run of updates."""

    # For each update:
    times_s: list[float] = field(default_factory=list)
    moves: list[float] = field(default_factory=list)  # users with other dwells, over those changed
    # For each comparison with a fresh plan:
    mean_ratios: list[float] = field(default_factory=list)  # of the geometric mean rates
    more_unmet: list[float] = field(default_factory=list)  # as a part of the committed rate
    steps_with_users_left_out: int = 0


def moved_by_fades(plan: Plan, fades: int) -> list[int]:
    """The users that change dwells when one fades by 1 dB, for so many users in turn."""
    everyone, moved = np.arange(len(plan.users)), []
    for row in np.random.default_rng(0).choice(everyone, fades, replace=False):
        users = plan.users.take(everyone)
        users.attenuation_db[row] += 1
        moved.append(len(update_plan(plan, users, everyone).reassigned))
    return moved


def run_day(net: Network, plan: Plan, steps: int, limit: int | None, comparisons: int) -> Day:
    """`limit` is `max_beam_changes`. The comparisons with a fresh plan are evenly spaced."""
    day, random, churn = Day(), np.random.default_rng(1), 0.0
    for step in range(1, steps + 1):
        users, previous_row = net.changed(plan.users, PART_CHANGED, random)
        taken_s, update = timed(
            partial(update_plan, plan, users, previous_row, churn=churn, max_beam_changes=limit)
        )
        plan, churn = update.plan, update.churn
        check_guarantees(plan)
        day.times_s.append(taken_s)
        day.moves.append(len(update.reassigned) / (PART_CHANGED * len(users)))
        day.steps_with_users_left_out += Reason.NO_CAPACITY in plan.reason
        if step % (steps // comparisons) == 0:
            fresh = plan_superframe(net.scenario, users)
            day.mean_ratios.append(geometric_mean_bps(plan) / geometric_mean_bps(fresh))
            day.more_unmet.append(unmet_part(plan) - unmet_part(fresh))
    return day


def long_runs() -> None:
    print_header(
        "performance.md, A long run",
        "Terminals",
        "Beams",
        "Load",
        "Moved by one fade: median, most",
        "Moved for each that changed",
        "Rate: mean, least",
        "Time, s: median, slowest",
        f"Rate after {_HELD_UPDATES} with beams held",
    )
    for region, terminals, beams, load in NETWORKS:
        net = network(region, terminals, beams, load)
        plan = plan_superframe(net.scenario, net.users)
        moved = moved_by_fades(plan, _FADES)
        free = run_day(net, plan, _FREE_UPDATES, limit=None, comparisons=_COMPARISONS)
        held = run_day(net, plan, _HELD_UPDATES, limit=0, comparisons=1)
        print_row(
            f"{terminals:,} {region}",
            beams,
            load,
            f"{statistics.median(moved)}, {max(moved)}",
            f"{statistics.median(free.moves):.1f}",
            f"{np.mean(free.mean_ratios):.1%}, {min(free.mean_ratios):.1%}",
            f"{statistics.median(free.times_s):.2f}, {max(free.times_s):.2f}",
            f"{held.mean_ratios[-1]:.1%}",
        )


def _beams_kept_and_rate(plan: Plan, change: dict[str, Any]) -> str:
    update = update_plan(plan, plan.users, np.arange(len(plan.users)), **change)
    check_guarantees(update.plan)
    fresh = plan_superframe(update.plan.scenario, plan.users)
    could_stay = min(len(plan.schedule.beams), len(fresh.schedule.beams))
    stayed = len(plan.schedule.beams) - len(update.darkened)
    rate_ratio = geometric_mean_bps(update.plan) / geometric_mean_bps(fresh)
    return f"{stayed / could_stay:.0%}, {rate_ratio:.1%}"


def new_payload_states() -> None:
    nets = network("US", 1000, 16, "full"), network("US", 1000, 8, "sold out")
    plans = [plan_superframe(net.scenario, net.users) for net in nets]
    changes = [payload_changes(net) for net in nets]
    print_header(
        "performance.md, When the payload changes",
        "Change",
        "16 beams, full: beams kept, rate",
        "8 beams, sold out: beams kept, rate",
    )
    for name in changes[0]:
        print_row(name, *map(_beams_kept_and_rate, plans, (each[name] for each in changes)))


def _part_on_one_modulator(plan: Plan) -> float:
    return 1 - len(split_users(plan)) / int(np.count_nonzero(plan.rate_bps))


def modulators() -> None:
    print_header(
        "performance.md, Terminals on one modulator",
        "Beams",
        "Terminals",
        "In a fresh plan",
        f"After {_GATEWAY_UPDATES} updates",
    )
    for beams, terminals in product((8, 16), (300, 1000)):
        net = network("US", terminals, beams, "full").transparent()
        plan = fresh = plan_superframe(net.scenario, net.users)
        random = np.random.default_rng(0)
        for step in range(1, _GATEWAY_UPDATES + 1):
            limit = None if step % _UPDATES_BETWEEN_MOVES == 0 else 0
            users, previous_row = net.changed(plan.users, PART_CHANGED, random)
            plan = update_plan(plan, users, previous_row, max_beam_changes=limit).plan
        print_row(beams, terminals, *(f"{_part_on_one_modulator(x):.0%}" for x in (fresh, plan)))
