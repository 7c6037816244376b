"""Simulated annealing on two groups: point a beam elsewhere, swap two points, or move one.

Each move returns what it gained, or 0 if it was not made.
"""

import math
from typing import Any

import numpy as np

from rrm_core.numeric.arrays import Ints, Singles
from rrm_core.numeric.jit import helper, inlined, kernel
from rrm_core.numeric.randomness import next_random
from rrm_core.physics.link import disturbance
from rrm_core.physics.pattern import direction_in_row, gain, second_direction_at
from rrm_core.planning.parameters import REFINEMENT
from rrm_core.planning.search.changes import gain_of_darkening, gain_of_lighting
from rrm_core.planning.search.tables import (
    FIXED,
    HEARD,
    NOISE,
    REST,
    TRIAL,
    WEIGHT,
    WORTH,
    Tables,
    X,
    Y,
    change,
    darken,
    has_room,
    hear,
    is_lit,
    leak,
    light,
    own_gain,
    point_worth,
    rescore,
    seat,
)

_ONE = np.float32(1)


@kernel
def anneal(
    tables: Tables, pairs: Ints, seeds: Ints, sweeps: float, swaps: float, heat: float
) -> None:
    """Raise the points' summed worth in each of the (n, 2) `pairs` of groups.

    Each beam is offered `sweeps` moves, the part `swaps` of them to the other group. A move that
    loses `heat` times its point's weight is taken one time in e.
    Only the pairs of the same two frames share anything, and each has its own seed, so threads may
    take frames in any order.
    """
    state = np.empty(1, np.uint64)
    for task in range(len(pairs)):
        state[0] = seeds[task]
        for side in range(1 + (pairs[task, 0] != pairs[task, 1])):
            group, other = pairs[task, side], pairs[task, 1 - side]
            rows, place = tables.groups[group], int(next_random(state) * tables.columns[group])
            for _ in range(int(sweeps * tables.columns[group] + next_random(state))):
                if tables.columns[group] == 0:
                    break
                place = (place + 1) % tables.columns[group]
                if rows[X, place] == FIXED:
                    continue
                least = (heat * math.log(1 - next_random(state)) + 1e-5) * rows[WEIGHT, place]
                if other != group and next_random(state) < swaps:
                    cross(tables, group, place, other, least, state)
                else:
                    repoint(tables, group, place, least)


@inlined
def _disturbed(tables: Tables, point: int, lit: int, heard: Any) -> Any:
    return disturbance(tables.points[point, NOISE], tables.per_watt[lit], heard)


@inlined
def _worth_in(tables: Tables, point: int, beam: int, disturbed: Any) -> Any:
    impairment = disturbed / own_gain(tables, point, beam)
    return point_worth(tables.points, point, impairment, tables.utility)


@inlined
def _try_beam(tables: Tables, group: int, place: int, beam: int) -> Any:
    """What the group's other points gain if `beam` replaces the one at `place`.

    `_vacate` must have been called for the place.
    """
    leak(tables, group, direction_in_row(tables.centres, beam), _ONE, REST, TRIAL)
    return change(tables, group, TRIAL, place, 0)


@inlined
def _vacate(tables: Tables, group: int, place: int) -> None:
    """Fill REST with what the points would hear if the beam at `place` were dark."""
    rows = tables.groups[group]
    leak(tables, group, second_direction_at(rows, place), -_ONE, HEARD, REST)


@helper
def _commit(tables: Tables, group: int, place: int, point: int, beam: int, heard: Any) -> None:
    """Seat the point, with TRIAL as what the others now hear."""
    tables.groups[group, TRIAL, place] = heard
    seat(tables, group, place, point, beam)
    rescore(tables, group, TRIAL)


@helper
def repoint(tables: Tables, group: int, place: int, least: float) -> float:
    """Take the best other beam for this place, if that gains over `least`."""
    rows, count, point = tables.groups[group], tables.columns[group], tables.point[group, place]
    heard = rows[HEARD, place]
    disturbed = _disturbed(tables, point, tables.lit[group], heard)
    _vacate(tables, group, place)
    relief = change(tables, group, REST, place, 0)
    best, best_gain, tried = -1, least, -1
    for choice in range(tables.choices.shape[1]):
        beam = tables.choices[point, choice]
        if beam < 0:
            break
        own = _worth_in(tables, point, beam, disturbed) - rows[WORTH, place]
        if own + REFINEMENT.relief_kept * relief > best_gain and beam != tables.beam[group, place]:
            total, tried = own + _try_beam(tables, group, place, beam), beam
            if total > best_gain and not is_lit(tables.beam[group], count, beam):
                best, best_gain = beam, total
    if best < 0:
        return 0.0
    if best != tried:
        leak(tables, group, direction_in_row(tables.centres, best), _ONE, REST, TRIAL)
    _commit(tables, group, place, point, best, heard)
    return best_gain


