"""How far each terminal is likely to move before the NMS hears of it."""

import numpy as np

from rrm_core.numeric import Floats
from rrm_service.replay.clock import Clock
from rrm_service.replay.terminals import Terminals

_METRES_PER_DEG = 111_195.0
_AT_REST_AFTER_S = 1800.0  # with no new position


class Motion:
    def __init__(self, terminals: int, clock: Clock) -> None:
        self._step_s = clock.step_s
        self._moves_unseen = max(clock.delay_s / clock.step_s, 1.0) if clock.delay_s else 0.0
        self._last_move_m, self._still_s = np.zeros((2, terminals))

    def likely_move_m(self, before: Terminals, now: Terminals) -> Floats:
        """As far as its last move, for each step of the delay. Call it once for each step."""
        north_deg = now["latitude_deg"] - before["latitude_deg"]
        east_deg = (now["longitude_deg"] - before["longitude_deg"] + 180) % 360 - 180
        east_deg *= np.cos(np.radians(now["latitude_deg"]))
        moved_m = _METRES_PER_DEG * np.hypot(north_deg, east_deg)
        has_moved = before.present & now.present & (moved_m > 0)
        self._last_move_m[has_moved] = moved_m[has_moved]
        self._still_s = np.where(has_moved, 0.0, self._still_s + self._step_s)
        self._last_move_m[self._still_s > _AT_REST_AFTER_S] = 0.0
        return self._moves_unseen * self._last_move_m
