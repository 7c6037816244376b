"""What the console says of commitments, and of a what-if or an update, in a real Chromium."""

import json
import re

import pytest
from playwright.sync_api import expect

from checks.console import GRID, fact, listed, open_and_plan, saved, upload
from tests.support import PAPER, request, run

FEW = GRID[::10]
MIDDLE = GRID[40]["id"]  # under the satellite, and in the middle of the map
COMMITTED = [one | {"committed_bps": 1e6} for one in FEW]
POOLED = [one | {"pool": "<b>fleet</b>"} for one in FEW]


def pools(committed_bps):
    return {"pools": [{"id": "<b>fleet</b>", "committed_bps": committed_bps}]}


def rain_on_the_middle(page, fade_db):
    page.fill("#rain-db", str(fade_db))
    page.fill("#rain-km", "100")
    page.click("#drop-rain")
    page.click("#map")
    expect(fact(page, "#trial", "Users in rain")).to_have_text("1")


def update(page):
    page.click("#update")
    expect(page.locator("#trial h2")).to_have_text("What changed")


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (request(COMMITTED), "All commitments are met: 9 terminals."),
        (request(POOLED) | pools(1e6), "All commitments are met: 1 pool."),
        (
            request([*COMMITTED[:2], *POOLED[2:]]) | pools(1e6),
            "All commitments are met: 2 terminals and 1 pool.",
        ),
    ],
)
def test_it_says_that_all_commitments_are_met(page, document, words):
    open_and_plan(page, document)
    expect(page.get_by_text(words)).to_be_visible()


@pytest.mark.parametrize("document", [request(FEW), request(POOLED) | pools(0)])
def test_it_says_nothing_of_commitments_if_there_are_none(page, document):
    open_and_plan(page, document)
    expect(page.locator("#all-met")).to_be_hidden()
    rain_on_the_middle(page, 6)
    update(page)
    assert "commitment" not in page.inner_text("#results").lower()


@pytest.mark.parametrize("short", ["terminal", "pool"])
def test_a_shortfall_of_a_few_bits_a_second_is_not_called_met(page, short):
    users = [COMMITTED[0] | {"pool": "<b>fleet</b>"}, *COMMITTED[1:]]
    made = run("create_plan", request(users) | pools(1e6))
    # The file's own summary still says that all is met.
    holder = made["users" if short == "terminal" else "pools"][0]
    holder["committed_bps"] = made["users"][0]["rate_bps"] + 10
    upload(page, "#plan-file", json.dumps(made).encode())
    expect(page.locator("#status")).to_contain_text("Opened plan")
    expect(page.locator("#all-met")).to_be_hidden()


def test_all_met_is_said_of_the_case_on_show(page):
    open_and_plan(page, request(COMMITTED))
    all_met = page.locator("#all-met")
    rain_on_the_middle(page, 0.1)
    expect(all_met).to_have_text("All commitments are met in the what-if: 9 terminals.")
    page.click("#clear-trial")
    expect(all_met).to_have_text("All commitments are met: 9 terminals.")
    rain_on_the_middle(page, 12)
    expect(all_met).to_be_hidden()
    update(page)
    expect(all_met).to_be_visible()
    page.click("#undo")
    expect(page.locator("#status")).to_contain_text("Back to the plan")
    expect(all_met).to_be_hidden()


def test_a_tiny_change_in_a_large_throughput_is_given_as_a_difference(page):
    open_and_plan(page, request(GRID))
    before = saved(page, "#save-plan")["summary"]["throughput_bps"]
    rain_on_the_middle(page, 0.1)
    update(page)
    after = saved(page, "#save-plan")["summary"]["throughput_bps"]
    assert 1e6 < before - after < 1e-3 * before  # too little for three figures to show
    drop = f"(\N{MINUS SIGN}{(before - after) / 1e6:.3g} Mbit/s)"
    expect(fact(page, "#trial", "Throughput")).to_have_text(f"{after / 1e9:.3g} Gbit/s {drop}")
    assert listed(page, "1 user slower") == [MIDDLE]
    expect(page.locator("#trial li")).to_contain_text(drop)
    expect(fact(page, "#trial", "Upload needed")).to_have_text("yes")
    expect(page.locator("#trial")).to_contain_text(
        "Unchanged: radiated power, who is served, each user's beams, beams and their powers."
    )
    assert page.locator("b").count() == 0


@pytest.mark.parametrize(
    ("unit", "before", "after", "words"),
    [
        ("rate", 121e9, 121e9 + 2, "121 Gbit/s (+2 bit/s)"),
        ("rate", 120.499e9, 120.501e9, "121 Gbit/s (+2 Mbit/s)"),
        ("rate", 0, 5e6, "0 → 5 Mbit/s"),
        ("rate", 5e6, 0, "5 Mbit/s → 0"),
        ("watts", 2000, 1999.9996, "2,000 W (\N{MINUS SIGN}0.0004 W)"),
    ],
)
def test_a_difference_is_not_rounded_to_zero(page, unit, before, after, words):
    script = """async ([unit, before, after]) => {
      const words = await import("./console/words.js");
      return words.movement(words[unit], before, after);
    }"""
    assert page.evaluate(script, [unit, before, after]) == words


