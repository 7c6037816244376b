"""What the console says of commitments, and of a what-if or an update, in a real Chromium."""

import json

import pytest
from playwright.sync_api import expect

from checks.console import GRID, fact, open_and_plan, upload
from tests.support import request, run

FEW = GRID[::10]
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
