"""Pools, saved power and headroom on the console, in a real Chromium."""

import json
import re

import pytest
from playwright.sync_api import expect

from checks.console import (
    GRID,
    choose,
    colour_by,
    fact,
    open_and_plan,
    press_on,
    saved,
    upload,
)
from tests.support import request, run, user

FEW = [one | {"demand_bps": 2e6} for one in GRID[::10]]
POOLS = [
    {"id": "007", "committed_bps": 1e6, "max_bps": 5e10},
    {"id": "<b>greedy</b>", "committed_bps": 1e12, "priority": -1},
    {"id": "idle", "committed_bps": 5e6},
]
POOLED = [one | {"pool": POOLS[row % 2]["id"]} for row, one in enumerate(GRID[::5])]


def pool_rows(page):
    rows = page.locator("#pools tbody tr").all()
    return [row.locator("th, td").all_text_contents() for row in rows]


def number(text):
    return float(re.search(r"[\d,.]+", text)[0].replace(",", ""))


def plan_again(page):
    page.evaluate("document.getElementById('status').textContent = ''")
    page.click("#plan")
    expect(page.locator("#status")).to_contain_text("Planned")


def test_power_is_saved_on_request_and_shown(page):
    open_and_plan(page, request(FEW))
    page.get_by_label("Save power").select_option("on")
    plan_again(page)
    made = saved(page, "#save-plan")
    assert made["options"]["save_power"] is True
    shown_w = number(fact(page, "#headline", "Radiated power").inner_text())
    assert shown_w == pytest.approx(made["summary"]["radiated_power_w"], rel=0.005)
    expect(page.locator("#pools")).to_be_hidden()
    expect(page.locator("#pool-settings")).to_be_hidden()
    assert "pools" not in saved(page, "#save-request")


def test_pools_are_listed_with_the_short_first_and_ids_stay_text(page):
    document = request(POOLED) | {"pools": POOLS}
    open_and_plan(page, document)
    assert saved(page, "#save-request") == document
    met, greedy, _ = saved(page, "#save-plan")["summary"]["pools"]
    rows = pool_rows(page)
    assert [row[0] for row in rows] == ["<b>greedy</b>", "007", "idle"]
    assert [number(rows[0][1]), number(rows[0][4]), number(rows[1][1])] == pytest.approx(
        [greedy["rate_bps"] / 1e6, greedy["shortfall_bps"] / 1e6, met["rate_bps"] / 1e6], rel=0.005
    )
    assert [rows[0][2:4], rows[1][2:], rows[2][1:]] == [
        ["1,000,000", "–"],
        ["1", "50,000", "–"],
        ["0", "5*", "–", "–"],
    ]
    expect(fact(page, "#headline", "Pools short")).to_have_text("1 of 3")
    assert f"in a short pool ({greedy['users']})" in colour_by(page, "unmet commitment")
    page.fill("#find-id", POOLED[1]["id"])
    page.keyboard.press("Enter")
    expect(fact(page, "#user", "Pool")).to_have_text("<b>greedy</b>")
    page.click("#edit-pools")
    expect(page.locator("#pool-terms")).to_contain_text("<b>greedy</b>")
    assert page.locator("b").count() == 0


def test_an_opened_plan_keeps_its_pools_through_what_ifs_updates_and_planning(page):
    made = run("create_plan", request(POOLED, options={"save_power": True}) | {"pools": POOLS})

    def assert_kept():
        now = saved(page, "#save-plan")
        assert (now["pools"], now["options"]["save_power"]) == (made["pools"], True)
        assert [one["pool"] for one in now["users"]] == [one["pool"] for one in POOLED]
        expect(page.locator("#pools h2")).to_have_text("Pools")

    upload(page, "#plan-file", json.dumps(made).encode())
    page.fill("#rain-db", "100")
    page.fill("#rain-km", "5000")
    page.click("#drop-rain")
    page.click("#map")
    expect(fact(page, "#trial", "Pools short")).to_have_text("1 → 2")
    expect(page.locator("#pools h2")).to_have_text("Pools, in the what-if")
    assert [row[1] for row in pool_rows(page)] == ["0"] * 3
    page.click("#update")
    expect(page.locator("#status")).to_contain_text("Updated the plan")
    assert_kept()
    page.click("#undo")
    page.click("#clear-trial")
    expect(page.locator("#trial")).to_be_hidden()
    page.click("#try-tilt")
    page.click("#update")
    expect(page.locator("#status")).to_contain_text("Planned afresh")
    assert_kept()
    plan_again(page)
    assert_kept()


def test_the_pools_of_a_terminal_file_are_given_their_terms(page):
    upload(page, "#users-file", b"id,lat,lon,Pool\na,0,10,007\nb,5,15,__proto__\nc,-5,5,\n")
    expect(page.locator("#pool-note")).to_contain_text("is stated for 007, __proto__.")
    plan_again(page)
    assert [row[0] for row in pool_rows(page)] == ["007", "__proto__"]
    press_on(page, "edit-pools", "Enter")
    page.get_by_label("Committed, Mbit/s, of 007").fill("8.2")
    page.get_by_label("Maximum, Mbit/s, of 007").fill("8")
    page.keyboard.press("Enter")
    expect(page.locator("#pool-error")).to_have_text("The maximum of 007 is under its commitment.")
    page.get_by_label("Maximum, Mbit/s, of 007").fill("20")
    page.keyboard.press("Enter")
    expect(page.locator("#pool-note")).to_contain_text("is stated for __proto__.")
    page.click("#edit-pools")
    page.get_by_label("Priority, of 007").fill("3")
    page.click("#close-pools")
    terms = {"id": "007", "committed_bps": 8.2e6, "max_bps": 2e7}
    assert saved(page, "#save-request")["pools"] == [terms, {"id": "__proto__"}]
    plan_again(page)
    assert pool_rows(page)[0][2:] == ["8.2", "20", "–"]
    # Terms outlast the file. A pool that has none goes with it.
    choose(page, "#users-file", b"id,lat,lon,pool\nd,1,11,new\n")
    expect(page.locator("#pool-note")).to_contain_text("is stated for new.")
    assert saved(page, "#save-request")["pools"] == [terms, {"id": "new"}]


def test_one_of_a_thousand_pools_is_found_and_edited(page):
    users = [user(k, k // 40 - 12, k % 40 - 10, pool=f"Fleet {k}") for k in range(1000)]
    pools = [{"id": one["pool"]} for one in users]
    pools[700]["committed_bps"] = 1e12
    open_and_plan(page, request(users, options={"refinement": "none"}) | {"pools": pools})
    assert [row[0] for row in pool_rows(page)] == [f"Fleet {k}" for k in (700, *range(9))]
    page.locator("#pools").get_by_text("Show more").click()
    assert len(pool_rows(page)) == 20
    page.locator("#pools").get_by_label("Find a pool").fill("fleet 999")
    assert [row[0] for row in pool_rows(page)] == ["Fleet 999"]
    page.click("#edit-pools")
    for k in (998, 999):
        page.locator("#pool-terms").get_by_label("Find a pool").fill(str(k))
        page.keyboard.press("Enter")
        page.get_by_label(f"Weight, of Fleet {k}").fill("2")
        pools[k]["weight"] = 2
    page.click("#use-pools")
    assert saved(page, "#save-request")["pools"] == pools