def with_demands(**options):
    users = [one | {"demand_bps": 2e6, "committed_bps": 2e6} for one in GRID[::5]]
    return request(users, options=options)


def test_it_says_when_nothing_changes(page):
    open_and_plan(page, with_demands(save_power=True))
    rain_on_the_middle(page, 0.1)
    expect(page.locator("#trial")).to_contain_text("No rate would change")
    assert page.locator("#trial th").all_text_contents() == ["0.1 dB of rain", "Users in rain"]
    update(page)
    expect(page.locator("#trial")).to_contain_text("Nothing changed")
    assert page.locator("#trial th, #trial td").all_text_contents() == ["Upload needed", "no"]


def test_a_change_that_is_only_arithmetic_is_no_change(page):
    made = run("create_plan", with_demands())
    evaluation = run("create_evaluation", {"plan": made})
    upload(page, "#plan-file", json.dumps(made).encode())
    expect(page.locator("#status")).to_contain_text("Opened plan")
    evaluation["summary"]["throughput_bps"] -= 1e-4
    page.route("**/v1/evaluations", lambda route: route.fulfill(json=evaluation))
    page.click("#try-tilt")
    expect(page.locator("#trial")).to_contain_text("No rate would change")


def test_more_power_for_the_same_rates_shows_the_power_and_no_throughput(page):
    open_and_plan(page, with_demands(save_power=True))
    rain_on_the_middle(page, 6)
    expect(fact(page, "#trial", "Rate unmet")).to_have_text("0 → 2 Mbit/s")
    assert listed(page, "1 commitment newly missed") == [MIDDLE]
    update(page)
    expect(fact(page, "#trial", "Commitments restored")).to_have_text("1 of 1")
    expect(fact(page, "#trial", "Radiated power")).to_have_text(re.compile(r" W \(\+[\d.]+ W\)$"))
    expect(fact(page, "#trial", "Throughput")).to_have_count(0)
    expect(page.locator("#trial")).to_contain_text("Unchanged: throughput, who is served")


def test_other_modcods_are_a_change_even_with_the_same_rates_and_no_upload(page):
    document = with_demands()
    document["payload"]["processing"] = "transparent"
    open_and_plan(page, document)
    rain_on_the_middle(page, 6)
    page.get_by_label("Hold the beams").check()
    update(page)
    expect(fact(page, "#trial", "Upload needed")).to_have_text("no")
    expect(fact(page, "#trial", "Beams with other slots or MODCODs")).to_be_visible()
    assert "Nothing changed" not in page.inner_text("#trial")


def test_an_update_names_who_loses_service_and_which_commitments_go_with_it(page):
    users = [one | {"pool": "<b>fleet</b>"} if one["id"] == MIDDLE else one for one in COMMITTED]
    open_and_plan(page, request(users) | pools(1e6))
    rain_on_the_middle(page, 100)
    update(page)
    assert listed(page, "1 user no longer served") == [MIDDLE]
    assert listed(page, "1 commitment newly missed") == [MIDDLE]
    expect(fact(page, "#trial", "Commitments restored")).to_have_text("0 of 2")
    expect(fact(page, "#trial", "Pools short")).to_have_text("0 → 1")
    short = page.locator("#trial details", has_text="1 pool newly short")
    expect(short.locator("li")).to_have_text("<b>fleet</b>")
    expect(page.locator("#all-met")).to_be_hidden()
    assert page.locator("b").count() == 0


def test_as_many_missed_commitments_but_other_ones_are_a_change(page):
    """One beam in one frame serves one user, so the other gets it when the first fades away."""
    users = [
        GRID[40] | {"committed_bps": 1e6, "priority": 1},
        GRID[0] | {"committed_bps": 1e6},
        GRID[80] | {"demand_bps": 0},  # keeps the first in the middle of the map
    ]
    one_beam = {"payload": {"max_active_beams": 1}, "superframe": {"frames": 1}}
    open_and_plan(page, request(users, options={"sharing": "none"}, **one_beam))
    rain_on_the_middle(page, 100)
    update(page)
    expect(fact(page, "#trial", "Commitments missed")).to_have_count(0)
    assert listed(page, "newly missed") == listed(page, "no longer served") == [MIDDLE]
    assert listed(page, "newly met") == listed(page, "newly served") == [GRID[0]["id"]]


@pytest.mark.parametrize(("offset_deg", "upload_needed"), [("0.0001", "no"), ("0.2", "yes")])
def test_a_fresh_plan_needs_an_upload_only_if_its_table_differs(page, offset_deg, upload_needed):
    open_and_plan(page, request([GRID[40], GRID[0]], payload={"rf_power_w": 20}, options=PAPER))
    page.fill("#tilt-u", offset_deg)
    page.click("#try-tilt")
    update(page)
    expect(fact(page, "#trial", "Pointing error")).to_have_text(f"0° → {offset_deg}°")
    expect(fact(page, "#trial", "Upload needed")).to_have_text(upload_needed)


def test_a_users_details_give_what_the_what_if_takes_from_it(page):
    open_and_plan(page, with_demands())
    rain_on_the_middle(page, 100)
    page.fill("#find-id", MIDDLE)
    page.press("#find-id", "Enter")
    expect(fact(page, "#user", "Under its planned rate by")).to_have_text("2 Mbit/s")
