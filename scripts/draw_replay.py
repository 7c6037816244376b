"""Redraw the README's picture of the made-up day's report. It needs Chromium."""

import tempfile
from pathlib import Path

from rrm_service.cli import main as rrm
from scripts.browser import chromium
from scripts.make_examples import FOLDER, ROOT

PICTURE = ROOT / "docs" / "images" / "replay.png"
FLAGS = ["--keep-users", "--rain-percent", "10", "--demand-curve", "--noise-db", "0.3"]


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        files = [str(FOLDER / "day.json"), "--users", str(FOLDER / "day.csv"), "-o", folder]
        if exit_code := rrm(["replay", *files, *FLAGS]):
            return exit_code
        with chromium() as browser:
            page = browser.new_page(viewport={"width": 1170, "height": 972})
            page.goto(Path(folder, "report.html").as_uri())
            page.screenshot(path=PICTURE)
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
