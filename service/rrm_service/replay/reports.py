"""Which of the terminals' noisy reports of Es/N0 the NMS passes on.

Passed on as they come, half of all reports would be small fades, and every update would change
every terminal. So the NMS smooths each terminal's *surprise*, the report less the plan's SNIR, and
passes it on only once it stands out of the noise.
"""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric import Bools, Floats, Ints
from rrm_service.replay.service import Plan
from rrm_service.replay.terminals import Table, Terminals

_NEW_WEIGHT = 0.5  # of the latest surprise, in the smoothed one
# In standard deviations of one report. The smoothed surprise has 0.58 of them.
_SUDDEN = 3.0  # a change so large is not smoothed
_CLEAR_SKY_GATE, _RAIN_GATE = 1.5, 0.7  # a surprise beyond this is passed on
_SUSPICIOUS = 1.0  # a drop so deep may be the start of rain


class Reports(NamedTuple):
    """What terminals measured while a plan was on the air."""

    plan: Plan
    terminal: Ints
    frame: Ints
    snir_db: Floats

    def likely_fade_db(self) -> Floats:
        """If noise limits each link. The service works out the fade itself, for any link."""
        planned_fade_db = self.plan.by_terminal("attenuation_db")[self.terminal]
        return planned_fade_db + _planned_snir_db(self) - self.snir_db

    def table(self, terminals: Terminals) -> Table:
        ids, snir_db = terminals.named(self.terminal), self.snir_db.clip(-1000, 1000).tolist()
        return {"id": ids, "snir_db": snir_db, "frame": self.frame.tolist()}


class Smoother:
    def __init__(self, terminals: int, noise_db: float) -> None:
        self._noise_db = noise_db
        self._surprise_db = np.zeros(terminals)

    def sift(self, reports: Reports, is_faded: Bools) -> tuple[Reports, Ints]:
        """The reports to pass on, and the terminals that may be fading, passed on or not.

        `is_faded` says, by terminal, whether the NMS has been planning for a fade.
        """
        planned_db = _planned_snir_db(reports)
        latest_db, before_db = reports.snir_db - planned_db, self._surprise_db[reports.terminal]
        surprise_db = before_db + _NEW_WEIGHT * (latest_db - before_db)
        is_sudden = np.abs(latest_db - before_db) > _SUDDEN * self._noise_db
        surprise_db[is_sudden] = latest_db[is_sudden]

        stands_out = np.where(
            is_faded[reports.terminal],
            np.abs(surprise_db) > _RAIN_GATE * self._noise_db,
            surprise_db < -_CLEAR_SKY_GATE * self._noise_db,
        )
        self._surprise_db.fill(0.0)  # the next plan allows for those that are passed on
        self._surprise_db[reports.terminal[~stands_out]] = surprise_db[~stands_out]
        terminal, frame, snir_db = reports.terminal, reports.frame, planned_db + surprise_db
        passed = Reports(reports.plan, terminal[stands_out], frame[stands_out], snir_db[stands_out])
        return passed, terminal[surprise_db < -_SUSPICIOUS * self._noise_db]


def _planned_snir_db(reports: Reports) -> Floats:
    terminal, frame, snir_db = reports.plan.links
    frames = frame.max(initial=0) + 1
    keys = terminal * frames + frame
    order = np.argsort(keys)
    place: Ints = np.searchsorted(keys[order], reports.terminal * frames + reports.frame)
    return snir_db[order[place]]
