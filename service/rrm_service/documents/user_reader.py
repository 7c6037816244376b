"""Users in either form as the engine's columns, and their ids."""

import functools
from collections.abc import Iterable, Sequence
from dataclasses import fields
from itertools import compress, islice
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
import numpy as np

import rrm_core as core
from rrm_api import User
from rrm_api.plans import PlannedUser
from rrm_api.tables import Table
from rrm_core.model import USER_DEFAULTS, as_mask
from rrm_core.numeric import Bools, Floats, Ints
from rrm_service.base.problems import quoted

USER_FIELDS = tuple(field.name for field in fields(core.Users))
# The others are recorded by the planner.
REQUEST_FIELDS = tuple(name for name in USER_FIELDS if name in User.model_fields)
_CODE_OF = {reason.name.lower(): int(reason) for reason in core.Reason} | {None: 0}
_ROWS_AT_A_TIME = 1024  # so that they stay in the processor's cache for all their fields


class UserTable(NamedTuple):
    ids: list[str]
    id_path: str  # for errors, with a place for the row
    columns: dict[str, Floats]  # NaN for null

    def users(self) -> core.Users:
        columns = {name: self.column(name) for name in USER_FIELDS}
        columns["demand_bps"][np.isnan(columns["demand_bps"])] = np.inf
        columns["pool"][np.isnan(columns["pool"])] = USER_DEFAULTS["pool"]
        return core.Users(**columns)

    def column(self, name: str) -> Floats:
        if name in self.columns:
            return self.columns[name]
        if not self.ids:
            return np.empty(0)
        default = PlannedUser.model_fields[name].default
        return _numbers(name, [default]).repeat(len(self.ids))

    def stated(self, name: str) -> Bools:
        """The rows that are not null. A null list of carriers is the mask 0, as no list is."""
        values = self.columns.get(name, np.full(len(self.ids), np.nan))
        return values > 0 if name == "carriers" else ~np.isnan(values)


def read_user_table(
    users: Any, path: str, names: Sequence[str] = REQUEST_FIELDS, pools: Sequence[core.Pool] = ()
) -> UserTable:
    """From a table, or from rows, which are gone through once. A `pool` is a place in `pools`."""
    place_of = {pool.id: float(place) for place, pool in enumerate(pools)} | {None: np.nan}

    def numbers(name: str, values: Any, first_row: int = 0) -> Floats:
        if name == "pool":
            return _pool_places(values, place_of, path, first_row)
        return _numbers(name, values)

    if isinstance(users, Table):
        given = {name: x for name, x in users if name == "id" or (name in names and len(x))}
        ids = given.pop("id")
        return UserTable(ids, f"{path}.id[{{}}]", {k: numbers(k, x) for k, x in given.items()})
    ids, rows = [], iter(users or ())
    pieces: dict[str, list[Floats]] = {name: [np.empty(0)] for name in names}
    while some := list(islice(rows, _ROWS_AT_A_TIME)):
        values = _transposed(some, ("id", *names))
        for name, column in pieces.items():
            column.append(numbers(name, values[name], len(ids)))
        ids += values["id"]
    return UserTable(ids, f"{path}[{{}}].id", {k: np.concatenate(x) for k, x in pieces.items()})


def _transposed(rows: list[Any], names: Sequence[str]) -> dict[str, Sequence[Any]]:
    if isinstance(rows[0], msgspec.Struct):  # which gives all its fields at once, much quicker
        columns = zip(*map(msgspec.structs.astuple, rows), strict=True)
        return dict(zip(rows[0].__struct_fields__, columns, strict=True))
    return {name: list(map(attrgetter(name), rows)) for name in names}


def _numbers(name: str, values: Any) -> Floats:
    if isinstance(values, np.ndarray):
        return values.astype(float, copy=False)
    count = len(values)
    if values[0] is None and values.count(None) == count > 1:
        return _numbers(name, values[:1]).repeat(count)
    if name == "carriers":
        values = (_mask(listed and tuple(listed)) for listed in values)
    elif name == "unserved_reason":
        values = map(_CODE_OF.__getitem__, values)
    return np.fromiter(values, float, count)  # NumPy reads None as NaN


_mask = functools.lru_cache(maxsize=4096)(as_mask)


def _pool_places(
    pool_ids: Sequence[str | None], place_of: dict[str | None, float], path: str, first_row: int
) -> Floats:
    try:
        return np.fromiter(map(place_of.__getitem__, pool_ids), float, len(pool_ids))
    except KeyError as error:
        (unknown,) = error.args
        raise core.InputError(
            f"{path}[{first_row + pool_ids.index(unknown)}].pool",
            f"{quoted(unknown)} is not the id of any of the pools; add it to pools, or give null",
        ) from None


def check_ids(ids: Sequence[str], path: str) -> None:
    """A repeated id is an error."""
    row_of: dict[str, int] = {}
    for row, name in enumerate(ids if len(set(ids)) < len(ids) else ()):
        first = row_of.setdefault(name, row)
        if first != row:
            raise core.InputError(
                path.format(row),
                f"{quoted(name)} is a duplicate of {path.format(first)}; ids must be unique",
            )


def index_of(names: Iterable[str], ids: Sequence[str]) -> dict[str, int]:
    """The rows of these names alone: few of a large plan's users change."""
    wanted = set(names)
    rows = compress(range(len(ids)), map(wanted.__contains__, ids)) if wanted else ()
    return {ids[row]: row for row in rows}


def rows_of(names: Sequence[str], path: str, row_of: dict[str, int]) -> Ints:
    """The names must be the plan's, and must not repeat."""
    check_ids(names, path)
    rows = np.array([row_of.get(name, -1) for name in names], np.int64)
    for place in np.flatnonzero(rows < 0)[:1].tolist():
        raise core.InputError(
            path.format(place), f"{quoted(names[place])} is not a user of the plan"
        )
    return rows
