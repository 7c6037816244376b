"""Bring lit beams within the flux limits.

A frame's beams stay within `beam_power_range_db` of one share, so what a single beam cannot give
up, the whole frame must. Where that would cost more than the beam carries, the beam goes dark
instead. A few *quiet* frames keep such beams and back off, so that the users there are served.
"""

import math

import numpy as np

from rrm_core.model.carriers import MAX_CARRIERS
from rrm_core.model.schedule import POWER_STEP_DB, Beams
from rrm_core.numeric.arrays import Floats, Ints, from_db, run_starts, to_db
from rrm_core.physics.flux import limits_of
from rrm_core.physics.scene import Scene

# Loads are held this far under 1, for a telecommand's rounding and a checker's arithmetic.
HIGHEST_LOAD = 0.998
# At most one frame in so many is quiet. More serve more users near a site, at the others' cost.
_FRAMES_PER_QUIET = 10
# Interference over signal in a usual frame, to judge what backing off would lose.
_USUAL_INTERFERENCE = 0.15
# A quiet frame leaves its usual user this factor over the lowest MODCOD.
_TO_SPARE = 2.0


def within_limits(scene: Scene, beams: Beams, exact: bool = True) -> Beams:
    """The same rows with powers that keep the limits. A beam that must go dark has 0 W.

    Unless `exact`, the mask is held only at each beam's centre, which is enough for a search.
    """
    if not scene.scenario.limits_flux or len(beams) == 0:
        return beams
    limits = limits_of(scene)
    on_mask = limits.mask_load_per_watt(beams.beam_index, beams.carrier)
    on_sites = limits.site_load_per_watt(beams.beam_index, beams.carrier)
    power_w = _lowered_singly(scene, beams, np.maximum(on_mask, on_sites.max(axis=0, initial=0)))
    dark, load = _darkened(scene, beams.frame, power_w, on_mask * power_w, on_sites * power_w)
    power_w[dark] = 0.0
    if exact:
        lit = beams.at_power(power_w).take(power_w > 0)
        load = limits.site_loads(lit).max(axis=0, initial=0)
        load = np.maximum(load, limits.mask_loads(lit, HIGHEST_LOAD)[1])
    return beams.at_power(power_w / np.maximum(load / HIGHEST_LOAD, 1)[beams.frame])


def most_power_w(scene: Scene, user: Ints) -> tuple[Floats, Floats]:
    """What the mask allows each user's nearest beam alone, and what the mask and the sites do."""
    limits, nearest = limits_of(scene), scene.lattice.nearest(scene.u[user], scene.v[user])
    cell, row = np.unique(nearest * MAX_CARRIERS + scene.carrier[user], return_inverse=True)
    on_mask = limits.mask_load_per_watt(*np.divmod(cell, MAX_CARRIERS)).clip(1e-30)
    parts = (np.divmod(x, MAX_CARRIERS) for x in np.array_split(cell, len(cell) // 4096 + 1))
    on_sites = np.concatenate([limits.site_load_per_watt(*x).max(axis=0, initial=0) for x in parts])
    return 1 / on_mask[row], 1 / np.maximum(on_mask, on_sites)[row]


def _lowered_singly(scene: Scene, beams: Beams, load_per_watt: Floats) -> Floats:
    """In a telecommand's steps, and to no less than twice the range under the frame's strongest."""
    strongest_w = np.zeros(scene.scenario.superframe.frames)
    np.maximum.at(strongest_w, beams.frame, beams.power_w)
    widest = 2 * math.floor(scene.scenario.payload.beam_power_range_db / POWER_STEP_DB + 1e-9)
    room = widest - np.round(to_db(strongest_w[beams.frame] / beams.power_w) / POWER_STEP_DB)
    wanted = np.ceil(to_db(np.maximum(load_per_watt * beams.power_w, 1)) / POWER_STEP_DB)
    return beams.power_w * from_db(-POWER_STEP_DB * np.minimum(wanted, room).clip(0))


def _darkened(
    scene: Scene, frame: Ints, power_w: Floats, on_mask: Floats, on_sites: Floats
) -> tuple[Ints, Floats]:
    """The rows of the beams to darken, and each frame's load without them."""
    frames = scene.scenario.superframe.frames
    starts, load = run_starts(frame, frames), np.zeros(frames)
    alone = np.maximum(on_mask, on_sites.max(axis=0, initial=0))
    in_view = scene.snr_per_watt[scene.sight == 0]
    usual_per_watt = float(np.median(in_view)) if len(in_view) else 1.0
    choices = []
    for index in np.unique(frame):
        rows = np.arange(starts[index], starts[index + 1])
        rows = rows[np.argsort(alone[rows], kind="stable")]
        # Entry k is for a frame that keeps its k + 1 most harmless beams.
        loads = np.cumsum(on_sites[:, rows], axis=1).max(axis=0, initial=0)
        loads = np.maximum(loads, np.maximum.accumulate(on_mask[rows]))
        snr = usual_per_watt * power_w[rows].mean() / np.maximum(loads, 1)
        snir = snr / (1 + _USUAL_INTERFERENCE * snr * (len(rows) > 1))
        # A beam counts twice over, since its users may have no other.
        best = int((np.arange(1, len(rows) + 1) ** 2 * np.log1p(snir)).argmax())
        quietly = max(best, int((snir >= _TO_SPARE * scene.ladder.downlink.rung_snir[0]).sum()) - 1)
        choices.append((index, rows, loads, best, quietly))
    choices.sort(key=lambda choice: -choice[2][choice[4]] / max(choice[2][choice[3]], 1))
    causes = int((on_sites > 1).any(axis=1).sum() + (on_mask > 1).any())
    quiet, dark = min(causes, max(frames // _FRAMES_PER_QUIET, 1)), []
    for place, (index, rows, loads, best, quietly) in enumerate(choices):
        last = quietly if place < quiet else best
        load[index] = loads[last]
        dark.append(rows[last + 1 :])
    return np.concatenate(dark), load
