"""Lit beams and the interference at each one's point, kept current while beams come and go.

A *point* is one direction that stands for a beam's users. Pricing a change is one vector pass over
its group, against the square of that for rescoring the group. Arithmetic is 32-bit and beams have
equal power: the search only proposes, and the link budget has the last word.

A *group* is the beams of one carrier in one frame. Its neighbours in that frame share its power.
A *probe* is a further point of a wide beam. It hears and counts, but sends nothing.
A protected site is a probe that belongs to no beam, and each group has a column for it.

Only this package knows the tables' rows.
"""

from typing import Any, NamedTuple

import numpy as np

from rrm_core.model.scenario import Options
from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Floats, Ints, Singles
from rrm_core.numeric.jit import helper, inlined, kernel, summing
from rrm_core.numeric.records import record
from rrm_core.physics.link import disturbance
from rrm_core.physics.pattern import (
    DIRECTION_ROWS,
    Direction,
    Pattern,
    add_gains,
    direction_at,
    direction_in_row,
    gain,
    second_direction_at,
    summed_gain,
)
from rrm_core.physics.scene import Scene
from rrm_core.planning.search.curves import TABLE_SIZE, table_row
from rrm_core.planning.search.points import NEVER, Points

# Rows of a group's table, which has a column for each point. They start with the direction of its
# point, then that of its centre. They are NumPy integers, since numba compiles a helper once for
# each literal that it is passed.
_ROW: Any = np.arange(2 * DIRECTION_ROWS + 16)
NOISE, WEIGHT, SATED, LIMIT, PENALTY, CURVE, X, Y = _ROW[-16:-8]
# HEARD is the interference now; REST and TRIAL hold what it would be without or with a beam.
LIT, COUNTED, OWNER, INVERSE_GAIN, HEARD, WORTH, REST, TRIAL = _ROW[-8:]
_ROWS = len(_ROW)
_LANES = 16
# The X of a point that stays where it is, so that no swap finds it near.
FIXED = np.float32(1e15)
_ZERO, _ONE = np.float32(0), np.float32(1)


@record
class Tables(NamedTuple):
    groups: Singles  # (groups, rows, width)
    beam: Ints  # (groups, width): row of `centres`, or -1 for a probe
    point: Ints  # (groups, width)
    columns: Ints  # in use in each group
    carriers: int
    lit: Ints  # the beams that share each group's power
    room: int  # the most that may
    per_watt: Singles  # 1 / equal share, by the number of beams lit
    # (groups, 2): what its points gain if one beam fewer, or one more, shares their power.
    dilution: Singles
    utility: Singles
    points: Singles  # (points, LIT): the rows that a point brings to its column
    choices: Ints  # (points, n): the beams that may serve each, padded with -1
    carrier: Ints  # by point
    centres: Singles  # the direction of each lattice beam, on each carrier in turn
    pattern: Pattern


def groups_of(scene: Scene, beams: Beams) -> Ints:
    """The tables' numbers for the beams' interference groups."""
    return beams.frame * scene.scenario.payload.carrier_count + beams.carrier


