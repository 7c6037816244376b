"""The colouring problem (25), solved by HiGHS as a mixed-integer linear programme."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from rrm_core.arrays import Floats, Ints
from rrm_core.errors import InputError, LimitError
from rrm_core.study.matrix_colouring import colour_matrix, interference_matrix, sum_interference

MAX_CONSTRAINTS = 1_000_000
# Pairs this weak, relative to H-RRM's total, are left out. That can only lower the bound.
_NEGLIGIBLE = 1e-9
_PROVEN_GAP = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class ExactColouring:
    colour: Ints
    interference: float  # of `colour`, on the whole matrix
    lower_bound: float  # no colouring has less
    optimal: bool  # the two agree to 0.01%
    from_solver: bool  # False if time ran out before it matched H-RRM, whose colouring this then is


def colour_exactly(transfer: Any, colours: int, *, time_limit_s: float = 60.0) -> ExactColouring:
    """The best colouring found in the time. Unless it is optimal, it may differ between runs."""
    if not time_limit_s > 0:
        raise InputError("time_limit_s", "must be above 0")
    colour = colour_matrix(transfer, colours)
    known, bound, from_solver = sum_interference(transfer, colour), 0.0, False
    best = known
    if known > 0:
        q = interference_matrix(transfer)
        pairs = sparse.triu(q + q.T, 1).tocoo()
        kept = pairs.data > _NEGLIGIBLE * known
        if kept.sum() * colours > MAX_CONSTRAINTS:
            raise LimitError(
                "transfer",
                f"{kept.sum():,} interfering pairs × {colours} colours is above the limit of "
                f"{MAX_CONSTRAINTS:,}; use colour_matrix",
            )
        first, second, cost = pairs.row[kept], pairs.col[kept], pairs.data[kept] / known
        result = _solve(len(colour), colours, first, second, cost, time_limit_s)
        bound = max(result.mip_dual_bound or 0.0, 0.0) * known
        if result.x is not None:
            found = result.x[: len(colour) * colours].reshape(-1, colours).argmax(axis=1)
            if (total := sum_interference(transfer, found)) <= known * (1 + 1e-12):
                colour, best, from_solver = found, total, True
    return ExactColouring(
        colour=colour,
        interference=best,
        lower_bound=min(bound, best),
        optimal=best - bound <= _PROVEN_GAP * best,
        from_solver=from_solver,
    )


def _solve(
    users: int, colours: int, first: Ints, second: Ints, cost: Floats, limit_s: float
) -> Any:
    """Variables are c(i, k), then x(i, j) ≥ c(i, k) + c(j, k) − 1 for each pair."""
    pairs, choices = len(cost), users * colours
    pair, k = np.divmod(np.arange(pairs * colours), colours)
    columns = np.concatenate(
        [first[pair] * colours + k, second[pair] * colours + k, choices + pair]
    )
    entries = np.repeat([1.0, 1.0, -1.0], len(pair)), (np.tile(np.arange(len(pair)), 3), columns)
    same_colour = sparse.csr_array(entries, shape=(len(pair), choices + pairs))
    entries = np.ones(choices), (np.arange(choices) // colours, np.arange(choices))
    one_colour = sparse.csr_array(entries, shape=(users, choices + pairs))
    # Colours are interchangeable, so the n-th most disturbed user needs only the first n of them.
    load = np.bincount(np.append(first, second), np.tile(cost, 2), users)
    rank = np.argsort(np.argsort(-load, kind="stable"))
    allowed = np.arange(colours) <= rank[:, None]
    # A pair that alone costs more than H-RRM's whole colouring cannot be in the best one.
    possible = cost <= 1 + 1e-9
    return milp(
        np.append(np.zeros(choices), cost * possible),
        integrality=np.append(np.ones(choices, int), np.zeros(pairs, int)),
        bounds=Bounds(0, np.append(allowed, possible).astype(float)),
        constraints=[LinearConstraint(same_colour, ub=1), LinearConstraint(one_colour, 1, 1)],
        options={"time_limit": limit_s, "mip_rel_gap": _PROVEN_GAP / 10},
    )
