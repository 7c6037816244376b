"""All the terminals of a replay at one time, and the tables that the service takes of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rrm_api import User
from rrm_core.numeric import Bools, Ints

Table = dict[str, list[Any]]  # in the column form
_NOT_NUMBERS = ("pool", "carriers")


@dataclass(frozen=True, eq=False)
class Terminals:
    """A terminal keeps its row throughout the replay, whether it is there or not."""

    ids: Sequence[str]
    present: Bools
    fields: dict[str, NDArray[Any]]  # a user's fields, by name; NaN or None where it states none

    @classmethod
    def absent(cls, ids: Sequence[str]) -> "Terminals":
        fields = {}
        for name, field in User.model_fields.items():
            if name in _NOT_NUMBERS:
                fields[name] = np.full(len(ids), None)
            elif name != "id":
                has_default = not field.is_required() and field.default is not None
                fields[name] = np.full(len(ids), field.default if has_default else np.nan)
        return cls(ids, np.zeros(len(ids), bool), fields)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.fields[name]

    def with_fields(self, **fields: NDArray[Any]) -> "Terminals":
        return replace(self, fields=self.fields | fields)

    def named(self, rows: Ints) -> list[str]:
        return [self.ids[row] for row in rows.tolist()]

    def whole(self, rows: Ints) -> Table:
        """As the users of a request. A field that all leave at its default is left out."""
        defaults = Terminals.absent([""])
        table: Table = {"id": self.named(rows), "latitude_deg": [], "longitude_deg": []}
        for name, values in self.fields.items():
            if _differs(values[rows], defaults[name]).any():
                table[name] = values[rows].tolist()  # NaN is written as null
        return table

    def changed_from(self, before: "Terminals") -> Table:
        """As a patch: the fields that differ, of the terminals that both have."""
        rows = np.flatnonzero(self.present & before.present)
        differs = {name: _differs(self[name][rows], before[name][rows]) for name in self.fields}
        changed = np.logical_or.reduce(list(differs.values()))
        table: Table = {"id": self.named(rows[changed])}
        for name, in_field in differs.items():
            if in_field.any():
                values = self[name][rows[changed]].astype(object)
                values[~in_field[changed]] = None
                table[name] = values.tolist()
        return table


def _differs(one: NDArray[Any], other: NDArray[Any]) -> Bools:
    differs: Bools = one != other
    if one.dtype == float:
        differs &= ~(np.isnan(one) & np.isnan(other))
    return differs
