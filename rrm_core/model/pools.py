"""Groups of terminals that share a committed and a maximum rate."""

from dataclasses import dataclass

import numpy as np

from rrm_core.model.errors import InputError
from rrm_core.numeric.arrays import Ints

NO_POOL = -1


@dataclass(frozen=True, kw_only=True)
class Pool:
    """Its terminals are the users whose `pool` is its place in the scenario's `pools`."""

    id: str
    committed_bps: float = 0.0
    max_bps: float | None = None
    priority: int = 0  # its commitment ranks with those of terminals at this priority
    weight: float = 1.0  # multiplies each of its terminals' own


def check_pools(pools: tuple[Pool, ...]) -> None:
    first_row: dict[str, int] = {}
    for row, pool in enumerate(pools):
        first = first_row.setdefault(pool.id, row)
        if first != row:
            raise InputError(
                f"pools[{row}].id", f"is a duplicate of pools[{first}].id; ids must be unique"
            )
        if pool.max_bps is not None and pool.max_bps < pool.committed_bps:
            raise InputError(
                f"pools[{row}].max_bps",
                f"is {pool.max_bps:g}, which is under the pool's committed_bps of "
                f"{pool.committed_bps:g}; raise it, or lower the commitment",
            )


def places_in(pools: tuple[Pool, ...], others: tuple[Pool, ...]) -> Ints:
    """For each of the others: the place among `pools` of the one with its id, or -1."""
    place = {pool.id: row for row, pool in enumerate(pools)}
    return np.array([place.get(other.id, -1) for other in others], np.int64)
