"""The one link budget, equations (13) to (15) on the full array pattern.

Every SNIR that reaches a plan comes from `link_budget`, and every estimate in a search from
`disturbance`. That knows the downlink alone, so searches judge it by `Ladder.downlink`.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from rrm_core.model.carriers import MAX_CARRIERS
from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Floats, Ints, rank_within
from rrm_core.numeric.cores import in_parts
from rrm_core.numeric.jit import inlined, kernel
from rrm_core.physics.adjacent import leaking_neighbours
from rrm_core.physics.end_to_end import end_to_end_snir
from rrm_core.physics.pattern import (
    DIRECTION_ROWS,
    Pattern,
    direction_at,
    fill_gains,
    gain,
    summed_gain,
)
from rrm_core.physics.scene import Scene

_VECTOR_OCTETS = 64
_POWER = DIRECTION_ROWS  # the row of a table of beams that follows their directions
_SHANNON_FLOOR = 0.1  # the paper counts no rate below -10 dB


class Budget(NamedTuple):
    """Linear ratios, one for each link."""

    snr: Floats
    inr: Floats  # of the frame's other beams, on its own carrier and on those that leak into it
    fixed_impairment: float

    @property
    def snir(self) -> Floats:
        return end_to_end_snir(self.snr / (1 + self.inr), self.fixed_impairment)

    @property
    def received(self) -> Floats:
        """All the power, over the noise."""
        return self.snr + self.inr


def link_budget(
    scene: Scene, beams: Beams, user: Ints, beam: Ints, centres: Floats | None = None
) -> Budget:
    """For `user[k]` in row `beam[k]` of `beams`.

    `centres` gives the beams directions off the lattice, for the paper's ideal schemes.
    """
    if centres is None:
        centres = scene.centres(beams.beam_index, beams.carrier)
    return _budget(scene, beams, user, beam, centres)


def rough_budget(scene: Scene, beams: Beams, user: Ints, beam: Ints) -> Budget:
    """`link_budget` in 32 bits, for a search: twice as fast, and good to 0.002 dB.

    With listed elements it is good to about 0.05 dB.
    """
    return _budget(
        scene,
        beams,
        user,
        beam,
        scene.single_centres[beams.carrier * len(scene.lattice) + beams.beam_index].T,
    )


class _Heard(NamedTuple):
    """Columns `starts[g]:starts[g + 1]` of the table are the beams that group g's users hear."""

    table: Any  # a direction, and then the power as they hear it
    starts: Ints
    column: Ints  # each beam's, in its own group
    beam: Ints  # each column's, or -1


