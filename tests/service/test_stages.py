"""What the planner tells of its stages, and of a cycle that is too short."""

import json
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.inputs import airports, default_scenario
from rrm_core import Superframe, Users, plan_superframe
from rrm_core.checking.advice import plan_warnings
from rrm_service.cli import main
from tests.support import PAPER, request, run, user

# One beam carries 2.95 Gbit/s, so the town has room for the higher priority alone.
TOWN = [user(k, 48, 11, committed_bps=1e9, priority=k // 2) for k in range(4)]
NAMES = ["service", "refinement", "commitments of priority 1", "commitments of priority 0"]


def test_the_library_gives_each_stage():
    users = Users.at([48] * 4, 11, committed_bps=1e9, priority=[0, 0, 1, 1])
    plan = plan_superframe(default_scenario(), users)
    assert [stage.name for stage in plan.stages] == NAMES
    assert [stage.stopped for stage in plan.stages] == ["met", "met", "met", "stalled"]
    assert plan.stages[-2].reached == 1
    assert plan.stages[-1].reached == pytest.approx(plan.rate_bps[:2].sum() / 2e9)
    assert plan.stages[-1].geometric_mean_rate_bps == pytest.approx(plan.rate_bps.prod() ** 0.25)
    assert plan.stages[0].rounds >= plan.stages[0].steps == 1


def test_asking_for_the_stages_changes_nothing_else():
    asked = run("create_plan", request(TOWN) | {"report_stages": True})
    run("create_evaluation", {"plan": asked})
    assert [stage["name"] for stage in asked["summary"].pop("stages")] == NAMES
    assert asked == run("create_plan", request(TOWN))


@pytest.mark.parametrize("form", [[], ["--column-form"]])
@pytest.mark.stress
def test_verbose_shows_them_and_writes_the_same_file(tmp_path, monkeypatch, capsys, form):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "request.json").write_text(json.dumps(request(TOWN)))
    commands = {
        "commitments of priority 0": ["plan", "request.json", *form],
        "changes": ["update", "plan.json", "--remove", "0"],
    }
    for stage, command in commands.items():
        assert main([*command, "-v", "-o", "verbose.json"]) == 0
        assert f"\n  {stage} " in capsys.readouterr().out
        assert main([*command, "-o", f"{command[0]}.json"]) == 0
        assert "Stage" not in capsys.readouterr().out
        quiet, verbose = (tmp_path / f"{name}.json" for name in (command[0], "verbose"))
        assert verbose.read_bytes() == quiet.read_bytes()


def test_the_paper_s_method_has_no_stages():
    asked = run("create_plan", request(TOWN, options=PAPER) | {"report_stages": True})
    assert asked["summary"]["stages"] == []


def test_a_cycle_with_too_few_dwells_is_named_and_the_advice_works():
    short = default_scenario(max_active_beams=4, rf_power_w=400)
    users = airports(short).take(np.arange(0, 9148, 3))
    before = plan_superframe(short, users)
    (warning,) = (text for text in plan_warnings(before) if "too few dwells" in text)
    advised = int(warning.split("toward ")[1].split(",")[0])
    after = plan_superframe(replace(short, superframe=Superframe(frames=advised)), users)
    assert not any("too few dwells" in text for text in plan_warnings(after))
    assert np.log(after.rate_bps / before.rate_bps).mean() > np.log(1.4)


def test_four_beams_over_one_country_need_no_warning():
    scenario = default_scenario(longitude_deg=-100, max_active_beams=4, rf_power_w=400)
    plan = plan_superframe(scenario, airports(scenario, "US").take(np.arange(0, 12_457, 6)))
    assert not any("too few dwells" in text for text in plan_warnings(plan))
