"""A replay's steps, and how late the NMS is for each."""

import math
from dataclasses import dataclass
from datetime import UTC, datetime

SAME_TIME_S = 1e-5  # seconds since 1970 are rounded to well under this
_FIRST_DATE_S = 366 * 86_400  # a log's times below this count from a start of its own


@dataclass(frozen=True, kw_only=True)
class Clock:
    start_s: float
    end_s: float
    step_s: float
    delay_s: float  # from a report until a plan that knows of it is in force
    move_delay_s: float  # the same for moving beams, which may take longer

    @property
    def steps(self) -> int:
        """The last is at the end or just after it, so that every row counts."""
        return math.ceil((self.end_s - self.start_s - SAME_TIME_S) / self.step_s) + 1

    @property
    def steps_to_move(self) -> int:
        """How many steps more than the fast loop the slow loop takes."""
        return max(math.ceil((self.move_delay_s - self.delay_s - SAME_TIME_S) / self.step_s), 0)

    def time_s(self, step: int) -> float:
        return self.start_s + step * self.step_s

    def has_news(self, step: int) -> bool:
        return step * self.step_s >= self.delay_s - SAME_TIME_S

    def known_at_s(self, step: int) -> float:
        """The time of the latest news that this step's plan can know."""
        return max(self.time_s(step) - self.delay_s, self.start_s)


def is_a_date(time_s: float) -> bool:
    return time_s >= _FIRST_DATE_S


def time_text(time_s: float) -> str:
    if not is_a_date(time_s):
        return f"{round(time_s, 3):.12g} s"
    moment = datetime.fromtimestamp(round(time_s, 3), UTC)
    return moment.isoformat(timespec="milliseconds").replace(".000", "").replace("+00:00", "Z")
