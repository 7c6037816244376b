"""deploy/nginx.conf in a real nginx."""

import re
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest
from playwright.sync_api import expect

from benchmarks.server import serve
from checks.proxy import behind_nginx
from scripts.browser import chromium
from tests.support import EXAMPLES


@pytest.mark.parametrize("sub_path", ["", "/ground/rrm"])
def test_the_callers_request_id_is_kept(guarded, sub_path):
    with behind_nginx(guarded, guarded, sub_path) as url:

        def answered(headers):
            response = httpx.head(f"{url}/", headers=headers)
            assert response.status_code == 200
            return response.headers["x-request-id"]

        assert answered({"X-Request-ID": "nms-7.a_b"}) == "nms-7.a_b"
        for headers in ({}, {"X-Request-ID": 'a"b'}, {"X-Request-ID": "a" * 65}):
            assert re.fullmatch("[0-9a-f]{32}", answered(headers))


def test_no_request_is_lost_when_a_replica_is_stopped():
    body = (EXAMPLES / "airports.json").read_bytes()
    with serve(RRM_WORKERS="2") as one, serve(RRM_WORKERS="2") as other:
        with behind_nginx(one, other) as url, httpx.Client(timeout=60, trust_env=False) as client:

            def plan(number):
                if number == 11:  # while the other caller's request is under way
                    one.process.terminate()
                headers = {"Content-Type": "application/json"}
                return client.post(f"{url}/v1/plans", content=body, headers=headers)

            with ThreadPoolExecutor(2) as callers:
                answers = list(callers.map(plan, range(30)))
        assert 0 < one.log.read_text().count('"/v1/plans"') < 15
    assert [answer.status_code for answer in answers] == [200] * 30
    assert len({answer.content for answer in answers}) == 1


def test_the_console_and_the_docs_under_a_sub_path(guarded):
    with behind_nginx(guarded, guarded, "/ground/rrm") as url, chromium() as browser:
        page, asked = browser.new_page(), []
        page.on("request", lambda request: asked.append(request.url))
        page.goto(url)
        page.click("#example")
        page.get_by_label("Access token").fill("secret")
        page.keyboard.press("Enter")
        page.click("#plan")
        expect(page.locator("#headline")).to_contain_text("432 of 434", timeout=60_000)
        page.get_by_role("link", name="API").click()
        page.get_by_text("/readyz").click()
        page.get_by_role("button", name="Try it out").click()
        with page.expect_response("**/readyz") as answer:
            page.get_by_role("button", name="Execute").click()
        assert answer.value.json() == {"status": "ready"}
        expect(page.locator(".curl-command")).to_contain_text(f"{url}/readyz")
    assert [link for link in asked if not link.startswith((url, "data:"))] == []
