"""Guarantees 1 to 4: whether a plan agrees with itself and with its payload."""

from collections.abc import Callable

import numpy as np

from rrm_core.model.errors import LimitError, PlanError
from rrm_core.model.scenario import Scenario
from rrm_core.model.schedule import POWER_ROUNDING, Beams, Plan, Reason, Schedule
from rrm_core.model.validation import most_link_pairs, validate
from rrm_core.numeric.arrays import Bools, Ints, rank_within, sum_by
from rrm_core.physics.lattice import build_lattice
from rrm_core.physics.modcods import build_ladder
from rrm_core.physics.signalling import frame_symbols

# Sums of shares and powers may be off by rounding, also that of a client's JSON library.
_TOLERANCE = 1 + 1e-6
# A user may be in several frames, so a plan holds more links than users.
_LINKS_PER_USER = 4
_NO_MODULATORS = "is 'transparent', but the beams have no modulator; plan afresh for this payload"


def check_consistency(plan: Plan) -> None:
    """Raise PlanError at the first contradiction, naming its place in the plan document."""
    validate(plan.scenario, plan.users, plan.options)
    check_schedule(plan)


def check_schedule(plan: Plan) -> None:
    """`check_consistency` for a plan whose scenario, users and options have been validated."""
    _check_records(plan)
    _check_beams(plan)
    _check_modulators(plan)
    _check_segments(plan)
    _check_signalling(plan)
    _check_dwells(plan)
    _check_grants(plan)


def counts_fragments(plan: Plan) -> bool:
    """Whether it is a format 5 plan whose rates count parts of physical-layer frames."""
    segments = plan.schedule.segments
    return (
        plan.scenario.superframe.framing != "ideal"
        and segments.plframes is None
        and len(segments.beam) > 0
    )


def within_power_limits(scenario: Scenario, beams: Beams) -> bool:
    """With none of the tolerance that a plan from outside is given."""
    payload, frames = scenario.payload, scenario.superframe.frames
    return bool(
        (sum_by(beams.frame, beams.power_w, frames) <= payload.rf_power_w * POWER_ROUNDING).all()
        and (beams.power_w <= payload.beam_power_limit_w * POWER_ROUNDING).all()
    )


def off_power_range(scenario: Scenario, beams: Beams) -> Bools:
    """Beams further from an equal share than `beam_power_range_db` allows.

    Under flux limits a frame may back off, so its share is as low as its strongest beam allows.
    """
    payload = scenario.payload
    share_w = payload.equal_share_w(np.bincount(beams.frame))[beams.frame]
    allowed = 10 ** (payload.beam_power_range_db / 10) * _TOLERANCE
    if scenario.limits_flux:
        strongest_w = np.zeros(scenario.superframe.frames)
        np.maximum.at(strongest_w, beams.frame, beams.power_w)
        share_w = np.minimum(share_w, strongest_w[beams.frame] / allowed * _TOLERANCE)
    return (beams.power_w > share_w * allowed) | (beams.power_w < share_w / allowed)


def beam_path(schedule: Schedule, row: int) -> str:
    frame = schedule.beams.frame
    return f"frames[{frame[row]}].beams[{_place(frame, row)}]"


def segment_path(schedule: Schedule, row: int) -> str:
    beam = schedule.segments.beam
    return f"{beam_path(schedule, beam[row])}.segments[{_place(beam, row)}]"


def grant_path(schedule: Schedule, row: int) -> str:
    segment = schedule.grants.segment
    return f"{segment_path(schedule, segment[row])}.users[{_place(segment, row)}]"


def _place(parent: Ints, row: int) -> int:
    return row - int(np.searchsorted(parent, parent[row]))


def _refuse(bad: Bools, path: Callable[[int], str], message: str) -> None:
    if bad.any():
        raise PlanError(path(int(bad.argmax())), message)


def _check_records(plan: Plan) -> None:
    satellite, validity = plan.scenario.satellite, plan.scenario.validity
    spanned = satellite.track and (satellite.track[0].time, satellite.track[-1].time)
    if spanned != (satellite.orbit and validity and (validity.start_time, validity.end_time)):
        raise PlanError(
            "satellite.track",
            "must run from the start of validity to its end if there is an orbit, and be absent "
            "if not; give a new validity to an update, not to the plan",
        )
    most_w = plan.scenario.payload.rf_power_w
    if plan.operating_power_w is not None and not 0 < plan.operating_power_w <= most_w:
        raise PlanError(
            "summary.operating_power_w",
            f"must be above 0 and at most the payload's rf_power_w of {most_w:g} W",
        )


