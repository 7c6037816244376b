"""The column form: the same content as the object form, through every route and command."""

import csv
import json
import random
import re
from pathlib import Path

import pytest

import rrm_api as api
from rrm_api import evaluations, plans, tables
from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from rrm_service.commands.forms import with_user_tables
from rrm_service.operations.catalogue import OPERATIONS
from tests.documents import damaged, full_request, operator_request, outcome, places
from tests.support import EXAMPLES, PAPER, ROOT, request, run, run_bytes, user

STORED = ROOT / "tests" / "fixtures" / "columns-1"
REQUESTS = {
    "every feature": full_request(),
    "listed elements": operator_request(),
    "the paper's": request([user(k, k, 10) for k in range(9)], options=PAPER),
    "all dark": request([user("far", 0, -170), user("farther", 0, -171)]),
}
CHANGES = {"upsert": [user("new", 3, 3, priority=1), user("newer", 4, 4, demand_bps=1e6)]}


def to_columns(kind, document):
    return run("convert_to_columns", {kind: document})[kind]


def from_columns(kind, document):
    return run("convert_from_columns", {kind: document})[kind]


def stored(name):
    return json.loads((STORED / f"{name}.json").read_text())


@pytest.fixture(scope="module", params=REQUESTS)
def both(request):
    """A request's plan, made in each form."""
    asked = REQUESTS[request.param]
    return run("create_plan", asked), run("create_plan_in_columns", to_columns("request", asked))


def assert_twins(kind, objects, columns):
    assert to_columns(kind, objects) == columns
    assert from_columns(kind, columns) == objects
    model, twin = (getattr(api, prefix + kind.title()) for prefix in ("", "Column"))
    objects = model.model_validate_json(json.dumps(objects))
    columns = twin.model_validate_json(json.dumps(columns))
    assert api.to_columns(objects) == columns
    assert api.from_columns(columns) == objects


@pytest.mark.parametrize("name", REQUESTS)
def test_a_request_converts_without_loss(name):
    columns = to_columns("request", REQUESTS[name])
    assert from_columns("request", columns) == REQUESTS[name]
    model = api.PlanRequest.model_validate_json(json.dumps(REQUESTS[name]))
    assert api.to_columns(model) == api.ColumnPlanRequest.model_validate_json(json.dumps(columns))
    assert api.from_columns(api.to_columns(model)) == model


def test_plans_and_updates_are_the_same_in_either_form(both):
    assert_twins("plan", *both)
    first, second = both[1]["users"]["id"][:2]
    changes = {"upsert": [*CHANGES["upsert"], user(first, 7, 7)], "remove": [second]}
    updated = run("update_plan_in_columns", with_user_tables(changes) | {"plan": both[1]})
    assert_twins("plan", run("update_plan", changes | {"plan": both[0]}), updated)
    assert updated["users"]["id"][-2:] == updated["changes"]["added_users"] == ["new", "newer"]
    assert updated["users"]["latitude_deg"][0] == 7
    assert updated["plan_id"] != both[1]["plan_id"]


def test_evaluations_are_the_same_in_either_form(both):
    ids = both[1]["users"]["id"]
    faded = [{"id": ids[0], "attenuation_db": 40}, {"id": ids[1], "latitude_deg": 9}]
    for asked in (
        {"compare": ["mf"], "availability": True},
        {"users": faded, "report_users": ids[::-2], "max_interferers": 1},
        {"report_users": []},
    ):
        objects = run("create_evaluation", asked | {"plan": both[0]})
        columns = run("create_evaluation_in_columns", with_user_tables(asked | {"plan": both[1]}))
        assert_twins("evaluation", objects, columns)


