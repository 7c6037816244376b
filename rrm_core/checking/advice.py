"""Warnings about requests that are valid but probably not what was meant."""

import math
from itertools import pairwise

import numpy as np

from rrm_core.checking.antenna_advice import antenna_warnings
from rrm_core.checking.logon import is_logon_barred
from rrm_core.checking.orbit_advice import track_warnings
from rrm_core.checking.power import lacks_power, wants_more
from rrm_core.checking.sky_advice import sky_warnings
from rrm_core.checking.statistics import missed_commitment
from rrm_core.checking.view_advice import view_warnings
from rrm_core.model.schedule import Plan, Reason
from rrm_core.model.validation import MAX_FRAMES
from rrm_core.numeric.grid import square_of
from rrm_core.physics.modcods import build_ladder
from rrm_core.physics.scene import locate

# Deeply faded users may cost the others this much without a word.
_NOTABLE_COST = 0.05
# With so many dwells for each square beamwidth that holds users, more gain under 5%.
_AMPLE_DWELLS = 3
_LEAST_ROLL_OFF = 0.05  # EN 302 307-2, 5.6


def plan_warnings(plan: Plan) -> list[str]:
    checks = (
        _close_carriers,
        _cannot_signal,
        _outside_beams,
        _null_island,
        _crowded,
        _few_dwells,
        _commitments,
        _held_back,
        _saved_power,
        _faint_users,
    )
    return [
        *view_warnings(plan),
        *antenna_warnings(plan.scenario.satellite, plan.scenario.payload),
        *(text for check in checks if (text := check(plan))),
        *track_warnings(plan.scenario),
        *sky_warnings(plan),
    ]


def _close_carriers(plan: Plan) -> str | None:
    payload = plan.scenario.payload
    centres_hz = sorted({carrier.frequency_hz for carrier in payload.carriers})
    closest_hz = min((high - low for low, high in pairwise(centres_hz)), default=math.inf)
    apart = round(closest_hz / payload.symbol_rate_baud, 6)
    if payload.roll_off > 0 or apart >= 1 + _LEAST_ROLL_OFF:
        return None
    return (
        f"Two of payload.carriers are {apart:.4g} symbol rates apart, so they overlap at any "
        "DVB-S2X roll-off. Their leak into each other is not counted: state payload.roll_off."
    )


def _cannot_signal(plan: Plan) -> str | None:
    if not plan.scenario.logon_areas:
        return None
    ladder = build_ladder(plan.scenario)
    if is_logon_barred(plan.scenario, ladder):
        return (
            "payload.intermodulation_db and link.feeder_snir_db keep every SNIR under what logon "
            "needs with the ACM margin, so no logon area can be covered."
        )
    if ladder.rung_efficiency_beside_signalling.any():
        return None
    return (
        f"A signalling frame takes {ladder.signalling.slots:,} of a dwell's "
        f"{plan.scenario.superframe.slots_per_frame:,} slot(s), which leaves no room for users' "
        "frames, so logon areas may stay dark. Raise superframe.slots_per_frame."
    )


def _outside_beams(plan: Plan) -> str | None:
    count = int((plan.reason == Reason.OUTSIDE_BEAMS).sum())
    if not count:
        return None
    return f"{count:,} user(s) are in view, but in the main lobe of none of payload.beams."


def _null_island(plan: Plan) -> str | None:
    count = int(((plan.users.latitude_deg == 0) & (plan.users.longitude_deg % 360 == 0)).sum())
    if not count:
        return None
    return f"{count:,} user(s) sit at exactly 0, 0, which often stands for a missing position."


def _crowded(plan: Plan) -> str | None:
    count = int((plan.reason == Reason.NO_CAPACITY).sum())
    if not count or plan.options.sharing != "none":
        return None
    return (
        f"{count:,} user(s) found no beam of their own. With sharing 'auto' they could share one."
    )


def _few_dwells(plan: Plan) -> str | None:
    """With fewer dwells than places, each beam must reach users far down its main lobe."""
    frames, beams = plan.scenario.superframe.frames, plan.scenario.payload.max_active_beams
    if beams is None or plan.options.sharing == "none":
        return None
    wanted = (plan.reason == Reason.SERVED) | (plan.reason == Reason.NO_CAPACITY)
    if wanted.sum() <= frames * beams:
        return None
    scene = locate(plan.scenario, plan.users.take(wanted))
    places = int(square_of(*scene.in_beamwidths(scene.u, scene.v), 1.0).max()) + 1
    if places <= frames * beams:
        return None
    ample = min(math.ceil(_AMPLE_DWELLS * places / beams), MAX_FRAMES)
    advice = f"Raise superframe.frames toward {ample}, if users can wait longer"
    return (
        f"The cycle has too few dwells for the users' spread: {frames} frame(s) of {beams} "
        f"beam(s), for users in {places:,} square beamwidths. Many are far from their beams' "
        "centres, which costs them rate. "
        f"{advice if frames < ample else 'Raise payload.max_active_beams'}."
    )


def _commitments(plan: Plan) -> str | None:
    missed = missed_commitment(plan.users, plan.rate_bps)
    if not missed.any():
        return None
    unmet_bps = (plan.users.owed_bps - plan.rate_bps)[missed].sum()
    return (
        f"{missed.sum():,} user(s) get less than their committed_bps, by {unmet_bps / 1e6:,.6g} "
        "Mbit/s in all. The summary's short_areas says where."
    )


def _held_back(plan: Plan) -> str | None:
    cost, losses = plan.limit_cost, []
    if cost is None:
        return None
    if cost.unserved_users:
        losses.append(f"{cost.unserved_users:,} user(s) unserved")
    if cost.unmet_committed_bps > 0:
        losses.append(f"{cost.unmet_committed_bps / 1e6:,.6g} Mbit/s of committed rate unmet")
    if not losses:
        return None
    return (
        f"max_beam_changes of {cost.max_beam_changes:,} leaves {' and '.join(losses)}. "
        "An update with a wider limit would catch up."
    )


def _saved_power(plan: Plan) -> str | None:
    if not plan.options.save_power:
        return None
    if plan.options.sharing == "none":
        return "options.save_power has no effect with sharing 'none'."
    if lacks_power(plan):
        return (
            f"Some demands are not met at the {plan.operating_power_w:,.4g} W at which the plan "
            "runs. An update with no max_beam_changes could raise the power."
        )
    endless = int((wants_more(plan) & np.isinf(plan.users.demand_bps)).sum())
    if not endless:
        return None
    return (
        f"No power is saved, because {endless:,} user(s) state no demand_bps and take all there is."
    )


def _faint_users(plan: Plan) -> str | None:
    cost, left_out = (
        plan.faint_user_cost or 0.0,
        int((plan.reason == Reason.FAINT_USER_BUDGET).sum()),
    )
    costs = f"costs the others {cost:.1%} of their geometric mean rate"
    if left_out:
        return (
            f"{left_out:,} deeply faded user(s) are left out, to keep within "
            f"options.faint_user_budget. Serving the rest {costs}."
        )
    if cost > _NOTABLE_COST:
        return f"Serving deeply faded users {costs}. options.faint_user_budget would bound that."
    return None
