"""HTML in which every plain string is escaped, so that a terminal's name stays text."""

import html
from collections.abc import Iterable, Sequence

from rrm_service.base.text import printable


class Markup(str):
    """Text that is HTML already."""


def tag(name: str, *children: str, **attributes: object) -> Markup:
    """An attribute's `_` is written as `-`, but for a last one, as in `class_`."""
    written = "".join(
        f' {key.rstrip("_").replace("_", "-")}="{_escaped(str(value))}"'
        for key, value in attributes.items()
    )
    return Markup(f"<{name}{written}>{''.join(map(_escaped, children))}</{name}>")


def _escaped(text: str) -> str:
    return text if isinstance(text, Markup) else html.escape(printable(text))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> Markup:
    """The first column is of names, and the others of figures."""
    head = tag("tr", *(tag("th", name) for name in header))
    body = (tag("tr", *(tag("td", cell) for cell in row)) for row in rows)
    return tag("div", tag("table", tag("thead", head), tag("tbody", *body)), class_="figures")


def facts(pairs: Iterable[tuple[str, str]]) -> Markup:
    return tag("dl", *(part for name, text in pairs for part in (tag("dt", name), tag("dd", text))))


def legend(entries: Iterable[tuple[str, str]]) -> Markup:
    """Of names and their colours."""
    keys = (tag("li", tag("i", style=f"background:{colour}"), name) for name, colour in entries)
    return tag("ul", *keys, class_="legend")
