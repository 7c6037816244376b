"""Bytes to text, where the file may not say how it is encoded."""

import codecs
import re
from collections.abc import Iterable

from rrm_service.base.problems import quoted
from rrm_service.base.text import marked_encoding
from rrm_service.importing.source import refusal

_ASSUMED, _DAMAGED_UTF_8 = "cp1252", "utf-8, with stray bytes"
_NOT_FOR_FILES = ("punycode", "idna", "unicode-escape", "raw-unicode-escape", "utf-7")
# Western words have an accent here and there. Runs of them are some other alphabet.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f]{3}|[\xa1-\xbf]{2}|\ufffd")


def decode(data: bytes, stated: str) -> tuple[str, str]:
    """The text and its encoding."""
    encoding = stated or marked_encoding(data)
    try:
        if stated and codecs.lookup(stated).name in _NOT_FOR_FILES:
            raise LookupError
        return data.decode(encoding or "utf-8"), encoding or "utf-8"
    except UnicodeError:
        if encoding:
            raise refusal(
                f"the file is not valid {quoted(encoding)}; pass the encoding that it has",
                "encoding",
            ) from None
        lenient = data.decode(errors="replace")
        if len(lenient) - len(lenient.encode("ascii", "ignore")) > 2 * lenient.count("\ufffd") - 1:
            return lenient, _DAMAGED_UTF_8
        return data.decode(_ASSUMED, errors="replace"), _ASSUMED
    except (LookupError, ValueError):
        raise refusal(
            f"{quoted(stated)} is not a text encoding; pass encoding, such as cp1252 or utf-8",
            "encoding",
        ) from None


def codec_of(encoding: str) -> tuple[str, str]:
    """The codec and the handling of errors that read more of a file as `decode` read its start."""
    if encoding == _DAMAGED_UTF_8:
        return "utf-8", "replace"
    return encoding, "replace" if encoding == _ASSUMED else "strict"


def check_code_page(ids: Iterable[str], encoding: str | None) -> list[str]:
    """A file does not say which code page it is in. That matters only if ids are not ASCII."""
    if encoding not in (_ASSUMED, _DAMAGED_UTF_8):
        return []
    accented = [name for name in ids if not name.isascii()]
    for name in filter(_NOT_WESTERN.search, accented):
        raise refusal(
            f"the file is not valid UTF-8, and as {encoding} an id reads {quoted(name)}; pass "
            "encoding, such as cp1251 or cp932, or save it as UTF-8",
            "encoding",
        )
    return [
        f"The file is not valid UTF-8 and was read as {encoding}, which gives the id "
        f"{quoted(name)}. Pass encoding if that is wrong."
        for name in accented[:1]
    ]
