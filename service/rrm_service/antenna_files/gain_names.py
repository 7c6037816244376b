"""What the name of a column of gains says, as HFSS, CST, FEKO and people write it."""

import re
from typing import NamedTuple

from rrm_service.antenna_files.names import ANGLE_UNITS, letters
from rrm_service.antenna_files.samples import FREQUENCY

# Best first: a realised gain has all the element's losses in it, and a directivity none.
_KINDS = ("reali[sz]edgain|grlz|rlzdgain", "gain", "directivity|dir", "")
TOTAL = "total"
# The powers of each pair of components add up to the total.
PAIRS = (("theta", "phi"), ("rhcp", "lhcp"), ("co", "cross"), ("lx", "ly"))
_COMPONENTS = {part: part for pair in PAIRS for part in pair}
_COMPONENTS |= {"total": TOTAL, "abs": TOTAL, "right": "rhcp", "left": "lhcp"}
_COMPONENTS |= {"copol": "co", "copolar": "co", "crosspol": "cross", "xpol": "cross"}
_PART = "|".join(_COMPONENTS)
_NAME = re.compile(
    r"(?P<in_db>db)?(?:normali[sz]e)?(?:abs|mag)?(?:element)?"
    rf"(?P<before>{_PART})??(?P<kind>{'|'.join(_KINDS)})(?P<after>{_PART})?"
    r"(?:in)?(?P<unit>dbic|dbi|db|linear|lin|ratio)?(?:normali[sz]ed)?"
)
# In a wide table each column is one cut, as in `dB(GainTotal) [] - Freq='20GHz' Phi='90deg'`.
_SETTING = re.compile(
    r"(?<![a-z])(phi|φ|theta|θ|freq(?:uency)?)[ _=:]*'?([-+]?\d+\.?\d*(?:e[-+]?\d\d?)?)"
    r"[ _]?((?:degrees|deg|rad|[kmg]?hz)(?![a-z])|°)?'?",
    re.IGNORECASE,
)
_DESIGN_VARIABLE = re.compile(r"\$?\w+='[^']*'")
_EMPTY_BRACKETS = re.compile(r"\[\s*\]")


class GainName(NamedTuple):
    rank: int  # lower is better
    component: str
    unit: str | None  # dbi or linear


def settings_in(name: str) -> dict[str, float]:
    """The `theta` or `phi` in degrees, and the `frequency`, that hold for the whole column."""
    settings = {}
    for variable, value, unit in _SETTING.findall(name):
        quantity = "frequency" if letters(variable).startswith("freq") else letters(variable)
        stated = {**ANGLE_UNITS, **FREQUENCY.units}.get(letters(unit))
        settings[quantity] = float(value) * (stated.size if stated else 1.0)
    return settings


def read_gain_name(name: str) -> GainName | None:
    rest = _DESIGN_VARIABLE.sub("", _SETTING.sub("", name))
    found = _NAME.fullmatch(letters(rest))
    # HFSS's dB20 doubles the decibels of a power.
    if found is None or "db20" in rest.lower():
        return None
    component = _COMPONENTS[found["before"] or found["after"] or TOTAL]
    is_a_cut = component == TOTAL and "phi" in settings_in(name)
    if not (found["kind"] or found["unit"] in ("dbi", "dbic") or is_a_cut):
        return None
    if found["in_db"] or (found["unit"] or "").startswith("db"):
        unit = "dbi"
    elif found["unit"] or _EMPTY_BRACKETS.search(rest):  # as HFSS and CST mark a ratio
        unit = "linear"
    else:
        unit = None
    rank = next(k for k, kind in enumerate(_KINDS) if re.fullmatch(kind, found["kind"]))
    return GainName(rank, component, unit)
