"""What a carrier's roll-off leaks into the carriers beside it."""

import math
from itertools import permutations
from typing import NamedTuple

import numpy as np

from rrm_core.model.scenario import Payload
from rrm_core.numeric.arrays import Floats, Ints


class Neighbours(NamedTuple):
    """On one side, by carrier."""

    carrier: Ints  # on the next frequency; in the same polarisation, if there is one
    leak: Floats  # the part of its power that the matched filter passes; 0 if there is none


def leaked_part(roll_off: float, apart_symbol_rates: float) -> float:
    """∫ H(f) H(f − Δf) df / Rs for the raised-cosine spectrum H, where Δf is at least Rs.

    Only the two skirts overlap then, and the integral of their product has a closed form.
    """
    overlap = 1 + roll_off - apart_symbol_rates
    if roll_off == 0 or overlap <= 0:
        return 0.0
    angle = math.pi * overlap / roll_off
    area = angle * (1 + math.cos(angle) / 2) - 1.5 * math.sin(angle)
    return max(roll_off * area / (4 * math.pi), 0.0)


def carrier_coupling(payload: Payload) -> Floats:
    """(carriers, carriers): the part of one's power that a receiver of the other takes in."""
    coupling = np.eye(payload.carrier_count)
    for (row, one), (column, other) in permutations(enumerate(payload.carriers), 2):
        apart = abs(one.frequency_hz - other.frequency_hz) / payload.symbol_rate_baud
        coupling[row, column] = leaked_part(payload.roll_off, apart) if apart else 1.0
        if one.polarisation != other.polarisation:
            coupling[row, column] *= payload.cross_polar_leak
    return coupling


def leaking_neighbours(payload: Payload) -> list[Neighbours]:
    """Below and above. Carriers are a symbol rate apart or more, so none further off overlaps."""
    if payload.roll_off == 0:
        return []
    coupling, ratio = carrier_coupling(payload), payload.frequency_ratios
    sides = coupling * (ratio < ratio[:, None]), coupling * (ratio > ratio[:, None])
    return [Neighbours(side.argmax(axis=1), side.max(axis=1)) for side in sides if side.any()]
