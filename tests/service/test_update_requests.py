"""What an update's request may hold, and what its `changes` say, in both forms."""

import functools
import json
from dataclasses import replace

import pytest

import rrm_api
import rrm_core as core
from rrm_service.base.problems import ProblemError
from rrm_service.commands.forms import with_user_tables
from rrm_service.operations import plans
from tests.support import plan, rates, run, run_bytes, user

HANDS = [{"frequency_hz": 20e9, "polarisation": hand} for hand in ("rhcp", "lhcp")]
CONTRACT = {"committed_bps": 2e6, "demand_bps": 9e6, "priority": 2, "weight": 3}
OWN = {"g_over_t_db_k": 17, "max_revisit_s": 1, "carriers": [1], "acm_margin_db": 2}
USERS = [
    user("a", 10, 10, **CONTRACT, **OWN),
    user("b", 30, 20, attenuation_db=1),
    user("c", -20, 0),
    user("far", 0, -170),
]
SECTIONS = {"payload": {"rf_power_w": 60, "carriers": HANDS}, "superframe": {"frames": 2}}
EXPORTS = ("beams", "users", "geojson", "time_plan", "sns3", "sns3_beams", "telecommands")


@functools.cache
def first():
    return plan(USERS, **SECTIONS)


def in_columns(document):
    return run("convert_to_columns", {"plan": document})["plan"]


def update(before=None, **changes):
    """In both forms, which must agree."""
    before = before or first()
    after = run("update_plan", {"plan": before} | changes)
    rrm_api.Plan.model_validate_json(json.dumps(after))
    twin = run("update_plan_in_columns", with_user_tables({"plan": in_columns(before)} | changes))
    assert run("convert_from_columns", {"plan": twin})["plan"] == after
    return after


def refusal(**changes):
    """The field at fault in each form, and the message."""
    found = []
    for twin, request in (
        ("", {"plan": first()} | changes),
        ("_in_columns", with_user_tables({"plan": in_columns(first())} | changes)),
    ):
        with pytest.raises(ProblemError) as caught:
            run(f"update_plan{twin}", request)
        found.append(caught.value.errors[0])
    return found[0][0], found[1][0], found[0][1]


def stated(document, name):
    (entry,) = (entry for entry in document["users"] if entry["id"] == name)
    return {key: value for key, value in entry.items() if key != "rate_bps"}


def reported(name, fade_db):
    faded = [{"id": name, "attenuation_db": fade_db}]
    asked = {"plan": first(), "users": faded, "report_users": [name]}
    (found,) = run("create_evaluation", asked)["users"]
    return {key: found[key] for key in ("id", "snir_db", "frame")}


def test_a_patch_changes_only_the_fields_given():
    patch = [
        {"id": "a", "attenuation_db": 3, "demand_bps": None, "carriers": None},
        {"id": "c", "carriers": [0], "acm_margin_db": 3, "priority": 1, "latitude_deg": -21},
    ]
    after = update(patch=patch)
    assert stated(after, "a") == stated(first(), "a") | {"attenuation_db": 3}
    assert stated(after, "c") == stated(first(), "c") | patch[1]
    assert after["changes"]["updated_users"] == ["a", "c"]
    assert after["warnings"] == first()["warnings"]
    evaluated = run("create_evaluation", {"plan": after})
    assert evaluated["warnings"] == []
    assert evaluated["users"][2]["margin_db"] >= 3


def test_reset_puts_fields_back_to_their_defaults():
    after = update(patch=[{"id": "a", "reset": ["demand_bps", *OWN]}, {"id": "b", "weight": 2}])
    bare = user("a", 10, 10, committed_bps=2e6, priority=2, weight=3)
    assert stated(after, "a") == stated(plan([bare], **SECTIONS), "a")


def test_a_demand_under_the_commitment_is_all_that_is_owed():
    idle = {"id": "a", "demand_bps": 1e5}
    fresh = plan([USERS[0] | idle], **SECTIONS)
    evaluated = run("create_evaluation", {"plan": first(), "users": [idle]})
    for document in (fresh, update(patch=[idle]), update(upsert=[USERS[0] | idle]), evaluated):
        assert document["summary"]["missed_commitments"] == 0
        assert document["summary"]["unmet_committed_bps"] == 0
    assert rates(fresh)["a"] == pytest.approx(1e5, rel=0.01)


