"""The command's inputs, refusals and files."""

import gc
import itertools
import json
import tracemalloc
from html.parser import HTMLParser
from pathlib import Path

import httpx
import pytest

from rrm_service.base.problems import ProblemError
from rrm_service.cli import main
from rrm_service.commands import calls
from rrm_service.documents.spreadsheet import without_guard
from tests.replays import (
    TOWN,
    exit_status,
    intercepting,
    of_terminal,
    read_table,
    replay,
    system,
    town_rows,
    write_log,
)
from tests.support import EXAMPLES, user

SYNTHETIC = "--rain-percent", 50, "--noise-db", 0.3, "--peak-demand-bps", 2e8, "--demand-curve"


class Page(HTMLParser):
    def __init__(self):
        super().__init__()
        self.tags, self.attributes, self.text = set(), set(), ""
        self.feed(Path("replay/report.html").read_text("utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attrs}

    def handle_data(self, data):
        self.text += data + "\n"


def test_a_seed_gives_the_same_replay_here_and_on_a_server(server):
    def figures(*flags):
        steps = replay(town_rows([0, 300]), *SYNTHETIC, *flags)
        assert min(steps.pop("plan_time_s")) > 0
        return steps, read_table("terminals.csv")

    assert figures() == figures("--url", server.url) != figures("--seed", 1)


def test_a_busy_server_is_asked_again_and_its_refusal_is_passed_on(monkeypatch):
    busy = httpx.Response(503, headers={"Retry-After": "0"})
    answers = [busy, busy, httpx.Response(200, content=b"plan")]
    answers.append(httpx.Response(422, json={"detail": "users: wrong"}))
    transport = httpx.MockTransport(lambda _: answers.pop(0))
    monkeypatch.setattr(calls, "_client", lambda _: httpx.Client(transport=transport))
    with calls.connection("http://127.0.0.1:1") as send:
        assert send("create_plan", b"{}") == b"plan"
        with pytest.raises(ProblemError, match="users: wrong"):
            send("create_plan", b"{}")


def test_the_report_says_which_inputs_were_synthetic(capsys):
    replay(town_rows([0, 120]))
    assert "No input is synthetic" in Page().text
    assert "SYNTHETIC" not in Page().text
    replay(town_rows([0, 120]), "--rain-percent", 5, "--seed", 3)
    assert "Synthetic inputs: rain (seed 3)." in Page().text
    replay(town_rows([0, 120]), *SYNTHETIC)
    listed = "rain, demands, the daily demand curve, noise on reported Es/N0 (seed 0)."
    assert listed in Page().text
    assert listed in capsys.readouterr().out


def test_names_stay_text_in_the_page_the_tables_and_the_terminal(capsys):
    names = ["<script>alert(1)</script>", "=1+1", '"><img src=x onerror=a>', "Zürich\x1b[2J"]
    pools = [{"id": "</td><b>=x", "committed_bps": 1e6}]
    late = [{"time": 60, "id": x, "lat": 46, "lon": 9, "pool": pools[0]["id"]} for x in names]
    rejected = {"time": "never", "id": "@cmd", "lat": 46, "lon": 9}
    replay([*town_rows([0, 120]), *late, rejected], document=system(pools=pools))
    page = Page()
    assert not page.tags & {"script", "img", "b", "link", "a", "iframe"}
    assert not page.attributes & {"src", "href", "onerror"}
    for name in [*names[:3], "Zürich\\x1b[2J", pools[0]["id"]]:
        assert name + "\n" in page.text
    written = read_table("terminals.csv")["id"][-4:]
    assert written[1] == "'=1+1"
    assert list(map(without_guard, written)) == names
    assert read_table("rejected.csv")["id"] == ["'@cmd"]
    assert "\x1b" not in capsys.readouterr().out


def test_the_worst_step_is_the_one_with_most_off_the_air():
    fades = [
        {"time": t, "id": name, "fade_db": 8} for t, name in [(60, "t0"), (180, "t1"), (180, "t2")]
    ]
    replay(town_rows([0, 300]) + fades)
    text = Page().text
    assert "Step 3, at 180 s, has the most off the air: 2 of 6 terminals." in text
    assert "t1: link failed" in text
    assert "t0: link failed" not in text


def test_a_log_of_fades_alone_takes_its_terminals_from_the_request():
    document = system([user(name, *place) for name, place in TOWN.items()])
    rows = [
        {"Timestamp": f"2030-01-01 00:{minute:02}:00", "Terminal": name, "Fade (dB)": fade_db}
        for minute, name, fade_db in [(0, "t0", 0), (2, "t0", 6), (3, "nobody", 1), (4, "t0", 6)]
    ]
    steps = replay(rows, "--timeout-s", 60, document=document)
    assert steps["users"] == [6] * 5
    assert steps["users_off_air"] == [0, 0, 1, 0, 0]
    assert of_terminal("nobody")["steps_present"] == 0
    assert "1 terminal(s) ('nobody') are in no step" in Page().text


def test_the_requests_users_are_kept_only_on_request(capsys):
    document = system([user("site", 47, 9)])
    assert replay(town_rows([0, 60]), document=document)["users"] == [6, 6]
    assert "--keep-users keeps both" in capsys.readouterr().out
    assert replay(None, "--keep-users", document=document)["users"] == [7, 7]


def test_a_part_of_the_log_starts_from_all_that_came_before():
    rows = [*town_rows([0, 3600]), {"time": 100, "id": "t0", "fade_db": 6}]
    steps = replay(rows, "--from-time", 1800, "--to-time", 1920)
    assert steps["time"] == [1800, 1860, 1920]
    assert steps["users_in_rain"] == [1, 1, 1]
    assert steps["users_off_air"] == [0, 0, 0]


def test_a_dump_that_fills_up_after_its_start_is_warned_of():
    rows = [town_rows([0])[0], *town_rows([20, 300])]
    assert replay(rows)["off_air_waiting"][1] == 5
    assert "start a few minutes later with --from-time" in Page().text
    assert sum(replay(rows, "--from-time", 60)["users_off_air"]) == 0
    assert "--from-time" not in Page().text


def test_a_spreadsheets_day_numbers_are_dates_unless_a_unit_is_named(capsys):
    rows = town_rows([47484.5, 47484.50069])
    assert replay(rows)["time"] == ["2030-01-01T12:00:00Z", "2030-01-01T12:01:00Z"]
    assert "name the column time_s" in capsys.readouterr().out
    assert replay([{"time_s": row.pop("time")} | row for row in rows])["time"][0] == 47484.5
    assert replay(town_rows(["12:00:00", "12:00:30"]))["time"] == [43_200, 43_260]


def test_a_terminal_may_miss_two_rows_before_it_leaves():
    rows = [*town_rows([0, 1000, 2000, 3000, 4000]), {"time": 0, "id": "once", "lat": 46, "lon": 9}]
    assert replay(rows, "--step-s", 1000)["users"] == [7, 7, 7, 7, 6]


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        ([{"id": "a", "lat": 1, "lon": 2}], [], "pass --time-column"),
        ([{"time": 0, "lat": 1, "lon": 2}], [], "pass --id-column"),
        ([{"time": 0, "id": "a", "fade_db": 2}], [], "has no positions, and system.json no users"),
        ([{"time": 0, "id": "a", "lat": 100.5, "lon": 2}], [], "1 of its 1 rows are rejected"),
        (
            [{"time": 0, "id": "a", "lat": 1, "lon": 2, "pool": "x"}],
            [],
            "line 2: the request has no pool 'x'",
        ),
        ([{"time": 0, "id": "a", "lat": 1, "lon": 2, "carriers": 1}], [], "has only 1 carrier"),
        (
            town_rows([0, 1.9e9]),
            [],
            "more than the limit of 1,000,000: the log runs from 0 s to 2030",
        ),
        (town_rows([0, 60]), ["--from-time", 100], "leave nothing to replay"),
        (town_rows([0, 60]), ["--to-time", "2030-01-01"], "--to-time must be written like 60,"),
        (town_rows([0, 60]), ["--move-delay-s", 30], "must be at least the delay of 60 s"),
        (town_rows([0, 60]), ["--demand-curve"], "needs demands in the log, or --peak-demand-bps"),
        (town_rows([0, 60]), ["--seed", -1], "--seed must be 0 or more"),
        (town_rows([0, 60]), ["--orbit", EXAMPLES / "meo.oem"], "the log needs dates"),
        (town_rows([0]), ["--orbit", EXAMPLES / "meo.oem", "--move-delay-s", 99], "only --delay-s"),
    ],
)
def test_a_refusal_names_its_cause(rows, flags, message, capsys):
    assert exit_status(rows, *flags, document=system(pools=[{"id": "fleet"}])) == 1
    assert message in capsys.readouterr().err
    assert not Path("replay/report.html").exists()


