"""The beams that an update starts from: those on board, as the payload's new state allows."""

from dataclasses import replace

import numpy as np

from rrm_core.checking.consistency import off_power_range
from rrm_core.model.errors import InputError
from rrm_core.model.scenario import Scenario
from rrm_core.model.schedule import POWER_ROUNDING, Beams, Plan
from rrm_core.numeric.arrays import Bools, Ints, sum_by
from rrm_core.physics.backoff import HIGHEST_LOAD, within_limits
from rrm_core.physics.flux import limits_of
from rrm_core.physics.scene import Scene
from rrm_core.planning.sharing.on_air import OnBoard
from rrm_core.planning.updating.shedding import within_beam_limit


def lawful(scene: Scene, beams: Beams) -> Beams:
    """Backed off to the flux limits, less any beam that must go dark for them."""
    beams = within_limits(scene, beams)
    return beams.take(beams.power_w > 0)


def beams_to_start_from(
    scene: Scene, wanted: Ints, old: Plan, beams: Beams, board: OnBoard
) -> Beams:
    """These beams of the old plan, as the payload's new state allows them.

    Raises InputError if that takes more changes than the limit.
    """
    faults = _faults(scene, beams)
    unsound = np.logical_or.reduce(list(faults.values()))
    if replace(scene.scenario, pools=old.scenario.pools) == old.scenario and not unsound.any():
        return beams
    kept = within_beam_limit(scene, wanted, beams, old.schedule.beams.take(old.schedule.signals))
    refitted = lawful(scene, _repowered(scene.scenario, old, kept))
    least = beams.with_frames_of(refitted, unsound)
    if board.changes_left(least) < 0:
        cause = next(cause for cause, frames in faults.items() if frames.any())
        needed = int(board.changes(least).sum())
        raise InputError(
            "max_beam_changes",
            f"is {board.most_changes:,}, but in {unsound.sum()} frame(s) {cause}. That takes "
            f"{needed:,} beam changes; allow at least as many",
        )
    was, now = old.scenario, scene.scenario
    may_have_room = was.payload.rf_power_w != now.payload.rf_power_w or was.limits != now.limits
    return board.within_limit(least, refitted) if may_have_room else least


def _faults(scene: Scene, beams: Beams) -> dict[str, Bools]:
    """The frames that cannot stay as they are, by cause."""
    scenario, payload = scene.scenario, scene.scenario.payload
    frames = scenario.superframe.frames
    power_w = sum_by(beams.frame, beams.power_w, frames)
    off_range = beams.frame[off_power_range(scenario, beams)]
    faults = {
        f"more beams are lit than the {payload.beam_limit} of max_active_beams": (
            np.bincount(beams.frame, minlength=frames) > payload.beam_limit
        ),
        f"the beams take more than the {payload.rf_power_w:g} W of rf_power_w": (
            power_w > payload.rf_power_w * (1 + 1e-6)
        ),
        f"the beams are too far from an equal share of the {payload.rf_power_w:g} W": (
            np.bincount(off_range, minlength=frames) > 0
        ),
    }
    if scenario.limits_flux and len(beams):
        limits = limits_of(scene)
        load = np.maximum(
            limits.site_loads(beams).max(axis=0, initial=0),
            limits.mask_loads(beams, HIGHEST_LOAD)[1],
        )
        faults["the beams' flux density passes the limits"] = load > 1
    return faults


def _repowered(scenario: Scenario, old: Plan, kept: Beams) -> Beams:
    """At the payload's power. Fitted powers keep their ratios if they can."""
    payload, frames = scenario.payload, scenario.superframe.frames
    level = kept.levelled(payload)
    rise = sum_by(kept.frame, level.power_w, frames)[kept.frame]
    scaled = kept.at_power(
        kept.power_w * rise / sum_by(kept.frame, kept.power_w, frames)[kept.frame]
    )
    too_strong = scaled.power_w > payload.beam_power_limit_w * POWER_ROUNDING
    misfits = np.bincount(
        kept.frame[too_strong | off_power_range(scenario, scaled)], minlength=frames
    )
    keeps_ratios = payload.beam_power_range_db > 0 and not old.scenario.limits_flux
    return level.with_frames_of(scaled, (misfits == 0) & keeps_ratios)
