"""The console in a real Chromium."""

import json
from pathlib import Path

import numpy as np
import pymap3d.vincenty
import pytest
from playwright.sync_api import expect

from checks.console import (
    GRID,
    choose,
    colour_by,
    fact,
    give_token,
    listed,
    open_and_plan,
    picture,
    pixels_of,
    press_on,
    saved,
    upload,
)
from tests.files import zipped
from tests.support import EXAMPLES, PAPER, ROOT, SYSTEM, plan, request, run, run_bytes, user

MARKUP = "id,lat,lon\n<b>x</b>,10,10\n<img src=x onerror=alert(1)>,0,-170\n<i>y</i>,,\n"
CARRIERS = [{"frequency_hz": 20e9, "polarisation": hand} for hand in ("rhcp", "lhcp")]
# Playwright cannot read a body that is a Blob.
KEEP_UPDATES = """() => {
  const send = window.fetch;
  window.fetch = (url, options) => {
    if (url.endsWith("updates")) window.update = options.body;
    return send(url, options);
  };
}"""


def lost_in(document, **case):
    users = run("create_evaluation", {"plan": document, **case})["users"]
    return [one["id"] for one in users if one["planned_rate_bps"] and not one["rate_bps"]]


def assert_shows_the_changes(page, changes):
    """The console counts them itself, and must agree with the service."""

    def shown(name):
        texts = fact(page, "#trial", name).all_text_contents()
        return int(texts[0].replace(",", "")) if texts else 0

    lit, darkened = shown("Beams newly lit"), shown("Beams darkened")
    assert (lit, darkened) == (len(changes["lit_beams"]), len(changes["darkened_beams"]))
    assert lit + darkened + shown("Beams at another power") == changes["beam_changes"]
    assert shown("Beams kept") == (changes["kept_beams"] if lit or darkened else 0)
    rate_changed = listed(page, " slower") + listed(page, " faster")
    assert sorted(rate_changed) == sorted(changes["rate_changed_users"])


def test_from_the_example_to_downloads(page):
    page.click("#example")
    give_token(page, "wrong")
    expect(page.locator("#token-message")).to_contain_text("not accepted")
    give_token(page)
    page.click("#plan")
    expect(page.locator("#headline")).to_contain_text("432 of 434")
    expect(page.locator("#unserved")).to_contain_text("2: the satellite is too low")
    expect(page.locator("#modcods")).to_contain_text("PSK")
    by_rate, first_frame = picture(page, "#users"), picture(page, "#beams")
    page.select_option("#colour-by", "snir")
    assert picture(page, "#users") != by_rate
    page.click("#play")
    expect(page.locator("#frame-label")).not_to_contain_text("Frame 0:")
    assert picture(page, "#beams") != first_frame
    files = []
    for button in ("#save-plan", "#save-telecommands"):
        with page.expect_download() as download:
            page.click(button)
        files.append(Path(download.value.path()).read_bytes())
    assert files[1] == run_bytes("export_telecommands", {"plan": json.loads(files[0])})


def test_a_transparent_payload_shows_its_modulators_and_gives_the_gateway_its_schedule(page):
    choose(page, "#system-file", request(GRID, payload={"max_active_beams": 4}))
    expect(page.locator("#status")).to_contain_text("Took the settings")
    page.get_by_label("Processing").select_option("transparent")
    page.click("#plan")
    give_token(page)
    expect(page.locator("#status")).to_contain_text("Planned")
    document, schedule = saved(page, "#save-plan"), saved(page, "#save-gateway")
    assert schedule == run("export_gateway", {"plan": document})
    split = str(document["summary"]["split_users"])
    expect(fact(page, "#headline", "Users on several modulators")).to_have_text(split)
    first = next(x for x in schedule["users"] if {d["modulator"] for d in x["dwells"]} == {0})
    page.fill("#find-id", first["id"])
    page.keyboard.press("Enter")
    expect(fact(page, "#user", "From modulator")).to_have_text("0")
    page.click("#dwells summary")
    expect(page.locator("#dwells")).to_contain_text("from modulator 0")


def test_the_api_page_links_to_the_page_for_an_nms(page):
    page.get_by_role("link", name="API", exact=True).click()
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Running it from an NMS").click()
    expect(opened.value.locator("body")).to_contain_text("The slow loop")