def build_tables(
    scene: Scene, beams: Beams, points: Points, utility: Floats, options: Options, room: int
) -> Tables:
    """Point `k` is that of row `k` of `beams`. Probes follow, then points that are not lit."""
    payload, group, size = scene.scenario.payload, groups_of(scene, beams), len(scene.lattice)
    lit = np.bincount(beams.frame, minlength=scene.scenario.superframe.frames)
    groups = len(lit) * payload.carrier_count
    probes = np.bincount(group[points.probe_of]).max(initial=0) + points.spare_probes
    probes += len(points.sites.u) // payload.carrier_count if points.sites else 0
    growth = room - lit.max()
    if payload.carrier_count > 1:
        growth = min(growth, 2 * growth // payload.carrier_count + 8)
    width = int(np.bincount(group).max(initial=0) + growth + probes + 1 + _LANES) // _LANES * _LANES
    count, movable = len(points.u), np.flatnonzero(points.movable)
    rows = np.zeros((count + points.spare, LIT), np.float32)
    rows[:count, :DIRECTION_ROWS] = scene.directions_on(points.carrier, points.u, points.v).T
    x, y = scene.in_beamwidths(points.u, points.v)
    described = (points.noise_w, points.weight, points.sated, points.limit, points.penalty)
    placed = points.curve * TABLE_SIZE, np.where(points.movable, x, FIXED), y
    rows[:count, NOISE:] = np.minimum([*described, *placed], NEVER).T
    radius = options.steering_offset_beamwidths * payload.array.beamwidth
    nearby = scene.lattice.candidates(points.u[movable], points.v[movable], radius)
    choices = np.full((len(rows), nearby.shape[1]), -1)
    choices[movable] = nearby + (nearby >= 0) * size * points.carrier[movable, None]
    tables = Tables(
        np.zeros((groups, _ROWS, width), np.float32),
        np.full((groups, width), -1, np.int64),
        np.full((groups, width), -1, np.int64),
        np.zeros(groups, np.int64),
        payload.carrier_count,
        lit.repeat(payload.carrier_count),
        room,
        (1 / payload.equal_share_w(np.arange(room + 2))).astype(np.float32),
        np.zeros((groups, 2), np.float32),
        utility.astype(np.float32).ravel(),
        rows,
        choices,
        points.carrier,
        scene.single_centres,
        scene.antenna.pattern,
    )
    if points.sites and points.site_weight is not None:
        _seat_sites(tables, points.sites, points.site_weight)
    _fill(tables, group, beams.beam_index + size * beams.carrier, points.probe_of)
    rescore_all(tables)
    return tables


def _seat_sites(tables: Tables, sites: Scene, weight: Floats) -> None:
    """In each group's first columns. Each beam is taken to keep the power that it has now."""
    frame, carrier = np.divmod(np.arange(len(tables.lit)), tables.carriers)
    row = np.arange(len(sites.u)).reshape(tables.carriers, -1)[carrier]
    tables.columns[:] = row.shape[1]
    columns = tables.groups[:, :, : row.shape[1]]
    columns[:, :DIRECTION_ROWS] = sites.directions[:, row].swapaxes(0, 1)
    columns[:, INVERSE_GAIN] = sites.snr_per_watt[row] / tables.per_watt[tables.lit, None]
    columns[:, WEIGHT], columns[:, CURVE] = weight[frame, None], len(tables.utility) - TABLE_SIZE
    columns[:, X], columns[:, COUNTED], columns[:, OWNER] = FIXED, 1, -1


def lit_beams(scene: Scene, tables: Tables) -> tuple[Beams, Ints]:
    """The tables' beams at equal power, in a plan's order, and the point of each."""
    group, place = _places(tables)
    sending = tables.beam[group, place] >= 0
    group, place = group[sending], place[sending]
    carrier, beam_index = np.divmod(tables.beam[group, place], len(scene.lattice))
    beams = Beams.equal_power(scene.scenario.payload, group // tables.carriers, beam_index, carrier)
    order = np.argsort(beams.key)
    return beams.take(order), tables.point[group, place][order]


def impairments(tables: Tables) -> Floats:
    """By point; NaN for one that is not lit."""
    group, place = _places(tables)
    noise_w, heard, inverse = tables.groups[group, :, place].T[[NOISE, HEARD, INVERSE_GAIN]]
    level, per_watt = np.full(len(tables.points), np.nan), tables.per_watt[tables.lit[group]]
    level[tables.point[group, place]] = disturbance(noise_w, per_watt, heard) * inverse
    return level


def limit_impairments(tables: Tables, factor: Floats) -> None:
    """Set the first points' LIMIT to so many times their present impairments."""
    count = len(factor)
    tables.points[:count, LIMIT] = np.minimum(impairments(tables)[:count] * factor, NEVER)
    group, place = _places(tables)
    tables.groups[group, LIMIT, place] = tables.points[tables.point[group, place], LIMIT]
    rescore_all(tables)


def _places(tables: Tables) -> tuple[Ints, Ints]:
    in_use = np.arange(tables.beam.shape[1]) < tables.columns[:, None]
    group, place = np.nonzero(in_use & (tables.point >= 0))
    return group, place


@inlined
def _padded(count: int) -> int:
    """Whole vectors: the columns past the last beam are dark and weigh nothing."""
    return (count + _LANES - 1) & -_LANES


@inlined
def _worth(rows: Singles, j: Any, heard: Any, per_watt: Any, utility: Singles) -> Any:
    impairment = disturbance(rows[NOISE, j], per_watt, heard) * rows[INVERSE_GAIN, j]
    row = np.uint32(table_row(max(impairment, rows[SATED, j])) + np.int32(rows[CURVE, j]))
    lost = rows[PENALTY, j] if impairment > rows[LIMIT, j] else _ZERO
    return rows[WEIGHT, j] * utility[row] - lost


@inlined
def point_worth(points: Singles, point: int, impairment: Any, utility: Singles) -> Any:
    row = table_row(max(impairment, points[point, SATED])) + np.int32(points[point, CURVE])
    lost = points[point, PENALTY] if impairment > points[point, LIMIT] else _ZERO
    return points[point, WEIGHT] * utility[row] - lost


@inlined
def hear(tables: Tables, group: int, at: Direction) -> Any:
    """The sum of all lit beams' gains toward a direction."""
    rows, count = tables.groups[group], _padded(tables.columns[group])
    return summed_gain(tables.pattern, at, rows[DIRECTION_ROWS:], rows[LIT], (0, count, count))


@helper
def leak(tables: Tables, group: int, centre: Direction, sign: Any, source: int, into: int) -> None:
    """Row `into` becomes row `source` with a beam at `centre` added, or taken away."""
    rows, count = tables.groups[group], _padded(tables.columns[group])
    add_gains(tables.pattern, rows, centre, sign, rows[source], rows[into, :count])


@helper
def change(tables: Tables, group: int, source: int, but: int, added: int) -> Any:
    """What the group's points, but for the one in column `but`, would gain in worth.

    They would hear row `source`, and share the power with `added` more beams.
    """
    rows, per_watt = tables.groups[group], tables.per_watt[tables.lit[group] + added]
    counted, rows[COUNTED, but] = rows[COUNTED, but], _ZERO
    total = _total_change(rows, tables.columns[group], rows[source], per_watt, tables.utility)
    rows[COUNTED, but] = counted
    first = group - group % tables.carriers
    for other in range(first, first + tables.carriers if added else 0):
        total += tables.dilution[other, int(added > 0)] if other != group else _ZERO
    return total


@inlined
def has_room(tables: Tables, group: int) -> bool:
    has_column = tables.columns[group] < tables.beam.shape[1] - 1
    return bool(has_column and tables.lit[group] < tables.room)


@helper
def share_power(tables: Tables, group: int, lit: int, source: int) -> None:
    """So many beams now share the group's power, and its points hear row `source`."""
    first = group - group % tables.carriers
    for other in range(first, first + tables.carriers):
        tables.lit[other] = lit
        rescore(tables, other, source if other == group else HEARD)
        _weigh_dilution(tables, other)


@helper
def _weigh_dilution(tables: Tables, group: int) -> None:
    rows, count = tables.groups[group], tables.columns[group]
    for more in range(2 if tables.carriers > 1 else 0):
        per_watt = tables.per_watt[max(tables.lit[group] + 2 * more - 1, 0)]
        gained = _total_change(rows, count, rows[HEARD], per_watt, tables.utility)
        tables.dilution[group, more] = gained


@summing
def _total_change(
    rows: Singles, count: int, heard: Singles, per_watt: Any, utility: Singles
) -> Any:
    total = _ZERO
    for j in range(_padded(count)):
        total += rows[COUNTED, j] * (_worth(rows, j, heard[j], per_watt, utility) - rows[WORTH, j])
    return total


@helper
def rescore(tables: Tables, group: int, source: int) -> None:
    """Make row `source` what the group's points hear."""
    rows, count = tables.groups[group], _padded(tables.columns[group])
    after, heard, per_watt = rows[source], rows[HEARD], tables.per_watt[tables.lit[group]]
    for j in range(count):
        heard[j] = after[j]
    for j in range(count):
        rows[WORTH, j] = _worth(rows, j, heard[j], per_watt, tables.utility)


@helper
def is_lit(beams: Ints, count: int, beam: int) -> bool:
    found = 0
    for j in range(count):
        found += beams[j] == beam
    return found > 0


@inlined
def own_gain(tables: Tables, point: int, beam: int) -> Any:
    toward = direction_in_row(tables.points, point)
    return gain(tables.pattern, toward, direction_in_row(tables.centres, beam))


@helper
def seat(tables: Tables, group: int, place: int, point: int, beam: int) -> None:
    rows = tables.groups[group]
    for row in range(LIT):
        rows[row, place] = tables.points[point, row]
    for row in range(DIRECTION_ROWS):
        rows[DIRECTION_ROWS + row, place] = tables.centres[beam, row]
    own = own_gain(tables, point, beam)
    rows[LIT, place], rows[INVERSE_GAIN, place] = _ONE, _ONE / max(own, np.float32(1e-9))
    rows[COUNTED, place], rows[OWNER, place] = _ONE, point
    tables.beam[group, place], tables.point[group, place] = beam, point


@helper
def light(tables: Tables, group: int, point: int, beam: int) -> None:
    rows, count = tables.groups[group], tables.columns[group]
    leak(tables, group, direction_in_row(tables.centres, beam), _ONE, HEARD, TRIAL)
    rows[TRIAL, count] = hear(tables, group, direction_in_row(tables.points, point))
    seat(tables, group, count, point, beam)
    tables.columns[group] += 1
    share_power(tables, group, tables.lit[group] + 1, TRIAL)


@helper
def add_probe(tables: Tables, group: int, point: int, owner: int, beam: int) -> None:
    """`beam` is lit for the point `owner`. The group must be rescored afterwards."""
    rows, place = tables.groups[group], tables.columns[group]
    seat(tables, group, place, point, beam)
    rows[LIT, place], rows[OWNER, place], tables.beam[group, place] = _ZERO, owner, -1
    tables.columns[group] += 1
    _sum_interference(tables, group, place)


@helper
def remove_column(tables: Tables, group: int, place: int) -> None:
    """The group's last column takes the place."""
    rows, last = tables.groups[group], tables.columns[group] - 1
    for row in range(_ROWS):
        rows[row, place] = rows[row, last]
        rows[row, last] = _ZERO
    tables.beam[group, place] = tables.beam[group, last]
    tables.point[group, place] = tables.point[group, last]
    tables.columns[group] = last


@helper
def darken(tables: Tables, group: int, place: int) -> None:
    rows = tables.groups[group]
    leak(tables, group, second_direction_at(rows, place), -_ONE, HEARD, REST)
    remove_column(tables, group, place)
    share_power(tables, group, tables.lit[group] - 1, REST)


@helper
def _sum_interference(tables: Tables, group: int, place: int) -> None:
    rows = tables.groups[group]
    total = hear(tables, group, direction_at(rows, place))
    own = _ONE / rows[INVERSE_GAIN, place] if rows[OWNER, place] >= 0 else _ZERO
    rows[HEARD, place] = max(total - own, _ZERO)


@kernel
def _fill(tables: Tables, group: Ints, beam_index: Ints, probe_of: Ints) -> None:
    for point in range(len(group)):
        seat(tables, group[point], tables.columns[group[point]], point, beam_index[point])
        tables.columns[group[point]] += 1
    for index in range(len(tables.lit)):
        for place in range(tables.columns[index]):
            _sum_interference(tables, index, place)
    for k in range(len(probe_of)):
        add_probe(tables, group[probe_of[k]], len(group) + k, probe_of[k], beam_index[probe_of[k]])


@kernel
def rescore_all(tables: Tables) -> None:
    for group in range(len(tables.lit)):
        rescore(tables, group, HEARD)
        _weigh_dilution(tables, group)
