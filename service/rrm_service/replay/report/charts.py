"""Line charts against time, in SVG."""

import math
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

import numpy as np

from rrm_core.numeric import Floats
from rrm_service.replay.clock import is_a_date
from rrm_service.replay.report.markup import Markup, legend, tag

BLUE, RED, AMBER, GREY = "#0b5cad", "#c62828", "#b26a00", "#66727e"
_WIDTH, _HEIGHT = 540, 180
_LEFT, _RIGHT, _TOP, _BOTTOM = 50, 520, 10, 156
_DAY_S = 86_400
_ROUND_TIMES_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14_400, 21_600, 43_200)
_MOST_TIME_TICKS = 7


class Line(NamedTuple):
    name: str
    colour: str
    values: Floats  # one for each point in time
    is_filled: bool = False


class TimeAxis(NamedTuple):
    start_s: float
    point_s: float  # each value holds for so long
    points: int

    def x(self, time_s: float) -> float:
        return _LEFT + (_RIGHT - _LEFT) * (time_s - self.start_s) / (self.points * self.point_s)

    def ticks(self) -> Iterator[tuple[float, str]]:
        span_s = self.points * self.point_s
        least_s = span_s / _MOST_TIME_TICKS
        whole_days_s = math.ceil(least_s / _DAY_S) * _DAY_S
        gap_s = next((gap_s for gap_s in _ROUND_TIMES_S if gap_s >= least_s), whole_days_s)
        first = math.ceil(self.start_s / gap_s)
        for count in range(first, math.floor((self.start_s + span_s) / gap_s) + 1):
            yield count * gap_s, _tick_text(count * gap_s, gap_s)


def _tick_text(time_s: int, gap_s: int) -> str:
    if not is_a_date(time_s):
        unit, size_s = ("h", 3600) if gap_s >= 3600 else ("min", 60) if gap_s >= 60 else ("s", 1)
        return f"{time_s // size_s} {unit}"
    moment = datetime.fromtimestamp(time_s, UTC)
    if time_s % _DAY_S == 0:
        return f"{moment.day} {moment:%b}"
    return f"{moment:%H:%M}" if gap_s >= 60 else f"{moment:%H:%M:%S}"


def chart(
    title: str, note: str, axis: TimeAxis, lines: Sequence[Line], counts: bool = False
) -> Markup:
    """With `counts`, the scale has whole numbers only."""
    highest = max(float(line.values.max()) for line in lines)
    gap = _round_gap(highest / 4 or 1.0)
    gap = max(gap, 1.0) if counts else gap
    top = gap * max(math.ceil(highest / gap - 1e-9), 1)
    parts = []
    for level in np.arange(0, top + gap / 2, gap).tolist():
        y = round(_BOTTOM - (_BOTTOM - _TOP) * level / top, 1)
        parts.append(tag("path", d=f"M{_LEFT} {y}H{_RIGHT}", class_="grid"))
        parts.append(tag("text", f"{level:,.6g}", x=_LEFT - 6, y=y + 4, text_anchor="end"))
    for time_s, text in axis.ticks():
        x = round(axis.x(time_s), 1)
        parts.append(tag("path", d=f"M{x} {_BOTTOM}v4", class_="grid"))
        parts.append(tag("text", text, x=x, y=_BOTTOM + 17, text_anchor="middle"))
    parts += [_drawn(line, top) for line in lines]
    picture = tag("svg", *parts, viewBox=f"0 0 {_WIDTH} {_HEIGHT}", role="img", aria_label=title)
    keys = legend((line.name, line.colour) for line in lines)
    return tag("figure", tag("h3", title), keys, picture, tag("figcaption", note))


def _round_gap(least: float) -> float:
    power_of_ten = 10.0 ** math.floor(math.log10(least))
    return next(size * power_of_ten for size in (1, 2, 5, 10) if size * power_of_ten >= least)


def _drawn(line: Line, top: float) -> Markup:
    """As stairs, since a figure holds until the next step."""
    xs = np.linspace(_LEFT, _RIGHT, len(line.values) + 1)[1:]
    ys = _BOTTOM - (_BOTTOM - _TOP) * line.values / top
    stairs = "".join(f"V{y:.1f}H{x:.1f}" for x, y in zip(xs, ys, strict=True))
    if line.is_filled:
        return tag("path", d=f"M{_LEFT} {_BOTTOM}{stairs}V{_BOTTOM}Z", fill=line.colour)
    return tag("path", d=f"M{_LEFT} {ys[0]:.1f}{stairs}", stroke=line.colour, class_="line")
