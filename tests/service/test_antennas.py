"""Real antennas through requests, exports and the command."""

import json
from pathlib import Path

import numpy as np
import pytest
import shapely

from benchmarks import arrays
from rrm_core.study.simulation.trials import paper_scenario
from rrm_service.antenna_files.lists import read_beams, read_elements
from rrm_service.antenna_files.patterns import read_pattern
from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from rrm_service.documents.plan_writer import scenario_sections
from tests.guarantees import assert_guarantees, seen_from
from tests.support import EXAMPLES, airports_plan, lit_pairs, plan, run, user

NOMINAL = {"columns": 34, "rows": 34, "spacing_wavelengths": 2.4}
GAIN = {"theta_deg": [0, 4, 12], "gain_dbi": [[18.6, 18, 14]]}
BEAMS = [
    {"u": u, "v": v}
    for u in np.arange(0.16, -0.16, -0.005).tolist()
    for v in np.arange(-0.15, 0.15, 0.005).tolist()
]


def written(array):
    return scenario_sections(arrays.with_array(paper_scenario(34), array))["payload"]["array"]


def at(x, y=0, **more):
    return {"x_wavelengths": x, "y_wavelengths": y, **more}


@pytest.mark.stress
def test_elements_a_pattern_and_a_table_go_all_through():
    array = written(arrays.worn_disc()) | {"element_gain": GAIN}
    first = airports_plan(payload={"array": array, "beams": BEAMS, "beam_power_range_db": 2})
    assert_guarantees(first)
    assert first["payload"]["array"]["elements"] == array["elements"]
    assert "never lit" in first["warnings"][0]
    for beam in (beam for frame in first["frames"] for beam in frame["beams"]):
        assert BEAMS[beam["beam_index"]] == {"u": beam["u"], "v": beam["v"]}
    evaluation = run("create_evaluation", {"plan": first, "compare": ["mf", "mmse"]})
    assert evaluation["summary"]["throughput_bps"] == pytest.approx(
        first["summary"]["throughput_bps"]
    )

    fewer = [
        e | {"amplitude": e["amplitude"] * (k % 9 > 0)} for k, e in enumerate(array["elements"])
    ]
    second = run("update_plan", {"plan": first, "elements": fewer})
    assert_guarantees(second)
    assert second["payload"]["array"] == first["payload"]["array"] | {"elements": fewer}
    assert second["summary"]["served_users"] == first["summary"]["served_users"]
    assert len(lit_pairs(first) & lit_pairs(second)) > 0.9 * len(lit_pairs(first))
    difference = run("create_telecommands", {"plan": second, "previous_plan": first})
    lattice = run("create_lattice", {"payload": first["payload"]})
    assert difference["lattice_fingerprint"] == lattice["fingerprint"]
    assert [{"u": beam["u"], "v": beam["v"]} for beam in lattice["beams"]] == BEAMS


def test_a_plain_plan_names_none_of_the_tables(example_plan):
    assert "beams" not in example_plan["payload"]
    assert not {"elements", "element_gain"} & example_plan["payload"]["array"].keys()


def test_a_footprint_follows_a_slanted_and_squinted_lobe():
    m, n = np.mgrid[:30, :10].reshape(2, -1) * 2.4
    x, y = (m - n) / np.sqrt(2), (m + n) / np.sqrt(2)
    made = plan([user("a", 0, 10)], payload={"array": written(arrays.listed(x, y, 1.0, 0.5 * x))})
    beam = next(beam for frame in made["frames"] for beam in frame["beams"])
    features = run("export_geojson", {"plan": made})["features"]
    (outline,) = (f for f in features if f["properties"].get("beam_index") == beam["beam_index"])
    longitude, latitude = shapely.get_coordinates(shapely.geometry.shape(outline["geometry"])).T
    u, v, *_ = seen_from(made["satellite"], latitude, longitude, 0 * latitude)
    turns = np.outer(u - beam["u"], x) + np.outer(v - beam["v"], y) + 0.5 * x / 360
    assert abs(np.exp(2j * np.pi * turns).mean(axis=1)) ** 2 == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(
    ("array", "words"),
    [
        ({"elements": [at(5 * m, 5 * n) for m in range(16) for n in range(16)]}, "Grating lobes"),
        ({"elements": [at(m / 30, n / 30) for m in range(9) for n in range(9)]}, "elements' unit"),
        ({"elements": [at(m, n) for m in range(9) for n in range(9)]}, "closer than"),
        ({"elements": [at(2.4 * m, phase_deg=40 * m) for m in range(34)]}, "errors only"),
    ],
)
def test_doubtful_antennas_are_warned_of(array, words):
    made = plan([user("a", 0, 10)], payload={"array": NOMINAL | array})
    assert_guarantees(made)
    assert any(words in warning for warning in made["warnings"])


