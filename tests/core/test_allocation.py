"""Time on fixed beams, beside SciPy's solvers on the problem as docs/method.md states it."""

import numpy as np
import pytest
from scipy.optimize import linprog, minimize

from rrm_core.numeric.arrays import run_starts, sum_by
from rrm_core.planning.sharing.allocation.forest import cancel_cycles
from rrm_core.planning.sharing.allocation.shares import exact_shares
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.allocation.water_filling import Budgets, LinkTable, allocate

USERS, BEAMS = 9, 3
USER, BEAM = np.divmod(np.arange(USERS * BEAMS), BEAMS)
LEVEL = np.tile([1, 0, 0], 3)
HIGH, LOW, FREE = (np.arange(USERS) % 3 == k for k in range(3))
NONE, ENDLESS = np.zeros(USERS), np.full(USERS, np.inf)


def ours(value, weight, floor=NONE, committed=NONE, demand=ENDLESS, usual_price=1.0):
    """Water-filling, then exact shares, as a plan is rounded."""
    every = np.ones(USERS, bool)
    utility = Utility.of(weight, floor, committed, demand, LEVEL, usual_price).for_rounding()
    members = np.arange(USERS + 1), np.arange(USERS)
    budgets = Budgets(*members, every, utility.bounded, weight.copy(), 0 * NONE, NONE, ENDLESS)
    table = LinkTable(run_starts(USER, USERS), BEAM.copy(), value, np.zeros(len(USER)), BEAMS)
    allocate(utility, budgets, table, 400)
    cancel_cycles(USER.copy(), table)
    assert np.count_nonzero(table.bid) <= USERS + BEAMS - 1
    time = table.bid / sum_by(BEAM, table.bid, BEAMS)[BEAM]
    time = exact_shares(utility, USER.copy(), BEAM.copy(), value, time)
    assert (sum_by(BEAM, time, BEAMS) <= 1 + 1e-9).all()
    return sum_by(USER, time * value, USERS)


def scipy_s(value, cost, least):
    """The rates, each at least `least`, at which `cost` is lowest."""
    rates, loads = (np.arange(USERS)[:, None] == USER) * value, np.arange(BEAMS)[:, None] == BEAM
    limits, bounds = np.vstack([loads, -rates]), np.append(np.ones(BEAMS), -least)
    start = linprog(np.zeros(len(value)), limits, bounds - 1e-3)
    assert start.success
    best = minimize(
        lambda time: cost(rates @ time),
        start.x,
        bounds=[(1e-12, 1)] * len(value),
        constraints={"type": "ineq", "fun": lambda time: bounds - limits @ time},
        tol=1e-11,
        options={"maxiter": 1000},
    )
    return rates @ best.x


@pytest.fixture(params=range(6))
def case(request):
    """Each link's efficiency, each user's weight, and the fair rates."""
    random = np.random.default_rng(request.param)
    value, weight = random.uniform(0.5, 3, len(USER)), random.uniform(0.5, 2, USERS)
    return value, weight, scipy_s(value, lambda rate: -weight @ np.log(rate), NONE)


def test_fair_rates(case):
    value, weight, fair = case
    assert ours(value, weight) == pytest.approx(fair, rel=1e-3)


def test_commitments_that_fit(case):
    value, weight, fair = case
    floor, committed = 0.1 * fair, fair * (1.4 * HIGH + 1.1 * LOW)
    found = ours(value, weight, floor, committed, usual_price=(weight / fair).max())
    best = scipy_s(value, lambda rate: -weight @ np.log(rate), np.maximum(floor, committed))
    assert (found >= committed * (1 - 1e-9)).all()
    assert found == pytest.approx(best, rel=0.01)


@pytest.mark.parametrize("high_load", [1.5, 6], ids=["the low are short", "the high are short"])
@pytest.mark.stress
def test_priorities_in_an_overload(case, high_load):
    value, weight, fair = case
    floor, committed = 0.1 * fair, fair * (high_load * HIGH + 6 * LOW)
    short, kept = (LOW, HIGH) if high_load < 2 else (HIGH, NONE)
    found = ours(value, weight, floor, committed, usual_price=(weight / fair).max())
    best = scipy_s(
        value,
        lambda rate: np.log((committed**3 / rate**2)[short].sum()),
        np.maximum(floor, committed * kept),
    )
    assert (found >= np.maximum(floor, committed * kept) * (1 - 1e-9)).all()
    assert found == pytest.approx(best, rel=0.01)
