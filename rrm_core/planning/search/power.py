"""Fit each beam's power to the MODCOD ladder, one group at a time.

Given a rung for every beam, the least powers that reach them solve a linear system, and its dual
says how much of the group's power one more unit in each beam ends up costing. At those costs, beams
in turn take the rung that is worth most, while one price holds the total to the budget. Powers are
relative to an equal share.

In an update most beams are *held*: they keep their powers until their SNIRs fall too far.
"""

import math
from typing import NamedTuple

import numpy as np

from rrm_core.model.schedule import POWER_STEP_DB
from rrm_core.numeric.arrays import Floats, Ints, Singles
from rrm_core.numeric.jit import dot, helper, kernel
from rrm_core.physics.link import disturbance
from rrm_core.physics.pattern import DIRECTION_ROWS, direction_at, fill_gains
from rrm_core.planning.parameters import REFINEMENT
from rrm_core.planning.search.points import FORBIDDEN, HEAVIEST
from rrm_core.planning.search.tables import INVERSE_GAIN, LIMIT, NOISE, Tables, point_worth

# The coupling matrix of a group is held whole. A group with more beams keeps equal power.
MAX_FITTED_BEAMS = 6000
# The utility table rounds an impairment up by at most this.
_TABLE_STEP = 1.0025
_STEP = POWER_STEP_DB * math.log(10) / 10


class _Group(NamedTuple):
    coupling: Singles  # [i, j]: beam j at point i, over point i's own gain
    noise: Floats
    worth: Singles  # (beams, rungs)
    needed: Floats  # SNIR of each rung
    rung: Ints
    power: Singles
    unit_power: Floats  # the power that gives an SNIR of 1
    cost: Singles
    held_to: Floats  # the SNIR down to which a beam is held; infinite once it is not
    lowest: float
    highest: float


@kernel
def fit_powers(
    tables: Tables,
    group: int,
    needed: Floats,
    bounds: tuple[int, int],
    budget: float,
    attempts: int,
    steps: Ints,
    margin: Floats,
) -> tuple[Ints, bool]:
    """The powers that give a group's points the most worth within `budget` equal shares.

    `needed` is each rung's linear SNIR. Powers are in steps of POWER_STEP_DB above an equal share,
    within `bounds`. A place keeps its `steps` until its SNIR has fallen by the factor `margin`.
    Also says whether any were found that are better than the starting powers.
    """
    count, best_steps, found = tables.columns[group], steps.copy(), False
    state = _read_group(tables, group, needed, bounds, steps, margin)
    best = -np.inf if margin.any() else _total_worth(state)
    turns, reserve = REFINEMENT.power_turns, REFINEMENT.power_spare / 2
    options = np.empty((2, count, 2 * REFINEMENT.power_reach + 1))
    for _ in range(attempts):
        for turn in range(REFINEMENT.power_passes):
            _balance(state)
            _balance(state)
            _update_costs(state)
            spare = budget * (1 - reserve / 2) - state.power.sum()
            _choose(state, spare, turn % turns, turns, REFINEMENT.power_reach, options)
        # Only small corrections are left: come down until the rounded powers fit.
        retreat = reserve
        for _ in range(12):
            settled, spare = _round_up(state, steps, bounds), budget
            for step in steps:
                spare -= math.exp(step * _STEP)
            if not settled:
                spare, retreat = min(spare, -retreat * budget), 2 * retreat
            elif spare >= 0:
                if _total_worth(state) > best:
                    best, best_steps, found = _total_worth(state), steps.copy(), True
                if spare < reserve * budget or retreat > reserve:
                    break
            _update_costs(state)
            # Estimates of the cost are low, so spend less than is spare and free more than lacks.
            aim = spare / 2 if spare > 0 else spare - reserve * budget / 4
            _choose(state, aim, 0, 1, 0, options)
    return best_steps, found


@kernel
def _read_group(
    tables: Tables, group: int, needed: Floats, bounds: tuple[int, int], steps: Ints, margin: Floats
) -> _Group:
    rows, count = tables.groups[group], tables.columns[group]
    coupling = np.empty((count, count), np.float32)
    worth = np.empty((count, len(needed)), np.float32)
    noise, unit_power, rung = np.empty(count), np.empty(count), np.zeros(count, np.int64)
    power, cost, held_to = np.ones(count, np.float32), np.ones(count, np.float32), np.empty(count)
    for i in range(count):
        power[i] = math.exp(steps[i] * _STEP)
    for i in range(count):
        here, inverse, row = direction_at(rows, i), rows[INVERSE_GAIN, i], coupling[i]
        fill_gains(tables.pattern, here, rows[DIRECTION_ROWS:], (0, count), row)
        for j in range(count):
            row[j] *= inverse
        row[i] = 0
        point, per_watt = tables.point[group, i], tables.per_watt[tables.lit[group]]
        noise[i] = disturbance(rows[NOISE, i], per_watt, np.float32(0)) * inverse
        unit_power[i] = noise[i] + dot(row, power, count)
        snir = power[i] / unit_power[i]
        held_to[i] = max(snir / margin[i], 1 / rows[LIMIT, i])
        held_to[i] = held_to[i] if held_to[i] <= snir else np.inf
        for k in range(len(needed)):
            impairment = np.float32(1 / (needed[k] * _TABLE_STEP))
            worth[i, k] = point_worth(tables.points, point, impairment, tables.utility)
            if needed[k] <= snir and worth[i, k] > worth[i, rung[i]]:
                rung[i] = k
    # With nothing to spare, one new beam's sidelobes would cost most of a frame its MODCODs.
    needed = needed * (1 + REFINEMENT.power_spare)
    lowest, highest = math.exp(bounds[0] * _STEP), math.exp(bounds[1] * _STEP)
    return _Group(
        coupling, noise, worth, needed, rung, power, unit_power, cost, held_to, lowest, highest
    )


