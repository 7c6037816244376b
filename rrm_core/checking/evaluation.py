"""What a plan delivers, recomputed from positions, beams and powers alone."""

import functools
from dataclasses import dataclass, replace
from datetime import datetime

import numpy as np

from rrm_core.checking.consistency import (
    beam_path,
    check_consistency,
    grant_path,
    off_power_range,
)
from rrm_core.checking.flux_limits import FluxMargin, flux_breach, flux_margins
from rrm_core.checking.revisits import longest_waits
from rrm_core.model.errors import InputError, PlanError
from rrm_core.model.scenario import Users, acm_margins_db
from rrm_core.model.schedule import Plan, Reason
from rrm_core.model.sky import PointingOffset
from rrm_core.model.sky_validation import check_time
from rrm_core.model.validation import validate, validate_offset
from rrm_core.numeric.arrays import Bools, Floats, Ints, sum_by, to_db
from rrm_core.physics.flux import FluxPeak, peak_flux
from rrm_core.physics.link import link_budget, shannon_efficiency, strongest_interferers
from rrm_core.physics.modcods import grant_rates_bps
from rrm_core.physics.motion import supposed_motion
from rrm_core.physics.scene import Scene, locate
from rrm_core.physics.worst_case import assured_snir

_ROUNDING_DB = 1e-9


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation:
    scene: Scene
    plan: Plan
    # One row for each grant of the plan.
    snr_db: Floats
    inr_db: Floats
    snir_db: Floats
    margin_db: Floats  # above the MODCOD's threshold; the ACM margin is part of it
    closes: Bools
    # One row for each user.
    rate_bps: Floats
    weakest_grant: Ints  # the one with the least margin, or -1
    wait_frames: Ints  # the longest from one dwell that delivers to the next; 0 with none
    # One row for each frame.
    frame_bps: Floats
    frame_shannon_bps: Floats

    @functools.cached_property
    def worst_snir_db(self) -> Floats | None:
        """By grant, over the stated errors and validity; None if nothing is uncertain."""
        if self.scene.spread is None:
            return None
        schedule = self.plan.schedule
        links = schedule.beams, schedule.grants.user, schedule.grant_beam
        return to_db(assured_snir(self.scene, *links, mesh_only=True).clip(1e-30))

    @functools.cached_property
    def peak_flux(self) -> FluxPeak | None:
        return peak_flux(self.scene, self.plan.schedule.beams)

    @functools.cached_property
    def flux_margins(self) -> list[FluxMargin]:
        return flux_margins(self.scene, self.plan.schedule.beams)

    @property
    def revisit_s(self) -> Floats:
        """By user: the longest time from the start of one dwell to the next; NaN with none."""
        return np.where(self.wait_frames > 0, self.wait_frames * self.plan.scenario.dwell_s, np.nan)


def evaluate_plan(
    plan: Plan,
    users: Users | None = None,
    *,
    pointing_offset: PointingOffset | None = None,
    time: datetime | None = None,
) -> Evaluation:
    """Evaluate for the plan's users, or for the same users moved or faded.

    With a `pointing_offset` or a `time`, it is for that one case and not for the stated errors.
    Raises PlanError if the plan is not self-consistent.
    """
    check_consistency(plan)
    if users is not None:
        if len(users) != len(plan.users):
            raise InputError("users", f"must have the plan's {len(plan.users)} rows, in order")
        users = replace(users, atmospheric_loss_db=plan.users.atmospheric_loss_db)
        validate(plan.scenario, users, plan.options)
    return evaluate_checked(plan, plan.users if users is None else users, pointing_offset, time)


def _supposed(
    plan: Plan, users: Users, offset: PointingOffset | None, time: datetime | None
) -> Scene:
    carrier = plan.schedule.user_carriers(len(users))
    if offset is None and time is None:
        return locate(plan.scenario, users, carrier)
    if offset is not None:
        validate_offset(offset)
    if time is not None:
        check_time("time", time)
    exactly = replace(users, position_error_m=np.zeros(len(users)))
    return locate(plan.scenario, exactly, carrier, supposed_motion(plan.scenario, offset, time))


