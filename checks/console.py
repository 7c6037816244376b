"""What an operator does on the console's page, and what can be seen there."""

import json
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support import user

expect.set_options(timeout=60_000)
# Even about the sub-satellite point, which is then the middle of the map.
GRID = [user(f"<b>{y} {x}</b>", y, 10 + x) for y in range(-8, 9, 2) for x in range(-8, 9, 2)]


def give_token(page, token="secret"):
    page.get_by_label("Access token").fill(token)
    page.keyboard.press("Enter")


def upload(page, selector, content):
    page.set_input_files(
        selector, {"name": "file.txt", "mimeType": "text/plain", "buffer": content}
    )
    give_token(page)


def picture(page, layer):
    script = "async (canvas) => (await new Promise(requestAnimationFrame), canvas.toDataURL())"
    return page.locator(layer).evaluate(script)


def choose(page, selector, document):
    content = document if isinstance(document, bytes) else json.dumps(document).encode()
    page.set_input_files(selector, {"name": "a.json", "mimeType": "text/plain", "buffer": content})


def open_and_plan(page, document):
    choose(page, "#system-file", document)
    expect(page.locator("#status")).to_contain_text("Took the settings")
    page.click("#plan")
    give_token(page)
    expect(page.locator("#status")).to_contain_text("Planned")


def saved(page, button):
    with page.expect_download() as download:
        page.click(button)
    return json.loads(Path(download.value.path()).read_text())


def fact(page, panel, name):
    return page.locator(f"{panel} tr", has=page.get_by_text(name, exact=True)).locator("td")


def listed(page, title):
    """The users in one of the lists of a what-if or an update."""
    found = page.locator("#trial details", has=page.locator("summary", has_text=title))
    return found.locator("li button").all_text_contents()


def colour_by(page, name):
    page.select_option("#colour-by", label=name)
    expect(page.locator("#status")).to_have_text(f"Coloured by {name}.")
    return page.inner_text("#legend")


def pixels_of(page, layer, colour):
    """Where the layer has exactly this colour, as x and y from its middle."""
    script = """async (canvas, colour) => {
      for (let frame = 0; frame < 3; frame++) await new Promise(requestAnimationFrame);
      const { width, height } = canvas, found = [];
      const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
      for (let k = 0; k < width * height; k++) {
        if (colour.every((part, c) => data[4 * k + c] === part))
          found.push([(k % width) - width / 2, height / 2 - Math.floor(k / width)]);
      }
      return found;
    }"""
    return np.array(page.locator(layer).evaluate(script, list(bytes.fromhex(colour))))


def press_on(page, target, key):
    for _ in range(80):
        if page.evaluate("document.activeElement.id") == target:
            return page.keyboard.press(key)
        page.keyboard.press("Tab")
    pytest.fail(f"Tab does not reach {target}")
