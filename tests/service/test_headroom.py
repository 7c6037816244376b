"""The headroom route and command: their documents, grids and errors."""

import json
from pathlib import Path
from typing import get_args, get_type_hints

import numpy as np
import pytest

import rrm_core as core
from rrm_api import Headroom, User
from rrm_api.headroom import HeadroomPlace, HeadroomQuote
from rrm_service.base.problems import Kind, ProblemError
from rrm_service.cli import main
from rrm_service.documents import user_changes
from tests.guarantees import seen_from
from tests.support import plan, run, user

LAGOS = {"id": "lagos", "latitude_deg": 6.5, "longitude_deg": 3.4, "attenuation_db": 2}
FAR = {"latitude_deg": 0, "longitude_deg": -170}


@pytest.fixture(scope="module")
def before():
    users = [user("a", 48, 11, committed_bps=1e8), user("b", -30, 20)]
    return plan(users, superframe={"frames": 2})


@pytest.fixture
def asked(monkeypatch):
    """The engine's calls. It answers each place with the next of its limits."""
    calls, limits = [], get_args(get_type_hints(core.Quote)["limited_by"])

    def find_headroom(_, terminals, **options):
        calls.append((terminals, options))
        rows = range(len(terminals))
        return [core.Quote(headroom_bps=19_999_999.0, limited_by=limits[k % 6]) for k in rows]

    monkeypatch.setattr(core, "find_headroom", find_headroom)
    return calls


def points(document, **grid):
    estimate = run("find_headroom", {"plan": document, "grid": grid})["estimate"]
    return list(zip(estimate["latitude_deg"], estimate["longitude_deg"], strict=True))


def test_an_update_meets_the_quote(before):
    answer = run("find_headroom", {"plan": before, "places": [LAGOS, FAR]})
    Headroom.model_validate(answer)
    assert (answer["plan_id"], "estimate" in answer) == (before["plan_id"], False)
    near, far = answer["places"]
    assert (near["id"], near["latitude_deg"], near["longitude_deg"]) == ("lagos", 6.5, 3.4)
    assert near["headroom_bps"] > 1e7
    assert ("id" in far, far["headroom_bps"], far["limited_by"]) == (False, 0, "out_of_view")
    joining = LAGOS | {"committed_bps": near["headroom_bps"]}
    after = run("update_plan", {"plan": before, "upsert": [joining]})
    assert after["summary"]["missed_commitment_ids"] == []


def test_both_forms_give_one_answer(before):
    question = {"places": [LAGOS], "grid": {"step_deg": 30}}
    columns = run("convert_to_columns", {"plan": before})
    objects = run("find_headroom", {"plan": before} | question)
    assert run("find_headroom_in_columns", columns | question) == objects


def test_the_engine_is_asked_about_the_promised_update(before, asked):
    updated = run("update_plan", {"plan": before})
    updated["changes"]["churn"] = 0.04
    own = {"altitude_m": 9e3, "g_over_t_db_k": 12, "priority": 3, "position_error_m": 50}
    own |= {"acm_margin_db": 2, "attenuation_db": 1}
    places = [FAR, LAGOS | own | {"carriers": [0]}]
    run("find_headroom", {"plan": updated, "places": places, "max_beam_changes": 7})
    ((terminals, options),) = asked
    assert options == {"churn": 0.04, "max_beam_changes": 7}
    expected = core.Users.at([0], [-170]).joined(core.Users.at([6.5], [3.4], carriers=[[0]], **own))
    np.testing.assert_equal(vars(terminals), vars(expected))


@pytest.mark.usefixtures("asked")
def test_every_limit_has_its_own_sentence(before):
    quotes = run("find_headroom", {"plan": before, "places": [FAR] * 6})["places"]
    limits = get_args(HeadroomQuote.model_fields["limited_by"].annotation)
    assert limits == get_args(get_type_hints(core.Quote)["limited_by"])
    assert len({quote["explanation"] for quote in quotes}) == len(limits)


def test_a_place_has_a_users_ranges():
    place, usual = (model.model_json_schema()["properties"] for model in (HeadroomPlace, User))
    for name in place.keys() - {"id"}:
        assert place[name] | {"description": ""} == usual[name] | {"description": ""}


def test_no_places_is_an_empty_answer(before):
    answer = run("find_headroom", {"plan": before, "places": []})
    assert answer == {"plan_id": before["plan_id"], "places": []}


@pytest.mark.parametrize(
    ("question", "detail", "kind"),
    [
        ({}, "places: is required unless there is a grid", Kind.INVALID_REQUEST),
        ({"places": [FAR, FAR | {"latitude_deg": 91}]}, r"places\[1\].latitude_deg: ", None),
        ({"places": [FAR, FAR | {"carriers": [1]}]}, r"places\[1\].carriers: the payload's", None),
        ({"places": [FAR | {"demand_bps": 1}]}, r"places\[0\].demand_bps: is not a known", None),
        ({"places": [FAR] * 257}, "places: .* at most 256", Kind.LIMIT_EXCEEDED),
        ({"places": [], "max_beam_changes": -1}, "max_beam_changes: ", None),
        ({"grid": {"step_deg": 0.1}}, "grid.step_deg: .* limit is 100,000", Kind.LIMIT_EXCEEDED),
        ({"grid": {"step_deg": 0}}, "grid.step_deg: should be greater", None),
        ({"grid": {"south_deg": 5, "north_deg": 4}}, "grid.south_deg: is 5, which is north", None),
    ],
)
def test_what_is_wrong_is_named(before, question, detail, kind):
    columns = run("convert_to_columns", {"plan": before})["plan"]
    for operation_id, document in (
        ("find_headroom", before),
        ("find_headroom_in_columns", columns),
    ):
        with pytest.raises(ProblemError, match=f"^{detail}") as caught:
            run(operation_id, {"plan": document} | question)
        assert caught.value.kind == (kind or Kind.INVALID_REQUEST)


