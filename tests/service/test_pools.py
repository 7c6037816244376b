"""Pools in requests, plans, updates, evaluations, exports and commands, in either form."""

import csv
import json
from pathlib import Path

import pytest

from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from rrm_service.commands.forms import with_user_tables
from tests.guarantees import assert_guarantees
from tests.support import PAPER, plan, request, run, run_bytes, user

ODD = '=1+1,"é\x1b[2J'
POOLS = [
    {"id": "airline", "committed_bps": 5e7, "priority": 1},
    {"id": ODD, "committed_bps": 1e12, "max_bps": 1e15, "weight": 2},
    {"id": "empty", "committed_bps": 1e6},
]
USERS = [
    user("a", 48, 11, pool="airline", demand_bps=1e7),
    user("b", 6, 3, pool=ODD),
    user("c", -30, 20, pool="airline", demand_bps=2e7),
    user("d", 30, 30),
]
REQUEST = request(USERS, superframe={"frames": 2}) | {"pools": POOLS}


@pytest.fixture(scope="module")
def before():
    return run("create_plan", REQUEST)


@pytest.fixture(params=["objects", "columns"])
def ask(request):
    """Runs an operation in one of the forms, on documents in the object form."""

    def in_columns(operation_id, body):
        body = with_user_tables(body)
        if "plan" in body:
            body |= run("convert_to_columns", {"plan": body["plan"]})
        answer = run(f"{operation_id}_in_columns", body)
        kind = "evaluation" if operation_id == "create_evaluation" else "plan"
        return run("convert_from_columns", {kind: answer})[kind]

    return in_columns if request.param == "columns" else run


def memberships(document):
    return {entry["id"]: entry["pool"] for entry in document["users"] if "pool" in entry}


def by_pool(document, field):
    return {pool["id"]: pool[field] for pool in document["summary"]["pools"]}


def test_a_plan_repeats_its_pools_and_gives_their_rates(ask, before):
    made = ask("create_plan", REQUEST)
    assert made == before
    assert_guarantees(made)
    usual = {"committed_bps": 0, "max_bps": None, "priority": 0, "weight": 1}
    assert made["pools"] == [usual | pool for pool in POOLS]
    assert memberships(made) == {"a": "airline", "b": ODD, "c": "airline"}
    assert by_pool(made, "owed_bps") == {"airline": 3e7, ODD: 1e12, "empty": 0}
    assert [name for name, bps in by_pool(made, "shortfall_bps").items() if bps] == [ODD]
    assert any(text.startswith(f"1 pool(s) ({ODD!r}) get less") for text in made["warnings"])


def test_a_plan_with_none_does_not_speak_of_them():
    asked = request([user("a", 1, 1, pool=None)], options=PAPER) | {"pools": []}
    content = run_bytes("create_plan", asked)
    assert b"pool" not in content
    assert json.loads(content) == plan([user("a", 1, 1)], options=PAPER)


def test_the_plan_id_tells_memberships_apart():
    def plan_id(*pools):
        twins = [user(row, 1, 1, demand_bps=0, pool=pool) for row, pool in enumerate(pools)]
        asked = request(twins, options=PAPER) | {"pools": [{"id": "x"}, {"id": "y"}]}
        return run("create_plan", asked)["plan_id"]

    assert plan_id("x", "y") != plan_id("y", "x")


@pytest.mark.parametrize(
    ("pools", "detail"),
    [
        ([], r"users(\[0\].pool|.pool\[0\]): 'airline' is not the id of any of the pools"),
        (POOLS[:1], r"users(\[1\].pool|.pool\[1\]): '=1\+1,\"é\\x1b\[2J' is not the id"),
        ([*POOLS, {"id": "empty"}], r"pools\[3\].id: is a duplicate of pools\[2\].id"),
        ([*POOLS, {"id": "x", "committed_bps": 2, "max_bps": 1}], r"pools\[3\].max_bps: .* under"),
        ([*POOLS, {"id": "x", "weight": 0}], r"pools\[3\].weight: should be greater"),
        ([{"id": str(k)} for k in range(10_001)], "pools: .* at most 10000"),
    ],
)
def test_what_is_wrong_with_a_request_is_named(ask, pools, detail):
    with pytest.raises(ProblemError, match=f"^{detail}") as caught:
        ask("create_plan", REQUEST | {"pools": pools})
    assert caught.value.kind.status == 422


def test_an_unknown_pool_far_down_a_list_is_named_by_its_row():
    users = [user(row, 1, 1, pool="x" if row >= 2500 else None) for row in range(3000)]
    with pytest.raises(ProblemError, match=r"^users\[2500\].pool: 'x'"):
        plan(users)


def test_a_plan_that_has_lost_a_pool_is_refused(before):
    with pytest.raises(ProblemError, match=r"^plan.users\[0\].pool: 'airline' is not"):
        run("create_evaluation", {"plan": before | {"pools": before["pools"][1:]}})


