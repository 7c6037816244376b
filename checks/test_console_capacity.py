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
    pixels_of,
    press_on,
    saved,
    upload,
)
from tests.support import plan, request, run, user

FEW = [one | {"demand_bps": 2e6} for one in GRID[::10]]
POOLS = [
    {"id": "007", "committed_bps": 1e6, "max_bps": 5e10},
    {"id": "<b>greedy</b>", "committed_bps": 1e12, "priority": -1},
    {"id": "idle", "committed_bps": 5e6},
]
POOLED = [one | {"pool": POOLS[row % 2]["id"]} for row, one in enumerate(GRID[::5])]
HIGHEST_SHADE = "88ccba"
# Keeps the questions about headroom, and holds back each answer until `release` is called.
HOLD_HEADROOM = """() => {
  const send = window.fetch;
  Object.assign(window, { asked: [], waiting: [], release: () => waiting.shift()() });
  window.fetch = async (url, options) => {
    const response = await send(url, options);
    if (!url.endsWith("headroom")) return response;
    const answer = await response.json();
    asked.push(answer);
    await new Promise((resolve) => waiting.push(resolve));
    return { ok: response.ok, json: async () => answer };
  };
}"""


def pool_rows(page):
    rows = page.locator("#pools tbody tr").all()
    return [row.locator("th, td").all_text_contents() for row in rows]


def number(text):
    return float(re.search(r"[\d,.]+", text)[0].replace(",", ""))


def bps(text):
    prefix = re.search("([kMG]?)bit/s", text)[1]
    return number(text) * {"": 1, "k": 1e3, "M": 1e6, "G": 1e9}[prefix]


def plan_again(page):
    page.evaluate("document.getElementById('status').textContent = ''")
    page.click("#plan")
    expect(page.locator("#status")).to_contain_text("Planned")


def show_headroom(page):
    page.check("#show-headroom")
    expect(page.locator("#headroom-legend")).to_contain_text("an estimate, not a promise")


def is_shaded(page):
    script = """async (canvas) => {
      await new Promise(requestAnimationFrame);
      const { width, height } = canvas;
      return canvas.getContext("2d").getImageData(0, 0, width, height).data.some(Boolean);
    }"""
    return page.locator("#grid").evaluate(script)


def until_held(page, answers):
    page.wait_for_function("(answers) => waiting.length === answers", arg=answers, timeout=60_000)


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


def test_the_keyboard_reaches_the_estimate_and_a_quote_that_is_kept(page):
    expect(page.locator("#show-headroom")).to_be_disabled()
    open_and_plan(page, request(FEW))
    made = saved(page, "#save-plan")
    press_on(page, "show-headroom", "Space")
    expect(page.locator("#headroom-legend")).to_contain_text("an estimate, not a promise")
    assert is_shaded(page)
    press_on(page, "map", "Enter")
    expect(page.locator("#quote h2")).to_have_text("Headroom at 0°N 10°E")
    asked = {"plan": made, "places": [{"latitude_deg": 0, "longitude_deg": 10}]}
    (quote,) = run("find_headroom", asked)["places"]
    for words in ("A promise", quote["explanation"]):
        expect(page.locator("#quote")).to_contain_text(words)
    shown_bps = bps(page.inner_text("#quote .figure"))
    assert 0 < 0.99 * quote["headroom_bps"] <= round(shown_bps) <= quote["headroom_bps"]
    assert abs(pixels_of(page, "#beams", "17212b").mean(axis=0)).max() < 5
    press_on(page, "show-headroom", "Space")
    expect(page.locator("#quote")).to_be_hidden()
    assert not is_shaded(page)
    press_on(page, "map", "Enter")
    expect(page.locator("#user")).to_contain_text("SNIR")


def test_the_estimate_is_drawn_where_it_is(page):
    beams = [{"u": 0.02, "v": 0.03}]
    near = [user("south-west", -20, -10), user("north-east", 20, 30)]
    open_and_plan(page, request(near, payload={"beams": beams}))
    show_headroom(page)
    assert (pixels_of(page, "#grid", HIGHEST_SHADE) > 0).all(axis=0).tolist() == [True, True]


def test_a_low_orbit_over_a_pole_has_an_estimate_and_space_has_no_quote(page):
    satellite = {"latitude_deg": 70, "longitude_deg": 179, "altitude_m": 6e5}
    made = plan(
        [user("a", 70, 179), user("b", 0, 0), user("c", 1, 0)],
        satellite=satellite,
        payload={
            "max_scan_deg": 70,
            "array": {"columns": 8, "rows": 8, "spacing_wavelengths": 0.5},
        },
    )
    upload(page, "#plan-file", json.dumps(made).encode())
    show_headroom(page)
    assert is_shaded(page)
    page.click("#map", position={"x": 3, "y": 3})
    expect(page.get_by_role("alert")).to_contain_text("not on the Earth")


def test_an_earlier_click_does_not_answer_a_later_one(page):
    open_and_plan(page, request(FEW))
    show_headroom(page)
    page.evaluate(HOLD_HEADROOM)
    page.click("#map", position={"x": 200, "y": 200})
    until_held(page, 1)
    page.click("#map", position={"x": 250, "y": 250})
    page.press("#map", "0")
    page.press("#map", "Enter")
    page.evaluate("release()")
    until_held(page, 1)
    expect(page.locator("#quote")).to_be_hidden()
    page.evaluate("release()")
    expect(page.locator("#quote h2")).to_have_text("Headroom at 0°N 10°E")
    assert page.evaluate("asked.length") == 2  # the click between was never sent
    plan_again(page)
    expect(page.locator("#quote")).to_be_hidden()


def test_the_estimate_follows_the_plan_and_a_late_one_is_dropped(page):
    open_and_plan(page, request(FEW))
    page.evaluate(HOLD_HEADROOM)
    page.check("#show-headroom")
    until_held(page, 1)
    page.get_by_label("Symbol rate").fill("50")
    plan_again(page)
    until_held(page, 2)
    assert page.evaluate("asked[1].plan_id") == saved(page, "#save-plan")["plan_id"]
    page.evaluate("waiting.pop()()")
    expect(page.locator("#headroom-legend")).to_contain_text("an estimate")
    newer = page.inner_text("#headroom-legend")
    page.evaluate("release()")
    assert is_shaded(page)
    assert page.inner_text("#headroom-legend") == newer
    page.click("#example")
    expect(page.locator("#show-headroom")).to_be_disabled()
    expect(page.locator("#headroom-legend")).to_be_hidden()
    assert not is_shaded(page)


def test_an_estimate_that_fails_says_why_and_can_be_asked_for_again(page):
    open_and_plan(page, request(FEW))
    busy = {"status": 503, "json": {"detail": "All workers are busy."}}
    page.route("**/v1/headroom", lambda route: route.fulfill(**busy), times=1)
    page.check("#show-headroom")
    expect(page.locator("#headroom-legend")).to_contain_text("All workers are busy.")
    page.uncheck("#show-headroom")
    show_headroom(page)
