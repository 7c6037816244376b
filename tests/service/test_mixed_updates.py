"""Runs of updates that mix every kind of change, on requests that mix every feature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rrm_service.base.problems import ProblemError
from tests.guarantees import assert_guarantees
from tests.on_air import assert_on_air_as_planned, gateway_schedule, held_by_gateway
from tests.strategies import mixed_update, plan_requests
from tests.support import rates, run


def by_beam(plan, read):
    return {
        (frame["index"], beam["beam_index"], beam.get("carrier")): read(beam)
        for frame in plan["frames"]
        for beam in frame["beams"]
    }


def uploaded(beam):
    if "modulator" in beam:
        return beam["power_w"], beam["modulator"]
    runs = [{k: x for k, x in segment.items() if k != "users"} for segment in beam["segments"]]
    return beam["power_w"], runs, beam.get("signalling")


def assert_changes_are_true(before, after, limit):
    changes = after["changes"]
    was, now = (by_beam(plan, lambda beam: beam["power_w"]) for plan in (before, after))
    count = sum(was.get(key) != now.get(key) for key in was.keys() | now.keys())
    assert changes["beam_changes"] == count
    assert changes["upload_needed"] == (by_beam(before, uploaded) != by_beam(after, uploaded))
    if limit is None:
        assert not any(by_beam(after, lambda beam: beam.get("idle")).values())
    else:
        assert count <= limit
        assert not changes["replanned"]
    was, now = rates(before), rates(after)
    same = [x for x in now if x in was and now[x] == pytest.approx(was[x], rel=1e-6, abs=0)]
    assert changes["rate_changed_users"] == [x for x in now if x in was and x not in same]


def assert_handed_over(before, after):
    was, now = (by_beam(plan, lambda beam: beam.get("modulator")) for plan in (before, after))
    limit = after["payload"]["max_active_beams"] or np.inf
    assert all(was[key] == now[key] or was[key] >= limit for key in was.keys() & now.keys())
    old, new = map(gateway_schedule, (before, after))
    assert (old["table_id"] != new["table_id"]) == after["changes"]["upload_needed"]
    changes = gateway_schedule(after, previous_plan=before)
    assert held_by_gateway(old, changes) == held_by_gateway(new)
    if after["payload"].get("processing") == "transparent":
        assert_on_air_as_planned(after, schedule=new)


def follow(request, seed):
    random, plan = np.random.default_rng(seed), run("create_plan", request)
    for step in range(3):
        update = mixed_update(random, plan, f"new{step}-")
        try:
            after = run("update_plan", update)
        except ProblemError as refusal:
            may_refuse = update.keys() & {"rf_power_w", "max_active_beams", "limits"}
            if not (may_refuse and "max_beam_changes: is" in str(refusal)):
                raise
            after = run("update_plan", update := update | {"max_beam_changes": None})
        assert_guarantees(after)
        assert_changes_are_true(plan, after, update.get("max_beam_changes"))
        assert_handed_over(plan, after)
        for name in update.keys() & {"rf_power_w", "max_active_beams"}:
            assert after["payload"][name] == update[name]
        # It refuses a plan that breaks any guarantee, that on flux too.
        run("create_telecommands", {"plan": after, "previous_plan": plan, "apid": 1})
        plan = after
    again = run("update_plan", {"plan": plan, "max_beam_changes": update.get("max_beam_changes")})
    assert not again["changes"]["upload_needed"]
    assert not again["changes"]["reassigned_users"] + again["changes"]["rate_changed_users"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=6)
@given(plan_requests(), st.integers(0, 2**32))
def test_a_few(request, seed):
    follow(request, seed)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(max_examples=150)
@given(plan_requests(), st.integers(0, 2**32))
@pytest.mark.stress
def test_many(request, seed):
    follow(request, seed)