def test_a_plan_that_could_take_no_further_user_gets_no_quote(before, monkeypatch):
    monkeypatch.setattr(user_changes, "MAX_USERS", 2)
    with pytest.raises(ProblemError, match=r"^places: would make 3 users; the limit is 2"):
        run("find_headroom", {"plan": before, "places": [LAGOS]})


def test_an_estimate_says_that_it_is_one(before):
    answer = run("find_headroom", {"plan": before, "grid": {"step_deg": 20}})
    estimate = Headroom.model_validate(answer).estimate
    assert (answer["places"], estimate.step_deg) == ([], 20)
    assert "estimate and no promise" in estimate.note
    assert len(estimate.estimated_headroom_bps) == len(estimate.latitude_deg) > 20
    assert min(estimate.estimated_headroom_bps) >= 0


@pytest.mark.parametrize(
    ("satellite", "scan_deg"),
    [
        ({"longitude_deg": 10}, 9),
        ({"longitude_deg": 181}, 4),
        ({"longitude_deg": 260, "latitude_deg": 55, "altitude_m": 8e6}, 26),
        ({"longitude_deg": -20, "latitude_deg": -60, "altitude_m": 1.2e6}, 50),
    ],
)
def test_a_grid_with_no_bounds_is_all_that_the_satellite_sees(satellite, scan_deg):
    array = {"columns": 8, "rows": 8, "spacing_wavelengths": 0.6}
    empty = plan([], satellite=satellite, payload={"max_scan_deg": scan_deg, "array": array})
    latitude_deg, longitude_deg = np.mgrid[-90:91:2, -180:180:2].reshape(2, -1).astype(float)
    u, v, _, elevation_deg = seen_from(
        empty["satellite"], latitude_deg, longitude_deg, 0 * latitude_deg
    )
    seen = (elevation_deg >= 5) & (np.hypot(u, v) <= np.sin(np.radians(scan_deg)))
    expected = list(zip(latitude_deg[seen], longitude_deg[seen], strict=True))
    assert sorted(points(empty, step_deg=2)) == expected


def test_a_grids_bounds(before):
    row = {"south_deg": 0, "north_deg": 0}
    box = {"south_deg": 0.1, "north_deg": 0.3, "west_deg": 5, "east_deg": 5.15}
    assert points(before, **box, step_deg=0.1) == [
        (a, b) for a in (0.1, 0.2, 0.3) for b in (5, 5.1)
    ]
    assert points(before, **row, east_deg=320, step_deg=20) == [(0, -60), (0, -40)]
    assert points(before, south_deg=89) == []
    pacific = plan([], satellite={"longitude_deg": 180})
    across = [(0, 179), (0, -180), (0, -179)]
    assert points(pacific, **row, west_deg=179, east_deg=-179) == across
    assert points(pacific, **row, west_deg=179, east_deg=181) == across
    assert points(pacific, **row, west_deg=-180, east_deg=180, step_deg=90) == [(0, -180)]


@pytest.mark.usefixtures("asked")
def test_the_command(before, tmp_path, monkeypatch, capsys):
    def places(*flags):
        assert main(["headroom", "plan.json", *flags]) == 0
        quotes = json.loads(Path("headroom.json").read_text())["places"]
        return [
            (quote.get("id"), quote["latitude_deg"], quote["longitude_deg"]) for quote in quotes
        ]

    monkeypatch.chdir(tmp_path)
    Path("plan.json").write_text(json.dumps(before))
    Path("sites.csv").write_text("name,lat,lon,demand_mbps\nship,36,18,50\n")
    Path("sites.json").write_text(json.dumps([LAGOS]))
    flags = "--at", "-33.9,18.4", "-.5,-3", "--places", "sites.csv", "--at", "1,2", "--grid", "20"
    assert places(*flags) == [(None, -33.9, 18.4), (None, -0.5, -3), (None, 1, 2), ("ship", 36, 18)]
    printed = capsys.readouterr().out
    assert "19.99 Mbit/s at ship (36, 18)" in printed  # never more than the quote
    assert "alternatives, and not a sum" in printed
    assert "estimate and no promise" in printed
    assert places("--places", "sites.json") == [("lagos", 6.5, 3.4)]
    assert main(["headroom", "plan.json"]) == 1
    assert "give --at, --places or --grid" in capsys.readouterr().err
    for bad in ("1", "1,2,3", "nan,2"):
        with pytest.raises(SystemExit):
            main(["headroom", "plan.json", "--at", bad])
        assert "argument --at: " in capsys.readouterr().err


def test_the_command_asks_a_server(before, server, tmp_path, capsys):
    (path := tmp_path / "plan.json").write_text(json.dumps(before))
    flags = "--at", "-5,8", "--max-beam-changes", "0", "--url", server.url, "-o", "-"
    assert main(["headroom", str(path), *flags]) == 0
    question = {"places": [{"latitude_deg": -5, "longitude_deg": 8}], "max_beam_changes": 0}
    assert json.loads(capsys.readouterr().out) == run("find_headroom", {"plan": before} | question)
