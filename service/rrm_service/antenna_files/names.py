"""What a column's name says about its quantity and its unit."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from rrm_service.importing.fields import DEGREE, RADIAN, Unit
from rrm_service.importing.names import squeezed

ANGLE_UNITS = dict.fromkeys(("deg", "degs", "degree", "degrees"), DEGREE)
ANGLE_UNITS |= dict.fromkeys(("rad", "rads", "radian", "radians"), RADIAN)
_SYMBOLS = {"λ": "lambda", "°": "deg", "º": "deg", "θ": "theta", "φ": "phi", "ϕ": "phi"}
_SYMBOLS |= {"\u00b5": "u", "\u03bc": "u"}  # both ways to write the micro sign


class Name(NamedTuple):
    quantity: str
    unit: Unit | None


class Quantity(NamedTuple):
    spellings: str  # a regular expression, in lower-case letters only
    units: Mapping[str, Unit]  # by spelling


def letters(name: str) -> str:
    """`θ [°]`, `Theta (deg.)` and `theta_deg` are all `thetadeg`."""
    return squeezed("".join(_SYMBOLS.get(symbol, symbol) for symbol in name.lower()))


def read_name(name: str, quantities: Mapping[str, Quantity]) -> Name | None:
    if re.match(r"[^(\[]*\d", name):  # `Phi=90` heads a cut's gains, and is no column of angles
        return None
    text = letters(name)
    for quantity, (spellings, units) in quantities.items():
        if found := re.fullmatch(f"(?:{spellings})(?:(?:in)?(?P<unit>{'|'.join(units)}))?", text):
            return Name(quantity, units.get(found["unit"]))
    return None
