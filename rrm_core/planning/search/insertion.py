"""Light a beam for each newcomer, leaving the others where they are."""

import math

import numpy as np

from rrm_core.numeric.arrays import Floats, Ints, Singles
from rrm_core.numeric.jit import helper, kernel
from rrm_core.physics.pattern import direction_in_row, gain
from rrm_core.planning.parameters import MAIN_LOBE_BEAMWIDTHS, MOVES, REFINEMENT, UPDATES
from rrm_core.planning.search.changes import disturbance_with_one_more, gain_of_lighting
from rrm_core.planning.search.moves import cross, repoint
from rrm_core.planning.search.points import FORBIDDEN
from rrm_core.planning.search.tables import LIMIT, NOISE, Tables, X, Y, has_room, light, point_worth


@kernel
def insert(tables: Tables, first_point: int) -> None:
    """The end of section III-E, on the true pattern. No newcomer may cost a user its link."""
    by_group = np.empty(len(tables.lit), np.float32)
    state = np.zeros(1, np.uint64)
    for point in range(first_point, len(tables.points)):
        _survey(tables, point, by_group)
        most = np.float64(tables.points[point, LIMIT])
        group, beam, others = _best_offer(tables, point, by_group, most)
        if group < 0 or others < -FORBIDDEN / 2:
            continue
        place = tables.columns[group]
        light(tables, group, point, beam)
        # Holes rarely fit newcomers, so one neighbour may be asked to trade frames.
        for other in range(group % tables.carriers, len(tables.lit), tables.carriers):
            is_still_there = tables.columns[group] > place and tables.point[group, place] == point
            if other != group and is_still_there:
                cross(tables, group, place, other, UPDATES.worth_a_swap, state)


@kernel
def settle(tables: Tables, group: Ints, x: Floats, y: Floats) -> None:
    """Around each place where a beam has come or gone, let others point or trade frames anew."""
    state = np.zeros(1, np.uint64)
    for k in range(len(group)):
        for other in range(group[k] % tables.carriers, len(tables.lit), tables.carriers):
            rows, place = tables.groups[other], 0
            while place < tables.columns[other]:
                distance = math.hypot(rows[X, place] - x[k], rows[Y, place] - y[k])
                if other == group[k] and distance < 2 * MAIN_LOBE_BEAMWIDTHS:
                    repoint(tables, other, place, UPDATES.worth_a_swap)
                elif other != group[k] and distance < REFINEMENT.partner_beamwidths:
                    cross(tables, other, place, group[k], UPDATES.worth_a_swap, state)
                place += 1


@helper
def _survey(tables: Tables, point: int, impairment: Singles) -> None:
    """The point's impairment in each group under a beam on top of it; infinite in a full one."""
    here, noise_w = direction_in_row(tables.points, point), tables.points[point, NOISE]
    for group in range(len(tables.lit)):
        impairment[group] = np.inf
        if has_room(tables, group) and group % tables.carriers == tables.carrier[point]:
            impairment[group] = disturbance_with_one_more(tables, group, here, noise_w)


@helper
def _best_offer(
    tables: Tables, point: int, impairment: Singles, most: float
) -> tuple[int, int, float]:
    """Frame, beam, and what the others would gain (a loss).

    Tries the quietest groups of a survey, and uses the survey up. The group is -1 if no beam gets
    the impairment down to `most`.
    """
    here, best, best_total = direction_in_row(tables.points, point), (-1, -1, 0.0), -np.inf
    for _ in range(2 * MOVES.tries):
        group = 0
        for other in range(len(impairment)):
            group = other if impairment[other] < impairment[group] else group
        level, impairment[group] = impairment[group], np.inf
        if level > most:
            break
        for choice in range(tables.choices.shape[1]):
            beam = tables.choices[point, choice]
            if beam < 0:
                break
            own = level / gain(tables.pattern, here, direction_in_row(tables.centres, beam))
            if own > most:
                continue
            others = gain_of_lighting(tables, group, beam)
            total = others + point_worth(tables.points, point, own, tables.utility)
            if total > best_total:
                best, best_total = (group, beam, np.float64(others)), total
    return best