def test_sns3_files_or_why_there_are_none(page):
    places = [(north, east) for north in range(-40, 41, 2) for east in range(-30, 51, 3)]
    large, small = (
        plan([user(p, *p) for p in some], options=PAPER) for some in (places, places[:9])
    )
    upload(page, "#plan-file", json.dumps(large).encode())
    page.click("#save-sns3")
    expect(page.locator("#error")).to_contain_text("SNS3 takes at most 999")
    page.reload()
    upload(page, "#plan-file", json.dumps(small).encode())
    files = []
    page.on("download", lambda download: files.append(download))
    with page.expect_download(lambda download: download.suggested_filename.endswith(".csv")):
        page.click("#save-sns3")
    request = {"plan": small, "sns3_numbering": "consecutive"}
    assert [Path(file.path()).read_bytes() for file in files] == [
        run_bytes(name, request) for name in ("export_sns3", "export_sns3_beams")
    ]


def test_ids_stay_text_and_a_click_picks_the_user(page):
    upload(page, "#users-file", MARKUP.encode())
    expect(page.locator("#reading")).to_contain_text("Line 4 (<i>y</i>)")
    page.click("#plan")
    expect(page.locator("#unserved")).to_contain_text("<img src=x onerror=alert(1)>")
    page.click("#map")  # the only user in view is in the middle
    expect(page.locator("#user")).to_contain_text("<b>x</b>")
    expect(page.locator("#user")).to_contain_text("SNIR")
    assert page.locator("b, i, img").count() == 0


def test_by_keyboard_alone(page):
    press_on(page, "example", "Enter")
    give_token(page)
    expect(page.locator("#reading")).to_contain_text("434 users")
    press_on(page, "plan", "Enter")
    expect(page.locator("#results")).to_be_visible()
    before = picture(page, "#earth")
    press_on(page, "map", "+")
    assert picture(page, "#earth") != before
    press_on(page, "frame", "End")
    expect(page.locator("#frame-label")).to_contain_text("Frame 29")
    press_on(page, "map", "Enter")
    expect(page.locator("#user")).to_contain_text("Interferer")


def test_a_plan_saved_by_a_windows_tool_opens(page):
    document = plan([user("a", 35, -90), user("b", 30, -80)], satellite={"longitude_deg": -100})
    upload(page, "#plan-file", json.dumps(document, indent=2).encode("utf-16"))
    expect(page.locator("#headline")).to_contain_text("2 of 2")
    expect(page.get_by_label("Longitude, °E")).to_have_value("-100")


def test_errors_say_what_to_do(page):
    page.click("#plan")
    expect(page.get_by_role("alert")).to_contain_text("no terminals yet")
    upload(page, "#users-file", b"lat,lon,demand\n1,2,5\n")
    expect(page.get_by_role("alert")).to_contain_text("states no unit")
    page.select_option("[name=rate_unit]", "mbps")
    page.get_by_role("button", name="Read again").click()
    page.get_by_label("Frequency").fill("20000")
    page.click("#plan")
    expect(page.get_by_role("alert")).to_have_text("Frequency, GHz: 20000 is out of range.")


def test_an_archive_is_read_with_the_choices_that_its_errors_ask_for(page):
    upload(page, "#users-file", zipped({"a.kml": "", "b.csv": 'Position\n"48.1, 11.6"'}))
    expect(page.get_by_role("alert")).to_contain_text("pass member")
    page.fill("[name=member]", "b.csv")
    page.get_by_role("button", name="Read again").click()
    expect(page.get_by_role("alert")).to_contain_text("pass coordinate_order")
    expect(page.locator("[name=coordinate_order]")).to_be_focused()
    page.select_option("[name=coordinate_order]", "lat_lon")
    page.get_by_role("button", name="Read again").click()
    expect(page.locator("#reading")).to_contain_text("1 users")


