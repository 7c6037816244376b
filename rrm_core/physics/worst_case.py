"""The link budget at its worst over each user's spread of directions.

Signal and interference are sums of waves across the aperture, so their derivatives are bounded.
The link budget is taken at Chebyshev's nodes in a box round the spread, and the polynomial through
those is searched on a mesh. Both steps have a remainder, which is charged to the link: so the
result is a bound, not a sample.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import Floats, Ints
from rrm_core.physics.adjacent import leaking_neighbours
from rrm_core.physics.end_to_end import end_to_end_snir
from rrm_core.physics.link import link_budget, rough_budget
from rrm_core.physics.motion import Spread
from rrm_core.physics.scene import Scene

# Nodes are added along an axis until its remainder is this part of the noise. Less wastes less
# SNIR, and takes more link budgets.
_REMAINDER, _MOST_NODES = 0.02, 10
# The mesh fills a polygon round the spread with rows of points. More fit it closer, more slowly.
_ROWS, _COLUMNS = 12, 7
_SHAPES = 8  # steps from a disc to a line
_LINKS_AT_A_TIME = 2048
# What the bound usually lies under the rough estimate. A search that knows it keeps no link that
# the bound will then refuse.
_ROUGH_ALLOWANCE = 0.985


class _Stencil(NamedTuple):
    x: Floats  # the nodes
    y: Floats
    to_mesh: Floats  # (mesh, nodes)
    to_bends: Floats  # (3, terms, nodes): the Chebyshev series of the derivatives xx, yy and xy


class _Field(NamedTuple):
    """Powers over the nominal noise for some links, with the remainder counted against them."""

    links: Ints
    stencil: _Stencil
    signal: Floats  # (nodes, links)
    interference: Floats
    signal_remainder: Floats


def assured_snir(
    scene: Scene, beams: Beams, user: Ints, beam: Ints, *, mesh_only: bool = False
) -> Floats:
    """The linear SNIR that each link has under every error and at every instant.

    `mesh_only` is for checking a plan. It leaves out the few thousandths of a dB for what lies
    between the mesh's points, which alone can grow when a beam goes dark.
    """
    if scene.spread is None:
        return link_budget(scene, beams, user, beam).snir
    snir, noise = np.empty(len(user)), 1 / Spread(*scene.spread).least_gain.clip(1e-30)
    for links, stencil, signal, interference, remainder in _fields(scene, beams, user, beam):
        signal, interference = signal - remainder, interference + noise[user[links]]
        if not mesh_only:
            signal -= _dip(stencil, signal)
            interference += _dip(stencil, -interference)
        disturbance = np.maximum(stencil.to_mesh @ interference, 1e-30)
        snir[links] = (stencil.to_mesh @ signal / disturbance).min(axis=0)
    return end_to_end_snir(np.maximum(snir, 0), scene.ladder.fixed_impairment)


def usable_snir(scene: Scene, beams: Beams, user: Ints, beam: Ints) -> Floats:
    """`assured_snir`, scaled so that the ladder's rungs allow for each user's own ACM margin."""
    return np.asarray(assured_snir(scene, beams, user, beam) * scene.handicap[user])


def loudest(scene: Scene, beams: Beams, user: Ints, beam: Ints) -> Floats:
    """The most power over noise that each user can get from `beam` and the others in its group."""
    if scene.spread is None:
        return link_budget(scene, beams, user, beam).received
    level = np.empty(len(user))
    for links, stencil, signal, interference, remainder in _fields(scene, beams, user, beam):
        total = signal + remainder + interference
        level[links] = (stencil.to_mesh @ total).max(axis=0) + _dip(stencil, -total)
    return np.asarray(level * Spread(*scene.spread).most_gain[user])


def rough_assured_snir(scene: Scene, beams: Beams, user: Ints, beam: Ints) -> Floats:
    """An estimate of `assured_snir` for a search, from the slope across each spread."""
    if scene.spread is None:
        return rough_budget(scene, beams, user, beam).snir
    spread = Spread(*scene.spread)
    end = (4 * user[:, None] + np.arange(4)).ravel()
    snr, inr, fixed = rough_budget(scene.at_ends, beams, end, beam.repeat(4))
    gain = spread.least_gain[user]
    level = np.log(snr.reshape(-1, 4).T * gain / (1 + inr.reshape(-1, 4).T * gain) + 1e-30)
    along, across = np.abs(level[0] - level[1]) / 2, (level[2] - level[3]) / 2
    straight = _straight_part(spread)[user]
    middle = (level[0] + level[1]) * (1 + straight) / 4 + (level[2] + level[3]) * (1 - straight) / 4
    sloped = middle - straight * along - np.hypot((1 - straight) * along, across)
    downlink: Floats = np.exp(np.minimum(sloped, level.min(axis=0))) * _ROUGH_ALLOWANCE
    return end_to_end_snir(downlink, fixed)


def _straight_part(spread: Spread) -> Floats:
    return spread.half_length / np.maximum(spread.half_length + spread.radius, 1e-300)


def _fields(scene: Scene, beams: Beams, user: Ints, beam: Ints) -> Iterator[_Field]:
    linked, user = np.unique(user, return_inverse=True)
    scene = scene.take(linked)
    assert scene.spread is not None
    spread, payload = Spread(*scene.spread), scene.scenario.payload
    along, across, remainder = _nodes_needed(scene, spread)
    shape = np.ceil(_straight_part(spread) * _SHAPES).astype(np.int64)
    kind = np.ravel_multi_index((along, across, shape), (_MOST_NODES + 1,) * 2 + (_SHAPES + 1,))
    order = np.argsort((kind * len(kind) + np.arange(len(kind)))[user], kind="stable")
    # The other polarisation is counted in full, and so are all carriers if any leak.
    group = beams.by_frequency(payload).interference_group
    if leaking_neighbours(payload):
        group = beams.frame
    others_w = np.bincount(group, beams.power_w)[group] - beams.power_w
    for alike in np.split(order, np.flatnonzero(np.diff(kind[user[order]])) + 1):
        for first in range(0, len(alike), _LINKS_AT_A_TIME):
            links = alike[first : first + _LINKS_AT_A_TIME]
            rows, place = np.unique(user[links], return_inverse=True)
            stencil = _stencil(*(int(x[rows[0]]) for x in (along, across, shape)))
            count, own = len(stencil.x), beam[links]
            offsets = Spread(*scene.spread[:, rows]).offsets(stencil.x, stencil.y)
            node = (count * place[:, None] + np.arange(count)).ravel()
            budget = link_budget(scene.displaced(rows, *offsets), beams, node, own.repeat(count))
            snr, inr = (x.reshape(-1, count).T for x in (budget.snr, budget.inr))
            per_watt = (remainder * scene.snr_per_watt)[user[links]]
            yield _Field(
                links, stencil, snr, inr + per_watt * others_w[own], per_watt * beams.power_w[own]
            )


def _nodes_needed(scene: Scene, spread: Spread) -> tuple[Ints, Ints, Floats]:
    """By user: nodes along and across, and the most that one beam's relative gain is then off.

    With n nodes, a function is within its nth derivative over `n! 2^(n-1)` of the polynomial.
    """
    n = np.arange(1, _MOST_NODES + 1)[:, None]
    divisor = np.cumprod(n, axis=0) * 2.0 ** (n - 1)
    rates = scene.antenna.gain_rates(_MOST_NODES)
    allowed = _REMAINDER / (scene.snr_per_watt * scene.scenario.payload.rf_power_w + 1e-30)
    ratio = scene.scenario.payload.frequency_ratios[scene.carrier]
    cosines, users = np.abs([spread.along_u, spread.along_v]) * ratio, np.arange(len(allowed))
    sides = cosines * (spread.half_length + spread.radius), cosines[::-1] * spread.radius
    errors = [(rates[:-1] @ side) ** n / divisor for side in sides]
    along, across = (np.minimum((e > allowed).sum(axis=0), _MOST_NODES - 1) for e in errors)
    # Interpolating along one axis also carries the other's error.
    carried = (rates[-1] @ sides[1]) ** (across + 1) / divisor[across, 0]
    return along + 1, across + 1, errors[0][along, users] * (1 + carried) + errors[1][across, users]


@functools.cache
def _stencil(along: int, across: int, shape: int) -> _Stencil:
    x, y = chebyshev.chebpts1(along), chebyshev.chebpts1(across)
    fit_x, fit_y = (
        np.linalg.inv(chebyshev.chebvander(a, len(a) - 1)).astype(float) for a in (x, y)
    )
    half_side = math.pi / (2 * _ROWS)
    angle = np.linspace(half_side - math.pi / 2, math.pi / 2 - half_side, _ROWS)
    corner, straight = np.exp(1j * angle) / math.cos(half_side), shape / _SHAPES
    mesh_x = np.outer(straight + (1 - straight) * corner.real, np.linspace(-1, 1, _COLUMNS)).ravel()
    terms = chebyshev.chebvander2d(mesh_x, corner.imag.repeat(_COLUMNS), [along - 1, across - 1])

    def derived(fit: Floats, times: int) -> Floats:
        series = chebyshev.chebder(fit, times)
        return np.vstack([series, np.zeros((len(fit) - len(series), len(fit)))])

    bends = [np.kron(derived(fit_x, a), derived(fit_y, b)) for a, b in ((2, 0), (0, 2), (1, 1))]
    return _Stencil(
        x.repeat(across), np.tile(y, along), terms @ np.kron(fit_x, fit_y), np.array(bends)
    )


def _dip(stencil: _Stencil, values: Floats) -> Floats:
    """How far each link's polynomial can fall below the plane through a cell of the mesh."""
    series = stencil.to_bends @ values
    rest = np.abs(series[:, 1:]).sum(axis=1)
    xx, yy = np.maximum(series[:2, 0] + rest[:2], 0)
    half_row = math.tan(math.pi / (2 * _ROWS))
    half_cell = math.hypot(1 / (_COLUMNS - 1), half_row)
    twist = (np.abs(series[2, 0]) + rest[2]) * half_cell * half_row
    return np.asarray((xx * half_cell**2 + yy * half_row**2) / 2 + twist)
