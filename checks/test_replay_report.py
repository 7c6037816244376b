"""A replay's report, in Chromium."""

import pytest

from tests.replays import replay, system, town_rows

NAME = "<img src=x onerror=\"document.title='run'\">" + "long" * 18


@pytest.mark.parametrize("width", [1280, 400])
def test_it_shows_whole_with_no_network_and_names_as_text(browser, tmp_path, monkeypatch, width):
    monkeypatch.chdir(tmp_path)
    # Across the antimeridian, where a map is easily torn in two.
    rows = [row | {"lon": row["lon"] + 169} for row in town_rows([0, 600])]
    terms = {"demand_mbps": 50, "cir_mbps": 5, "pool": "fleet"}
    rows.append({"time": 100, "id": NAME, "lat": 47, "lon": -179} | terms)
    document = system(
        pools=[{"id": "fleet", "committed_bps": 1e7}], satellite={"longitude_deg": 180}
    )
    replay([*rows, {"time": 300, "id": "t0", "fade_db": 0.3}], document=document)

    page, urls, faults = browser.new_page(viewport={"width": width, "height": 800}), [], []
    page.on("request", lambda request: urls.append(request.url))
    page.on("console", lambda message: faults.append(message.text))
    address = (tmp_path / "replay" / "report.html").as_uri()
    page.goto(address)
    assert (urls, faults, page.title()) == ([address], [], "Replay of log.csv")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.locator("td", has_text=NAME).count() == 2
    assert page.locator(".charts svg").count() == 8

    frame = page.locator(".map").bounding_box()
    off_air = page.locator(".map circle").bounding_box()
    on_air = page.locator(".map path[stroke-linecap]").first.bounding_box()
    assert frame["x"] < on_air["x"] < off_air["x"] < on_air["x"] + on_air["width"]
    assert on_air["x"] + on_air["width"] < frame["x"] + frame["width"]
    # The town is 5° of longitude wide at 47°N, on a map that is 15° of latitude wide.
    assert on_air["width"] / frame["width"] == pytest.approx(5 * 0.68 / 15, abs=0.03)
    page.close()
