import pytest

from benchmarks.server import serve
from scripts.browser import chromium


@pytest.fixture(scope="session")
def guarded():
    """A live service that needs the token `secret`."""
    with serve(RRM_API_TOKENS="secret") as server:
        yield server


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def page(guarded, browser):
    """The console, which must raise no error and call no other host."""
    page, faults, urls = browser.new_page(viewport={"width": 1400, "height": 850}), [], []
    page.on("pageerror", faults.append)
    page.on("request", lambda request: urls.append(request.url))
    page.goto(guarded.url)
    yield page
    page.close()
    assert faults == []
    assert [url for url in urls if not url.removeprefix("blob:").startswith(guarded.url)] == []
