"""Bodies that are read in parts, against the models alone; and the limits on a body."""

import json
import random

import pytest

from rrm_service.base.problems import ProblemError
from rrm_service.documents import bodies, json_size
from rrm_service.documents.parsing import parse
from rrm_service.http.room import Room
from rrm_service.http.settings import Settings
from rrm_service.operations import jobs
from rrm_service.operations.catalogue import OPERATIONS
from rrm_service.operations.jobs import Job, run_job
from tests.documents import damaged, full_request, outcome, places
from tests.support import PAPER, ROOT, request, run, user

STORED = json.loads((ROOT / "tests/fixtures/format-2/plan.json").read_text())
USERS = full_request()["users"][:4]
SMALL = request([entry | {"carriers": None} for entry in USERS], options=PAPER)
CASES = {
    "create_plan": SMALL,
    "update_plan": {"plan": STORED, "upsert": USERS[:2], "remove": ["AAM"]},
    "create_evaluation": {"plan": STORED, "users": [{"id": "AAM", "attenuation_db": 3}]},
    "create_telecommands": {"plan": STORED, "previous_plan": STORED},
    "export_users": {"plan": STORED},
}


@pytest.mark.parametrize("operation_id", CASES)
@pytest.mark.stress
def test_damaged_bodies_get_the_same_answers_and_errors_as_from_the_models(
    operation_id, monkeypatch
):
    document, draw = json.loads(json.dumps(CASES[operation_id])), random.Random(operation_id)
    # A damaged section may be valid and slow to plan, and the parts are what is tested.
    paths = [at for at in places(document) if 0 < len(at) < 3 or {"frames", "users"} & {*at[:2]}]
    paths = [at for at in paths if at[0] not in ("payload", "superframe")]
    outside = [at for at in places(document) if at and at[0] in ("users", "upsert")]
    texts = [json.dumps(document).encode()]
    texts += [damaged(document, paths, draw) for _ in range(250)]
    texts += [damaged(document, outside, draw) for _ in range(60 * bool(outside))]
    in_parts = [outcome(operation_id, text) for text in texts]
    monkeypatch.setattr(bodies, "read_body", parse)
    for text, found in zip(texts, in_parts, strict=True):
        assert found == outcome(operation_id, text), text
    assert sum(isinstance(found, bytes) for found in in_parts) > 5
    assert len({found["detail"] for found in in_parts if isinstance(found, dict)}) > 80


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"share": 1.0', '"share": 7, "share": 1.0'),
        ('"share": 1.0', '"share": 1.0, "share": 7'),
        ('"share": 1.0', '"sh\\u0061re": 1e0'),
        ('"share": 1.0', '"share": ' + "[" * 300 + "]" * 300),
        ('"weight": 1.0', '"weight": ' + "[" * 300 + "]" * 300),
        ('"warnings": [', '"warnings": [' + "[" * 300 + "]" * 300 + ","),
        ('"frames": [', '"frames": [' + '{"index": 0, "beams": []},' * 254),
        ('"frames": [', '"frames": [], "frames": ['),
        ('"frames": [', '"users": [], "frames": ['),
        ('"frames": [', '"frames": [null, '),
        ('"index": 1', '"index": 1.0'),
    ],
    ids=lambda text: text[:30],
)
def test_unusual_text_is_read_as_the_models_read_it(old, new, monkeypatch):
    text = json.dumps({"plan": STORED})
    assert old in text
    body = text.replace(old, new, 1).encode()
    found = outcome("export_beams", body)
    monkeypatch.setattr(bodies, "read_body", parse)
    assert found == outcome("export_beams", body)


def test_a_plan_is_limited_by_its_parts_and_not_as_a_whole(example_plan, monkeypatch):
    body = json.dumps({"plan": example_plan}).encode()
    expected = run_job(Job("export_beams"), body)
    monkeypatch.setattr(json_size, "MAX_JSON_CONTAINERS", body.count(b"{") // 2)
    with pytest.raises(ProblemError, match="objects and arrays"):
        json_size.check_json_size(body)
    assert run_job(Job("export_beams"), body) == expected
    misspelt = json.dumps({"plan": example_plan, "sns3_numberings": "lattice"}).encode()
    assert "did you mean sns3_numbering?" in outcome("export_beams", misspelt)["detail"]
    crowded = example_plan | {"frames": [{"index": 0, "beams": [{}] * body.count(b"{")}]}
    problem = outcome("export_beams", json.dumps({"plan": crowded}).encode())
    assert (problem["status"], problem["errors"][0]["field"]) == (413, "plan.frames[0]")


@pytest.mark.parametrize("piece", [1, 2, 3, 7, 1000])
def test_only_what_is_outside_strings_counts_as_values(piece, monkeypatch):
    monkeypatch.setattr(json_size, "MAX_JSON_CONTAINERS", 1)
    monkeypatch.setattr(json_size, "_COUNTED_AT_A_TIME", piece)
    draw = random.Random(piece)
    text = json.dumps(["".join(draw.choices(',"\\{[a', k=9)) for _ in range(51)]).encode()
    json_size.check_json_size(text, values=50)
    with pytest.raises(ProblemError, match="limit of 49 JSON values"):
        json_size.check_json_size(text, values=49)


def test_there_is_room_for_each_plan_that_a_request_holds():
    mebioctets = {name: Job(name).limit_octets / 2**20 for name in OPERATIONS}
    assert mebioctets["create_plan"] == mebioctets["import_users_in_columns"] == 128
    assert mebioctets["update_plan"] == mebioctets["create_plan_in_columns"] == 512
    assert mebioctets["create_telecommands"] == 1024
    assert Job("create_telecommands", max_body_octets=5).limit_octets == 5


def test_no_plan_is_given_that_could_not_be_sent_back(monkeypatch):
    monkeypatch.setattr(jobs, "MAX_PLAN_OCTETS", 2**16 + 3000)
    run("create_plan", request([user(0, 1, 1)], options=PAPER))
    with pytest.raises(ProblemError, match=r"could not be sent back.*column form"):
        run("create_plan", request([user(k, k, 1) for k in range(9)], options=PAPER))


def test_large_bodies_share_the_room_of_the_queue():
    room = Room(Settings(workers=2, queue_size=8))
    with room.share(2**30), room.share(0) as grow_to:
        grow_to(2**28)
        with pytest.raises(ProblemError, match="Try again"):
            grow_to(2**28 + 1)
    with room.share(2**30 + 2**28):
        pass
    with Room(Settings(workers=1, queue_size=0)).share(2**30):
        pass
