"""What was really there: the log's terminals as they appear, move and time out."""

import numpy as np

from rrm_service.replay.clock import SAME_TIME_S
from rrm_service.replay.job import ReplayJob
from rrm_service.replay.log import Values
from rrm_service.replay.rain import Rain
from rrm_service.replay.synthetic import part_of_peak
from rrm_service.replay.terminals import Terminals

DEEPEST_FADE_DB = 200.0  # that a user may state


class World:
    def __init__(self, job: ReplayJob) -> None:
        log, synthetic = job.log, job.synthetic
        self._synthetic, self._start_s, self._timeout_s = (
            synthetic,
            job.clock.start_s,
            job.timeout_s,
        )
        self._rows = log.in_order()
        self._next_row = next(self._rows, None)
        self._logged = Terminals.absent(log.ids)
        self._heard_s = np.full(len(log.ids), -np.inf)
        for terminal, user in enumerate(job.fixed_users):
            fields = {name: value for name, value in user.items() if name != "id"}
            self._take(np.inf, terminal, fields)  # so that it never times out
        self._rain = None
        if synthetic.rain_percent:
            frequency_hz = job.system.sections.payload.frequency_hz
            self._rain = Rain(synthetic.rain_percent / 100, frequency_hz, synthetic.seed)
        self._now_s, self._now = -np.inf, self._logged

    def at(self, time_s: float) -> Terminals:
        """Each terminal is as its last rows left it. Time never goes back."""
        if time_s <= self._now_s + SAME_TIME_S:
            return self._now
        while self._next_row and self._next_row[0] <= time_s + SAME_TIME_S:
            self._take(*self._next_row)
            self._next_row = next(self._rows, None)
        present = time_s - self._heard_s <= self._timeout_s + SAME_TIME_S
        present &= ~np.isnan(self._logged["latitude_deg"])
        fields = {name: values.copy() for name, values in self._logged.fields.items()}
        self._now_s, self._now = time_s, Terminals(self._logged.ids, present, fields)
        self._add_synthetic(self._now, time_s)
        return self._now

    def _take(self, time_s: float, terminal: int, values: Values) -> None:
        self._heard_s[terminal] = max(self._heard_s[terminal], time_s)
        for name, value in values.items():
            if value is not None:
                self._logged[name][terminal] = value

    def _add_synthetic(self, now: Terminals, time_s: float) -> None:
        rows = np.flatnonzero(now.present)
        if self._rain:
            places = (now[name][rows] for name in ("latitude_deg", "longitude_deg", "altitude_m"))
            rain_db = self._rain.fade_db(time_s - self._start_s, *places)
            fade_db = now["attenuation_db"][rows] + rain_db.round(3)
            now["attenuation_db"][rows] = np.minimum(fade_db, DEEPEST_FADE_DB)
        if self._synthetic.peak_demand_bps is not None:
            now["demand_bps"][np.isnan(now["demand_bps"])] = self._synthetic.peak_demand_bps
        if self._synthetic.demand_curve:
            part = part_of_peak(time_s, now["longitude_deg"][rows])
            now["demand_bps"][rows] = (now["demand_bps"][rows] * part).round()