def test_the_results_never_overwrite_the_log(capsys):
    write_log(town_rows([0]), "terminals.csv")
    before = Path("terminals.csv").read_bytes()
    assert exit_status(None, "--users", "terminals.csv", "-o", ".") == 1
    assert "would overwrite terminals.csv" in capsys.readouterr().err
    assert Path("terminals.csv").read_bytes() == before


@pytest.mark.parametrize("flags", [("--step-s", 0), ("--delay-s", -1), ("--noise-db", "nan")])
def test_a_flag_out_of_range_is_refused(flags, capsys):
    with pytest.raises(SystemExit):
        exit_status(town_rows([0]), *flags)
    assert f"argument {flags[0]}" in capsys.readouterr().err


def test_a_replay_that_is_stopped_reports_the_steps_that_it_did():
    updates = []

    def interrupt(operation, answer):
        updates.extend([operation] * operation.startswith("update"))
        if len(updates) == 3:
            raise KeyboardInterrupt
        return answer

    with intercepting(interrupt):
        assert exit_status(town_rows([0, 600])) == 130
    assert read_table("steps.csv")["step"] == [0, 1, 2]
    assert "It stopped early. This report covers 3 steps." in Page().text


def test_a_plan_that_breaks_a_guarantee_is_found_out():
    def with_more_fade_than_planned_for(operation, answer):
        if not operation.startswith("create_plan"):
            return answer
        plan = json.loads(answer)
        plan["users"]["attenuation_db"] = [3.0] * len(TOWN)
        return json.dumps(plan).encode()

    with intercepting(with_more_fade_than_planned_for):
        steps = replay(town_rows([0, 60]))
    assert steps["guarantees_broken"] == [1, 0]
    assert steps["upload_octets"][0] == ""
    assert "A guarantee is broken" in Page().text
    assert "The upload could not be made" in Page().text


def test_the_shipped_day_starts_well():
    files = [str(EXAMPLES / "day.json"), "--users", str(EXAMPLES / "day.csv"), "--keep-users"]
    assert main(["replay", *files, "--to-time", "2030-06-01T00:02Z"]) == 0
    steps = read_table("steps.csv")
    assert steps["users"] == [72] * 3
    assert steps["users_off_air"] == [0] * 3
    assert read_table("rejected.csv")["line"] == []


@pytest.mark.stress
def test_memory_stays_level():
    updates, held_octets = itertools.count(1), []

    def measure(operation, answer):
        if operation.startswith("update") and next(updates) in (50, 150):
            gc.collect()
            held_octets.append(tracemalloc.get_traced_memory()[0])
        return answer

    replay(town_rows([0, 660]), *SYNTHETIC)
    tracemalloc.start()
    try:
        with intercepting(measure):
            replay(town_rows(range(0, 9001, 60)), *SYNTHETIC)
    finally:
        tracemalloc.stop()
    # For each step. One plan of these terminals takes over 4,000 octets as text alone.
    assert (held_octets[1] - held_octets[0]) / 100 < 2000
