"""`rrm update` with files of changes and of measurements, and with the system's new state."""

import json
from pathlib import Path

import pytest

from rrm_service.cli import main
from tests.support import plan, run, user

USERS = [user("a", 10, 10, committed_bps=1e6, attenuation_db=2), user("=b", 30, 20)]


@pytest.fixture(autouse=True, params=["objects", pytest.param("columns", marks=pytest.mark.stress)])
def before(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = plan(USERS, payload={"rf_power_w": 60}, superframe={"frames": 2})
    columns = run("convert_to_columns", {"plan": made})["plan"]
    Path("plan.json").write_text(json.dumps(columns if request.param == "columns" else made))
    return made


def update(*flags, source="plan.json", **files):
    for name, content in files.items():
        Path(name).write_text(content if isinstance(content, str) else json.dumps(content))
        flags += (f"--{name.replace('_', '-')}", name)
    if main(["update", source, *flags]) != 0:
        return None
    after = json.loads(Path("updated-plan.json").read_text())
    return run("convert_from_columns", {"plan": after})["plan"] if "beams" in after else after


def each(document, field):
    return [entry.get(field) for entry in document["users"]]


@pytest.mark.parametrize(
    "content",
    [
        "id,attenuation_db,ACM margin (dB),margin\na,,1.5,9\n'=b,4,,9\n",
        "id,lat,lon,fade,acm_margin\na,10,10,,1.5\n=b,30,20,4,\n",
        [{"id": "a", "acm_margin_db": 1.5, "reset": []}, {"id": "=b", "attenuation_db": 4}],
        {"id": ["a", "=b"], "acm_margin_db": [1.5, None], "attenuation_db": [None, 4]},
    ],
)
def test_a_patch_file_changes_only_its_filled_cells(content):
    after = update(patch=content)
    assert each(after, "attenuation_db") == [2, 4]
    assert each(after, "acm_margin_db") == [1.5, None]
    assert each(after, "committed_bps") == [1e6, 0]


def test_a_file_of_measurements(before, capsys):
    faded = [{"id": "a", "attenuation_db": 5}, {"id": "=b", "attenuation_db": 3}]
    a, b = run("create_evaluation", {"plan": before, "users": faded})["users"]
    rows = f"a;7;{a['snir_db']};{a['frame']}\n=b;8;{b['snir_db']} dB;\ngone;9;1;\na;7;no lock;\n"
    content = "Modem report\nTerminal ID;ESN;Es/N0 (dB);Frame\n" + rows.replace(".", ",")
    after = update("--unknown-ids", "report", measurements=content)
    assert each(after, "attenuation_db") == pytest.approx([5, 3], abs=1e-4)
    said = capsys.readouterr().out
    for words in ("Read 3 measurements", "line 6: snir_db 'no lock'", "1 unknown ids (gone)"):
        assert words in said
    assert "Upload       needed; " in said
    log = f"id,level,time\na,{a['snir_db']},2030-01-01T12:01\na,0,2030-01-01T12:00\n"
    after = update("--snir-column", "level", "--repeated-ids", "newest", measurements=log)
    assert each(after, "attenuation_db") == pytest.approx([5, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"measurements": "id,level\na,3\n"}, "pass --snir-column"),
        ({"measurements": "id,snr,Es/No\na,3,4\n"}, "could each be the snir"),
        ({"measurements": "id,snir\na,\n"}, "line 2: has no Es/N0"),
        ({"measurements": "snir\n3\n"}, "pass --id-column"),
        ({"patch": "id,fade\na,1\na,2\n"}, "line 3 repeats an id"),
        ({"patch": "id,fade\nz,1\n"}, "'z' is not a user"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(files, words, capsys):
    assert update(**files) is None
    assert words in capsys.readouterr().err


def test_the_systems_new_state(capsys):
    assert not update("--max-beam-changes", "0")["changes"]["upload_needed"]
    assert "Upload       not needed; 0 beam changes" in capsys.readouterr().out
    area = {"latitude_deg": 10, "longitude_deg": 10, "radius_m": 1e4}
    mask = {"pfd_mask": [{"elevation_deg": 5, "max_dbw_m2_mhz": -90}]}
    state = "--rf-power-w", "30", "--max-active-beams", "8", "--acm-margin-db", "0"
    after = update(*state, limits={"limits": mask}, logon_areas=[area])
    assert (after["payload"]["rf_power_w"], after["payload"]["max_active_beams"]) == (30, 8)
    assert (after["link"]["acm_margin_db"], after["logon_areas"]) == (0, [area])
    assert after["limits"]["pfd_mask"] == mask["pfd_mask"]
    flags = "--limits", "none", "--logon-areas", "none", "--remove", "a"
    cleared = update(*flags, source="updated-plan.json")
    assert not cleared.get("logon_areas")
    assert not any(cleared.get("limits", {}).values())
