"""Users' fades, worked out from the SNIRs that they report under a plan.

A fade weakens a link's signal and its interference alike, and adds sky noise. So the link's
impairment, 1 / SNIR, is a straight line in the fade `a`, as a ratio:

    1 / SNIR = clear + slope × (a - 1)

Where noise limits the link, the slope is most of `clear`, and a report gives the fade. Where
interference or distortion does, the slope is small, and the report's own noise would pass for a
deep fade. There a report counts only as far as it stands out of that noise.
"""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rrm_core.checking.consistency import check_consistency
from rrm_core.model.errors import InputError
from rrm_core.model.schedule import Plan
from rrm_core.numeric.arrays import Floats, Ints, distinct, from_db, to_db
from rrm_core.physics.atmosphere import fade_cost_db
from rrm_core.physics.link import link_budget
from rrm_core.physics.scene import Scene, locate
from rrm_core.physics.worst_case import assured_snir

_MOST_FADE_DB = 200.0  # that a user may state
# A report this close to an SNIR is that SNIR, rounded.
_ROUNDING_DB = 1e-3
# No modem measures so far under the most robust MODCOD: such a number stands for "no lock".
_UNMEASURABLE_DB = 20.0
# A link's sensitivity is the dB of SNIR that one more dB of fade costs it. Up to the first of
# these, all of a report's doubt is allowed for. From the second, the report is taken as exact.
_SENSITIVITIES = (1 / 5, 1 / 3)


class Remark(IntEnum):
    """Why a report is not simply a fade."""

    NONE = 0
    ABOVE_CLEAR_SKY = 1  # by more than its doubt; the fade is 0
    UNCERTAIN_FADE = 2  # followed, but more interference would explain it as well
    NO_SIGNAL = 3  # this and the next two leave the fade as it was
    NO_LINK = 4  # the plan does not serve the user
    NO_DWELL = 5  # nor in this frame


@dataclass(frozen=True, kw_only=True, eq=False)
class Fades:
    attenuation_db: Floats  # for each user of the plan; as planned where no report changes it
    # One row for each report.
    remark: Ints  # a Remark
    clear_sky_snir_db: Floats  # of its link with no fade; NaN if it has no link


class _Links(NamedTuple):
    """The terms of the line above, and what the plan took, for some grants."""

    clear: Floats
    slope: Floats
    planned_snir_db: Floats
    planned_fade_db: Floats
    protection_db: Floats  # what the stated errors and motion can take from the SNIR


def infer_fades(
    plan: Plan,
    user: ArrayLike,
    snir_db: ArrayLike,
    frame: ArrayLike = -1,
    *,
    noise_db: float = 0.5,
) -> Fades:
    """The fades under which the plan's link budget gives these reports.

    Row `user[k]` of the plan measured `snir_db[k]` in `frame[k]`, or with -1 on its link with the
    least margin. A report may be wrong by `noise_db`. Of a user's reports, the deepest fade counts.
    """
    check_consistency(plan)
    rows, frames, levels_db = np.asarray(user), np.asarray(frame), np.asarray(snir_db, float)
    if rows.ndim != 1 or not np.isin(rows, np.arange(len(plan.users))).all():
        raise InputError("user", f"must list rows of the plan's {len(plan.users):,} users")
    if levels_db.shape != rows.shape or not np.isfinite(levels_db).all():
        raise InputError("snir_db", "must hold one finite number for each report")
    if frames.shape not in ((), rows.shape) or not ((frames >= -1) & (frames % 1 == 0)).all():
        raise InputError("frame", "must be a frame's index or -1, for all reports or for each")
    if not 0 <= noise_db <= 10:
        raise InputError("noise_db", "must be from 0 to 10")
    frames = np.broadcast_to(frames, rows.shape).astype(np.int64)
    return infer_checked(plan, rows.astype(np.int64), levels_db, frames, noise_db)