def _heard_beams(scene: Scene, beams: Beams, centres: Any) -> _Heard:
    payload, group, power_w, row = (
        scene.scenario.payload,
        beams.interference_group,
        beams.power_w,
        np.arange(len(beams)),
    )
    if payload.carrier_count > 1:
        # A beam leaks into the other polarisation of its frequency.
        twin = payload.cross_polar[beams.carrier]
        leaks = np.flatnonzero(twin >= 0)
        row, group = np.append(row, leaks), np.append(group, (group - beams.carrier + twin)[leaks])
        power_w = np.append(power_w, power_w[leaks] * payload.cross_polar_leak)
        centres = centres[:, row]
    # Each group is padded with dark beams to whole vectors, which spares a slow tail in the loop.
    lit = np.bincount(group, minlength=(beams.frame.max(initial=0) + 1) * MAX_CARRIERS)
    starts = np.append(0, np.cumsum(lit + -lit % (_VECTOR_OCTETS // centres.itemsize)))
    column = starts[group] + rank_within(group)
    # One more dark column, which -1 picks, stands for no beam.
    table, beam = np.zeros((_POWER + 1, starts[-1] + 1), centres.dtype), np.full(starts[-1] + 1, -1)
    table[:_POWER, column], table[_POWER, column], beam[column] = centres, power_w, row
    return _Heard(table, starts, column[: len(beams)], beam)


def _budget(scene: Scene, beams: Beams, user: Ints, beam: Ints, centres: Any) -> Budget:
    """In the precision of `centres`."""
    directions = scene.directions.astype(centres.dtype, copy=False)
    heard, groups = _heard_beams(scene, beams, centres), beams.interference_group
    budget = Budget(np.empty(len(user)), np.empty(len(user)), scene.ladder.fixed_impairment)

    def fill(part: slice) -> None:
        wanted_w, unwanted_w = _received(
            scene.antenna.pattern,
            directions,
            user[part],
            heard.column[beam[part]],
            groups[beam[part]],
            heard.table,
            heard.starts,
        )
        snr_per_watt = scene.snr_per_watt[user[part]]
        np.multiply(wanted_w, snr_per_watt, out=budget.snr[part])
        np.multiply(unwanted_w, snr_per_watt, out=budget.inr[part])
        for links, inr_per_watt, listeners in _leaks(scene, heard, user[part], groups[beam[part]]):
            _, leaked_w = _received(scene.antenna.pattern, *listeners, heard.table, heard.starts)
            budget.inr[part][links] += leaked_w * inr_per_watt

    in_parts(fill, len(user))
    return budget


def _leaks(
    scene: Scene, heard: _Heard, user: Ints, group: Ints
) -> Iterator[tuple[Ints, Floats, tuple[Any, Ints, Ints, Ints]]]:
    """For each side: the links that hear a neighbouring carrier, and how they hear its beams.

    That is their INR for each watt, and their directions, rows, own columns and groups for a
    kernel. A beam arrives with its own frequency's gain and path loss.
    """
    for side in leaking_neighbours(scene.scenario.payload):
        own = group % MAX_CARRIERS
        links = np.flatnonzero(side.leak[own] > 0)
        own, carrier = own[links], side.carrier[own[links]]
        directions, snr_per_watt = scene.heard_on(carrier, user[links])
        listeners = (
            directions.astype(heard.table.dtype, copy=False),
            np.arange(len(links)),
            np.full(len(links), -1),
            group[links] - own + carrier,
        )
        yield links, snr_per_watt * side.leak[own], listeners


@inlined
def disturbance(noise_w: Any, per_watt: Any, heard: Any) -> Any:
    """Noise plus interference at equal power, over what a beam pointed at the user delivers.

    `noise_w` is the power that gives an SNR of 1, `per_watt` is 1 over each beam's power, and
    `heard` is the other beams' gains summed. The SNIR is the user's own gain over this.
    """
    return noise_w * per_watt + heard


def lone_snr(scene: Scene, user: Ints, beam_index: Ints) -> Floats:
    """Linear SNR per watt of each user in a lattice beam, with nothing else lit."""
    relative = _paired(
        scene.antenna.pattern,
        scene.directions,
        user,
        scene.centres(beam_index, scene.carrier[user]),
    )
    return relative * scene.snr_per_watt[user]


def strongest_interferers(
    scene: Scene, beams: Beams, user: Ints, beam: Ints, count: int
) -> tuple[Ints, Floats]:
    """The rows of the beams that disturb each link most, and their linear INR.

    Both are (links, count), strongest first. Rows are -1 where fewer beams are heard.
    """
    heard, group = (
        _heard_beams(scene, beams, scene.centres(beams.beam_index, beams.carrier)),
        beams.interference_group[beam],
    )
    columns, level_w = _strongest(
        scene.antenna.pattern,
        scene.directions,
        user,
        heard.column[beam],
        group,
        heard.table,
        heard.starts,
        count,
    )
    inr = level_w * scene.snr_per_watt[user, None]
    for links, inr_per_watt, listeners in _leaks(scene, heard, user, group):
        more, level_w = _strongest(
            scene.antenna.pattern, *listeners, heard.table, heard.starts, count
        )
        both_inr = np.hstack([inr[links], level_w * inr_per_watt[:, None]])
        order = np.argsort(-both_inr, axis=1, kind="stable")[:, :count]
        columns[links] = np.take_along_axis(np.hstack([columns[links], more]), order, axis=1)
        inr[links] = np.take_along_axis(both_inr, order, axis=1)
    return heard.beam[columns], inr


def shannon_efficiency(snir: Floats) -> Floats:
    return np.where(snir >= _SHANNON_FLOOR, np.log2(1 + snir), 0.0)


@kernel
def _paired(pattern: Pattern, directions: Floats, user: Ints, centres: Floats) -> Floats:
    relative = np.empty(len(user))
    for k in range(len(user)):
        relative[k] = gain(pattern, direction_at(directions, user[k]), direction_at(centres, k))
    return relative


@kernel
def _received(
    pattern: Pattern,
    directions: Floats,
    user: Ints,
    own: Ints,
    group: Ints,
    beams: Floats,
    starts: Ints,
) -> tuple[Floats, Floats]:
    wanted_w, unwanted_w = np.empty(len(user)), np.empty(len(user))
    for k in range(len(user)):
        here, first, last = (
            direction_at(directions, user[k]),
            starts[group[k]],
            starts[group[k] + 1],
        )
        wanted_w[k] = beams[_POWER, own[k]] * gain(pattern, here, direction_at(beams, own[k]))
        unwanted_w[k] = summed_gain(pattern, here, beams, beams[_POWER], (first, last, own[k]))
    return wanted_w, unwanted_w


@kernel
def _strongest(
    pattern: Pattern,
    directions: Floats,
    user: Ints,
    own: Ints,
    group: Ints,
    beams: Floats,
    starts: Ints,
    count: int,
) -> tuple[Ints, Floats]:
    rows, level_w = np.full((len(user), count), -1, np.int64), np.zeros((len(user), count))
    heard_w = np.empty(beams.shape[1])
    for k in range(len(user) if count else 0):
        here, first, last = (
            direction_at(directions, user[k]),
            starts[group[k]],
            starts[group[k] + 1],
        )
        fill_gains(pattern, here, beams, (first, last), heard_w)
        for j in range(np.uint64(first), np.uint64(last)):
            heard_w[j] *= beams[_POWER, j]
        heard_w[own[k]] = 0.0
        for j in range(first, last):
            if heard_w[j] > level_w[k, count - 1]:
                place = count - 1
                while place > 0 and level_w[k, place - 1] < heard_w[j]:
                    rows[k, place], level_w[k, place] = rows[k, place - 1], level_w[k, place - 1]
                    place -= 1
                rows[k, place], level_w[k, place] = j, heard_w[j]
    return rows, level_w