def _check_beams(plan: Plan) -> None:
    payload, beams = plan.scenario.payload, plan.schedule.beams
    lattice = build_lattice(payload)
    frames, size = plan.scenario.superframe.frames, len(lattice)

    def at(field: str) -> Callable[[int], str]:
        return lambda row: f"{beam_path(plan.schedule, row)}.{field}"

    _refuse(
        (beams.beam_index < 0) | (beams.beam_index >= size),
        at("beam_index"),
        f"is not in the payload's lattice, whose beams are 0 to {size - 1}",
    )
    _refuse(
        ~lattice.in_scan[beams.beam_index], at("beam_index"), "is beyond the payload's max_scan_deg"
    )
    _refuse(
        (beams.carrier < 0) | (beams.carrier >= payload.carrier_count),
        at("carrier"),
        f"the payload's carriers are 0 to {payload.carrier_count - 1}",
    )
    _refuse(
        rank_within(beams.key) > 0,
        at("beam_index"),
        "is lit twice in this frame; light each beam once",
    )
    _refuse(
        ~((beams.power_w > 0) & (beams.power_w <= payload.beam_power_limit_w * _TOLERANCE)),
        at("power_w"),
        f"must be above 0 and at most the payload's limit of {payload.beam_power_limit_w:g} W",
    )
    _refuse(
        np.bincount(beams.frame) > payload.beam_limit,
        "frames[{}].beams".format,
        f"lights more beams than the {payload.beam_limit} that max_active_beams allows",
    )
    _refuse(
        sum_by(beams.frame, beams.power_w, frames) > payload.rf_power_w * _TOLERANCE,
        "frames[{}].beams".format,
        f"their power_w adds up to more than the payload's rf_power_w of {payload.rf_power_w:g} W",
    )
    schedule, is_idle = plan.schedule, np.isin(np.arange(len(beams)), plan.schedule.idle)
    has_segments = np.bincount(schedule.segments.beam, minlength=len(beams)) > 0
    _refuse(
        is_idle & (has_segments | schedule.signals),
        at("idle"),
        "is for a beam with no segments and no signalling",
    )
    for_nobody = (np.bincount(schedule.grant_beam, minlength=len(beams)) == 0) & ~is_idle
    _refuse(
        for_nobody & ~(schedule.logon_only & bool(plan.scenario.logon_areas)),
        at("segments"),
        "the beam is lit for nobody; give it a user or remove it",
    )


def _check_modulators(plan: Plan) -> None:
    payload, frame = plan.scenario.payload, plan.schedule.beams.frame

    def at(row: int) -> str:
        return f"{beam_path(plan.schedule, row)}.modulator"

    if plan.modulator is None:
        if payload.is_transparent:
            raise PlanError("payload.processing", _NO_MODULATORS)
        return
    if len(plan.modulator) != len(frame):
        raise PlanError("modulator", "must have one number for each lit beam")
    if not payload.is_transparent:
        _refuse(plan.modulator >= 0, at, "is only for a payload whose processing is 'transparent'")
    _refuse(
        (plan.modulator < 0) | (plan.modulator >= payload.beam_limit),
        at,
        f"is required, from 0 to {payload.beam_limit - 1}: one for each of max_active_beams",
    )
    _refuse(
        rank_within(frame * payload.beam_limit + plan.modulator) > 0,
        at,
        "already feeds another beam in this frame",
    )


def _check_segments(plan: Plan) -> None:
    segments, grants = plan.schedule.segments, plan.schedule.grants
    slots, end = plan.scenario.superframe.slots_per_frame, segments.first_slot + segments.slot_count

    def at(field: str) -> Callable[[int], str]:
        return lambda row: f"{segment_path(plan.schedule, row)}.{field}"

    _refuse(
        (segments.first_slot < 0) | (segments.slot_count < 1) | (end > slots),
        at("slot_count"),
        f"the segment does not fit the frame's {slots} slots",
    )
    overlaps = (segments.beam[1:] == segments.beam[:-1]) & (segments.first_slot[1:] < end[:-1])
    _refuse(
        np.append(False, overlaps),
        at("first_slot"),
        "starts before the previous segment ends; segments must be in order and not overlap",
    )
    _refuse(
        sum_by(grants.segment, grants.share, len(end)) > _TOLERANCE,
        at("users"),
        "their shares add up to more than 1",
    )
    if segments.plframes is None:
        return
    ideal = plan.scenario.superframe.framing == "ideal"
    _refuse(
        ideal | (segments.plframes < 1),
        at("plframes"),
        "must be at least 1 in every segment under format 5, and absent under ideal framing",
    )


