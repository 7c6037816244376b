"""Bytes to text, however the tool that saved them encodes it."""

import codecs
import re

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EXAMPLES = re.compile(r"""(?<!\w)(?:'[^']*'|"[^"]*")|\([^()]*\)""")  # in quotes or brackets


def marked_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of unmarked UTF-16, give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    if head[1::2].count(0) > len(head) // 4 and not head[::2].count(0) > len(head) // 8:
        return "utf-16-le"
    if head[::2].count(0) > len(head) // 4 and not head[1::2].count(0) > len(head) // 8:
        return "utf-16-be"
    return None


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor or forge a line."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def wording(message: str) -> str:
    """What stays the same when a warning comes again with other numbers and examples."""
    return "".join(filter(str.isalpha, _EXAMPLES.sub("", message)))