@pytest.mark.parametrize("kept", [{}, {"priority": 2}, {"committed_bps": 2e6}])
def test_an_upsert_that_drops_a_contract_is_warned_of_once(kept):
    after = update(upsert=[user("a", 11, 10, **kept), user("b", 30, 21), user("new", 5, 5)])
    assert "dropped the commitment or the priority of 1 user(s) ('a')" in after["warnings"][0]
    assert run("create_evaluation", {"plan": after})["warnings"] == []
    assert update(after)["warnings"] == after["warnings"][1:]


def test_unknown_ids_are_skipped_and_reported_on_request():
    after = update(
        patch=[{"id": "x", "weight": 2, "reset": ["carriers"]}, {"id": "b", "weight": 2}],
        measurements=[{"id": "y", "snir_db": 1}, {"id": "x", "snir_db": 1}],
        remove=["c", "z", "c"],
        unknown_ids="report",
    )
    changes = after["changes"]
    assert (changes["skipped_ids"], changes["removed_users"]) == (["x", "y", "z"], ["c"])
    assert (changes["updated_users"], list(rates(after))) == (["b"], ["a", "b", "far"])


@pytest.mark.parametrize(
    ("changes", "field", "column", "words"),
    [
        ({"patch": [{"id": "x"}]}, "patch[0].id", "patch.id[0]", "not a user"),
        ({"patch": [{"id": "a"}] * 2}, "patch[1].id", "patch.id[1]", "duplicate"),
        ({"remove": ["a", "a"]}, "remove[1]", "remove[1]", "duplicate"),
        (
            {"measurements": [{"id": "x", "snir_db": 1}]},
            *("measurements[0].id", "measurements.id[0]", "unknown_ids"),
        ),
        (
            {"patch": [{"id": "a", "demand_bps": 1, "reset": ["demand_bps"]}]},
            *("patch[0].demand_bps", "patch.demand_bps[0]", "in reset too"),
        ),
        (
            {"patch": [{"id": "a"}, {"id": "c", "carriers": [2]}], "remove": ["b"]},
            *("patch[1].carriers", "patch.carriers[1]", "carriers are 0 to 1"),
        ),
        (
            {"upsert": [user("n", 1, 1, max_revisit_s=1e-9)], "patch": [{"id": "n", "weight": 2}]},
            *("upsert[0].max_revisit_s", "upsert.max_revisit_s[0]", "dwell"),
        ),
        (
            {"upsert": [user("n", 1, 1)], "remove": ["n"], "unknown_ids": "report"},
            *("remove[0]", "remove[0]", "in upsert too"),
        ),
        ({"max_beam_changes": -1}, "max_beam_changes", "max_beam_changes", "equal to 0"),
    ],
)
def test_a_fault_is_named_where_it_was_sent(changes, field, column, words):
    *fields, message = refusal(**changes)
    assert fields == [field, column]
    assert words in message


def test_a_measurement_becomes_a_fade_under_the_plan_that_was_on_the_air():
    weakest = reported("c", 2.5) | {"frame": None}
    after = update(measurements=[reported("b", 4), weakest], rf_power_w=120)
    fades_db = [entry["attenuation_db"] for entry in after["users"]]
    assert fades_db == pytest.approx([0, 4, 2.5, 0], abs=1e-4)
    assert "unexplained_measurements" not in after["changes"]


def test_reports_of_what_was_planned_change_nothing():
    after = update(measurements=[reported("a", 0), reported("b", 1)])
    assert (after["frames"], after["users"]) == (first()["frames"], first()["users"])
    quiet = {"upload_needed": False, "beam_changes": 0, "replanned": False, "updated_users": []}
    assert after["changes"] | quiet | {"rate_changed_users": []} == after["changes"]
    assert "limit_cost" not in after["changes"]


def test_one_id_may_be_in_several_lists():
    after = update(
        upsert=[user("new", 5, 5), USERS[0]],
        patch=[
            *({"id": name, "demand_bps": 5e6} for name in ("a", "new", "c")),
            {"id": "b", "attenuation_db": 0},
        ],
        measurements=[*(reported(name, 3) for name in "abc"), {"id": "new", "snir_db": 1}],
        remove=["c"],
    )
    assert {u["id"]: (round(u["attenuation_db"], 3), u["demand_bps"]) for u in after["users"]} == {
        "a": (3, 5e6),
        "b": (0, None),
        "far": (0, None),
        "new": (0, 5e6),
    }
    (unused,) = after["changes"]["unexplained_measurements"]
    assert (unused["id"], unused["reason"]) == ("new", "no_link")


