"""One satellite's OEM segments, joined in time, and the states that a period needs of them."""

import math
from bisect import bisect_left, bisect_right
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

import rrm_core as core
from rrm_core.model import JOINT_S, MAX_STATES, utc_text
from rrm_core.physics import track_of
from rrm_service.base.problems import Kind, ProblemError
from rrm_service.importing.source import refusal
from rrm_service.orbit_files.found import Found
from rrm_service.orbit_files.messages import Message, ccsds_time
from rrm_service.orbit_files.segments import Segment, read_segment

# States kept before a period for the polynomial, and after it so that an update can move on.
_STATES_BEFORE, _STATES_AFTER = 16, 60
_MOST_SEGMENTS = 2000
_CLOCKS_APART = timedelta(seconds=70)  # no time system is further from UTC


class _Span(NamedTuple):
    """The part of a segment that is in force."""

    first: datetime
    last: datetime
    segment: Segment


class _Unread(NamedTuple):
    """A segment with a fault, which matters only to a plan at about its time."""

    first: datetime
    last: datetime
    fault: ProblemError


class Ephemerides:
    def __init__(self, messages: list[Message], ut1_utc_s: float | None) -> None:
        if len(messages) > _MOST_SEGMENTS:
            limit = f"has {len(messages):,} segments, and the limit is {_MOST_SEGMENTS:,}"
            raise refusal(limit, kind=Kind.LIMIT_EXCEEDED)
        self._ut1_utc_s, segments, self._unread = ut1_utc_s, [], []
        for message in messages:
            try:
                segments.append(read_segment(message, ut1_utc_s))
            except ProblemError as fault:
                self._unread.append(_unread(message, fault))
        self._spans = _in_force(segments)
        if not self._spans:
            never = refusal("has no state between its USEABLE_START_TIME and USEABLE_STOP_TIME")
            raise self._unread[0].fault if self._unread else never

    def during(self, period: core.Validity | None) -> Found:
        start, end = self._spans[0].first, self._spans[-1].last
        if period is not None:
            start, end = period.start_time, period.end_time
            self.require(start, end)
        else:
            self._require_read(start, end)
        wanted = self._wanted(start, end)
        count = sum(rows.stop - rows.start for _, rows in wanted)
        if count > MAX_STATES - 2 * len(wanted):
            advice = "pass start_time" if period is None else "shorten the period"
            limit = f"has {count:,} states, and an orbit holds {MAX_STATES:,}; {advice}"
            raise refusal(limit, kind=Kind.LIMIT_EXCEEDED)
        states: list[core.State] = []
        error_m = 0.0
        for span, rows in wanted:
            (first, *others), own_m = self._states(span, rows)
            states += [replace(first, new_segment=bool(states)), *others]
            error_m = max(error_m, own_m)
        spans = (span for span, _ in wanted)
        main = max(spans, key=lambda span: min(span.last, end) - max(span.first, start)).segment
        orbit = core.Orbit(
            states=tuple(states), frame_error_m=math.ceil(error_m), **main.interpolation
        )
        reading = (
            f"{len(states):,} states of an OEM in {main.frame_name}, from "
            f"{states[0].time:%Y-%m-%d %H:%M} to {states[-1].time:%Y-%m-%d %H:%M} UTC"
        )
        left_out = [f"A segment was left out: {x.fault.errors[0][1]}." for x in self._unread[:1]]
        return Found(orbit, reading, main.warnings + left_out)

    def _wanted(self, start: datetime, end: datetime) -> list[tuple[_Span, slice]]:
        """The rows of each span that the period needs, and the spare ones after it."""
        wanted, spare = [], _STATES_AFTER
        for span in self._spans:
            if span.last < start or (spare <= 0 and span.first > end):
                continue
            times = span.segment.times
            first = bisect_right(times, max(start, span.first))
            ended = bisect_left(times, min(max(end, span.first), span.last))
            usable = bisect_right(times, span.last)
            last = min(ended + max(spare, 1), usable + _STATES_BEFORE, len(times))
            if span.last > end:
                spare -= min(last, usable) - ended
            wanted.append((span, slice(max(first - _STATES_BEFORE, 0), last)))
        return wanted

    def _require_read(self, start: datetime, end: datetime) -> None:
        for first, last, fault in self._unread:
            if first <= end and start <= last:
                raise fault

    def require(self, start: datetime, end: datetime) -> None:
        """That its segments run through this period, with no gap."""
        self._require_read(start, end)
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
        for time in sorted({span.first, span.last} - {state.time for state in inside}):
            if around[0].time < time < around[-1].time:
                (state,), own_m = track_of(orbit, core.Validity(start_time=time))
                inside, ends_m = [*inside, state], max(ends_m, own_m)
        return sorted(inside, key=lambda state: state.time), error_m + ends_m


def _unread(message: Message, fault: ProblemError) -> _Unread:
    """If not even its times can be read, the fault is raised now."""
    try:
        first, last = (ccsds_time(message.rows[row][1][0], "") for row in (0, -1))
    except (ProblemError, IndexError):
        raise fault from None
    apart = timedelta() if message.upper("TIME_SYSTEM") == "UTC" else _CLOCKS_APART
    return _Unread(min(first, last) - apart, max(first, last) + apart, fault)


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
