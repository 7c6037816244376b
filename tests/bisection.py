"""Slow searches by bisection, against which quotes of headroom and saved power are held."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rrm_core import Plan, Scenario, Users, plan_superframe, update_plan
from rrm_core.checking import missed_commitment

_HALVINGS = 10
_MOST_BPS = 3e9  # no beam of these payloads carries more
_POWER_HALVINGS = 8  # of the range from 0.5% to all of the power, in decibels: to within 2%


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


def bisected_w(scenario: Scenario, users: Users) -> float:
    """The least `rf_power_w` that is found at which a plain plan meets every demand."""
    enough_w = scenario.payload.rf_power_w
    too_little_w = enough_w / 200
    for _ in range(_POWER_HALVINGS):
        middle_w = float(np.sqrt(enough_w * too_little_w))
        if (plan_superframe(scenario.at_power(middle_w), users).rate_bps >= users.demand_bps).all():
            enough_w = middle_w
        else:
            too_little_w = middle_w
    return enough_w
