"""What the plan in force gave the terminals that were really there."""

from dataclasses import dataclass
from datetime import UTC, datetime
from enum import IntEnum

import numpy as np

from rrm_core import Satellite
from rrm_core.numeric import Bools, Floats, Ints
from rrm_core.physics import look
from rrm_service.documents.summaries import Document
from rrm_service.replay.policy import RAIN_DB
from rrm_service.replay.reports import Reports
from rrm_service.replay.service import Plan, Service
from rrm_service.replay.system import System
from rrm_service.replay.terminals import Terminals

_PLACE = ("latitude_deg", "longitude_deg", "altitude_m")
# What a link depends on. The replay compares rates with demands and promises itself.
_OF_THE_LINK = (*_PLACE, "attenuation_db", "g_over_t_db_k")
_OUT_OF_VIEW = ("below_min_elevation", "outside_scan", "outside_beams")


class State(IntEnum):
    ABSENT = 0
    OUT_OF_VIEW = 1
    IDLE = 2  # it wants nothing
    ON_AIR = 3
    DEGRADED = 4  # some of its links failed
    # Off the air:
    LINK_FAILED = 5
    UNSERVED = 6  # the plan gave it nothing
    WAITING = 7  # the plan was made before it appeared, came into view or wanted anything


@dataclass(frozen=True, eq=False)
class Outcome:
    """By terminal."""

    terminals: Terminals
    state: Ints
    carried_bps: Floats  # never above the demand
    reports: Reports  # true ones, of each served terminal's weakest link

    @property
    def is_off_air(self) -> Bools:
        return self.state >= State.LINK_FAILED

    @property
    def wants_traffic(self) -> Bools:
        """Only a terminal that is in view counts."""
        return self.state >= State.ON_AIR

    @property
    def is_in_rain(self) -> Bools:
        """Only a terminal that wants traffic counts."""
        return self.wants_traffic & (self.terminals["attenuation_db"] >= RAIN_DB)

    @property
    def demand_bps(self) -> Floats:
        """0 for a terminal that states none."""
        return np.where(self.wants_traffic, np.nan_to_num(self.terminals["demand_bps"]), 0.0)

    @property
    def owed_bps(self) -> Floats:
        owed_bps = np.fmin(self.terminals["committed_bps"], self.terminals["demand_bps"])
        return np.where(self.wants_traffic, owed_bps, 0.0)


def judge(service: Service, system: System, plan: Plan, real: Terminals, time_s: float) -> Outcome:
    users = _evaluated(service, system, plan, real, time_s)
    count, rows = len(real.ids), plan.terminal
    rate_bps, planned_bps = np.zeros(count), np.zeros(count)
    rate_bps[rows], planned_bps[rows] = users["rate_bps"], users["planned_rate_bps"]
    reason = np.full(count, "not_in_plan", object)
    reason[rows] = users["unserved_reason"]
    # The plan's reasons are for where it took the terminals to be.
    least_deg = system.sections.link.min_elevation_deg
    was_low = _elevation_deg(plan, *map(plan.by_terminal, _PLACE)) < least_deg
    is_low = _elevation_deg(plan, *(real[name] for name in _PLACE)) < least_deg
    reason[was_low & ~is_low] = "not_in_plan"
    reason[is_low & (rate_bps == 0)] = "below_min_elevation"

    is_barred = np.isin(real["pool"], [x.id for x in system.sections.pools if x.max_bps == 0])
    # The first that holds is the terminal's state.
    conditions = {
        State.ABSENT: ~real.present,
        State.OUT_OF_VIEW: np.isin(reason, _OUT_OF_VIEW),
        State.IDLE: (real["demand_bps"] == 0) | is_barred,
        State.WAITING: np.isin(reason, ("not_in_plan", "no_demand")),
        State.UNSERVED: planned_bps == 0,
        State.LINK_FAILED: rate_bps == 0,
        State.DEGRADED: rate_bps < planned_bps - 1,
    }
    state = np.select(list(conditions.values()), list(conditions), State.ON_AIR)
    carried_bps = np.where(real.present, np.fmin(rate_bps, real["demand_bps"]), 0.0)

    snir_db, frame = (np.array(users[name], float) for name in ("snir_db", "frame"))
    measures = ~np.isnan(snir_db) & real.present[rows]
    reports = Reports(plan, rows[measures], frame[measures].astype(int), snir_db[measures])
    return Outcome(real, state, carried_bps, reports)


def _elevation_deg(
    plan: Plan, latitude_deg: Floats, longitude_deg: Floats, altitude_m: Floats
) -> Floats:
    satellite = Satellite(**{name: plan.document["satellite"][name] for name in _PLACE})
    return look(satellite, latitude_deg, longitude_deg, altitude_m).elevation_deg


def _evaluated(
    service: Service, system: System, plan: Plan, real: Terminals, time_s: float
) -> Document:
    """The evaluation's table of users. One that has left is evaluated where it last was."""
    rows = plan.terminal
    users = {"id": real.named(rows)} | {name: real[name][rows].tolist() for name in _OF_THE_LINK}
    instant = {"time": datetime.fromtimestamp(time_s, UTC)} if system.is_moving else {}
    return dict(service.evaluate(plan, users=users, **instant)["users"])
