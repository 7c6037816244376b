"""Redraw the manual's picture of the console. It needs Chromium."""

import json
from pathlib import Path

from playwright.sync_api import Page, expect

from benchmarks.inputs import airports, default_scenario, request_document
from benchmarks.server import serve
from rrm_core import Options
from scripts.browser import chromium

PICTURE = Path(__file__).parent.parent / "docs" / "images" / "console.png"


def draw(page: Page, path: Path) -> None:
    """Every other US airport has a made-up commitment, and together they ask too much."""
    scenario = default_scenario(longitude_deg=-100)
    request = request_document(scenario, airports(scenario, "US"), Options())
    for user in request["users"][::2]:
        user["committed_bps"] = 8e6
    request["logon_areas"] = [{"latitude_deg": 25, "longitude_deg": -90, "radius_m": 3e5}]
    site = {"latitude_deg": 19, "longitude_deg": -97.3, "max_dbw_m2_mhz": -125}
    request["limits"] = {"protected_sites": [site]}
    content = json.dumps(request).encode()
    page.set_input_files(
        "#system-file", {"name": "airports.json", "mimeType": "text/plain", "buffer": content}
    )
    expect(page.locator("#status")).to_contain_text("Took the settings")
    page.click("#plan")
    expect(page.locator("#legend")).to_contain_text("missed", timeout=120_000)
    page.locator("#map").hover(position={"x": 560, "y": 290})
    page.mouse.wheel(0, -300)
    page.fill("#find-id", "u5600")
    page.keyboard.press("Enter")
    expect(page.locator("#dwells")).to_contain_text("Served in", timeout=60_000)
    page.locator("aside").first.evaluate("(side) => side.scrollTo(0, 0)")
    page.screenshot(path=path)


def main() -> None:
    with serve() as server, chromium() as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 860})
        page.goto(server.url)
        draw(page, PICTURE)


if __name__ == "__main__":
    main()
