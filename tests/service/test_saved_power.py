"""The radiated and the operating power in documents and commands."""

import json
from pathlib import Path

import pytest

from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from tests.guarantees import assert_guarantees
from tests.support import PAPER, ROOT, plan, request, run, user

# Never regenerate it. It has pools too, and runs at 12.5 W of its payload's 2,000 W.
STORED = ROOT / "tests" / "fixtures" / "columns-1" / "saved-power-plan.json"


@pytest.fixture
def saving():
    return run("convert_from_columns", {"plan": json.loads(STORED.read_text())})["plan"]


def test_every_summary_gives_the_mean_power_over_the_cycle():
    made = plan([user("a", 1, 1)], superframe={"frames": 4}, options=PAPER)
    assert "save_power" not in made["options"]
    for document in (made, *(run(x, {"plan": made}) for x in ("update_plan", "create_evaluation"))):
        assert document["summary"]["radiated_power_w"] == 2000 / 4
        assert "operating_power_w" not in document["summary"]
    assert plan([])["summary"]["radiated_power_w"] == 0


def test_a_plan_that_does_not_state_it_gets_it_from_an_evaluation():
    stored = json.loads((ROOT / "tests/fixtures/format-1/plan.json").read_text())
    assert "radiated_power_w" not in stored["summary"]
    evaluation = run("create_evaluation", {"plan": stored})
    frames_w = [frame["power_w"] for frame in evaluation["frames"]]
    assert evaluation["summary"]["radiated_power_w"] == pytest.approx(sum(frames_w) / len(frames_w))


def test_the_option_stays_through_an_update():
    users = [user("a", 1, 1, demand_bps=1e7)]
    made = plan(users, superframe={"frames": 2}, options={"save_power": True})
    after = run("update_plan", {"plan": made, "patch": [{"id": "a", "demand_bps": 2e7}]})
    for document in (made, after):
        assert document["options"]["save_power"] is True
        assert_guarantees(document)


def test_the_stored_plan_opens_whole(saving):
    assert run("convert_to_columns", {"plan": saving})["plan"] == json.loads(STORED.read_text())
    assert_guarantees(saving)
    evaluation = run("create_evaluation", {"plan": saving})
    assert evaluation["warnings"] == []
    for name in ("operating_power_w", "radiated_power_w"):
        assert evaluation["summary"][name] == saving["summary"][name] == 12.5
    pairs = zip(evaluation["summary"]["pools"], saving["summary"]["pools"], strict=True)
    assert all(found == pytest.approx(stated) for found, stated in pairs)


def test_its_upload_carries_the_saved_power(saving):
    packets = run("create_telecommands", {"plan": saving})["packets"]
    frames = run("decode_telecommands", {"packets": packets})["frames"]
    frames_w = [sum(beam["power_w"] for beam in frame["beams"]) for frame in frames]
    assert frames_w == pytest.approx([12.5, 12.5], rel=1e-3)


def test_beams_are_held_to_the_stated_operating_power(saving):
    del saving["summary"]["operating_power_w"]
    (warning,) = run("create_evaluation", {"plan": saving})["warnings"]
    assert "power_w" in warning
    for power_w in (0, 2001):
        saving["summary"]["operating_power_w"] = power_w
        with pytest.raises(ProblemError, match=r"^plan.summary.operating_power_w: "):
            run("create_evaluation", {"plan": saving})


def test_the_commands(tmp_path, monkeypatch, capsys):
    def saves(source, *flags):
        assert main(["plan", source, *flags, "-o", "plan.json"]) == 0
        return json.loads(Path("plan.json").read_text())["options"].get("save_power", False)

    monkeypatch.chdir(tmp_path)
    for name, stated in (("plain.json", False), ("saving.json", True)):
        asked = request([user("a", 1, 1)], options=PAPER | {"save_power": stated})
        Path(name).write_text(json.dumps(asked))
    assert not saves("plain.json")
    assert "Power        66.7 W radiated\n" in capsys.readouterr().out
    assert saves("plain.json", "--save-power")
    assert saves("saving.json")
    assert not saves("saving.json", "--no-save-power")
    assert main(["evaluate", str(STORED)]) == 0
    assert (
        "12.5 W radiated; to save power, each frame's beams share 12.5 W" in capsys.readouterr().out
    )
