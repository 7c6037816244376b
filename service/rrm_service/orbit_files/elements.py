"""One satellite's two-line sets or OMMs, of which the nearest in time is taken."""

import re
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from typing import Any

from pydantic import ValidationError

import rrm_core as core
from rrm_api.sky import MeanElements
from rrm_core.model import utc_text
from rrm_core.physics import in_utc
from rrm_service.base.problems import ProblemError, quoted
from rrm_service.documents.plan_reader import for_engine
from rrm_service.importing.source import refusal
from rrm_service.orbit_files.found import Found
from rrm_service.orbit_files.messages import Message, ccsds_time

_TLE_COLUMNS = 69
_TLE_EPOCH = re.compile(r".{18}([0-9]{2})([ 0-9]{3}\.[0-9]{8})")


class ElementSets:
    def __init__(self, messages: list[Message], ut1_utc_s: float | None) -> None:
        self._ut1_utc_s = ut1_utc_s
        self._by_epoch, faults = {}, []
        # Of two sets with one epoch, the later in the file corrects the earlier, if it is SGP4's.
        for message in sorted(messages, key=lambda message: not _is_xp(message)):
            try:
                self._by_epoch[self._epoch(message)] = message
            except ProblemError as fault:
                faults.append(fault)
        if not self._by_epoch:
            raise faults[0]
        self._warnings = [f"A set was left out: {fault.errors[0][1]}." for fault in faults[:1]]
        names = {message.keys.get("OBJECT_NAME", "") for message in messages} - {""}
        if len(names) > 1:
            self._warnings.append(
                f"Sets named {quoted(sorted(names), 200)} share a number, so they were taken for "
                "one satellite's history. If they are not, pass object with a name."
            )
        self._decay_dates = {message.keys.get("DECAY_DATE", "")[:10] for message in messages}

    def during(self, period: core.Validity | None) -> Found:
        epoch, warnings, count = max(self._by_epoch), list(self._warnings), len(self._by_epoch)
        if period is not None:
            middle = period.start_time + timedelta(seconds=period.duration_s / 2)
            epoch = min(self._by_epoch, key=lambda each: (abs(each - middle), -each.timestamp()))
        elif count > 1:
            warnings.append(f"The newest of {count:,} sets was taken. Pass start_time for another.")
        self._require_in_orbit(period)
        message = self._by_epoch[epoch]
        if _is_omm(message):
            kind, orbit = "an OMM", core.Orbit(omm=_omm(message, epoch), ut1_utc_s=self._ut1_utc_s)
        else:
            kind, orbit = "a two-line set", core.Orbit(tle=_tle(message), ut1_utc_s=self._ut1_utc_s)
        among = f", one of {count:,}" if count > 1 else ""
        return Found(orbit, f"{kind} of {epoch:%Y-%m-%d %H:%M} UTC{among}", warnings)

    def _require_in_orbit(self, period: core.Validity | None) -> None:
        for text in self._decay_dates:
            with suppress(ValueError):
                decayed = datetime.fromisoformat(text).replace(tzinfo=UTC)
                if period is None or period.end_time >= decayed:
                    raise refusal(
                        f"the satellite has decayed: its DECAY_DATE is {decayed:%Y-%m-%d}"
                    )

    def _epoch(self, message: Message) -> datetime:
        if _is_omm(message):
            scale = message.time_scale("UTC")
            shown = ccsds_time(message.keys.get("EPOCH", ""), f"{message.place}, EPOCH")
            return in_utc(shown, scale, self._ut1_utc_s)
        line = message.keys.get("TLE_LINE1") or _tle(message)[0]
        if not (found := _TLE_EPOCH.match(line)) or " " in found[2].strip():
            raise refusal(
                f"{message.place} has no epoch in columns 19 to 32. It is {len(line)} characters "
                f"long, and must be {_TLE_COLUMNS}, with every space as it was published"
            )
        year = int(found[1]) + (1900 if found[1] >= "57" else 2000)
        return datetime(year, 1, 1, tzinfo=UTC) + timedelta(days=float(found[2]) - 1)


def _is_omm(message: Message) -> bool:
    """Where a catalogue gives both, the OMM has more digits."""
    has_lines = message.keys.keys() & {"TLE_LINE1", "TLE_LINE2"}
    return "MEAN_MOTION" in message.keys or not has_lines


def _is_xp(message: Message) -> bool:
    kind = message.keys.get("EPHEMERIS_TYPE") or message.keys.get("TLE_LINE1", "")[62:63]
    return kind == "4" or message.upper("MEAN_ELEMENT_THEORY").endswith("XP")


def _tle(message: Message) -> tuple[str, ...]:
    lines = [message.keys.get(key, "") for key in ("TLE_LINE1", "TLE_LINE2")]
    if not all(lines):
        raise refusal(f"{message.place} starts an element set that lacks one of its two lines")
    # Some tools write more after the checksum.
    return tuple(x[:_TLE_COLUMNS] if x[_TLE_COLUMNS:].startswith(" ") else x for x in lines)


def _omm(message: Message, epoch: datetime) -> core.MeanElements:
    stated: dict[str, Any] = {
        key: value for key in MeanElements.model_fields if (value := message.keys.get(key))
    }
    stated |= {"EPOCH": utc_text(epoch).removesuffix("Z"), "TIME_SYSTEM": "UTC"}
    stated |= {key: message.upper(key) for key in ("CENTER_NAME", "REF_FRAME") if key in stated}
    theory = message.upper("MEAN_ELEMENT_THEORY")
    if message.keys.get("BTERM") or message.keys.get("AGOM"):  # only SGP4-XP has these
        stated["MEAN_ELEMENT_THEORY"] = theory = "SGP4-XP"
    try:
        elements: core.MeanElements = for_engine(MeanElements.model_validate(stated, strict=False))
    except ValidationError as error:
        fault = error.errors()[0]
        key = str(fault["loc"][0])
        cause = (
            f"is {quoted(stated[key])}: {fault['msg'].lower()}" if key in stated else "is missing"
        )
        if theory and "SGP4" not in theory:
            cause += f". Its MEAN_ELEMENT_THEORY is {quoted(theory)}, and only SGP4 is read"
        raise refusal(f"{message.place}: {key} {cause}") from None
    return elements