def test_an_antenna_is_opened_planned_with_and_put_away(page):
    elements = [
        {"x_wavelengths": 2.4 * (k % 20), "y_wavelengths": 2.4 * (k // 20), "amplitude": min(k, 1)}
        for k in range(400)
    ]
    array = SYSTEM["payload"]["array"] | {"elements": elements}
    payload = SYSTEM["payload"] | {"array": array, "beams": [{"u": 0, "v": 0.12}]}
    upload(page, "#antenna-file", json.dumps({"payload": payload}).encode())
    expect(page.locator("#antenna")).to_contain_text("400 listed elements (1 failed), a table of 1")
    radii = page.evaluate(
        "async (array) => (await import('./console/projection.js')).beamRadii(array)", array
    )
    assert radii == pytest.approx([0.443 / 48] * 2, rel=0.02)
    page.click("#example")
    page.click("#plan")
    expect(page.locator("#unserved")).to_contain_text("no beam of the payload's table covers it")
    page.click("#clear-antenna")
    page.click("#plan")
    expect(page.locator("#headline")).to_contain_text("432 of 434")


def test_a_request_with_an_orbit_is_opened_and_planned(page):
    page.set_input_files("#system-file", EXAMPLES / "meo.json")
    expect(page.locator("#sky")).to_contain_text("an orbit")
    expect(page.get_by_label("Pointing error")).to_have_value("0.05")
    page.click("#plan")
    give_token(page)
    expect(page.locator("#headline")).to_contain_text("Cost of errors and motion")
    made = saved(page, "#save-plan")
    assert (made["link"]["sky_noise"], len(made["satellite"]["track"])) == (True, 2)
    page.click("#clear-sky")
    expect(page.locator("#sky")).to_be_empty()


def test_an_orbit_file_is_read_for_one_satellite(page):
    choose(page, "#system-file", request([user("a", 0, 10)]))
    page.get_by_text("An orbit from a file").click()
    page.get_by_label("Start, UTC").fill("2026-03-02 00:05:00")
    group = ROOT / "tests" / "fixtures" / "orbits" / "group.tle"
    upload(page, "#orbit-file", group.read_bytes())
    expect(page.locator("#error")).to_contain_text("holds 3 satellites")
    page.get_by_label("Name or number").fill("DEMO-1")
    page.set_input_files("#orbit-file", group)
    expect(page.locator("#sky")).to_contain_text("an orbit")
    page.get_by_label("C/IM, dB").fill("18")
    page.click("#plan")
    expect(page.locator("#headline")).to_contain_text("1 of 1")
    made = saved(page, "#save-plan")
    assert made["satellite"]["longitude_deg"] == pytest.approx(10.2386, abs=1e-3)
    assert made["payload"]["intermodulation_db"] == 18


def test_the_longitude_that_sees_the_users_is_offered(page):
    upload(page, "#users-file", b"id,lat,lon\nLAX,34,-118\nDEN,40,-105\nSEA,47,-122\n")
    expect(page.locator("#notice")).to_contain_text("3 of 3 users are behind the horizon")
    page.click("#plan")
    expect(page.locator("#notice")).to_contain_text("out of the satellite's view")
    page.get_by_role("button", name="Plan from 11").click()
    expect(page.locator("#headline")).to_contain_text("3 of 3")
    expect(page.locator("#notice")).to_be_hidden()
    assert -120 < float(page.get_by_label("Longitude, °E").input_value()) < -110


def test_a_request_is_saved_as_it_was_opened_but_for_what_is_edited(page):
    document = json.loads((EXAMPLES / "operator.json").read_text())
    document["payload"] |= {"carriers": CARRIERS, "beams": [{"u": 0, "v": 0.1}]}
    document["terminal"] = {"gain_dbi": 38.5}
    document["link"]["modcod_set"] = [{"name": "<b>", "spectral_efficiency": 1, "esn0_db": 2}]
    choose(page, "#system-file", document)
    expect(page.locator("#others")).to_contain_text("terminal.gain_dbi: 38.5")
    assert saved(page, "#save-request") == document
    page.get_by_label("RF power").fill("900")
    page.click("#edit-request")
    text = page.input_value("#editor-text")
    page.fill("#editor-text", text[:-5])
    page.click("#use-settings")
    expect(page.locator("#editor-error")).to_contain_text("not valid JSON")
    page.fill("#editor-text", text.replace("38.5", "35"))
    page.click("#use-settings")
    expect(page.locator("#others")).to_contain_text("terminal.gain_dbi: 35")
    document["payload"]["rf_power_w"], document["terminal"]["gain_dbi"] = 900, 35
    assert saved(page, "#save-request") == document


@pytest.mark.parametrize(
    ("document", "words"),
    [
        (b"<b>", "not valid JSON"),
        ([], "one JSON object"),
        ({"satellite": {}}, "it has no payload"),
        (SYSTEM | {"users": [{"id": "a"}]}, "users[0].latitude_deg must be a number"),
        (SYSTEM | {"logon_areas": 3}, "logon_areas must be a list"),
    ],
)
def test_a_bad_request_is_refused_and_changes_nothing(page, document, words):
    before = saved(page, "#save-request")
    choose(page, "#system-file", document)
    expect(page.get_by_role("alert")).to_contain_text(words)
    assert saved(page, "#save-request") == before


def test_the_request_of_an_opened_plan_makes_that_plan_again(page):
    document = json.loads((EXAMPLES / "meo.json").read_text())
    document["satellite"]["attitude"] = "along_track"
    made = run("create_plan", document | {"users": GRID[:9]})
    upload(page, "#plan-file", json.dumps(made).encode())
    expect(page.locator("#status")).to_contain_text("Opened plan")
    assert run("create_plan", saved(page, "#save-request"))["plan_id"] == made["plan_id"]


def test_the_map_shows_where_commitments_are_missed(page):
    crowd = [user(k, 30, 30 + k / 10, committed_bps=5e8) for k in range(12)]
    others = [user("met", -30, -10, committed_bps=1e6), user("free", -30, 30)]
    open_and_plan(page, request(crowd + others))
    expect(page.locator("#colour-by")).to_have_value("unmet")
    for words in ("no commitment (1)", "met (1)", "missed (12)"):
        expect(page.locator("#legend")).to_contain_text(words)
    assert (pixels_of(page, "#users", "82b4e1") < 0).all(axis=0).tolist() == [True, True]
    assert (pixels_of(page, "#beams", "b3001b") > 0).all(axis=0).tolist() == [True, True]
    page.get_by_role("button", name="12 missed").click()
    assert np.abs(pixels_of(page, "#beams", "b3001b").mean(axis=0)).max() < 10


def test_colours_areas_and_dwells_are_the_plans_own(page):
    users = [GRID[0] | {"max_revisit_s": 0.006, "carriers": [1]}, *GRID[1:]]
    site = {"latitude_deg": -6, "longitude_deg": 16, "max_dbw_m2_mhz": -100}
    document = request(
        users,
        payload={"carriers": CARRIERS},
        superframe={"framing": "dvb-s2x-format-5"},
        limits={"protected_sites": [site]},
    )
    area = {"latitude_deg": 6, "longitude_deg": 4, "radius_m": 2e5}
    open_and_plan(page, document | {"logon_areas": [area]})
    made = saved(page, "#save-plan")
    evaluated = run("create_evaluation", {"plan": made})["users"]
    for colour, side in (("a3148c", [1, -1]), ("00756b", [-1, 1])):
        assert np.sign(pixels_of(page, "#beams", colour).mean(axis=0)).tolist() == side
    expect(fact(page, "#headline", "Logon at 6°N 4°E")).to_have_text("100% covered")
    left_handed = sum(one["carrier"] for one in evaluated)
    assert f"1: 20 GHz LHCP ({left_handed})" in colour_by(page, "carrier")
    margins_db, waits_s = (
        sorted(u[name] for u in evaluated) for name in ("margin_db", "revisit_s")
    )
    assert f"{margins_db[-2]:.1f} dB" in colour_by(page, "margin")
    assert f"{1e3 * waits_s[-2]:.4g} ms" in colour_by(page, "revisit time")
    page.fill("#find-id", users[0]["id"])
    page.keyboard.press("Enter")
    frames = [f["index"] for f in made["frames"] if users[0]["id"] in json.dumps(f)]
    assert len(frames) >= 6
    expect(page.locator("#dwells")).to_contain_text(f"Served in {len(frames)} of 30 dwells")
    starts = page.locator(".dwell").evaluate_all("all => all.map((d) => parseFloat(d.style.left))")
    assert [round(0.3 * percent) for percent in starts] == frames
    page.locator(".dwell").last.click()
    expect(page.locator("#frame-label")).to_contain_text(f"Frame {frames[-1]}:")


def moving(users):
    document = json.loads((EXAMPLES / "meo.json").read_text())
    document["satellite"]["attitude"] = "along_track"
    return document | {"users": [u | {"longitude_deg": u["longitude_deg"] - 5} for u in users]}


def listing(users):
    beams = [{"u": u / 250, "v": v / 250} for u in range(-7, 8) for v in range(-7, 8)]
    return request(
        users,
        payload={"beams": beams, "carriers": CARRIERS},
        superframe={"framing": "dvb-s2x-format-5"},
    )


@pytest.mark.parametrize("system", [request, moving, listing])
def test_rain_loses_users_and_an_update_brings_them_back(page, system):
    open_and_plan(page, system([one | {"attenuation_db": 1, "priority": 2} for one in GRID]))
    before = saved(page, "#save-plan")
    page.fill("#rain-db", "12")
    page.fill("#rain-km", "400")
    page.click("#drop-rain")
    page.click("#map")
    expect(fact(page, "#trial", "12 dB of rain")).to_contain_text("0°")
    east_deg = before["satellite"]["longitude_deg"]
    wet = [
        one["id"]
        for one in before["users"]
        if pymap3d.vincenty.vdist(0, east_deg, one["latitude_deg"], one["longitude_deg"])[0] < 4e5
    ]
    lost = lost_in(before, users=[{"id": name, "attenuation_db": 13} for name in wet])
    expect(fact(page, "#trial", "Users in rain")).to_have_text(str(len(wet)))
    assert listed(page, " lost:") == lost != []
    assert f"lost ({len(lost)})" in page.inner_text("#legend")
    page.click("#update")
    expect(fact(page, "#trial", "Lost users now served")).to_have_text(
        f"{len(lost)} of {len(lost)}"
    )
    after = saved(page, "#save-plan")
    assert after["changes"]["updated_users"] == wet
    assert {(u["attenuation_db"], u["priority"]) for u in after["users"]} == {(1, 2), (13, 2)}
    expect(fact(page, "#trial", "Upload needed")).to_have_text("yes")
    expect(fact(page, "#trial", "Planned afresh")).to_have_count(0)
    assert_shows_the_changes(page, after["changes"])
    page.click("#undo")
    expect(page.locator("#status")).to_contain_text("Back to the plan")
    assert saved(page, "#save-plan") == before
    assert page.locator("b").count() == 0
    page.get_by_label("Hold the beams").check()
    page.evaluate(KEEP_UPDATES)
    page.click("#update")
    expect(page.locator("#trial")).to_contain_text("What changed")
    assert json.loads(page.evaluate("new Response(window.update).text()")) == {
        "plan": before,
        "patch": [{"id": name, "attenuation_db": 13} for name in wet],
        "max_beam_changes": 0,
    }


def test_a_plan_with_no_users_and_an_idle_beam_opens(page):
    made = plan([user("a", 10, 10)], superframe={"frames": 1})
    made["frames"][0]["beams"][0].update(segments=[], idle=True)
    upload(page, "#plan-file", json.dumps(made | {"users": []}).encode())
    expect(page.locator("#status")).to_contain_text("Opened plan")
    expect(fact(page, "#headline", "Idle beams")).to_have_text("1")
    expect(page.locator("#frame-label")).to_contain_text("1 beam lit, 1 idle")
    expect(page.locator("#unserved")).to_contain_text("no users")
    for colouring in ("snir", "margin", "unmet", "revisit", "carrier"):
        page.select_option("#colour-by", colouring)
        expect(page.locator("#status")).to_contain_text("Coloured by")
    page.click("#plan")
    expect(page.locator("#status")).to_contain_text("Planned 0 users")
    assert "NaN" not in page.inner_text("main")


def test_an_offset_loses_users_and_an_update_allows_for_it(page):
    open_and_plan(page, request(GRID))
    page.fill("#tilt-u", "0.06")
    page.fill("#tilt-v", "-0.08")
    page.click("#try-tilt")
    expect(page.locator("#trial")).to_contain_text("pointing error of 0.1°")
    offset = {"u_deg": 0.06, "v_deg": -0.08}
    assert (
        listed(page, " lost:") == lost_in(saved(page, "#save-plan"), pointing_offset=offset) != []
    )
    page.click("#update")
    expect(page.locator("#trial")).to_contain_text("What changed")
    expect(page.get_by_label("Pointing error")).to_have_value("0.1")
    assert lost_in(saved(page, "#save-plan"), pointing_offset=offset) == []
    page.click("#try-tilt")
    expect(page.locator("#trial")).to_contain_text("No rate would change")
    expect(page.locator("#update")).to_be_disabled()


def test_rain_beside_the_earth_is_refused(page):
    open_and_plan(page, request([user("west", 0, -60), user("east", 0, 80), user("north", 70, 10)]))
    page.click("#drop-rain")
    page.click("#map", position={"x": 3, "y": 3})
    expect(page.get_by_role("alert")).to_contain_text("not on the Earth")
    page.keyboard.press("Escape")
    expect(page.locator("#drop-rain")).to_have_attribute("aria-pressed", "false")


def test_a_request_and_a_plan_open_in_column_form(page):
    document = request([GRID[0] | {"committed_bps": 1e6}, *GRID[1:9]])
    made = run("create_plan", document)
    columns = run("convert_to_columns", {"request": document, "plan": made})
    choose(page, "#system-file", columns["plan"])
    expect(page.get_by_role("alert")).to_contain_text("it is a plan")
    upload(page, "#system-file", json.dumps(columns["request"]).encode())
    expect(page.locator("#reading")).to_contain_text("9 users")
    assert saved(page, "#save-request") == document
    choose(page, "#plan-file", columns["plan"])
    expect(page.locator("#headline")).to_contain_text("9 of 9")
    assert saved(page, "#save-plan") == made
    columns["request"]["users"]["latitude_deg"].pop()
    choose(page, "#system-file", columns["request"])
    expect(page.get_by_role("alert")).to_contain_text("latitude_deg")