def test_users_join_and_leave_pools(ask, before):
    changes = {
        "upsert": [user("new", 10, 10, pool="empty")],
        "patch": [
            {"id": "a", "reset": ["pool"]},
            {"id": "c", "pool": None, "attenuation_db": 1},
            {"id": "d", "pool": "airline"},
        ],
    }
    after = ask("update_plan", {"plan": before} | changes)
    assert_guarantees(after)
    assert after["pools"] == before["pools"]
    assert memberships(after) == {"b": ODD, "c": "airline", "d": "airline", "new": "empty"}
    assert after["changes"]["updated_users"] == ["a", "c", "d"]
    assert not any("dropped" in text for text in after["warnings"])


def test_an_upsert_that_drops_a_pool_warns(before):
    after = run("update_plan", {"plan": before, "upsert": [user("a", 48, 11)]})
    assert after["warnings"][0].startswith("upsert dropped the pool of 1 user(s) ('a')")


def test_members_follow_their_pools_id_when_the_list_changes(ask, before):
    pools = [{"id": "new"}, POOLS[1], POOLS[0] | {"committed_bps": 1e6}]
    patch = [{"id": "d", "pool": "new"}]
    after = ask("update_plan", {"plan": before, "pools": pools, "patch": patch})
    assert_guarantees(after)
    assert memberships(after) == memberships(before) | {"d": "new"}
    assert by_pool(after, "owed_bps") == {"new": 0, ODD: 1e12, "airline": 1e6}


def test_pools_go_once_no_remaining_user_names_them(ask, before):
    changes = {"remove": ["a"], "upsert": [user("b", 6, 3)], "pools": []}
    with pytest.raises(ProblemError, match=r"^pools: leaves out 'airline', .* the user 'c'"):
        ask("update_plan", {"plan": before} | changes)
    after = ask(
        "update_plan", {"plan": before, "patch": [{"id": "c", "reset": ["pool"]}]} | changes
    )
    assert memberships(after) == {}
    assert "pools" not in after.keys() | after["summary"].keys()


@pytest.mark.parametrize(
    ("changes", "detail"),
    [
        ({"upsert": [user("e", 1, 1, pool="x")]}, r"upsert(\[0\].pool|.pool\[0\]): 'x' is not"),
        ({"patch": [{"id": "d", "pool": "empty"}], "pools": POOLS[:2]}, r"patch\S+: 'empty' is"),
        ({"patch": [{"id": "d", "pool": "airline", "reset": ["pool"]}]}, r"patch\S+: is in reset"),
        ({"pools": [*POOLS, POOLS[0]]}, r"pools\[3\].id: is a duplicate"),
        ({"upsert": [user("e", 1, 1, pool="empty", carriers=[3])]}, r"upsert\S+: the payload's"),
    ],
)
def test_what_is_wrong_with_an_update_is_named(ask, before, changes, detail):
    with pytest.raises(ProblemError, match=f"^{detail}"):
        ask("update_plan", {"plan": before} | changes)


def test_an_evaluation_counts_what_is_delivered(ask, before):
    as_planned = ask("create_evaluation", {"plan": before, "users": USERS})
    assert by_pool(as_planned, "rate_bps") == pytest.approx(by_pool(before, "rate_bps"))
    changed = [{"id": "a", "attenuation_db": 80}, {"id": "d", "pool": "empty"}]
    faded = ask("create_evaluation", {"plan": before, "users": changed})
    assert by_pool(faded, "users") == {"airline": 2, ODD: 1, "empty": 1}
    assert by_pool(faded, "shortfall_bps")["airline"] == pytest.approx(1e7)
    with pytest.raises(ProblemError, match=r"^users\S+: 'x' is not the id"):
        ask("create_evaluation", {"plan": before, "users": [{"id": "d", "pool": "x"}]})


def test_exports_give_each_users_pool_as_text(before):
    def listed(document):
        text = run_bytes("export_users", {"plan": document}).decode("utf-8-sig")
        return [row.get("pool") for row in csv.DictReader(text.splitlines())]

    assert listed(before) == ["airline", f"'{ODD}", "airline", ""]
    features = run("export_geojson", {"plan": before})["features"][:4]
    assert [each["properties"]["pool"] for each in features] == ["airline", ODD, "airline", None]
    alone = request(USERS[3:], options=PAPER)
    assert listed(run("create_plan", alone | {"pools": POOLS})) == [""]
    assert listed(run("create_plan", alone)) == [None]


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("request.json").write_text(json.dumps(REQUEST | {"pools": []}))
    Path("pools.json").write_text(json.dumps(POOLS + [{"id": f"p{k}"} for k in range(20)]))
    assert main(["plan", "request.json", "--pools", "pools.json"]) == 0
    printed = capsys.readouterr().out
    lines = [
        line.split(maxsplit=1)[1] for line in printed.splitlines() if line.startswith("  Pool")
    ]
    assert (lines[0], len(lines)) == ("23, of which 1 short", 6)
    assert lines[1].startswith('=1+1,"é\\x1b[2J: ')
    assert lines[1].endswith("short of 1.00 Tbit/s")
    assert "\x1b" not in printed

    Path("fewer.json").write_text(json.dumps({"pools": POOLS}))
    assert main(["update", "plan.json", "--pools", "fewer.json"]) == 0
    assert "3, of which 1 short" in capsys.readouterr().out
    assert main(["update", "plan.json", "--pools", "none"]) == 1
    assert "pools: leaves out 'airline'" in capsys.readouterr().err
