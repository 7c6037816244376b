"""The user's fields that a file may give: their columns' names, their units and their cells."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from rrm_service.documents.spreadsheet import without_guard
from rrm_service.importing.numbers import is_missing, read_number
from rrm_service.importing.source import as_text

# What surveys and elevation models write for "unknown". Some are in a real altitude's range.
_NO_ALTITUDE = (-999, -999.9, -999.99, -9999, 99_999)


class Unit(NamedTuple):
    name: str
    size: float  # in the unit of the user's field


def _quantity(cell: Any, mark: str, unit: Unit | None) -> float:
    return read_number(cell, mark, unit.name) * unit.size if unit else read_number(cell, mark)


def _altitude(cell: Any, mark: str, unit: Unit | None) -> float:
    if read_number(cell, mark, unit.name if unit else None) in _NO_ALTITUDE:
        raise ValueError("stands for 'unknown'")
    return _quantity(cell, mark, unit)


def _whole(cell: Any, mark: str, _unit: Unit | None) -> int:
    if not (value := read_number(cell, mark)).is_integer():
        raise ValueError("is not a whole number")
    return int(value)


def _carriers(cell: Any, _mark: str, _unit: Unit | None) -> list[int]:
    text = f"{cell:g}" if isinstance(cell, float) else str(cell)
    places = re.split(r"[\s,;|]+", text.strip("[] "))
    if not all(re.fullmatch("[0-9]{1,2}", place) for place in places):
        raise ValueError("is not a list of carriers' numbers, such as 0 2")
    return sorted(set(map(int, places)))


def _pool(cell: Any, _mark: str, _unit: Unit | None) -> str:
    # Such as a list, or the date that a spreadsheet made of `1-2`.
    if not isinstance(cell, str | int | float):
        raise ValueError("is not text or a number")
    return without_guard(as_text(cell))


@dataclass(frozen=True)
class OptionalField:
    name: str  # in `User`
    headers: tuple[str, ...]  # in lower case, letters only
    units: dict[str, Unit] = field(default_factory=dict)  # by spelling
    # From a cell, its decimal mark and its unit. A ValueError says what is wrong with the cell.
    read: Callable[[Any, str, Unit | None], Any] = _quantity
    is_empty: Callable[[Any], bool] = is_missing


RATE_UNITS = {
    prefix + spelling: Unit(f"{prefix}bps", size)
    for prefix, size in (("", 1.0), ("k", 1e3), ("m", 1e6), ("g", 1e9))
    for spelling in ("bps", "bits", "bitps", "bit")
}
LENGTH_UNITS = {
    spelling: Unit(spellings[0], size)
    for size, *spellings in (
        (1.0, "m", "meter", "meters", "metre", "metres", "masl"),
        (1e3, "km"),
        (0.3048, "ft", "feet", "foot"),
    )
    for spelling in spellings
}
DEGREE, RADIAN = Unit("deg", 1.0), Unit("rad", 180 / math.pi)

# By role. Each has a choice `<role>_column` in `ImportRequest`.
OPTIONAL = {
    "altitude": OptionalField(
        "altitude_m", ("altitude", "alt", "elevation", "elev", "height"), LENGTH_UNITS, _altitude
    ),
    "demand": OptionalField(
        "demand_bps", ("demand", "requestedrate", "requested", "mir", "pir"), RATE_UNITS
    ),
    "committed": OptionalField(
        "committed_bps", ("committed", "committedrate", "commitment", "cir"), RATE_UNITS
    ),
    "weight": OptionalField("weight", ("weight",)),
    "priority": OptionalField("priority", ("priority",), read=_whole),
    "max_revisit": OptionalField(
        "max_revisit_s", ("maxrevisit", "revisit"), {"s": Unit("s", 1.0), "ms": Unit("ms", 1e-3)}
    ),
    "position_error": OptionalField(
        "position_error_m",
        ("positionerror", "poserror", "positionuncertainty", "positionaccuracy"),
        LENGTH_UNITS | dict.fromkeys(("nm", "nmi"), Unit("NM", 1852.0)),
    ),
    "carriers": OptionalField("carriers", ("carriers",), read=_carriers),
    "attenuation": OptionalField(
        "attenuation_db",
        ("attenuation", "atten", "fade", "rainfade", "rainattenuation"),
        {"db": Unit("dB", 1.0)},
    ),
    "g_over_t": OptionalField(
        "g_over_t_db_k", ("govert", "gt"), dict.fromkeys(("dbk", "db"), Unit("dB/K", 1.0))
    ),
    # A bare `margin` is usually what a modem measures, and not what is asked of the planner.
    "acm_margin": OptionalField("acm_margin_db", ("acmmargin",), {"db": Unit("dB", 1.0)}),
    # Not `group` or `customer`: many files have one, and a pool that is not defined is an error.
    "pool": OptionalField(
        "pool",
        tuple(
            f"{kind}pool{ending}"
            for ending in ("", "id", "code", "no", "number", "name")
            for kind in ("", "service", "bandwidth", "bw", "capacity")
        ),
        read=_pool,
        is_empty=lambda cell: not as_text(cell),
    ),
}
RATES = tuple(role for role, known in OPTIONAL.items() if known.units is RATE_UNITS)
