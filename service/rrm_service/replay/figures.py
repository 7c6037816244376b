"""A step's figures: a row of steps.csv."""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric import Bools, Floats, Ints, sum_by
from rrm_service.replay.clock import Clock, is_a_date, time_text
from rrm_service.replay.judging import Outcome, State
from rrm_service.replay.steps import Step

# A plan is always a little behind a demand that is rising, and that alone is no broken promise.
KEPT_PART = 0.99


class StepFigures(NamedTuple):
    """docs/replay.md says what each column means."""

    step: int
    time: str
    elapsed_s: float
    users: int
    users_out_of_view: int
    users_wanting_traffic: int
    users_off_air: int
    off_air_link_failed: int
    off_air_unserved: int
    off_air_waiting: int
    users_degraded: int
    users_in_rain: int
    users_in_rain_off_air: int
    demand_bps: int
    unmet_demand_bps: int
    carried_bps: int
    commitments: int
    commitments_missed: int
    unmet_committed_bps: int
    pool_commitments: int
    pool_commitments_missed: int
    radiated_power_w: float
    loop: str
    beams_moved: int
    uploads: int
    upload_octets: int | None
    plan_time_s: float
    guarantees_broken: int
    plan_id: str


class PoolOutcome(NamedTuple):
    """By pool, for the terminals that were really in each."""

    users: Ints
    users_off_air: Ints
    carried_bps: Floats
    owed_bps: Floats


def pool_outcome(outcome: Outcome, committed_bps: dict[str, float]) -> PoolOutcome:
    """`committed_bps` has each pool's, by its id."""
    place_of = {name: place for place, name in enumerate(committed_bps)}
    rows = np.flatnonzero(outcome.wants_traffic & outcome.terminals["pool"].astype(bool))
    pool = np.array([place_of[name] for name in outcome.terminals["pool"][rows]], int)
    demand_bps = outcome.terminals["demand_bps"][rows]
    demand_bps = np.where(np.isnan(demand_bps), np.inf, demand_bps)  # it wants all that it can get
    count = len(place_of)
    return PoolOutcome(
        users=np.bincount(pool, minlength=count),
        users_off_air=np.bincount(pool[outcome.is_off_air[rows]], minlength=count),
        carried_bps=sum_by(pool, outcome.carried_bps[rows], count),
        owed_bps=np.minimum([*committed_bps.values()], sum_by(pool, demand_bps, count)),
    )


def is_missed(owed_bps: Floats, carried_bps: Floats) -> Bools:
    return carried_bps < KEPT_PART * owed_bps


def step_figures(step: Step, pools: PoolOutcome, clock: Clock) -> StepFigures:
    outcome, plan = step.outcome, step.decision.plan
    in_state = np.bincount(outcome.state, minlength=len(State)).tolist()
    demand_bps, owed_bps, carried_bps = outcome.demand_bps, outcome.owed_bps, outcome.carried_bps
    return StepFigures(
        step=step.number,
        time=time_text(step.time_s) if is_a_date(step.time_s) else f"{step.time_s:.12g}",
        elapsed_s=round(step.number * clock.step_s, 6),
        users=int(outcome.terminals.present.sum()),
        users_out_of_view=in_state[State.OUT_OF_VIEW],
        users_wanting_traffic=int(outcome.wants_traffic.sum()),
        users_off_air=int(outcome.is_off_air.sum()),
        off_air_link_failed=in_state[State.LINK_FAILED],
        off_air_unserved=in_state[State.UNSERVED],
        off_air_waiting=in_state[State.WAITING],
        users_degraded=in_state[State.DEGRADED],
        users_in_rain=int(outcome.is_in_rain.sum()),
        users_in_rain_off_air=int((outcome.is_in_rain & outcome.is_off_air).sum()),
        demand_bps=round(demand_bps.sum()),
        unmet_demand_bps=round((demand_bps - carried_bps).clip(0).sum()),
        carried_bps=round(carried_bps.sum()),
        commitments=int((owed_bps > 0).sum()),
        commitments_missed=int(is_missed(owed_bps, carried_bps).sum()),
        unmet_committed_bps=round((owed_bps - carried_bps).clip(0).sum()),
        pool_commitments=int((pools.owed_bps > 0).sum()),
        pool_commitments_missed=int(is_missed(pools.owed_bps, pools.carried_bps).sum()),
        radiated_power_w=round(plan.summary["radiated_power_w"], 3),
        loop=step.decision.loop,
        beams_moved=step.beams_moved,
        uploads=int(step.upload is not None),
        upload_octets=step.upload.octets if step.upload else 0,
        plan_time_s=round(step.decision.waited_s, 4),
        guarantees_broken=int(step.broken_guarantee is not None),
        plan_id=plan.document["plan_id"],
    )
