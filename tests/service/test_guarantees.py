import json

import pytest
from hypothesis import given, settings

from rrm_api import Evaluation
from tests.guarantees import assert_guarantees
from tests.strategies import plan_requests
from tests.support import PAPER, plan, rates, run, run_bytes, user


@settings(max_examples=40)
@given(plan_requests())
def test_every_plan_keeps_the_six_guarantees(request):
    assert_planned_and_evaluated(request)


@settings(max_examples=200)
@given(plan_requests())
@pytest.mark.stress
def test_many_more_plans_keep_them(request):
    assert_planned_and_evaluated(request)


def assert_planned_and_evaluated(request):
    content = run_bytes("create_plan", request)
    assert run_bytes("create_plan", request) == content
    document = json.loads(content)
    assert_guarantees(document, [entry["id"] for entry in request["users"]])
    evaluation = run("create_evaluation", {"plan": document})
    Evaluation.model_validate(evaluation)
    assert evaluation["warnings"] == []
    assert rates(evaluation) == pytest.approx(rates(document))


@settings(max_examples=10)
@given(plan_requests())
@pytest.mark.stress
def test_deep_refinement_keeps_them_too(request):
    request["options"]["refinement"], request["users"] = "deep", request["users"][:25]
    request["superframe"]["frames"] = min(request["superframe"]["frames"], 4)
    content = run_bytes("create_plan", request)
    assert run_bytes("create_plan", request) == content
    assert_guarantees(json.loads(content), [entry["id"] for entry in request["users"]])


@pytest.mark.parametrize("options", [PAPER, {}])
def test_unserved_users_have_their_reasons(options):
    users = [
        user("fine", 10, 10),
        user("far side", 0, -170),
        user("low", 80, 10),
        user("wide", 50, 10),
        user("storm", 11, 12, attenuation_db=80),
        user("idle", 5, 5, demand_bps=0),
    ]
    document = plan(users, payload={"max_scan_deg": 5}, options=options)
    assert [entry["unserved_reason"] for entry in document["users"]] == [
        None,
        "below_min_elevation",
        "below_min_elevation",
        "outside_scan",
        "link_does_not_close",
        "no_demand",
    ]


def test_longitudes_of_0_to_360_across_the_antimeridian():
    def rates_at(satellite_deg, *longitudes_deg):
        users = [user(row, 15, longitude) for row, longitude in enumerate(longitudes_deg)]
        return rates(plan(users, satellite={"longitude_deg": satellite_deg}, options=PAPER))

    assert rates_at(181, 179.5, 183, 200) == rates_at(-179, 179.5, -177, -160)
    assert rates_at(181, 179.5, 183, 200) == rates_at(1, 359.5, 3, 20)


def test_a_custom_modcod_table():
    table = [
        {"name": "slow", "spectral_efficiency": 0.5, "esn0_db": 0},
        {"name": "fast", "spectral_efficiency": 3, "esn0_db": 20},
    ]
    users = [user("clear", 10, 10), user("wet", 0, 30, attenuation_db=20)]
    document = plan(users, link={"modcod_set": {"modcods": table}}, options=PAPER)
    assert_guarantees(document)
    assert rates(document) == pytest.approx({"clear": 3 * 500e6 / 30, "wet": 0.5 * 500e6 / 30})


WIDE = {"array": {"columns": 10, "rows": 10, "spacing_wavelengths": 3.4}}


@pytest.mark.parametrize(
    ("users", "sections", "word"),
    [
        ([user(0, 48, 11)], {"payload": WIDE}, "Grating lobes"),
        ([user(0, 0, 0)], {}, "exactly 0, 0"),
        ([user(0, -80, 35), user(1, -87, 41)], {"satellite": {"longitude_deg": -100}}, "swapped"),
    ],
)
def test_warnings(users, sections, word):
    (warning,) = plan(users, **sections)["warnings"]
    assert word in warning


def test_the_example_needs_no_warning(example_plan):
    assert example_plan["warnings"] == []
