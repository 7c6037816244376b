"""What the NMS takes the terminals to be, from what they have told it."""

from typing import NamedTuple

import numpy as np

from rrm_core.numeric import Floats
from rrm_service.replay.job import ReplayJob
from rrm_service.replay.motion import Motion
from rrm_service.replay.policy import RAIN_DB, more_margin_db
from rrm_service.replay.reports import Reports, Smoother
from rrm_service.replay.service import Plan
from rrm_service.replay.terminals import Terminals

_MOST_MARGIN_DB = 30.0  # that a user may state
_MARGIN_STEP_DB = 0.1  # so that a terminal's margin does not change with every report


class News(NamedTuple):
    """What has reached the NMS by some time."""

    # Without `reports`, these have their fades. With them, only one that has no link has a fade,
    # which it measures as it tries to log on. The others have NaN.
    terminals: Terminals
    reports: Reports | None


class Knowledge:
    def __init__(self, job: ReplayJob) -> None:
        self._policy, self._noise_db = job.policy, job.synthetic.noise_db
        self._link_margin_db = job.system.sections.link.acm_margin_db
        self._lowest_db = job.system.lowest_threshold_db()
        self._smoother = Smoother(len(job.log.ids), self._noise_db)
        self._motion = Motion(len(job.log.ids), job.clock)
        array = job.system.sections.payload.array
        self._beamwidth_rad = 1 / (max(array.columns, array.rows) * array.spacing_wavelengths)

    def after(
        self, news: News, before: Terminals, latest: Plan | None
    ) -> tuple[Terminals, Reports | None]:
        """The terminals to plan for, and the reports that will change their fades further.

        `before` are the terminals of the `latest` plan.
        """
        fade_db, reports = news.terminals["attenuation_db"], news.reports
        if self._noise_db:
            # At logon, a fade that is within the noise is taken for clear sky.
            fade_db = np.where(fade_db < 2 * self._noise_db, 0.0, fade_db)
            fade_db = np.where(np.isnan(fade_db), before["attenuation_db"], fade_db)
        feared_fade_db = fade_db.copy()
        if reports is not None:
            reports, suspects = self._smoother.sift(reports, fade_db > 0)
            feared_fade_db[reports.terminal] = reports.likely_fade_db()
            feared_fade_db[suspects] = np.maximum(feared_fade_db[suspects], RAIN_DB)
        margin_db = self._margin_db(news.terminals, feared_fade_db, before, latest)
        return news.terminals.with_fields(attenuation_db=fade_db, acm_margin_db=margin_db), reports

    def _margin_db(
        self, now: Terminals, fade_db: Floats, before: Terminals, latest: Plan | None
    ) -> Floats:
        usual_db = np.nan_to_num(now["acm_margin_db"], nan=self._link_margin_db)
        move_beamwidths = np.zeros(len(fade_db))  # nothing has moved before the first plan
        if latest is not None:
            beamwidth_m = self._beamwidth_rad * latest.document["satellite"]["altitude_m"]
            move_beamwidths = self._motion.likely_move_m(before, now) / beamwidth_m
        more_db = more_margin_db(self._policy, fade_db, move_beamwidths)
        # More margin must not be what takes a terminal off the air.
        spare_db = self._above_lowest_db(latest, before, fade_db) - usual_db
        more_db = np.minimum(more_db, spare_db.clip(0))
        more_db = np.floor(more_db / _MARGIN_STEP_DB + 1e-9) * _MARGIN_STEP_DB
        return np.asarray(np.minimum(usual_db + more_db, _MOST_MARGIN_DB))

    def _above_lowest_db(self, latest: Plan | None, before: Terminals, fade_db: Floats) -> Floats:
        """By terminal: how far its weakest link would be above the most robust MODCOD."""
        snir_db = np.full(len(fade_db), np.inf)
        if latest is not None:
            terminal, _, link_snir_db = latest.links
            np.minimum.at(snir_db, terminal, link_snir_db)
            snir_db[before.present & np.isinf(snir_db)] = -np.inf  # it was left unserved
        snir_db -= fade_db - before["attenuation_db"]
        return np.asarray(snir_db - self._lowest_db)