def evaluate_checked(
    plan: Plan,
    users: Users,
    pointing_offset: PointingOffset | None = None,
    time: datetime | None = None,
) -> Evaluation:
    """`evaluate_plan` for a plan and users that have been checked."""
    scenario, schedule = plan.scenario, plan.schedule
    scene = _supposed(plan, users, pointing_offset, time)
    user, beam, modcod = schedule.grants.user, schedule.grant_beam, schedule.grant_modcod
    budget = link_budget(scene, schedule.beams, user, beam)
    snir = budget.snir
    margin_db = to_db(snir) - scene.ladder.threshold_db[modcod]
    # A terminal that drifts past the scan limit still hears its beam; one below its mask does not.
    visible = scene.elevation_deg[user] >= scenario.link.min_elevation_deg
    closes = visible & (margin_db >= -_ROUNDING_DB)
    grant_bps = grant_rates_bps(scenario, scene.ladder, schedule) * closes
    shannon_bps = schedule.grant_bps(scenario, shannon_efficiency(snir) * visible)
    weakest_grant = np.full(len(plan.users), -1)
    by_margin = np.argsort(margin_db, kind="stable")
    served, first = np.unique(user[by_margin], return_index=True)
    weakest_grant[served] = by_margin[first]
    frame, frames = schedule.beams.frame[beam], scenario.superframe.frames
    return Evaluation(
        scene=scene,
        plan=plan,
        snr_db=to_db(budget.snr),
        inr_db=to_db(budget.inr),
        snir_db=to_db(snir),
        margin_db=margin_db,
        closes=closes,
        rate_bps=sum_by(user, grant_bps, len(plan.users)),
        weakest_grant=weakest_grant,
        wait_frames=longest_waits(user[closes], frame[closes], len(plan.users), frames),
        frame_bps=sum_by(frame, grant_bps, frames),
        frame_shannon_bps=sum_by(frame, shannon_bps, frames),
    )


def check_guarantees(plan: Plan) -> None:
    """Raise PlanError unless the plan keeps guarantees 1 to 5 and 7, and so may be flown."""
    breach = find_breach(evaluate_plan(plan))
    if breach is not None:
        raise breach


def find_breach(evaluation: Evaluation) -> PlanError | None:
    """The first way in which a self-consistent plan is still unfit to fly."""
    plan = evaluation.plan
    off_range = off_power_range(plan.operating_scenario, plan.schedule.beams)
    if off_range.any():
        return PlanError(
            f"{beam_path(plan.schedule, int(off_range.argmax()))}.power_w",
            "is further from an equal share than the payload's beam_power_range_db allows",
        )
    sight = evaluation.scene.sight[plan.schedule.grants.user]
    # The scan limit is where users start. An error or motion may take them past it.
    supposed = evaluation.scene.motion.is_supposed
    unseen = sight == Reason.BELOW_MIN_ELEVATION if supposed else sight != Reason.SERVED
    if unseen.any():
        return PlanError(
            grant_path(plan.schedule, int(unseen.argmax())),
            "the user is below the minimum elevation or outside the scan; plan again",
        )
    asked_db = acm_margins_db(plan.scenario, evaluation.scene.users)[plan.schedule.grants.user]
    short_db = asked_db - evaluation.margin_db
    worst = ""
    if evaluation.worst_snir_db is not None:
        short_db, worst = short_db + evaluation.snir_db - evaluation.worst_snir_db, "worst "
    if (short_db > _ROUNDING_DB).any():
        row = int(short_db.argmax())
        return PlanError(
            grant_path(plan.schedule, row),
            f"the user's {worst}SNIR is {short_db[row]:.3g} dB short of its MODCOD's threshold "
            "plus the ACM margin; plan again",
        )
    return flux_breach(evaluation.flux_margins)


def worst_interferers(evaluation: Evaluation, grants: Ints, count: int) -> tuple[Ints, Floats]:
    """For each grant, the rows of the `count` beams that disturb it most, and their INR in dB.

    Both are (grants, count), strongest first. Rows are -1 where the frame has fewer beams.
    """
    schedule = evaluation.plan.schedule
    user, beam = schedule.grants.user[grants], schedule.grant_beam[grants]
    rows, inr = strongest_interferers(evaluation.scene, schedule.beams, user, beam, count)
    return rows, to_db(inr)
