"""An orbit and a period of validity on the command line."""

import argparse
from datetime import datetime, timedelta
from typing import Any

import orjson

from rrm_api.base import Model
from rrm_api.sky import Validity
from rrm_service.commands.errors import CommandError
from rrm_service.commands.orbit_flags import add_orbit, read_orbit
from rrm_service.documents.parsing import parse


class _Period(Model):
    validity: Validity


def add_sky(parser: argparse.ArgumentParser) -> Any:
    group = parser.add_argument_group("orbit and validity (these override the request's)")
    add_orbit(group)
    group.add_argument("--start-time", metavar="TIME", help="such as 2030-01-01T12:00:00Z")
    group.add_argument("--duration-s", type=float, metavar="SECONDS", help="for which a plan holds")
    return group


def stated_period(arguments: argparse.Namespace, document: Any) -> Validity | None:
    """The `validity` of a request or a plan, with the flags laid over it."""
    given = document.get("validity") if isinstance(document, dict) else None
    flags = {
        name: value
        for name in ("start_time", "duration_s")
        if (value := getattr(arguments, name)) is not None
    }
    if given is None and not flags:
        return None
    given = (given or {}) | flags if isinstance(given, dict | None) else given
    return parse(_Period, orjson.dumps({"validity": given})).validity


def end_of(period: Validity) -> datetime:
    try:
        return period.start_time + timedelta(seconds=period.duration_s)
    except OverflowError:
        raise CommandError("validity.start_time: must be in the years 1971 to 9998") from None


def apply_sky(arguments: argparse.Namespace, request: dict[str, Any]) -> list[str]:
    """Returns an account of the orbit file, if one was read."""
    if (period := stated_period(arguments, request)) is not None:
        request["validity"] = period.model_dump()
    flagged = read_orbit(arguments)
    if flagged is None or not isinstance(request.setdefault("satellite", {}), dict):
        return []
    (orbit, lines), before = flagged.during(period), request["satellite"].get("orbit")
    if isinstance(before, dict) and "position_error_m" in before:
        orbit.setdefault("position_error_m", before["position_error_m"])
    request["satellite"]["orbit"] = orbit
    return lines
