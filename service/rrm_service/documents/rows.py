"""Tables as JSON, in either form.

A column is a list or an array. NaN and infinity are written as null, which is what they stand for.
"""

import functools
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any

import msgspec
import numpy as np
import orjson

from rrm_core.numeric import Bools, Ints, run_starts

Columns = dict[str, Any]
# Written a piece at a time: that holds few objects, and keeps them in the processor's cache.
ROWS_AT_A_TIME = 1024


def as_columns(document: Mapping[str, Any]) -> bytes:
    return orjson.dumps(document, default=_listed, option=orjson.OPT_SERIALIZE_NUMPY)


def _listed(column: Any) -> Any:
    """For the arrays that orjson does not take as they are."""
    return column.tolist() if column.dtype == object else np.ascontiguousarray(column)


def where(stated: Bools, values: Any, otherwise: Any = msgspec.UNSET) -> Any:
    """By default, the other rows leave the field out."""
    column = np.full(len(stated), otherwise, object)
    column[stated] = values[stated]
    return column


def structs(table: Columns, rows: range | None = None) -> list[Any]:
    """The table's rows, for msgspec to write as objects."""
    cut = (x if rows is None else x[rows.start : rows.stop] for x in table.values())
    lists = (x.tolist() if isinstance(x, np.ndarray) else x for x in cut)
    return list(map(_struct(tuple(table)), *lists))


@functools.cache
def _struct(names: tuple[str, ...]) -> type:
    return msgspec.defstruct("Row", names, gc=False)


def children(parent: Ints, parents: range) -> range:
    return range(*np.searchsorted(parent, (parents.start, parents.stop)))


def grouped(rows: list[Any], parent: Ints, parents: range) -> list[list[Any]]:
    """The rows, which are all the children of `parents`, as a list for each of those."""
    own = children(parent, parents)
    starts = run_starts(parent[own.start : own.stop] - parents.start, len(parents)).tolist()
    return [rows[first:last] for first, last in pairwise(starts)]


def sliced(table: Columns, rows: range) -> Columns:
    return {name: column[rows.start : rows.stop] for name, column in table.items()}


def spans(count: int) -> Iterator[range]:
    return (range(at, min(at + ROWS_AT_A_TIME, count)) for at in range(0, count, ROWS_AT_A_TIME))


def as_objects(head: Mapping[str, Any], **lists: Iterator[list[Any]]) -> bytes:
    """The head's fields, and then lists that come in pieces."""
    parts: list[Any] = [memoryview(orjson.dumps(head))[:-1]]
    for name, pieces in lists.items():
        parts.append(f',"{name}":['.encode())
        for place, piece in enumerate(pieces):
            parts += [b"," * bool(place), memoryview(msgspec.json.encode(piece))[1:-1]]
        parts.append(b"]")
    return b"".join([*parts, b"}"])
