"""What the modulators need to know of each dwell, beside the plan's own segments and grants."""

from dataclasses import dataclass
from datetime import datetime

import numpy as np

from rrm_core.checking.consistency import check_consistency, check_schedule
from rrm_core.model.errors import PlanError, within
from rrm_core.model.schedule import Plan
from rrm_core.numeric.arrays import Floats, Ints, rank_within
from rrm_core.physics.framing import guard_symbols, protection_symbols
from rrm_core.physics.modcods import build_ladder
from rrm_core.telecommand.activation import activation_of
from rrm_core.telecommand.codec import table_id
from rrm_core.telecommand.commands import require_fit_to_fly
from rrm_core.telecommand.table import NO_ID, build_table, in_utc


@dataclass(frozen=True, kw_only=True, eq=False)
class GatewaySchedule:
    """The arrays are by row of the plan's `schedule.beams`. Ideal framing has lengths of 0."""

    table_id: bytes | None  # of the table that must be on board; None if no table can hold the plan
    activation_time: datetime | None
    guard_symbols: int
    modulator: Ints
    start_s: Floats  # after the start of the cycle
    plheader_symbols: Ints  # before each physical-layer frame
    postamble_symbols: Ints


def gateway_schedule(
    plan: Plan, *, activation_time: datetime | None = None, validated: bool = False
) -> GatewaySchedule:
    """Raises PlanError unless the plan keeps its guarantees, since it is about to go on the air.

    `activation_time` is by default the start of any validity. `validated` says that the plan's
    scenario, users and options have been checked already.
    """
    with within("plan"):
        (check_schedule if validated else check_consistency)(plan)
        require_fit_to_fly(plan)
    activation_time = activation_of(plan, activation_time)
    scenario, schedule = plan.scenario, plan.schedule
    is_ideal = scenario.superframe.framing == "ideal"
    header = postamble = np.zeros(len(schedule.beams), np.int64)
    if not is_ideal:
        header, postamble = protection_symbols(scenario, build_ladder(scenario).framing, schedule)
    return GatewaySchedule(
        table_id=_table_id(plan),
        activation_time=in_utc(activation_time, "activation_time") if activation_time else None,
        guard_symbols=0 if is_ideal else guard_symbols(scenario),
        modulator=_places_in_table(plan) if plan.modulator is None else plan.modulator,
        start_s=schedule.beams.frame.astype(np.float64) * scenario.dwell_s,
        plheader_symbols=header,
        postamble_symbols=postamble,
    )


def _table_id(plan: Plan) -> bytes | None:
    try:
        return table_id(build_table(plan, NO_ID))
    except PlanError:
        return None


def _places_in_table(plan: Plan) -> Ints:
    """A regenerative payload's modulators have no numbers, so each frame's beams are counted."""
    beams = plan.schedule.beams
    order, place = np.argsort(beams.key), np.empty(len(beams), np.int64)
    place[order] = rank_within(beams.frame[order])
    return place