def test_reports_that_no_fade_explains_are_listed_and_warned_of():
    clear = reported("b", 0)
    after = update(
        measurements=[
            clear | {"snir_db": clear["snir_db"] + 2},
            {"id": "far", "snir_db": 3},
            {"id": "a", "snir_db": 3, "frame": 9},
            {"id": "c", "snir_db": -99},
        ]
    )
    listed = after["changes"]["unexplained_measurements"]
    assert [x["reason"] for x in listed] == ["above_clear_sky", "no_link", "no_dwell", "no_signal"]
    assert [x["clear_sky_snir_db"] for x in listed[:2]] == [pytest.approx(clear["snir_db"]), None]
    assert [entry["attenuation_db"] for entry in after["users"]] == [0] * 4
    assert sum("1 measurement(s)" in text for text in after["warnings"]) == 4


@pytest.mark.stress
def test_the_systems_new_state_is_the_plans_and_can_be_cleared():
    site = {"latitude_deg": 50, "longitude_deg": 7, "max_dbw_m2_mhz": -120}
    area = {"latitude_deg": 10, "longitude_deg": 10, "radius_m": 1e4}
    state = {"rf_power_w": 30, "max_active_beams": 8, "acm_margin_db": 1.5}
    after = update(**state, limits={"protected_sites": [site]}, logon_areas=[area])
    for document in (after, update(after, limits=None, logon_areas=None)):
        now = document["payload"] | document["link"]
        assert {name: now[name] for name in state} == state
        assert document["limits"]["protected_sites"][0].items() >= site.items()
        assert document["logon_areas"] == [area]
    cleared = update(after, limits={}, logon_areas=[], remove=["c"])
    assert not cleared.get("logon_areas")
    assert not any(cleared.get("limits", {}).values())


def test_the_limit_reaches_the_engine_and_its_cost_comes_back_to_it(monkeypatch):
    cost = core.LimitCost(
        max_beam_changes=1, geometric_mean_loss=0.25, unserved_users=2, unmet_committed_bps=3e6
    )
    seen, revise = [], plans.revise

    def limited(old, *arguments):
        seen.append((old.limit_cost, arguments[-1]))
        made = revise(old, *arguments)
        return replace(made, plan=replace(made.plan, limit_cost=cost), replanned=True)

    monkeypatch.setattr(plans, "revise", limited)
    after = update(max_beam_changes=1)
    assert after["changes"]["limit_cost"]["geometric_mean_loss_percent"] == 25
    assert after["changes"]["replanned"]
    assert "made afresh" in after["warnings"][0]
    assert "leaves 2 user(s) unserved and 3 Mbit/s of committed" in " ".join(after["warnings"])
    update(after)
    assert seen == [(None, 1), (None, 1), (cost, None), (cost, None)]


def test_a_limit_that_the_engine_refuses_is_named_at_the_top(monkeypatch):
    def refuse(*_):
        raise core.InputError("max_beam_changes", "is too few")

    monkeypatch.setattr(plans, "revise", refuse)
    assert refusal(max_beam_changes=0) == ("max_beam_changes", "max_beam_changes", "is too few")


@pytest.mark.parametrize("way", ["emptied", "fresh"])
def test_a_plan_with_no_users_goes_through_every_route(way):
    empty = update(remove=list(rates(first()))) if way == "emptied" else plan([], **SECTIONS)
    assert empty["users"] == []
    for twin, document in (("", empty), ("_in_columns", in_columns(empty))):
        evaluated = run(f"create_evaluation{twin}", {"plan": document, "compare": ["mf", "mmse"]})
        assert (evaluated["summary"]["throughput_bps"], evaluated["warnings"]) == (0, [])
        files = {name: run_bytes(f"export_{name}{twin}", {"plan": document}) for name in EXPORTS}
        assert files["users"].startswith(b"id,latitude_deg")
        assert json.loads(files["geojson"])["features"] == []
    assert run("convert_from_columns", {"evaluation": evaluated})["evaluation"]["users"] == []
    packets = run("create_telecommands", {"plan": empty, "previous_plan": first()})["packets"]
    table = run("decode_telecommands", {"packets": packets, "previous_plan": first()})
    assert [frame["beams"] for frame in table["frames"]] == [[], []]
    late = {"measurements": [{"id": "a", "snir_db": 3}], "unknown_ids": "report"}
    assert rates(update(update(empty, **late), upsert=[USERS[1]]))["b"] > 0
