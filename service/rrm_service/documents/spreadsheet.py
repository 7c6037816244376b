"""CSV that a spreadsheet opens safely, by OWASP's advice on CSV injection."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

# A spreadsheet that splits on another separator than ours ignores our quotes, so a cell may start
# after any of these.
_PART = r"(?:\A|(?<=[,;|\t\r\n]))"
_BLANK = r"[\s\0\u200b\ufeff]"
# Apostrophes count as padding, so that a guard can be told from the text's own apostrophe.
_FORMULA = rf"""(?:['"]|(?![\t\r\n]){_BLANK})*[-=+@\uff1d\uff0b\uff0d\uff20]"""
_RISK = rf"(?={_FORMULA}|'*[\t\r\n])"
# Readers trim cells, so blanks at either end are guarded too.
_TO_GUARD = re.compile(rf"{_PART}{_RISK}|\A(?='*{_BLANK})")
_GUARD = re.compile(rf"{_PART}'{_RISK}|\A'(?='*{_BLANK})")
_BLANK_END = re.compile(rf"{_BLANK}'*\Z")


def write_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Each part of a text that could be run as a formula gets an apostrophe. Numbers get none."""
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(map(_as_text, header))
    writer.writerows(map(guarded, rows))
    text = stream.getvalue()
    # Without the mark, Excel reads UTF-8 in the local code page.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def guarded(row: Sequence[object]) -> list[object]:
    return [_as_text(cell) if isinstance(cell, str) else cell for cell in row]


def _as_text(cell: str) -> str:
    text = _TO_GUARD.sub("'", cell)
    return text + "'" if _BLANK_END.search(text) else text


def without_guard(cell: str) -> str:
    """The text that `write_csv` was given."""
    if "'" not in cell:
        return cell
    return _GUARD.sub("", cell.removesuffix("'") if _BLANK_END.search(cell) else cell)
