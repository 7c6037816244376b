"""What is asked at a lower rank never costs a higher one what it could have."""

import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.corpus.requests import mixed_request
from benchmarks.inputs import default_scenario
from rrm_core import Options, Superframe, Users, plan_superframe
from rrm_core.checking import logon_coverage, missed_commitment
from rrm_core.checking.evaluation import check_guarantees
from tests.support import ROOT, run, seeds


def stored(name):
    return json.loads((ROOT / "tests" / "fixtures" / "faults" / f"{name}.json").read_text())


def drawn(seed, is_wanted):
    """The first of this seed's mixed requests that is of the wanted kind."""
    counts = (30, 150) if seed < 10 else (30, 150, 600, 1500)
    requests = (mixed_request(1000 * (seed + 1) + k, counts) for k in itertools.count())
    return next(each for each in requests if is_wanted(*each))


def planned(scenario, users):
    plan = plan_superframe(scenario, users)
    check_guarantees(plan)
    return plan


def test_an_overload_at_a_low_priority_leaves_the_high_one_whole():
    document = run("create_plan", stored("priorities"))
    met = {
        priority: [
            u["rate_bps"] >= u["committed_bps"]
            for u in document["users"]
            if u.get("priority", 0) == priority and u["committed_bps"]
        ]
        for priority in (0, 1)
    }
    assert met[1] == [True] * 45
    assert not all(met[0])


def test_the_worked_example_in_the_manual():
    scenario = replace(default_scenario(max_active_beams=1), superframe=Superframe(frames=4))
    users = Users.at(
        [48, 48, 48, 0], [11, 11, 11, 30], committed_bps=[0, 1.5e9, 0, 1.4e9], priority=[0, 0, 0, 1]
    )
    dwell_bps = 500e6 * 5.900855 / 4
    expected_bps = dwell_bps * np.array([0.1, 1.8, 0.1, 2])
    assert planned(scenario, users).rate_bps == pytest.approx(expected_bps, rel=1e-4)


def test_four_beams_keep_two_bounds_and_cover_an_ocean():
    summary = run("create_plan", stored("revisit-and-logon"))["summary"]
    assert summary["missed_revisit_ids"] == []
    assert [area["covered_percent"] for area in summary["logon_coverage"]] == [100]


@pytest.mark.parametrize("seed", seeds(3, 200))
def test_commitments_at_a_lower_priority_never_make_a_higher_one_miss(seed):
    scenario, users = drawn(seed, lambda _, users: users.committed_bps.any())
    high = replace(users, committed_bps=users.committed_bps * (users.priority == 1))
    alone, beside = (planned(scenario, each).rate_bps for each in (high, users))
    assert not (missed_commitment(high, beside) & ~missed_commitment(high, alone)).any()


@pytest.mark.parametrize("seed", seeds(1, 40))
def test_a_revisit_bound_never_costs_logon_coverage(seed):
    def has_both(scenario, users):
        is_bounded = scenario.superframe.max_revisit_s or np.isfinite(users.max_revisit_s).any()
        return is_bounded and scenario.logon_areas

    scenario, users = drawn(seed, has_both)
    free = replace(scenario, superframe=replace(scenario.superframe, max_revisit_s=None))
    unbounded = planned(free, replace(users, max_revisit_s=np.full(len(users), np.nan)))
    without, bounded = (
        logon_coverage(scenario, plan.schedule)[0].covered_percent
        for plan in (unbounded, planned(scenario, users))
    )
    assert bounded >= without


@pytest.mark.stress
@pytest.mark.parametrize("search_seed", [0, 1, 11, 17])
def test_rounding_among_many_secured_commitments_does_not_cost_a_lower_priority_its_stage(
    search_seed,
):
    """Plans that carry 99% of the lower priority are known. Without its stage it gets 71%."""
    scenario, users = mixed_request(59)
    plan = plan_superframe(scenario, users, Options(seed=search_seed))
    low = users.priority == 0
    assert not missed_commitment(users, plan.rate_bps)[~low].any()
    assert plan.rate_bps.clip(max=users.owed_bps)[low].sum() > 0.95 * users.owed_bps[low].sum()