@helper
def _total_worth(state: _Group) -> float:
    total = 0.0
    for i in range(len(state.rung)):
        total += state.worth[i, state.rung[i]]
    return total


@helper
def _wanted_power(state: _Group, i: int) -> float:
    """What beam i needs for its rung now. It steps down if that is too much and it may."""
    state.unit_power[i] = state.noise[i] + dot(state.coupling[i], state.power, len(state.power))
    while state.needed[state.rung[i]] * state.unit_power[i] > state.highest and state.rung[i] > 0:
        if state.worth[i, state.rung[i]] - state.worth[i, state.rung[i] - 1] > FORBIDDEN / 2:
            break
        state.rung[i] -= 1
    return float(max(state.needed[state.rung[i]] * state.unit_power[i], state.lowest))


@helper
def _balance(state: _Group) -> None:
    for i in range(len(state.power)):
        if state.held_to[i] == np.inf:
            state.power[i] = min(_wanted_power(state, i), state.highest)


@helper
def _still_held(state: _Group, i: int) -> bool:
    if state.held_to[i] < np.inf:
        unit_power = state.noise[i] + dot(state.coupling[i], state.power, len(state.power))
        if state.power[i] < state.held_to[i] * unit_power:
            state.held_to[i], rung = np.inf, state.rung[i]
            # Raising it would set off its neighbours in turn.
            if rung > 0 and state.worth[i, rung] - state.worth[i, rung - 1] < HEAVIEST:
                state.rung[i] -= 1
    return bool(state.held_to[i] < np.inf)


@helper
def _round_up(state: _Group, steps: Ints, bounds: tuple[int, int]) -> bool:
    """Whole steps that reach every rung against each other. False if there are none."""
    for sweep in range(60):
        raised, short = 0, 0
        for i in range(len(steps)):
            if _still_held(state, i):
                continue
            step = max(math.ceil(math.log(_wanted_power(state, i)) / _STEP - 1e-6), bounds[0])
            short += step > bounds[1]
            step = min(step, bounds[1])
            # Early sweeps may also lower a power. Later ones only raise, and so must end.
            if sweep < 4 or step > steps[i]:
                steps[i], state.power[i], raised = step, math.exp(step * _STEP), raised + 1
        if raised == 0:
            return short == 0
    return False


@kernel
def _update_costs(state: _Group) -> None:
    cost = np.ones(len(state.cost), np.float32)
    for i in range(len(cost)):
        wanted = state.needed[state.rung[i]] * state.unit_power[i]
        if wanted > state.lowest:
            # A beam that cannot keep up makes its interferers dear, until they back off.
            penalty = 8 if wanted > state.highest else 1
            row = state.coupling[i]
            passed_on = np.float32(min(state.cost[i] * state.needed[state.rung[i]] * penalty, 1e6))
            for j in range(len(cost)):
                cost[j] += passed_on * row[j]
    for j in range(len(cost)):  # a slice assignment would take seconds to compile
        state.cost[j] = cost[j]


@helper
def _choose(
    state: _Group, spare: float, first: int, stride: int, reach: int, options: Floats
) -> None:
    """Some beams take their best rungs, at the lowest price that spends no more than `spare`.

    With no `reach`, they move one rung at most, and only toward spending `spare`.
    """
    down, up = (reach, reach) if reach else (int(spare <= 0), int(spare > 0))
    for i in range(first, len(state.rung), stride):
        now = 1.0 * state.power[i]
        if not reach:  # rounding is not a saving that could be made
            now = max(state.needed[state.rung[i]] * state.unit_power[i], state.lowest)
            now = min(now, state.highest)
        for option in range(down + up + 1):
            rung = min(max(state.rung[i] + option - down, 0), len(state.needed) - 1)
            power = max(state.needed[rung] * state.unit_power[i], state.lowest)
            too_much = power > state.highest and rung > state.rung[i]
            held = state.held_to[i] < np.inf
            barred = too_much or (held and option != down)
            options[0, i, option] = -np.inf if barred else state.worth[i, rung]
            options[1, i, option] = 0 if held else state.cost[i] * (min(power, state.highest) - now)
    low, high = 1e-5, 50.0
    for step in range(15):
        price, spent = high if step == 14 else math.sqrt(low * high), 0.0
        for i in range(first, len(state.rung), stride):
            best, best_net = down, -np.inf
            for option in range(down + up + 1):
                net = options[0, i, option] - price * options[1, i, option]
                best, best_net = (option, net) if net > best_net else (best, best_net)
            spent += options[1, i, best]
            if step == 14:
                state.rung[i] = min(max(state.rung[i] + best - down, 0), len(state.needed) - 1)
        low, high = (price, high) if spent > spare else (low, price)
