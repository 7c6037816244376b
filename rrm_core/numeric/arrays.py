"""Array type names, and helpers for rows grouped by a sorted key."""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def run_starts(key: Ints, count: int) -> Ints:
    """Once sorted by `key`, rows `starts[k]:starts[k + 1]` are those whose key is `k`."""
    starts = np.zeros(count + 1, np.int64)
    np.cumsum(np.bincount(key, minlength=count), out=starts[1:])
    return starts


def sum_by(key: Ints, values: Floats, count: int) -> Floats:
    return np.bincount(key, weights=values, minlength=count).astype(np.float64, copy=False)


def distinct(values: Ints) -> Ints:
    """`np.unique` by sorting. Its own way, by hashing, is twenty times slower where few repeat."""
    ordered = np.sort(values)
    return np.asarray(ordered[np.diff(ordered, prepend=ordered[:1] - 1) != 0])


def is_among(values: Ints, others: Ints) -> Bools:
    """`np.isin` by one sort, which is several times faster for many large numbers."""
    ordered = np.append(np.sort(others), np.iinfo(np.int64).max)
    return np.asarray(ordered[np.searchsorted(ordered, values)] == values)


def rank_within(key: Ints) -> Ints:
    """For each row, how many earlier rows have the same key."""
    order = np.argsort(key, kind="stable")
    ordered = key[order]
    rank = np.empty(len(key), np.int64)
    rank[order] = np.arange(len(key)) - np.searchsorted(ordered, ordered)
    return rank


def to_db(ratio: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return 10 * np.log10(ratio)


def from_db(level_db: Floats) -> Floats:
    return np.exp(level_db * (math.log(10) / 10))


def children(parent: Ints, chosen: Ints, parents: int) -> tuple[Ints, Ints]:
    """For each child of each chosen parent in turn: the parent's place in `chosen`, and its row."""
    starts = run_starts(parent, parents)
    count = np.diff(starts)[chosen]
    row = np.arange(count.sum()) + np.repeat(starts[chosen] - np.cumsum(count) + count, count)
    return np.repeat(np.arange(len(chosen)), count), row
