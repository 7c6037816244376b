"""For what part of an average year the weather lets each user's links close."""

from dataclasses import dataclass

import numpy as np

from rrm_core.checking.evaluation import Evaluation
from rrm_core.model.errors import InputError, LimitError
from rrm_core.model.scenario import Scenario
from rrm_core.model.schedule import Reason
from rrm_core.numeric.arrays import Floats, Ints, from_db, to_db
from rrm_core.physics.atmosphere import (
    Path,
    fade_cost_db,
    gas_loss_db,
    path_of,
    require_itur,
    slant_loss,
)

MAX_AVAILABILITY_USERS = 20_000
# The ITU's curves end at these. Between two, loss is taken as linear in the logarithm.
# Rain sets in at 5% with a step, so there is a percentage on each side of that.
_PERCENTS = np.array(
    [
        *(99, 80, 50, 30, 20, 10, 5.0001),
        *(5, 3, 2, 1, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001),
    ]
)
# Gas varies little, and is slow to look up.
_GAS_PERCENTS = np.array([1.0, 10, 50, 99])


@dataclass(frozen=True, kw_only=True, eq=False)
class Availability:
    """In percent, and NaN for a user that the plan does not serve. It is 99.999 at most."""

    planned_percent: Floats  # all its planned MODCODs close
    most_robust_percent: Floats  # the most robust MODCOD would close on one of its links


def find_availability(evaluation: Evaluation, rows: Ints | None = None) -> Availability:
    """For these rows of the users, by default all. The year's weather replaces each user's fade."""
    scene, schedule = evaluation.scene, evaluation.plan.schedule
    scenario, users, user = scene.scenario, scene.users, schedule.grants.user
    require_itur("availability")
    if not 1e9 <= scenario.payload.frequency_hz <= 55e9:
        raise InputError("availability", "the ITU-R models hold from 1 to 55 GHz only")
    rows = np.arange(len(users)) if rows is None else rows
    served = evaluation.weakest_grant[rows] >= 0
    if served.sum() > MAX_AVAILABILITY_USERS:
        raise LimitError(
            "availability",
            f"is limited to {MAX_AVAILABILITY_USERS:,} served users; name some in report_users",
        )
    fade_db = users.attenuation_db + users.atmospheric_loss_db
    now_db = fade_cost_db(scenario, fade_db, fade_db)[user]

    def bearable_db(threshold_db: Floats) -> Floats:
        """A fade weakens signal and interference alike, and leaves the fixed impairment."""
        needed = scene.ladder.on_downlink(from_db(threshold_db))
        spare = from_db(evaluation.snr_db) / needed - from_db(evaluation.inr_db)
        return to_db(np.maximum(spare, 1e-30)) + now_db

    planned_db, robust_db = np.full(len(users), np.inf), np.full(len(users), -np.inf)
    thresholds_db = scene.ladder.threshold_db
    np.minimum.at(planned_db, user, bearable_db(thresholds_db[schedule.grant_modcod]))
    most_robust_db = thresholds_db[scene.ladder.rung_modcod].min(initial=thresholds_db.max())
    np.maximum.at(robust_db, user, bearable_db(np.full(len(user), most_robust_db)))
    found = Availability(
        planned_percent=np.full(len(rows), np.nan), most_robust_percent=np.full(len(rows), np.nan)
    )
    if not served.any():
        return found
    rows = rows[served]
    cost_db, seen = (
        _yearly_cost_db(evaluation, rows),
        scene.sight[rows] != Reason.BELOW_MIN_ELEVATION,
    )
    found.planned_percent[served] = _percent_within(cost_db, planned_db[rows]) * seen
    found.most_robust_percent[served] = _percent_within(cost_db, robust_db[rows]) * seen
    return found


def _yearly_cost_db(evaluation: Evaluation, rows: Ints) -> Floats:
    """The loss of SNR that is exceeded for each of `_PERCENTS`, (percents, users)."""
    scene, payload = evaluation.scene, evaluation.scene.scenario.payload
    frequency_hz = payload.frequency_hz * payload.frequency_ratios[scene.carrier[rows]]
    cost_db = np.empty((len(_PERCENTS), len(rows)))
    for one_hz in np.unique(frequency_hz).tolist():
        on = frequency_hz == one_hz
        path = path_of(
            scene.scenario, scene.users.take(rows[on]), scene.elevation_deg[rows[on]], one_hz
        )
        cost_db[:, on] = _path_cost_db(scene.scenario, path)
    return cost_db


def _path_cost_db(scenario: Scenario, path: Path) -> Floats:
    known_db = np.array([gas_loss_db(path, percent) for percent in _GAS_PERCENTS.tolist()])
    parts = [np.interp(np.log(_PERCENTS), np.log(_GAS_PERCENTS), x) for x in np.eye(len(known_db))]
    costs_db = [
        fade_cost_db(scenario, *slant_loss(path, percent, gas_db))
        for percent, gas_db in zip(_PERCENTS.tolist(), np.transpose(parts) @ known_db, strict=True)
    ]
    return np.maximum.accumulate(costs_db)


def _percent_within(cost_db: Floats, bearable_db: Floats) -> Floats:
    borne, users = (cost_db <= bearable_db).sum(axis=0), np.arange(len(bearable_db))
    after = borne.clip(1, len(_PERCENTS) - 1)
    low_db, high_db = cost_db[after - 1, users], cost_db[after, users]
    part = np.clip((bearable_db - low_db) / np.maximum(high_db - low_db, 1e-12), 0, 1)
    exceeded = _PERCENTS[after - 1] * (_PERCENTS[after] / _PERCENTS[after - 1]) ** part
    return np.where(borne == 0, 0.0, 100 - exceeded)
