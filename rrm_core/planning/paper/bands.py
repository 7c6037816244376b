"""Each carrier as a payload of its own, for the steps that know only one (section II-B)."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rrm_core.numeric.arrays import Floats, Ints, sum_by
from rrm_core.physics.scene import Scene


def by_carrier(scene: Scene, rows: Ints, weight: Floats) -> Iterator[tuple[Scene, Ints]]:
    """The rows on each carrier in use, with a scene that has their part of the power and beams."""
    payload, carrier = scene.scenario.payload, scene.carrier[rows]
    if payload.carrier_count == 1 or len(rows) == 0:
        yield scene, rows
        return
    part = sum_by(carrier, weight[rows], payload.carrier_count) / weight[rows].sum()
    beams = np.diff(np.rint(np.cumsum(part) * payload.beam_limit), prepend=0)
    for k in np.flatnonzero(part):
        power_w = payload.rf_power_w * part[k]
        own = replace(payload, rf_power_w=power_w, max_active_beams=max(int(beams[k]), 1))
        yield replace(scene, scenario=replace(scene.scenario, payload=own)), rows[carrier == k]