@pytest.mark.parametrize(
    ("payload", "words"),
    [
        ({"array": {"elements": []}}, "payload.array.elements"),
        ({"array": {"elements": [at(0, amplitude=0)]}}, "nothing radiates"),
        ({"array": {"elements": [at(1), at(2), at(1)]}}, r"elements\[2\]: is at the same place"),
        ({"array": {"elements": [at(0), at(1200)]}}, "lower max_scan_deg to 3.05"),
        ({"array": {"elements": [at(k) for k in range(16_385)]}}, "at most 16384"),
        ({"array": {"element_gain": GAIN | {"theta_deg": [0, 4, 8]}}}, "ends at 8°"),
        ({"array": {"element_gain": GAIN | {"theta_deg": [0, 14, 12]}}}, r"theta_deg\[2\]"),
        ({"array": {"element_gain": GAIN | {"phi_deg": [0, 90]}}}, "a row for each"),
        ({"beams": [{"u": 0.9, "v": 0.9}]}, r"beams\[0\]: is no direction"),
        ({"beams": [{"u": 0.5, "v": 0}]}, "all beyond max_scan_deg"),
    ],
)
def test_bad_antennas_are_refused(payload, words):
    with pytest.raises(ProblemError, match=words):
        plan([user("a", 0, 10)], payload=payload | {"array": NOMINAL | payload.get("array", {})})


def test_elements_and_beams_are_read_in_their_units():
    text = (
        "\ufeffID;X (mm);Y (mm);Amplitude [dB];Phase, rad\r\nA;29,9792458;0;-20;3,14159265359\r\n"
    )
    (element,) = read_elements(text.encode(), 20e9)
    assert element == pytest.approx(at(2, amplitude=0.1, phase_deg=180))
    assert read_elements(b"# x y\n1 2\n", 20e9) == [at(1, 2)]
    assert read_beams(b"beam_index,u,v\n1,.1,0\n0,0,.2\n") == [
        {"u": 0, "v": 0.2},
        {"u": 0.1, "v": 0},
    ]
    for content, words in {
        b"x,y,power\n0,0,1": "'power' is not one of",
        b"x,y\n0,nan": "line 2: y_wavelengths",
        b"x,y\n0,1,5": "line 2 has 3 cells",
        b"x,x_m,y\n0,0,0": "both give",
        b"x\n0": "no column y_wavelengths",
    }.items():
        with pytest.raises(ValueError, match=words):
            read_elements(content, 20e9)


def cut(phi_deg, fields):
    rows = "".join(f" {0.6 * e:.5E} 0.1-100 0.0 {0.8 * e:.5E}\n" for e in fields)
    return f"Field data in cuts\n -10.0 10.0 3 {phi_deg} 3 1 2\n{rows}"


def test_a_grasp_file_gives_each_frequency_and_both_sides_of_a_cut():
    text = cut(0, [1, 10, 0.1]) + cut(90, [10, 10, 1]) + cut(0, [1, 100, 1]) + cut(90, [1, 100, 1])
    table, how = read_pattern(text.encode(), 1, is_cut=False)
    assert table == {
        "theta_deg": [0, 10],
        "phi_deg": [0, 90, 180, 270],
        "gain_dbi": [[20, -20], [20, 0], [20, 0], [20, 20]],
    }
    assert "frequency 1 of 2" in how
    assert "peak 40.000 dBi" in read_pattern(text.encode(), 2, is_cut=True)[1]
    with pytest.raises(ValueError, match="the file ends first"):
        read_pattern(text[:-45].encode(), 1, is_cut=True)


@pytest.mark.stress
def test_the_command_describes_an_antenna_and_plans_and_updates_with_it(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    rows = [f"{e.x_wavelengths},{e.y_wavelengths}" for e in arrays.disc().listed_elements]
    Path("disc.csv").write_text("\n".join(["x,y", *rows]))
    Path("fewer.csv").write_text("\n".join(["x,y", *rows[40:]]))
    Path("horn.csv").write_text("theta_deg,gain_dbi\n0,18\n10,15\n")
    airports, files = (
        str(EXAMPLES / "airports.json"),
        ["--elements", "disc.csv", "--pattern", "horn.csv"],
    )
    assert main(["antenna", airports, *files, "--plot", "beam.png", "-o", "request.json"]) == 0
    printed = capsys.readouterr().out
    for words in ("47.60 dBi, -1.03 dB", "1.027 beamwidths", "highest -17.5 dB", "no grating"):
        assert words in printed
    assert Path("beam.png").read_bytes().startswith(b"\x89PNG")
    assert (
        main(["plan", "request.json"]) == main(["plan", airports, *files, "-o", "same.json"]) == 0
    )
    assert Path("plan.json").read_bytes() == Path("same.json").read_bytes()
    assert main(["update", "plan.json", "--elements", "fewer.csv"]) == 0
    assert (
        len(json.loads(Path("updated-plan.json").read_bytes())["payload"]["array"]["elements"])
        == 872
    )
    assert main(["antenna", "--elements", "horn.csv"]) == 1
    assert "horn.csv: the column 'theta_deg'" in capsys.readouterr().err