def infer_checked(plan: Plan, user: Ints, snir_db: Floats, frame: Ints, noise_db: float) -> Fades:
    """`infer_fades` for a checked plan and reports. A row past the plan's users has no link."""
    is_served = np.isin(user, plan.schedule.grants.user)
    fades = Fades(
        attenuation_db=plan.users.attenuation_db.copy(),
        remark=np.where(is_served, Remark.NO_DWELL, Remark.NO_LINK),
        clear_sky_snir_db=np.full(len(user), np.nan),
    )
    if not is_served.any():
        return fades
    reporters = distinct(user[is_served])
    carrier = plan.schedule.user_carriers(len(plan.users))[reporters]
    scene = locate(plan.scenario, plan.users.take(reporters), carrier)
    grant = np.flatnonzero(np.isin(plan.schedule.grants.user, reporters))
    links = _measure(
        plan, scene, grant, np.searchsorted(reporters, plan.schedule.grants.user[grant])
    )
    margin_db = links.planned_snir_db - scene.ladder.threshold_db[plan.schedule.grant_modcod[grant]]
    link = _reported_links(plan, grant, margin_db, user, frame)

    fades.clear_sky_snir_db[link >= 0] = -to_db(links.clear[link[link >= 0]])
    is_measured = snir_db >= scene.ladder.threshold_db.min() - _UNMEASURABLE_DB
    fades.remark[(link >= 0) & ~is_measured] = Remark.NO_SIGNAL
    used = (link >= 0) & is_measured
    fade_db, fades.remark[used] = _invert(
        _Links(*(column[link[used]] for column in links)), snir_db[used], noise_db
    )
    fades.attenuation_db[user[used]] = 0.0
    np.maximum.at(fades.attenuation_db, user[used], fade_db)
    return fades


def _measure(plan: Plan, scene: Scene, grant: Ints, row: Ints) -> _Links:
    """`row` is each grant's user in the scene."""
    beams, beam = plan.schedule.beams, plan.schedule.grant_beam[grant]
    budget = link_budget(scene, beams, row, beam)
    snr, snir = budget.snr.clip(1e-30), budget.snir.clip(1e-30)
    median_db, fade_db = scene.users.atmospheric_loss_db[row], scene.users.attenuation_db[row]

    def cost(more_db: Floats | float) -> Floats:
        """The factor by which the median loss, and so much more, divides the SNR."""
        return from_db(fade_cost_db(plan.scenario, median_db + more_db, median_db + more_db))

    noise_per_cost = 1 / (snr * cost(fade_db))
    worst = snir if scene.spread is None else assured_snir(scene, beams, row, beam, mesh_only=True)
    return _Links(
        clear=noise_per_cost * cost(0.0) + budget.inr / snr + budget.fixed_impairment,
        slope=noise_per_cost * (cost(10.0) - cost(0.0)) / 9,  # from a = 1 to a = 10
        planned_snir_db=to_db(snir),
        planned_fade_db=fade_db,
        protection_db=to_db(snir / worst.clip(1e-30)).clip(0),
    )


def _reported_links(plan: Plan, grant: Ints, margin_db: Floats, user: Ints, frame: Ints) -> Ints:
    """For each report, the place in `grant` of the link that it is about, or -1."""
    schedule, frames = plan.schedule, plan.scenario.superframe.frames
    by_margin = np.argsort(margin_db, kind="stable")
    owner = schedule.grants.user[grant[by_margin]]
    lit_in = schedule.beams.frame[schedule.grant_beam[grant[by_margin]]]

    def key(who: Ints, when: Ints | int) -> Ints:
        """Frame -1 is any, and all frames past the cycle's end are one that has no link."""
        return np.asarray(who * (frames + 2) + np.minimum(when, frames) + 1)

    keys, first = np.unique(np.append(key(owner, -1), key(owner, lit_in)), return_index=True)
    wanted = key(user, frame)
    place = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[place] == wanted, np.tile(by_margin, 2)[first[place]], -1)


def _invert(links: _Links, snir_db: Floats, noise_db: float) -> tuple[Floats, Ints]:
    """Each report's fade and Remark."""
    doubt_db = noise_db + links.protection_db
    drop_db = -to_db(links.clear) - snir_db  # under the clear sky's SNIR
    # At the least fade that the report allows, so that noise cannot make a link look sensitive.
    least = links.clear * from_db(np.maximum(drop_db - doubt_db, 0))
    sensitivity = (least - links.clear + links.slope) / least
    allowance_db = doubt_db * np.interp(sensitivity, _SENSITIVITIES, (1.0, 0.0))

    # None of a drop within the allowance counts, and all of one that is twice as large.
    followed_db = np.minimum(2 * (drop_db - allowance_db), drop_db)
    followed_db[drop_db <= allowance_db + _ROUNDING_DB] = 0.0
    fade_db = to_db(1 + links.clear * (from_db(followed_db) - 1) / links.slope)
    as_planned = np.abs(snir_db - links.planned_snir_db) <= allowance_db + _ROUNDING_DB
    fade_db = np.where(as_planned, links.planned_fade_db, np.minimum(fade_db, _MOST_FADE_DB))

    remark = np.full(len(snir_db), Remark.NONE, np.int64)
    remark[(fade_db > links.planned_fade_db) & (allowance_db > 0)] = Remark.UNCERTAIN_FADE
    remark[drop_db < -doubt_db - _ROUNDING_DB] = Remark.ABOVE_CLEAR_SKY
    return fade_db, remark
