"""One satellite's OEM segments, joined in time, and the states that a period needs of them."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

import rrm_core as core
from rrm_core.model import JOINT_S, MAX_STATES, utc_text, validate_orbit
from rrm_core.physics import track_of
from rrm_service.base.problems import Kind
from rrm_service.importing.source import refusal
from rrm_service.orbit_files.found import Found
from rrm_service.orbit_files.messages import Message
from rrm_service.orbit_files.segments import Segment, read_segment

# States kept before a period for the polynomial, and after it so that an update can move on.
_STATES_BEFORE, _STATES_AFTER = 16, 60
_MOST_SEGMENTS = 2000


class _Span(NamedTuple):
    """The part of a segment that is in force."""

    first: datetime
    last: datetime
    segment: Segment


class Ephemerides:
    def __init__(self, messages: list[Message], ut1_utc_s: float | None) -> None:
        if len(messages) > _MOST_SEGMENTS:
            limit = f"has {len(messages):,} segments, and the limit is {_MOST_SEGMENTS:,}"
            raise refusal(limit, kind=Kind.LIMIT_EXCEEDED)
        self._ut1_utc_s = ut1_utc_s
        self._spans = _in_force([read_segment(message, ut1_utc_s) for message in messages])
        if not self._spans:
            raise refusal("has no state between its USEABLE_START_TIME and USEABLE_STOP_TIME")

    def during(self, period: core.Validity | None) -> Found:
        start, end = self._spans[0].first, self._spans[-1].last
        if period is not None:
            start, end = period.start_time, period.end_time
            self.require(start, end)
        spans = [span for span in self._spans if span.first <= end and start <= span.last]
        rows = [_rows(span, start, end) for span in spans]
        if (count := sum(each.stop - each.start for each in rows)) > MAX_STATES - 2 * len(spans):
            advice = "pass start_time" if period is None else "shorten the period"
            limit = f"has {count:,} states, and an orbit holds {MAX_STATES:,}; {advice}"
            raise refusal(limit, kind=Kind.LIMIT_EXCEEDED)
        states: list[core.State] = []
        error_m = 0.0
        for span, wanted in zip(spans, rows, strict=True):
            (first, *others), own_m = self._states(span, wanted)
            states += [replace(first, new_segment=bool(states)), *others]
            error_m = max(error_m, own_m)
        main = max(spans, key=lambda span: min(span.last, end) - max(span.first, start)).segment
        orbit = core.Orbit(
            states=tuple(states), position_error_m=math.ceil(error_m), **main.interpolation
        )
        reading = (
            f"{len(states):,} states of an OEM in {main.frame_name}, from "
            f"{states[0].time:%Y-%m-%d %H:%M} to {states[-1].time:%Y-%m-%d %H:%M} UTC"
        )
        return Found(orbit, reading, main.warnings)

    def require(self, start: datetime, end: datetime) -> None:
        """That its segments run through this period, with no gap."""
        runs = [[self._spans[0].first, self._spans[0].last]]
        for span in self._spans[1:]:
            if (span.first - runs[-1][1]).total_seconds() > JOINT_S:
                runs.append([span.first, span.last])
            runs[-1][1] = span.last
        if not any(first <= start and end <= last for first, last in runs):
            nearest = sorted(sorted(runs, key=lambda run: min(abs(t - start) for t in run))[:3])
            spans = ", and from ".join(f"{utc_text(a)} to {utc_text(b)}" for a, b in nearest)
            asked = utc_text(start) + (f" to {utc_text(end)}" if end > start else "")
            raise refusal(f"{asked} is outside the orbit's states, which run from {spans}")

    def _states(self, span: _Span, rows: slice) -> tuple[list[core.State], float]:
        """Those within the span. Where it ends between two, a state is interpolated there."""
        around, error_m = span.segment.states(rows, self._ut1_utc_s)
        inside = [state for state in around if span.first <= state.time <= span.last]
        orbit, ends_m = core.Orbit(states=tuple(around), **span.segment.interpolation), 0.0
        validate_orbit(orbit)
        for time in sorted({span.first, span.last} - {state.time for state in inside}):
            if around[0].time < time < around[-1].time:
                (state,), own_m = track_of(orbit, core.Validity(start_time=time))
                inside, ends_m = [*inside, state], max(ends_m, own_m)
        return sorted(inside, key=lambda state: state.time), error_m + ends_m


def _rows(span: _Span, start: datetime, end: datetime) -> slice:
    times = span.segment.times
    first = bisect_right(times, max(start, span.first)) - _STATES_BEFORE
    last = bisect_left(times, min(end, span.last)) + _STATES_AFTER
    return slice(max(first, 0), min(last, len(times)))


def _in_force(segments: list[Segment]) -> list[_Span]:
    """In order of time. Where segments overlap, the later in the file holds."""
    spans: list[_Span] = []
    for segment in segments:
        first, last = segment.usable
        if first <= last:
            before = [s._replace(last=min(s.last, first)) for s in spans if s.first < first]
            after = [s._replace(first=max(s.first, last)) for s in spans if s.last > last]
            spans = [*before, _Span(first, last, segment), *after]
    return spans