def _check_signalling(plan: Plan) -> None:
    schedule, superframe = plan.schedule, plan.scenario.superframe
    signalling, segments = schedule.signalling, schedule.segments
    if len(signalling.beam) == 0:
        return

    def at(field: str) -> Callable[[int], str]:
        return lambda row: f"{beam_path(schedule, signalling.beam[row])}.signalling.{field}"

    if not plan.scenario.logon_areas:
        raise PlanError(at("modcod")(0), "is for logon_areas, and the plan has none")
    _refuse(rank_within(signalling.beam) > 0, at("first_slot"), "the beam has signalling twice")
    start, end = signalling.first_slot, signalling.first_slot + signalling.slot_count
    _refuse(
        (start < 0) | (end <= start) | (end > superframe.slots_per_frame),
        at("slot_count"),
        f"the signalling does not fit the frame's {superframe.slots_per_frame} slots",
    )
    row_of_beam = np.full(len(schedule.beams), -1)
    row_of_beam[signalling.beam] = np.arange(len(start))
    row, segment_end = row_of_beam[segments.beam], segments.first_slot + segments.slot_count
    overlaps = (row >= 0) & (segments.first_slot < end[row]) & (start[row] < segment_end)
    _refuse(
        overlaps,
        lambda segment: f"{segment_path(schedule, segment)}.first_slot",
        "the segment overlaps the beam's signalling",
    )
    modcods = build_ladder(plan.scenario).modcods
    symbols = np.array([frame_symbols(mode) or 0 for mode in modcods])[signalling.modcod]
    _refuse(symbols == 0, at("modcod"), "must be a standard MODCOD, and not a VL-SNR one")
    is_ideal, plframes = superframe.framing == "ideal", signalling.plframes
    if is_ideal:
        _refuse(
            signalling.slot_count * superframe.symbols_per_slot < symbols,
            at("slot_count"),
            "is too few for one whole frame of its MODCOD",
        )
    _refuse(
        np.array([not is_ideal]) if plframes is None else is_ideal | (plframes < 1),
        at("plframes"),
        "must be at least 1 under format 5, and absent under ideal framing",
    )
    if counts_fragments(plan):
        raise PlanError(f"{segment_path(schedule, 0)}.plframes", "is required beside signalling")


def _check_dwells(plan: Plan) -> None:
    """Under format 5, that whole physical-layer frames fit."""
    schedule, beams = plan.schedule, plan.schedule.beams
    counted = [
        (runs.beam, runs.modcod, runs.plframes)
        for runs in (schedule.segments, schedule.signalling)
        if runs.plframes is not None
    ]
    if not counted:
        return
    beam, modcod, plframes = np.concatenate(counted, axis=1)
    framing = build_ladder(plan.scenario).framing
    level, room = framing.dwells(beams, beam, modcod)
    units = plframes * framing.size[level[beam], modcod]
    _refuse(
        sum_by(beam, units.astype(float), len(beams)) > room,
        lambda row: f"{beam_path(plan.schedule, row)}.segments",
        "their plframes, with signalling, headers, pilots and postamble, do not fit the dwell",
    )


def _check_grants(plan: Plan) -> None:
    schedule, count = plan.schedule, len(plan.users)
    user, beam = schedule.grants.user, schedule.grant_beam
    frame = schedule.beams.frame[beam]
    pairs = int(np.bincount(schedule.beams.frame)[frame].sum())
    most = _LINKS_PER_USER * most_link_pairs(plan.scenario.payload, count)
    if pairs > most:
        raise LimitError(
            "frames",
            f"its users face {pairs:,} beams in all, and the limit is {most:,}",
        )
    _refuse(
        ~(schedule.grants.share > 0),
        lambda row: f"{grant_path(schedule, row)}.share",
        "must be above 0",
    )
    order = np.argsort(frame * count + user, kind="stable")
    repeated = (np.diff((frame * count + user)[order]) == 0) & (
        (np.diff(beam[order]) != 0) | (np.diff(schedule.grants.segment[order]) == 0)
    )
    _refuse(
        repeated,
        lambda row: f"{grant_path(schedule, order[row + 1])}.id",
        "the user is in two beams in this frame, or twice in one segment",
    )
    carrier, mask = schedule.beams.carrier[beam], plan.users.carriers.astype(np.int64)[user]
    _refuse(
        (carrier != schedule.user_carriers(count)[user])
        | ((mask > 0) & (mask >> carrier & 1 == 0)),
        lambda row: f"{grant_path(schedule, row)}.id",
        "the user is on two carriers, or on one that it cannot receive",
    )
    granted = np.bincount(user, minlength=count) > 0
    _refuse(
        granted & (plan.reason != Reason.SERVED),
        "users[{}].unserved_reason".format,
        "must be null, because a segment serves this user",
    )
    _refuse(
        ~granted & (plan.reason == Reason.SERVED),
        "users[{}].unserved_reason".format,
        "is missing, although no segment serves this user",
    )