def test_exports_and_telecommands_are_the_same_from_either_form(both):
    def results(suffix, plan, updated):
        asked = {name: {"plan": plan} for name in OPERATIONS if name.startswith("export_")}
        asked["create_telecommands"] = {"plan": updated, "previous_plan": plan}
        packets = run("create_telecommands" + suffix, asked["create_telecommands"])["packets"]
        asked["decode_telecommands"] = {"packets": packets, "previous_plan": plan}
        found = (
            outcome(name + suffix, json.dumps(body).encode())
            for name, body in asked.items()
            if not OPERATIONS[name].in_columns
        )
        return [x if isinstance(x, bytes) else x["errors"][0]["message"] for x in found]

    updated = run("update_plan", CHANGES | {"plan": both[0]})
    objects = results("", both[0], updated)
    assert objects == results("_in_columns", both[1], to_columns("plan", updated))
    assert sum(isinstance(found, bytes) for found in objects) >= 7


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/fixtures/format-*/*.json")), ids=str)
def test_plans_of_earlier_releases_convert_without_loss(path):
    plan = json.loads(path.read_text())
    assert from_columns("plan", to_columns("plan", plan)) == plan


def test_the_stored_documents_open_whole():
    """The fixtures are never regenerated."""
    plan, evaluation = stored("plan"), stored("evaluation")
    for kind in ("request", "plan", "evaluation"):
        assert to_columns(kind, from_columns(kind, stored(kind))) == stored(kind)
    upload = run_bytes("export_telecommands_in_columns", {"plan": plan})
    assert upload == (STORED / "whole.bin").read_bytes()
    again = run("create_evaluation_in_columns", {"plan": plan})
    (silent,) = again["warnings"]  # it has a logon area, and no signalling
    assert silent.startswith("No beam keeps a signalling frame")
    assert again["users"]["id"] == stored("request")["users"]["id"]
    for rates_bps in (plan["users"]["rate_bps"], evaluation["users"]["rate_bps"]):
        assert again["users"]["rate_bps"] == pytest.approx(rates_bps)


def test_the_request_with_every_feature_fills_every_column():
    plan = run("create_plan_in_columns", to_columns("request", full_request()))
    evaluation = run("create_evaluation_in_columns", {"plan": plan, "availability": True})
    for document, model in ((plan, api.ColumnPlan), (evaluation, api.ColumnEvaluation)):
        for name, table in model.model_validate_json(json.dumps(document)):
            if isinstance(table, tables.Table):
                # Only an update leaves beams idle: test_idle_beams.py fills that column.
                unfilled = ["idle"] if name == "beams" else []
                assert [column for column, values in table if not values] == unfilled, name


@pytest.mark.parametrize(
    ("row", "table", "others"),
    [
        (plans.User, tables.UserColumns, ""),
        (plans.PlannedUser, tables.PlannedUserColumns, ""),
        (evaluations.UserChange, tables.UserChangeColumns, ""),
        (plans.Beam, tables.BeamColumns, "frame segments logon signalling"),
        (plans.Signalling, tables.SignallingColumns, "beam modcod fecframe"),
        (plans.Segment, tables.SegmentColumns, "beam modcod fecframe users"),
        (plans.SegmentUser, tables.GrantColumns, "segment user id"),
    ],
)
def test_each_field_is_a_column_with_the_same_range(row, table, others):
    fields, columns = (model.model_json_schema()["properties"] for model in (row, table))
    assert set(fields) - set(others.split()) == set(columns) - set(others.split())
    for name in set(fields) - set(others.split()):
        rules = {
            k: x for k, x in fields[name].items() if k not in ("default", "description", "title")
        }
        assert columns[name]["items"] == rules, name


def test_the_documents_have_each_others_fields():
    def only(one, other):
        return set(one.model_fields) - set(other.model_fields)

    assert only(api.PlanRequest, api.ColumnPlanRequest) == set()
    assert only(api.Plan, api.ColumnPlan) == {"format_version", "frames"}
    assert only(api.Evaluation, api.ColumnEvaluation) == set()
    assert only(evaluations.EvaluatedUser, tables.EvaluatedUserColumns) == {"interferers"}
    assert only(evaluations.Interferer, tables.InterfererColumns) == set()


LOST = object()
FAULTS = [
    ("users.latitude_deg[3]", float("nan"), "finite number, not NaN"),
    ("grants.snir_db[2]", float("-inf"), "finite number"),
    ("users.latitude_deg[3]", 91, "less than or equal to 90, not 91"),
    ("users.longitude_deg[2]", "11", "valid number, not '11'"),
    ("users.weight[2]", None, "valid number, not None"),
    ("users.priority[1]", True, "valid integer"),
    ("users.id[4]", 4, "valid string"),
    ("users.id[4]", "a", "duplicate of users.id[0]"),
    ("users.carriers[2]", [5], "carriers are 0 to 1"),
    ("users.committed_bps[1]", -1, "greater than or equal to 0"),
    ("users.unserved_reason[0]", "no_demand", "must be null"),
    ("users.weight[17]", LOST, "has 17 value(s) and users.id has 18"),
    ("modcods.name[1]", "BPSK 9/9", "not in the plan's link.modcod_set"),
    ("beams.frame[5]", 4, "must be below 4, the number of frames"),
    ("beams.beam_index[15]", 0, "not at the u and v stated"),
    ("beams.beam_index[15]", 10**6, "not in the payload's lattice"),
    ("beams.power_w[15]", 1e5, "at most the payload's limit"),
    ("beams.carrier[15]", 2, "carriers are 0 to 1"),
    ("segments.beam[3]", 0.5, "valid integer"),
    ("segments.beam[15]", 0, "must be in their beams' order"),
    ("segments.modcod[2]", 99, "the number of modcods, not 99"),
    ("segments.slot_count[15]", 65, "does not fit"),
    ("grants.segment[0]", -1, "greater than or equal to 0"),
    ("grants.user[7]", 18, "must be below 18, the number of users"),
    ("grants.user[7]", 2**70, "less than or equal to"),
    ("grants.share[15]", 0, "must be above 0"),
]


@pytest.mark.parametrize(("place", "value", "words"), FAULTS)
def test_a_fault_is_named_by_its_column_and_row(place, value, words):
    plan, (table, column, row) = stored("plan"), re.findall(r"\w+", place)
    plan[table][column][int(row) : int(row) + 1] = [] if value is LOST else [value]
    for operation_id in ("create_evaluation_in_columns", "create_telecommands_in_columns"):
        with pytest.raises(ProblemError) as caught:
            run(operation_id, {"plan": plan})
        assert (caught.value.kind.status, caught.value.errors[0][0]) == (422, f"plan.{place}")
        assert words in caught.value.detail


@pytest.mark.parametrize(
    ("users", "detail"),
    [
        ([user("a", 1, 1)], "users: should be an object with a list for each column"),
        (None, "users: should be an object"),
        ({"id": ["a"], "latitude_deg": [1]}, "users.longitude_deg: is required"),
        ({"id": ["a"], "latitude": [1]}, "users.latitude: .* did you mean latitude_deg"),
        ({"id": ["a"], "latitude_deg": 1, "longitude_deg": [1]}, "users.latitude_deg: .* array"),
        (
            {"id": ["a"], "latitude_deg": [], "longitude_deg": [1]},
            r"users.latitude_deg\[0\]: is mis",
        ),
        (
            {"id": [], "latitude_deg": [1], "longitude_deg": []},
            r"users.latitude_deg\[0\]: is one too many",
        ),
        (
            {"id": ["a"] * 1_000_001, "latitude_deg": [1], "longitude_deg": [1]},
            "users.id: .* at most 1000000",
        ),
    ],
)
def test_a_table_of_the_wrong_shape_is_refused(users, detail):
    with pytest.raises(ProblemError, match=f"^{detail}"):
        run("create_plan_in_columns", request(users))


def test_other_faults_of_plans_and_changes():
    plan, orphan = stored("plan"), stored("plan")
    orphan["grants"] = {name: values[:0] for name, values in plan["grants"].items()}
    twice = {"id": ["x", "x"], "latitude_deg": [1, 2], "longitude_deg": [1, 2]}
    for operation_id, body, detail in (
        ("export_beams", {"plan": orphan}, r"plan.segments\[0\]: is not in grants.segment"),
        (
            "export_beams",
            {"plan": from_columns("plan", plan)},
            "plan.format_version: .* object form",
        ),
        ("export_beams", {"plan": plan | {"column_format_version": 2}}, "plan.column_f.* be 1"),
        ("update_plan", {"plan": plan, "upsert": twice}, r"upsert.id\[1\]: .* of upsert.id\[0\]"),
        (
            "update_plan",
            {"plan": plan, "upsert": twice | {"id": ["x"]}},
            r"upsert.latitude_deg\[1\]",
        ),
        ("create_evaluation", {"plan": plan, "users": {"id": ["x"]}}, r"users.id\[0\]: 'x' is not"),
    ):
        with pytest.raises(ProblemError, match=f"^{detail}"):
            run(f"{operation_id}_in_columns", body)
    with pytest.raises(ValueError, match=r"segments\[0\]"):
        api.from_columns(api.ColumnPlan.model_validate_json(json.dumps(orphan)))


def test_empty_columns_are_absent_and_whole_floats_are_integers():
    plan = json.loads((STORED / "plan.json").read_text(), parse_int=float)
    plan["users"]["weight"] = []
    rows = list(
        csv.DictReader(run_bytes("export_users_in_columns", {"plan": plan}).decode().splitlines())
    )
    assert {row["weight"] for row in rows} == {"1.0"}
    assert from_columns("plan", plan)["frames"] == from_columns("plan", stored("plan"))["frames"]


def test_a_damaged_plan_is_taken_or_refused_as_its_conversion_is():
    document, draw, taken = {"plan": stored("plan")}, random.Random(1), 0
    paths = [
        at
        for at in places(document)
        if len(at) > 1 and at[1] in ("beams", "segments", "grants", "users", "modcods")
    ]
    for _ in range(500):
        body = damaged(document, paths, draw)
        found, converted = (
            outcome("export_beams_in_columns", body),
            outcome("convert_from_columns", body),
        )
        if isinstance(found, bytes):
            assert outcome("export_beams", converted) == found
            taken += 1
        elif isinstance(converted, bytes):
            assert outcome("export_beams", converted)["status"] == found["status"]
    assert 20 < taken < 250


def test_more_users_than_the_object_form_holds(client):
    count = 200_001
    users = {"id": list(map(str, range(count))), "latitude_deg": [0] * count}
    users["longitude_deg"] = [10] + [-170] * (count - 1)
    plan = client.post("/v1/columns/plans", json=request(users, options=PAPER)).json()
    assert (plan["summary"]["served_users"], len(plan["users"]["rate_bps"])) == (1, count)
    problem = client.post("/v1/conversions/from-columns", json={"plan": plan}).json()
    assert problem["detail"] == "plan.users: are 200,001, and the object form holds at most 200,000"


def test_the_file_reader_takes_and_gives_tables(client, monkeypatch):
    def imported(prefix, content):
        return client.post(f"/v1/{prefix}users/imports", files={"file": content}).json()

    terminals = (EXAMPLES / "terminals.csv").read_bytes()
    listed, table = imported("", terminals)["users"], imported("columns/", terminals)["users"]
    assert table == to_columns("request", request(listed))["users"]
    for document in (stored("request"), stored("request")["users"]):
        assert (
            imported("columns/", json.dumps(document).encode())["users"]
            == stored("request")["users"]
        )
    ragged = json.dumps({"lat": [1, 2], "lon": [3]}).encode()
    assert "1 value(s) in the column 'lon' and 2 in 'lat'" in imported("", ragged)["detail"]


@pytest.mark.stress
def test_the_commands_take_either_form(tmp_path, monkeypatch, capsys):
    def rrm(*words):
        assert main(list(map(str, words))) == 0, capsys.readouterr().err
        return capsys.readouterr().out.rpartition("Wrote")[0]

    def read(name):
        return json.loads(Path(name).read_text())

    monkeypatch.chdir(tmp_path)
    Path("request.json").write_text(json.dumps(full_request()))
    Path("joining.csv").write_text("id,lat,lon\nship,6,8\n")
    Path("rain.json").write_text('[{"id": "a", "attenuation_db": 4}, {"id": "c", "weight": 2}]')
    Path("table.json").write_text('{"id": ["a"], "attenuation_db": [4]}')
    rrm("convert", "request.json")
    reports = {}
    for form, asked in (("objects", "request.json"), ("columns", "request-columns.json")):
        plan, updated = f"{form}.json", f"updated-{form}.json"
        reports[form] = [
            rrm("plan", asked, "-o", plan),
            rrm(
                "update", plan, "--upsert", "joining.csv", "--remove", "u1", "--next", "-o", updated
            ),
            rrm("evaluate", updated, "--users", "rain.json", "--explain", "a", "--explain", "far"),
            rrm(
                "evaluate", plan, "--users", "table.json", "--availability", "-o", f"e-{form}.json"
            ),
            rrm("export", updated, "--previous-plan", "objects.json"),
            rrm("decode", "telecommands.bin", "--previous-plan", plan, "-o", "decoded.json"),
            rrm("export", plan, "--format", "sns3", "--sns3-numbering", "consecutive"),
            rrm("antenna", asked),
            rrm("pass", asked, "--pass-s", 40, "--telecommands", "-o", form),
        ]
    assert reports["objects"] == reports["columns"]
    assert read("columns/plan-0001.json")["users"]["id"] == read("columns.json")["users"]["id"]
    rrm("plan", "request.json", "--column-form")
    assert read("plan.json") == read("columns.json")
    for name in ("{}.json", "e-{}.json"):
        for form, other in (("objects", "columns"), ("columns", "objects")):
            rrm("convert", name.format(form), "-o", "converted.json")
            assert read("converted.json") == read(name.format(other))
    rrm("traffic", "uniform", "--users", 5, "--column-form")
    rrm("import", "users.json", "--column-form")
    assert read("imported-users.json")["users"] == read("users.json")
    assert "5 of 5 users" in rrm(
        "plan", "--users", "users.json", "--longitude-deg", 10, "--column-form"
    )
    assert read("plan.json")["users"]["id"] == read("users.json")["id"]


def test_an_evaluation_with_a_number_beyond_64_bits_is_refused(example_plan):
    evaluation = run("create_evaluation", {"plan": example_plan})
    evaluation["users"][0]["frame"] = 2**70
    with pytest.raises(ProblemError, match="more than 64 bits"):
        run("convert_to_columns", {"evaluation": evaluation})
