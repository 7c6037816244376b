"""How smoothly the console pans at 40,000 users, and its picture for the README."""

import json
import sys

from playwright.sync_api import Page, expect

from benchmarks.browser import chromium
from benchmarks.inputs import airports, clustered_users, default_scenario, request_document
from benchmarks.server import serve
from rrm_core import Options, Users
from rrm_core.study.simulation.trials import paper_scenario

_MEDIAN_PAN_MS = """async () => {
  const times = [];
  for (let step = 0; step < 120; step++) {
    const started = performance.now(), key = step % 2 ? "ArrowLeft" : "ArrowRight";
    document.getElementById("map").dispatchEvent(new KeyboardEvent("keydown", { key }));
    await new Promise(requestAnimationFrame);
    times.push(performance.now() - started);
  }
  return times.sort((a, b) => a - b)[60];
}"""


def plan(page: Page, name: str, users: Users) -> None:
    rows = (f"t{k},{users.latitude_deg[k]},{users.longitude_deg[k]}\n" for k in range(len(users)))
    content = ("id,lat,lon\n" + "".join(rows)).encode()
    page.set_input_files("#users-file", {"name": name, "mimeType": "text/csv", "buffer": content})
    page.click("#plan")
    expect(page.locator("#status")).to_contain_text(f"Planned {len(users):,}", timeout=120_000)


def draw(page: Page, path: str) -> None:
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
    scenario = paper_scenario()
    with serve() as server, chromium() as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 860})
        page.goto(server.url)
        for count in (400, 40_000):
            plan(page, "cities.csv", clustered_users(scenario, count))
            print(
                f"{page.inner_text('#status')} Median pan: {page.evaluate(_MEDIAN_PAN_MS):.0f} ms"
            )
        if len(sys.argv) > 1:
            draw(page, sys.argv[1])


if __name__ == "__main__":
    main()
