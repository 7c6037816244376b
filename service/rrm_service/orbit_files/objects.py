"""Choose one satellite among those of a file."""

import re
from typing import NamedTuple

from rrm_service.base.problems import quoted
from rrm_service.importing.source import refusal
from rrm_service.orbit_files.messages import Message

_LISTED = 10
_STAND_INS = {"0", "99999"}  # numbers that satellites have until they are catalogued
# From 100,000 on, a two-line set starts its number with one of these, for 10 to 33.
_ALPHA_5 = "ABCDEFGHJKLMNPQRSTUVWXYZ"


class Identity(NamedTuple):
    """Any may be empty."""

    name: str
    number: str
    designator: str

    def __str__(self) -> str:
        code = self.number or self.designator
        return f"{self.name} ({code})" if self.name and code else self.name or code

    def answers_to(self, wanted: str) -> bool:
        short = self.designator[2:].replace("-", "")  # as a two-line set has it
        by_text = _plain(wanted) in map(_plain, (self.name, self.designator, short, str(self)))
        return by_text or _number(wanted) in filter(None, (self.number, _number(self.designator)))


def of_one_object(messages: list[Message], wanted: str) -> tuple[list[Message], str]:
    """The satellite's messages, and its name."""
    every = [(_identity(message), message) for message in messages]
    chosen = [pair for pair in every if not wanted.strip() or pair[0].answers_to(wanted)]
    if not chosen:
        near = [pair for pair in every if _plain(wanted) in _plain(pair[0].name)] or every
        message = f"has no satellite {quoted(wanted)}; pass object with one of {_listed(near)}"
        raise refusal(message, "object")
    if not _are_one(chosen):
        count = len({identity for identity, _ in chosen})
        which = f" that answer to {quoted(wanted)}" if wanted.strip() else ""
        message = f"holds {count:,} satellites{which}; pass object with one of {_listed(chosen)}"
        raise refusal(message, "object")
    return [message for _, message in chosen], str(chosen[-1][0])


def _are_one(found: list[tuple[Identity, Message]]) -> bool:
    identities = {identity for identity, _ in found}
    names, numbers, designators = (
        {_plain(text) for text in part if text} for part in zip(*identities, strict=True)
    )
    if len(numbers) > 1:
        return False
    if not all(identity.number for identity in identities):
        return len(names) <= 1 and len(designators) <= 1
    # One number under several names is a satellite that was renamed, unless the number is a
    # stand-in, or two of the names have one epoch.
    name_at: dict[str, str] = {}
    for identity, message in found:
        epoch = message.keys.get("EPOCH") or message.keys.get("TLE_LINE1", "")[18:32]
        if identity.name and name_at.setdefault(epoch, identity.name) != identity.name:
            return False
    return len(names) <= 1 or not numbers & _STAND_INS


def _identity(message: Message) -> Identity:
    keys = message.keys
    line = keys.get("TLE_LINE1") or keys.get("TLE_LINE2", "")
    designator = keys.get("OBJECT_ID", "")
    if launch := re.fullmatch(r"(\d\d)(\d{3}[A-Z]+) *", keys.get("TLE_LINE1", "")[9:17]):
        designator = designator or f"{19 if launch[1] >= '57' else 20}{launch[1]}-{launch[2]}"
    number = _number(keys.get("NORAD_CAT_ID") or line[2:7])
    return Identity(keys.get("OBJECT_NAME", ""), number, designator)


def _number(text: str) -> str:
    """In plain digits, or empty if it is none."""
    text = text.strip().upper()
    if re.fullmatch(rf"[{_ALPHA_5}][0-9]{{4}}", text):
        return f"{10 + _ALPHA_5.index(text[0])}{text[1:]}"
    return str(int(text)) if re.fullmatch("[0-9]{1,12}", text) else ""


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())


def _listed(found: list[tuple[Identity, Message]]) -> str:
    names = list(dict.fromkeys(str(identity) for identity, _ in found))
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    return ", ".join(map(quoted, names[:_LISTED])) + more
