"""The cost of faint users, as storms come and go."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.inputs import airports, default_scenario
from rrm_core import Options, plan_superframe, update_plan

USERS = 400


def clear_plan(budget=None):
    scenario = default_scenario(34, -100, max_active_beams=16, rf_power_w=1000)
    users = airports(scenario, "US")
    users = users.take(np.flatnonzero(users.latitude_deg < 45)[::20][:USERS])
    return plan_superframe(scenario, users, Options(faint_user_budget=budget))


def with_fade(plan, row, fade_db, **limit):
    users = replace(plan.users, attenuation_db=fade_db * (np.arange(USERS) == row))
    return update_plan(plan, users, np.arange(USERS), **limit).plan


def test_a_storm_that_has_passed_costs_nothing_and_leaves_the_budget_whole():
    plan = clear_plan(budget=0.05)
    for row in range(0, USERS, 70):
        plan = with_fade(plan, row, 26.0)
        assert plan.rate_bps[row] > 0
        assert 0 < plan.faint_user_cost <= 0.05
        plan = with_fade(plan, row, 0.0)
        assert plan.faint_user_cost is None


@pytest.mark.parametrize("limit", [{}, {"max_beam_changes": 0}])
def test_a_fade_that_wavers_is_paid_for_once(limit):
    first = plan = with_fade(clear_plan(), 0, 26.0)
    for fade_db in (25.8, 25.9, 25.7, 26.0, 25.8, 25.9):
        plan = with_fade(plan, 0, fade_db, **limit)
        assert plan.rate_bps[0] > 0
    assert first.faint_user_cost <= plan.faint_user_cost < 1.5 * first.faint_user_cost
