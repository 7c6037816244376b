"""What a file says of one satellite at a time, as keywords and rows, whatever its syntax."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from defusedxml import DefusedXmlException, ElementTree

from rrm_core.physics import TIME_SCALES
from rrm_service.base.problems import quoted
from rrm_service.importing.records import decoded_json
from rrm_service.importing.source import refusal

_TIME = re.compile(
    r"(\d{4})-(?:(\d\d)-(\d\d)|(\d{3}))[T ](\d\d):(\d\d):([0-6]\d(?:\.\d*)?)(?:Z|\+00:00)?",
    re.ASCII,
)
_XML_STATE = ("EPOCH", "X", "Y", "Z", "X_DOT", "Y_DOT", "Z_DOT")
_UNIT = re.compile(r"\[[^\[\]]*\]$")
_SPELLINGS = {"LINE1": "TLE_LINE1", "LINE2": "TLE_LINE2", "NAME": "OBJECT_NAME"}


@dataclass
class Message:
    """A set of elements, or a segment of states."""

    kind: Literal["elements", "states"]
    place: str  # in the file
    keys: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[str, list[str]]] = field(default_factory=list)  # a place and a state's cells

    def upper(self, key: str, otherwise: str = "") -> str:
        return self.keys.get(key, "").upper() or otherwise

    def time_scale(self, otherwise: str = "") -> str:
        scale = self.upper("TIME_SYSTEM", otherwise)
        if scale not in TIME_SCALES:
            raise refusal(f"TIME_SYSTEM {quoted(scale)} is not one of {', '.join(TIME_SCALES)}")
        return scale


def ccsds_time(text: str, place: str) -> datetime:
    """On the message's own clock."""
    try:
        if not (found := _TIME.fullmatch(text)):
            raise ValueError
        year, month, day, day_of_year, hour, minute = (int(x or 1) for x in found.groups()[:6])
        if not (1970 < year < 9998 and 1 <= day_of_year <= 366):
            raise ValueError
        time = datetime(year, month, day, hour, minute, tzinfo=UTC)
        return time + timedelta(days=day_of_year - 1, seconds=float(found[7]))
    except ValueError:
        raise refusal(f"{place}: {quoted(text)} is not a CCSDS time after 1970") from None


def from_oem_text(lines: list[str]) -> list[Message]:
    segments: list[Message] = []
    block = "header"
    for number, line in enumerate(lines, 1):
        if line in ("META_START", "META_STOP", "COVARIANCE_START", "COVARIANCE_STOP"):
            block = line
            if line == "META_START":
                segments.append(Message("states", f"line {number}"))
        elif line.startswith("CCSDS_OEM_VERS"):  # files may be joined end to end
            block = "header"
        elif not line or line.startswith(("COMMENT", "DATA_ST")) or not segments:
            continue
        elif block == "META_START":
            key, _, value = line.partition("=")
            segments[-1].keys[key.strip()] = value.strip()
        elif block == "META_STOP":
            segments[-1].rows.append((f"line {number}", line.split()))
    return segments


def from_omm_text(lines: list[str]) -> list[Message]:
    """A keyword that comes again starts the next message."""
    messages: list[Message] = []
    for number, line in enumerate(lines, 1):
        key, equals, value = (part.strip() for part in line.partition("="))
        if not equals or key.startswith("COMMENT"):
            continue
        key = "DECAY_DATE" if key == "USER_DEFINED_DECAY_DATE" else key
        if not messages or key in messages[-1].keys:
            messages.append(Message("elements", f"line {number}"))
        messages[-1].keys[key] = value if key == "OBJECT_NAME" else _UNIT.sub("", value).strip()
    return messages


def from_xml(text: str) -> list[Message]:
    try:
        root = ElementTree.fromstring(text)
    except (ElementTree.ParseError, DefusedXmlException) as error:
        raise refusal(f"is not valid XML: {error}") from None

    def values(elements: Any) -> dict[str, str]:
        return {
            each.get("parameter") or each.tag.rpartition("}")[2]: (each.text or "").strip()
            for each in elements
        }

    # An OPM has a state too, but no path.
    opms = (each for each in root.iter() if each.tag.rpartition("}")[2] == "opm")
    single_states = {segment for opm in opms for segment in opm.findall(".//{*}segment")}
    messages = []
    for number, segment in enumerate(root.findall(".//{*}segment"), 1):
        place, keys = f"segment {number}", values(segment.findall("{*}metadata/*"))
        if segment.find("{*}data/{*}meanElements") is not None:
            messages.append(
                Message("elements", place, keys | values(segment.findall("{*}data/*/*")))
            )
        elif segment not in single_states:
            states = map(values, segment.findall(".//{*}stateVector"))
            rows = [
                (f"{place}, state {row}", [state.get(key, "") for key in _XML_STATE])
                for row, state in enumerate(states, 1)
            ]
            if rows:
                messages.append(Message("states", place, keys, rows))
    return messages


def from_json(text: str) -> list[Message]:
    """One object or a list of them, flat or nested as the XML is, or one on each line."""
    try:
        document = decoded_json(text)
    except (ValueError, RecursionError) as error:
        try:
            document = [decoded_json(line) for line in text.splitlines() if line.strip()]
        except (ValueError, RecursionError):
            raise refusal(f"is not valid JSON: {error}") from None
    return [
        Message("elements", f"item {number}", keys)
        for number, keys in enumerate(_json_records(document), 1)
    ]


def _json_records(document: Any) -> Iterator[dict[str, str]]:
    """With no recursion, since a file may be nested to any depth."""
    waiting = [document]
    while waiting:
        item = waiting.pop()
        if isinstance(item, list):
            waiting += reversed(item)
        elif isinstance(item, dict):
            keys: dict[str, str] = {}
            pairs = list(item.items())
            for name, value in pairs:
                if isinstance(value, dict):
                    pairs += value.items()
                elif isinstance(value, list):
                    waiting.append(value)
                elif value is not None:
                    keys.setdefault(_SPELLINGS.get(name.upper(), name.upper()), str(value).strip())
            if keys.keys() & {"MEAN_MOTION", "TLE_LINE1"}:
                yield keys


def from_csv(lines: list[str]) -> list[Message]:
    """An OMM's keywords head the columns."""
    table = csv.reader(lines, delimiter=max(",;\t", key=lines[0].count))
    try:
        header = [name.strip().upper() for name in next(table)]
        messages = []
        for cells in filter(any, table):
            place = f"line {table.line_num}"
            if len(cells) != len(header):
                raise refusal(f"{place} has {len(cells)} cells, and the header {len(header)}")
            keys = dict(zip(header, map(str.strip, cells), strict=True))
            messages.append(Message("elements", place, keys))
    except csv.Error as error:
        raise refusal(f"is not valid CSV: {error}") from None
    return messages


def from_two_line_sets(lines: list[str]) -> list[Message]:
    """Each may have its name on the line before."""
    messages: list[Message] = []
    name = ""
    for number, line in enumerate(lines, 1):
        if not _is_element_line(line):
            name = "" if line.startswith("#") else line.removeprefix("0 ").strip() or name
            continue
        key = f"TLE_LINE{line[0]}"
        if line[0] == "1" or not messages or key in messages[-1].keys:
            messages.append(Message("elements", f"line {number}", {"OBJECT_NAME": name}))
        messages[-1].keys[key], name = line, ""
    return messages


def _is_element_line(line: str) -> bool:
    return len(line) > 40 and re.match(r"[12] +[A-Z]?[0-9]{1,5}[A-Z]? ", line) is not None
