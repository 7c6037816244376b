"""Lighting and darkening beams by their points' numbers, for kernels that know no rows.

Gains are in worth, summed over the points of a group's other beams.
"""

from typing import Any, NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Ints, Singles
from rrm_core.numeric.jit import helper, inlined
from rrm_core.numeric.records import record
from rrm_core.physics.link import disturbance
from rrm_core.physics.pattern import (
    DIRECTION_ROWS,
    Direction,
    direction_in_row,
    second_direction_at,
)
from rrm_core.planning.search.tables import (
    COUNTED,
    FIXED,
    HEARD,
    LIMIT,
    LIT,
    NOISE,
    OWNER,
    PENALTY,
    REST,
    TRIAL,
    WEIGHT,
    Tables,
    X,
    add_probe,
    change,
    darken,
    groups_of,
    has_room,
    hear,
    is_lit,
    leak,
    light,
    remove_column,
    rescore,
    share_power,
)

__all__ = ["Tables", "groups_of", "has_room"]


@record
class Saved(NamedTuple):
    """Copies of groups to go back to: one, and those that share their power with another."""

    group: Ints  # -1 where there is none
    rows: Singles
    numbers: Ints


def room_to_save(tables: Tables) -> Saved:
    slots = tables.carriers + 1
    rows = np.empty((slots, *tables.groups.shape[1:]), np.float32)
    return Saved(np.full(slots, -1), rows, np.empty((slots, 2, rows.shape[2] + 1), np.int64))


@inlined
def disturbance_with_one_more(tables: Tables, group: int, toward: Direction, noise_w: Any) -> Any:
    heard = hear(tables, group, toward)
    return disturbance(noise_w, tables.per_watt[tables.lit[group] + 1], heard)


@helper
def gain_of_lighting(tables: Tables, group: int, beam: int) -> Any:
    """Negative, and infinitely so for a beam that is lit already."""
    count = tables.columns[group]
    if is_lit(tables.beam[group], count, beam):
        return np.float32(-np.inf)
    leak(tables, group, direction_in_row(tables.centres, beam), np.float32(1), HEARD, TRIAL)
    return change(tables, group, TRIAL, count, 1)


@helper
def gain_of_darkening(tables: Tables, group: int, point: int) -> Any:
    rows, count = tables.groups[group], tables.columns[group]
    place = place_of(tables, group, point)
    leak(tables, group, second_direction_at(rows, place), np.float32(-1), HEARD, REST)
    for j in range(count):
        rows[COUNTED, j] = rows[OWNER, j] != point
    total = change(tables, group, REST, place, -1)
    for j in range(count):
        rows[COUNTED, j] = 1
    return total


@helper
def place_of(tables: Tables, group: int, point: int) -> int:
    place, points = 0, tables.point[group]
    for j in range(tables.columns[group]):
        place += j if points[j] == point else 0
    return place


@helper
def describe(tables: Tables, point: int, toward: Direction, worth: tuple[Any, ...]) -> None:
    """Make a spare point, fixed in its place. `worth` is its noise, weight, limit and penalty."""
    row = tables.points[point]
    for k in range(DIRECTION_ROWS):
        row[k] = toward[k]
    row[NOISE], row[WEIGHT], row[LIMIT], row[PENALTY] = worth
    row[X] = FIXED


@helper
def switch_on(tables: Tables, group: int, beam: int, point: int, probes: int) -> None:
    """Light a beam for a point. So many of the points that follow it become its probes."""
    light(tables, group, point, beam)
    for k in range(min(probes, tables.beam.shape[1] - 2 - tables.columns[group])):
        add_probe(tables, group, point + 1 + k, point, beam)
    rescore(tables, group, HEARD)


@helper
def switch_off(tables: Tables, group: int, point: int) -> None:
    rows = tables.groups[group]
    for place in range(tables.columns[group] - 1, -1, -1):
        if rows[OWNER, place] == point and rows[LIT, place] == 0:
            remove_column(tables, group, place)
    darken(tables, group, place_of(tables, group, point))


@helper
def save(tables: Tables, saved: Saved, group: int) -> None:
    slot = 0
    while saved.group[slot] >= 0:
        if saved.group[slot] == group:
            return
        slot += 1
    saved.group[slot], numbers = group, saved.numbers[slot]
    _copy(tables.groups[group], saved.rows[slot])
    numbers[0, -1], numbers[1, -1] = tables.columns[group], tables.lit[group]
    for j in range(tables.columns[group]):
        numbers[0, j], numbers[1, j] = tables.beam[group, j], tables.point[group, j]


@helper
def is_frame_saved(tables: Tables, saved: Saved, frame: int) -> bool:
    """Whether the present trial has changed a beam in this frame."""
    found = 0
    for group in saved.group:
        found += group >= 0 and group // tables.carriers == frame
    return found > 0


@helper
def release(tables: Tables, saved: Saved, restore: bool) -> None:
    for slot in range(len(saved.group) - 1, -1, -1):
        group, numbers, saved.group[slot] = saved.group[slot], saved.numbers[slot], -1
        if group >= 0 and restore:
            _copy(saved.rows[slot], tables.groups[group])
            tables.columns[group] = numbers[0, -1]
            for j in range(tables.columns[group]):
                tables.beam[group, j], tables.point[group, j] = numbers[0, j], numbers[1, j]
            share_power(tables, group, numbers[1, -1], HEARD)


@helper
def _copy(source: Singles, into: Singles) -> None:
    for row in range(len(source)):
        for j in range(source.shape[1]):
            into[row, j] = source[row, j]
