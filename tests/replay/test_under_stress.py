"""Replays of requests that mix every feature, and of a storm over 3,000 terminals."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.replay import FLAT, Fleet, off_air_in_rain, run
from tests.guarantees import assert_guarantees
from tests.replays import intercepting, read_table, replay
from tests.strategies import plan_requests
from tests.support import run as run_operation


def wandering(random, request):
    """Rows in which some of the request's users move or fade, and others come and go."""
    users = request["users"]
    first = users[0] if users else {"latitude_deg": 0, "longitude_deg": 10}
    for step in range(6):
        place = {"lat": first["latitude_deg"], "lon": first["longitude_deg"]}
        yield {"time": 60 * step, "id": f"visitor{step // 2}", "demand_mbps": step} | place
        for user in (user for user in users if random.random() < 0.2):
            moved_deg = np.clip(user["latitude_deg"] + random.normal(0, 0.2), -90, 90)
            place = {"lat": f"{moved_deg:.4f}", "lon": user["longitude_deg"]}
            fade_db = random.choice([0, 1, 5, 30])
            yield {"time": 60 * step, "id": user["id"], "fade_db": fade_db} | place


def replay_mixed(request, seed):
    def checked(operation, answer):
        if operation.startswith(("create_plan", "update_plan")):
            converted = run_operation("convert_from_columns", {"plan": json.loads(answer)})
            assert_guarantees(converted["plan"])
        return answer

    random = np.random.default_rng(seed)
    delay_s = random.choice([0, 60, 100])
    flags = ["--keep-users", "--timeout-s", 60, "--move-every-s", 180, "--rain-percent", 30]
    flags += ["--delay-s", delay_s, "--move-delay-s", delay_s + random.choice([0, 60])]
    flags += ["--noise-db", random.choice([0, 0.3]), "--demand-curve"]
    with intercepting(checked):
        steps = replay(list(wandering(random, request)), *flags, document=request)
    assert steps["guarantees_broken"] == [0] * 6
    terminals = read_table("terminals.csv")
    assert len(terminals["id"]) == len(request["users"]) + 3
    for of_steps, of_terminals in [("users", "steps_present"), ("users_off_air", "steps_off_air")]:
        assert sum(steps[of_steps]) == sum(terminals[of_terminals])
    if delay_s == 0 and 0.3 not in flags:  # the NMS knows all
        assert steps["off_air_link_failed"] == steps["users_degraded"] == [0] * 6


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=2)
@given(plan_requests(), st.integers(0, 2**32))
def test_a_few_mixed_requests(request, seed):
    replay_mixed(request, seed)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=40)
@given(plan_requests(), st.integers(0, 2**32))
@pytest.mark.stress
def test_many_mixed_requests(request, seed):
    replay_mixed(request, seed)


@pytest.mark.stress
def test_the_default_policy_rides_out_a_squall_that_a_flat_margin_does_not(tmp_path):
    files = Fleet(has_squall=True).write(tmp_path, 10, 65)
    flat, default = run(tmp_path, *files, *FLAT).series, run(tmp_path, *files)
    assert off_air_in_rain(flat) > 0.03
    assert off_air_in_rain(default.series) < 0.005
    assert default.series.mean("carried_bps") > 0.97 * flat.mean("carried_bps")
    assert default.series.total("uploads") <= 6
    assert default.series.total("guarantees_broken") == 0
    assert default.over_fresh[-1] > 0.98
