"""The engine names a fault by its place in the object form. This gives its column and row."""

import re
from typing import Any

import numpy as np

from rrm_api import ColumnPlan

_USER = re.compile(r"(.*\b(?:users|upsert|patch))\[(\d+)\]\.(\w+)")
_LIT = re.compile(
    r"(\w+)\.frames\[(\d+)\]\.beams(?:\[(\d+)\](?:\.segments\[(\d+)\](?:\.users\[(\d+)\])?)?)?"
    r"(?:\.(\w+(?:\.\w+)?))?"
)


def column_path(request: Any, field: str) -> str:
    lit = _LIT.fullmatch(field)
    if not lit:
        user = _USER.fullmatch(field)
        return (
            f"{user[1]}.{user[3]}[{user[2]}]"
            if user
            else re.sub(r"plan\.frames$", "plan.beams", field)
        )
    section, frame, *places, name = lit.groups()
    plan: ColumnPlan = getattr(request, section)
    parents = {
        "beams": plan.beams.frame,
        "segments": plan.segments.beam,
        "grants": plan.grants.segment,
    }
    table, row = "beams", int(frame)
    # A fault of a whole frame is given to its first beam.
    for (child, parent), place in zip(
        parents.items(), [places[0] or "0", *places[1:]], strict=True
    ):
        if place is not None:
            table, row = child, int(np.searchsorted(parent, row)) + int(place)
    if name and name.startswith("signalling.") and plan.signalling:
        return f"{section}.{name}[{np.searchsorted(plan.signalling.beam, row)}]"
    if places[0] is None:
        name = "frame"
    column = {"id": ".user", "segments": "", "users": "", None: ""}.get(name, f".{name}")
    return f"{section}.{table}{column}[{row}]"
