import errno
import json
from pathlib import Path

import httpx
import pytest

from benchmarks.server import free_port
from rrm_service.cli import main
from rrm_service.commands.calls import post_in_pieces, send
from rrm_service.commands.report import summary_lines
from tests.support import EXAMPLES, request, user

AIRPORTS = str(EXAMPLES / "airports.json")


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_plan_and_evaluate_here_and_on_a_server(tmp_path, server, capsys):
    assert main(["plan", AIRPORTS]) == 0
    assert "2 below_min_elevation (LYR, SYD)" in capsys.readouterr().out
    assert main(["plan", AIRPORTS, "--url", server.url, "-o", "served.json"]) == 0
    assert (tmp_path / "plan.json").read_bytes() == (tmp_path / "served.json").read_bytes()
    first = json.loads((tmp_path / "plan.json").read_bytes())["users"][0]["id"]
    (tmp_path / "rain.json").write_text(json.dumps([{"id": first, "attenuation_db": 40}]))
    capsys.readouterr()
    arguments = ["plan.json", "--users", "rain.json", "--explain", first, "--url", server.url]
    assert main(["evaluate", *arguments]) == 0
    assert f"1 link_does_not_close ({first})" in capsys.readouterr().out
    assert json.loads((tmp_path / "evaluation.json").read_bytes())["users"][0]["rate_bps"] == 0


def test_a_link_budget_names_carriers_only_if_the_payload_has_some(tmp_path, capsys):
    def budget(users, **payload):
        (tmp_path / "request.json").write_text(json.dumps(request(users, payload=payload)))
        assert main(["plan", "request.json"]) == 0
        assert main(["evaluate", "plan.json", "--explain", "a"]) == 0
        return capsys.readouterr().out.split("User a\n")[1]

    carriers = [{"frequency_hz": 20e9, "polarisation": hand} for hand in ("rhcp", "lhcp")]
    users = [user("a", 48, 11, carriers=[1]), user("b", 10, 11, carriers=[0])]
    assert "Carrier      1\n" in (dual := budget(users, carriers=carriers))
    assert " on carrier 0, INR" in dual
    assert "carrier" not in budget([user("a", 48, 11), user("b", 10, 11)]).lower()


@pytest.mark.parametrize("form", [[], ["--column-form"]])
@pytest.mark.parametrize(
    "text",
    ["id,fade\n7,40.5\n", "Rain at noon\nMMSI;Fade (dB)\n7;40,5\n", '[{"id": 7, "fade": 40.5}]'],
)
def test_a_file_of_fades_needs_no_positions(tmp_path, capsys, text, form):
    (tmp_path / "request.json").write_text(json.dumps(request([user(7, 48, 11), user(8, 10, 11)])))
    (tmp_path / "fades").write_text(text)
    (tmp_path / "same.json").write_text('[{"id": "7", "attenuation_db": 40.5}]')
    assert main(["plan", "request.json", *form]) == 0
    for name in ("fades", "same.json"):
        assert main(["evaluate", "plan.json", "--users", name, "-o", f"{name}.out"]) == 0
        assert "1 link_does_not_close (7)" in capsys.readouterr().out
    assert (tmp_path / "fades.out").read_bytes() == (tmp_path / "same.json.out").read_bytes()


def test_a_file_of_changes_is_refused_where_a_position_would_be_lost(tmp_path, capsys):
    (tmp_path / "request.json").write_text(json.dumps(request([user(7, 48, 11)])))
    assert main(["plan", "request.json"]) == 0
    for command, flag, text, cause in [
        ("evaluate", "--users", "id,lat,fade\n7,48,4\n", "no column is clearly the longitude"),
        ("evaluate", "--users", "id,x,y,fade\n7,11,48,4\n", "no column is clearly the latitude"),
        ("evaluate", "--users", "id,colour\n7,4\n", "no column is clearly the latitude"),
        ("evaluate", "--users", "id,demand\n7,4\n", "pass --rate-unit"),
        ("evaluate", "--users", "fade\n4\n", "pass --id-column"),
        ("update", "--upsert", "id,fade\n7,4\n", "no column is clearly the latitude"),
    ]:
        (tmp_path / "changes.csv").write_text(text)
        assert main([command, "plan.json", flag, "changes.csv"]) == 1, text
        assert cause in capsys.readouterr().err


def test_a_gain_that_rounds_to_nothing_has_no_minus(example_plan):
    summary = example_plan["summary"] | {"refinement_gain_percent": -0.004}
    lines = summary_lines("Plan", example_plan | {"summary": summary})
    assert "  Refinement   +0.0% throughput" in lines


def test_failures_are_one_line(tmp_path, server, capsys):
    (tmp_path / "bad.json").write_text(json.dumps(request([user("a", 91, 0)])))
    (tmp_path / "broken.json").write_text("{")
    for arguments, cause in [
        (["missing.json"], "missing.json: No such file"),
        (["broken.json"], "broken.json is not valid JSON"),
        (["bad.json"], "users[0].latitude_deg"),
        (["bad.json", "--url", server.url], "users[0].latitude_deg"),
        ([AIRPORTS, "--url", f"http://127.0.0.1:{free_port()}"], "no answer"),
    ]:
        assert main(["plan", *arguments]) == 1
        (line,) = capsys.readouterr().err.splitlines()
        assert cause in line
    assert not (tmp_path / "plan.json").exists()


def test_ids_cannot_drive_the_terminal(tmp_path, capsys):
    (tmp_path / "odd.json").write_text(json.dumps(request([user("\x1b[2J", 89, 0)])))
    assert main(["plan", "odd.json"]) == 0
    assert "\\x1b[2J" in capsys.readouterr().out


def test_a_full_disk_is_named_and_spares_the_old_file(tmp_path, monkeypatch, capsys):
    def fill_up(path, content):
        path.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    (tmp_path / "plan.json").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill_up)
    assert main(["plan", AIRPORTS]) == 1
    assert "rrm: cannot write plan.json: No space left on device\n" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_request_sent_in_many_pieces_arrives_whole_and_states_its_length(server):
    body = b" " * 3_500_000 + Path(AIRPORTS).read_bytes()
    with httpx.Client(trust_env=False) as client:
        response = post_in_pieces(client, f"{server.url}/v1/plans", body)
    assert "transfer-encoding" not in response.request.headers
    assert response.request.headers["content-length"] == str(len(body))
    assert response.content == send(None, "create_plan", body, "application/json")