@helper
def _nearest(rows: Singles, count: int, x: Any, y: Any) -> tuple[int, float]:
    """The place of the nearest point, and its squared distance to within a few percent."""
    least = np.int32(0x7F000000)
    for j in range(count):
        dx, dy = rows[X, j] - x, rows[Y, j] - y
        squared = np.float32(dx * dx + dy * dy)
        # The place rides in the low bits of the distance, so one integer minimum finds both.
        least = min(least, np.int32((squared.view(np.int32) & ~0x7FFF) | j))
    return least & 0x7FFF, np.int32(least).view(np.float32)  # type: ignore[return-value]


@inlined
def _heard_instead(tables: Tables, group: int, place: int, point: int) -> Any:
    """The interference at a point that takes this place."""
    rows, here = tables.groups[group], direction_in_row(tables.points, point)
    total = hear(tables, group, here) - gain(tables.pattern, here, second_direction_at(rows, place))
    return max(total, np.float32(0))


@helper
def cross(tables: Tables, group: int, place: int, other: int, least: float, state: Any) -> float:
    """Swap with a neighbour in the other group, or move there, if that gains over `least`."""
    rows, far_rows = tables.groups[group], tables.groups[other]
    x = np.float32(rows[X, place] + REFINEMENT.partner_beamwidths * (next_random(state) - 0.5))
    y = np.float32(rows[Y, place] + REFINEMENT.partner_beamwidths * (next_random(state) - 0.5))
    far_place, squared = _nearest(far_rows, tables.columns[other], x, y)
    if squared > REFINEMENT.partner_beamwidths**2:
        return _transfer(tables, group, place, other, least) if has_room(tables, other) else 0.0
    point, far_point = tables.point[group, place], tables.point[other, far_place]
    beam, far_beam = tables.beam[group, place], tables.beam[other, far_place]
    heard_there = _heard_instead(tables, other, far_place, point)
    heard_here = _heard_instead(tables, group, place, far_point)
    there = _disturbed(tables, point, tables.lit[other], heard_there)
    here = _disturbed(tables, far_point, tables.lit[group], heard_here)
    before = rows[WORTH, place] + far_rows[WORTH, far_place]
    # Interference is nearly mutual: a swap that hurts the two is unlikely to help the rest.
    own = _worth_in(tables, point, beam, there) + _worth_in(tables, far_point, far_beam, here)
    if own - before + REFINEMENT.optimism * rows[WEIGHT, place] < least / 2:
        return 0.0
    _vacate(tables, other, far_place)
    _vacate(tables, group, place)
    others = _try_beam(tables, other, far_place, beam) + _try_beam(tables, group, place, far_beam)
    if own + others - before <= least:
        return 0.0
    if _clashes(tables, other, far_place, beam) or _clashes(tables, group, place, far_beam):
        return 0.0
    _commit(tables, other, far_place, point, beam, heard_there)
    _commit(tables, group, place, far_point, far_beam, heard_here)
    return float(own + others - before)


@inlined
def _clashes(tables: Tables, group: int, place: int, beam: int) -> bool:
    is_own = beam == tables.beam[group, place]
    return not is_own and is_lit(tables.beam[group], tables.columns[group], beam)


@helper
def _transfer(tables: Tables, group: int, place: int, other: int, least: float) -> float:
    rows, point, beam = tables.groups[group], tables.point[group, place], tables.beam[group, place]
    heard = hear(tables, other, direction_in_row(tables.points, point))
    there = _disturbed(tables, point, tables.lit[other] + 1, heard)
    total = _worth_in(tables, point, beam, there) - rows[WORTH, place]
    if total + REFINEMENT.optimism * rows[WEIGHT, place] < least / 2:
        return 0.0
    total += gain_of_darkening(tables, group, point) + gain_of_lighting(tables, other, beam)
    if total <= least:
        return 0.0
    darken(tables, group, place)
    light(tables, other, point, beam)
    return float(total)
