"""Beams that stay lit for nobody, in every document."""

import copy
import csv
import json

import pytest

import rrm_api
from rrm_service.base.problems import ProblemError
from rrm_service.commands.report import summary_lines
from rrm_service.documents.plan_reader import read_plan
from rrm_service.documents.plan_writer import write_plan
from tests.support import PAPER, plan, run, run_bytes, user

AREA = {"latitude_deg": -30, "longitude_deg": -20, "radius_m": 1e4}


def beams_of(document):
    return [beam for frame in document["frames"] for beam in frame["beams"]]


def rewritten(document, columns=False):
    model = rrm_api.ColumnPlan if "beams" in document else rrm_api.Plan
    read = read_plan(model.model_validate_json(json.dumps(document)))
    return json.loads(write_plan(*read, columns=columns))


@pytest.fixture(scope="module")
def held():
    """A plan whose second user has left its beam."""
    users = [user("a", 10, 10), user("b", 40, 30)]
    document = plan(users, superframe={"frames": 1}, options=PAPER)
    document = run(
        "update_plan",
        {
            "plan": document,
            "logon_areas": [AREA],
            "patch": [{"id": "a", "weight": 2}],
        },
    )
    for beam in beams_of(document):
        if beam["segments"] and beam["segments"][0]["users"][0]["id"] == "b":
            beam.update(segments=[], idle=True)
    return rewritten(document | {"users": document["users"][:1]})


def marks(document):
    return [(beam.get("logon", False), beam.get("idle", False)) for beam in beams_of(document)]


def test_both_forms_keep_an_idle_beam_apart_from_a_logon_beam(held):
    assert sorted(set(marks(held))) == [(False, False), (False, True), (True, False)]
    columns = run("convert_to_columns", {"plan": held})["plan"]
    assert columns["beams"]["idle"] == [idle for _, idle in marks(held)]
    assert columns == rewritten(held, columns=True)
    assert run("convert_from_columns", {"plan": columns})["plan"] == held == rewritten(columns)
    for twin, document in (("", held), ("_in_columns", columns)):
        assert run(f"create_evaluation{twin}", {"plan": document})["warnings"] == []
        assert "1 of them idle" in "".join(summary_lines("Plan", document))


def test_exports_and_a_decoded_table_say_which_is_idle(held):
    (index,) = (beam["beam_index"] for beam in beams_of(held) if beam.get("idle"))
    rows = list(csv.DictReader(run_bytes("export_beams", {"plan": held}).decode().splitlines()))
    assert [(row["logon"] == "1", row["idle"] == "1") for row in rows] == marks(held)
    features = [x["properties"] for x in run("export_geojson", {"plan": held})["features"]]
    assert [x for x in features if "idle_frames" in x] == [
        {"kind": "beam", "beam_index": index, "frames": [0], "idle_frames": [0]}
    ]
    assert str(index) in run_bytes("export_sns3", {"plan": held}).decode().strip().split(",")
    packets = run("create_telecommands", {"plan": held})["packets"]
    assert marks(run("decode_telecommands", {"packets": packets})) == marks(held)


def test_with_no_signalling_a_table_and_a_difference_still_say_idle():
    before = plan([user("a", 10, 10)], superframe={"frames": 1})
    after = copy.deepcopy(before) | {"users": []}
    beams_of(after)[0].update(segments=[], idle=True)
    for base in (None, before):
        sent = run("create_telecommands", {"plan": rewritten(after), "previous_plan": base})
        table = run("decode_telecommands", {"packets": sent["packets"], "previous_plan": base})
        assert (table["format_version"], marks(table)) == (3, [(False, True)])


@pytest.mark.parametrize("logon", [True, False])
def test_a_beam_that_carries_something_is_not_idle(held, logon):
    document, row = copy.deepcopy(held), marks(held).index((logon, False))
    beams_of(document)[row]["idle"] = True
    with pytest.raises(ProblemError, match=rf"plan.frames\[0\].beams\[{row}\].idle"):
        run("create_evaluation", {"plan": document})
    columns = rewritten(held, columns=True)
    columns["beams"]["idle"][row] = True
    with pytest.raises(ProblemError, match=rf"plan.beams.idle\[{row}\]"):
        run("create_evaluation_in_columns", {"plan": columns})
