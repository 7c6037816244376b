"""Sums over a replay's steps, for each terminal and each pool. They do not grow with its length."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from rrm_api.pools import Pool
from rrm_core.numeric import Floats
from rrm_service.base.problems import some_quoted
from rrm_service.replay.figures import PoolOutcome, is_missed
from rrm_service.replay.judging import Outcome, State
from rrm_service.replay.terminals import Table


class TerminalTally:
    def __init__(self, ids: Sequence[str], step_s: float) -> None:
        self._ids, self._step_s = ids, step_s
        self._steps: dict[str, Any] = defaultdict(lambda: np.zeros(len(ids), int))
        self._was_present = np.zeros(len(ids), bool)
        self._appearances = np.zeros(len(ids), int)
        self._outage_steps, self._longest_steps = np.zeros((2, len(ids)), int)
        self._demand_bps, self._carried_bps, self._deepest_db = np.zeros((3, len(ids)))
        self._pool = np.full(len(ids), None)

    def add(self, outcome: Outcome) -> None:
        terminals, state = outcome.terminals, outcome.state
        counted = {
            "steps_present": terminals.present,
            "steps_out_of_view": state == State.OUT_OF_VIEW,
            "steps_wanting_traffic": outcome.wants_traffic,
            "steps_off_air": outcome.is_off_air,
            "steps_link_failed": state == State.LINK_FAILED,
            "steps_unserved": state == State.UNSERVED,
            "steps_waiting": state == State.WAITING,
            "steps_degraded": state == State.DEGRADED,
            "steps_in_rain": outcome.is_in_rain,
            "steps_in_rain_off_air": outcome.is_in_rain & outcome.is_off_air,
            "steps_committed": outcome.owed_bps > 0,
            "steps_commitment_missed": is_missed(outcome.owed_bps, outcome.carried_bps),
        }
        for name, counts in counted.items():
            self._steps[name] += counts
        self._appearances += terminals.present & ~self._was_present
        self._was_present, self._pool = terminals.present, terminals["pool"]
        self._outage_steps = np.where(outcome.is_off_air, self._outage_steps + 1, 0)
        self._longest_steps = np.maximum(self._longest_steps, self._outage_steps)
        self._demand_bps += outcome.demand_bps
        self._carried_bps += outcome.carried_bps
        fade_db = np.where(terminals.present, terminals["attenuation_db"], 0.0)
        self._deepest_db = np.maximum(self._deepest_db, fade_db)

    def warnings(self) -> list[str]:
        present = self._steps["steps_present"]
        remarks = {
            "are in no step: they have no position, or their rows are outside the period": (
                present == 0
            ),
            "were never in the satellite's view, so they count in no figure": (
                (present > 0) & (self._steps["steps_out_of_view"] == present)
            ),
            "timed out and came back. If they were there all along, pass a longer --timeout-s": (
                self._appearances > 1
            ),
        }
        warnings = []
        for remark, applies in remarks.items():
            if names := [self._ids[row] for row in np.flatnonzero(applies).tolist()]:
                warnings.append(f"{len(names):,} terminal(s) ({some_quoted(names)}) {remark}.")
        return warnings

    def table(self) -> Table:
        """The columns of terminals.csv."""
        wanting = np.maximum(self._steps["steps_wanting_traffic"], 1)
        return {
            "id": list(self._ids),
            "pool": self._pool.tolist(),
            "appearances": self._appearances.tolist(),
            **{name: steps.tolist() for name, steps in self._steps.items()},
            "longest_outage_s": (self._longest_steps * self._step_s).round(6).tolist(),
            "deepest_fade_db": self._deepest_db.round(2).tolist(),
            "mean_demand_bps": _whole(self._demand_bps / wanting),
            "mean_carried_bps": _whole(self._carried_bps / wanting),
        }


class PoolTally:
    def __init__(self, pools: Sequence[Pool]) -> None:
        self._pools, self._steps = pools, 0
        self._committed_steps, self._missed_steps = np.zeros((2, len(pools)), int)
        self._most_users, self._user_steps, self._off_air_steps = np.zeros((3, len(pools)), int)
        self._carried_bps, self._peak_bps, self._shortfall_bps = np.zeros((3, len(pools)))

    def add(self, outcome: PoolOutcome) -> None:
        self._steps += 1
        self._committed_steps += outcome.owed_bps > 0
        self._missed_steps += is_missed(outcome.owed_bps, outcome.carried_bps)
        self._most_users = np.maximum(self._most_users, outcome.users)
        self._user_steps += outcome.users
        self._off_air_steps += outcome.users_off_air
        self._carried_bps += outcome.carried_bps
        self._peak_bps = np.maximum(self._peak_bps, outcome.carried_bps)
        self._shortfall_bps = np.maximum(
            self._shortfall_bps, outcome.owed_bps - outcome.carried_bps
        )

    def table(self) -> Table:
        """The columns of pools.csv."""
        return {
            "id": [pool.id for pool in self._pools],
            "committed_bps": [pool.committed_bps for pool in self._pools],
            "max_bps": [pool.max_bps for pool in self._pools],
            "most_users": self._most_users.tolist(),
            "user_steps": self._user_steps.tolist(),
            "user_steps_off_air": self._off_air_steps.tolist(),
            "steps_committed": self._committed_steps.tolist(),
            "steps_commitment_missed": self._missed_steps.tolist(),
            "mean_carried_bps": _whole(self._carried_bps / self._steps),
            "peak_carried_bps": _whole(self._peak_bps),
            "worst_shortfall_bps": _whole(self._shortfall_bps),
        }


def _whole(rates_bps: Floats) -> list[int]:
    return [round(rate_bps) for rate_bps in rates_bps.tolist()]
