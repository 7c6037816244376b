"""A schedule with its frames put in another order, or repeated."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from rrm_core.model.schedule import Grants, Schedule, Segments
from rrm_core.numeric.arrays import Ints, children, rank_within, run_starts, sum_by

_Table = TypeVar("_Table", Segments, Grants)


def rearranged(schedule: Schedule, source: Ints, dealt: bool = False) -> Schedule:
    """Frame `f` is the schedule's frame `source[f]`.

    If `dealt`, a segment's users are shared out over its repeats, which keeps the plan small.
    """
    beams, segments, grants = schedule.beams, schedule.segments, schedule.grants
    frame, beam = children(beams.frame, source, int(source.max()) + 1)
    beam_row, segment = children(segments.beam, beam, len(beams))
    segment_row, grant = children(grants.segment, segment, len(segments.beam))
    share = grants.share[grant]
    if dealt:
        # A segment's shares lie end to end, stretched over its repeats; each repeat takes its part.
        end = np.cumsum(grants.share)
        end -= (end - grants.share)[run_starts(grants.segment, len(segments.beam))[grants.segment]]
        copies = np.bincount(segment)[segment][segment_row]
        repeat = rank_within(segment)[segment_row]
        filled = sum_by(grants.segment, grants.share, len(segments.beam))[segment][segment_row]
        last = end[grant] * copies - repeat * filled
        share = np.clip(last, 0, filled) - np.clip(last - share * copies, 0, filled)
        kept = share > 1e-12
        segment_row, grant, share = segment_row[kept], grant[kept], share[kept]
    signalling_row, signalling = children(schedule.signalling.beam, beam, len(beams))
    return Schedule(
        replace(beams.take(beam), frame=frame),
        replace(_rows(segments, segment), beam=beam_row),
        replace(_rows(grants, grant), segment=segment_row, share=share),
        replace(_rows(schedule.signalling, signalling), beam=signalling_row),
    )


def _rows(table: _Table, rows: Ints) -> _Table:
    return replace(table, **{name: x[rows] for name, x in vars(table).items() if x is not None})
