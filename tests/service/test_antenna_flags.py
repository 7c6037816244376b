"""Antenna files on the command line, for an array of 8 × 8 horns of 18.2 dBi."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from rrm_service.cli import main
from tests.support import ROOT


@pytest.fixture
def rrm(tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "tests" / "fixtures" / "antennas", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(command, status=0):
        assert main(command.split()) == status
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("flags", "directivity"),
    [
        ("--pattern horn.csv", "36.26 dBi"),  # 18.2 + 10 log10(64)
        ("--pattern horn-hfss.csv", "36.26 dBi"),
        ("--pattern horn-cst.txt", "36.26 dBi"),
        ("--pattern horn-linear.csv --pattern-unit linear", "36.26 dBi"),
        ("--pattern horn-normalised.cut --pattern-peak-dbi 18.2", "36.26 dBi"),
        ("--elements elements-total.csv", "36.66 dBi"),  # 10 log10(64 × 4π × 2.4²)
        ("--elements elements-xyz.csv", "36.66 dBi"),
        ("--elements elements-radians.csv --phase-unit rad", "35.52 dBi"),  # at the lobe's peak
    ],
)
def test_each_file_gives_its_directivity(rrm, flags, directivity):
    printed = rrm(f"antenna request.json {flags}")
    assert f"Directivity  {directivity}" in printed
    assert "Warning" not in printed
    assert ("Elements     64," in printed) == ("--elements" in flags)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--pattern horn-linear.csv", ["over the 18.6 dBi", "--pattern-unit linear"]),
        ("--pattern horn-normalised.cut", ["18.6 dB under", "--pattern-peak-dbi"]),
        ("--pattern horn-normalised.cut --pattern-peak-dbi 30", ["impossible"]),
        ("--pattern horn-normalised.cut --pattern-unit linear", ["leave out --pattern-unit"]),
        ("--elements elements-radians.csv", ["states no unit", "--phase-unit"]),
        ("--pattern-unit linear", ["how to read --pattern"]),
    ],
)
def test_every_command_refuses_alike(rrm, flags, words):
    Path("old.json").write_text(json.dumps({"plan": json.loads(Path("request.json").read_text())}))
    for command in ("antenna", "plan", "pass --pass-s 60"):
        printed = rrm(f"{command} request.json {flags}", status=1)
        assert all(word in printed for word in words)
    assert rrm(f"update old.json {flags}", status=1) == printed


def test_phases_in_radians_give_their_gain_on_the_axis(rrm):
    rrm("antenna request.json --elements elements-radians.csv --phase-unit rad -o made.json")
    elements = json.loads(Path("made.json").read_text())["payload"]["array"]["elements"]
    weights = np.exp(1j * np.radians([element["phase_deg"] for element in elements]))
    gain = 4 * np.pi * 2.4**2 * abs(weights.sum()) ** 2 / 64
    assert 10 * np.log10(gain) == pytest.approx(35.46, abs=0.005)


def test_a_pattern_is_held_against_the_listed_elements(rrm):
    Path("close.csv").write_text("x_mm,y_mm\n0,0\n15,0\n0,15\n15,15\n")
    printed = rrm("antenna request.json --elements close.csv --pattern horn.csv", status=1)
    assert "over the 11.0 dBi" in printed


def test_a_linear_pattern_plans_as_the_true_one_and_a_request_with_one_is_warned(rrm):
    rrm("plan request.json --pattern horn.csv")
    rrm("plan request.json --pattern horn-linear.csv --pattern-unit linear -o linear.json")
    true, linear = (json.loads(Path(name).read_text()) for name in ("plan.json", "linear.json"))
    assert linear["summary"]["throughput_bps"] == pytest.approx(true["summary"]["throughput_bps"])
    assert true["summary"]["throughput_bps"] == pytest.approx(1.3e9, abs=0.05e9)

    table = {"theta_deg": [0, 12], "gain_dbi": [[66.069, 29.039]]}
    Path("update.json").write_text(json.dumps({"plan": true, "element_gain": table}))
    assert "element_gain peaks at 66.1 dBi, 47.5 dB over" in rrm("update update.json")
