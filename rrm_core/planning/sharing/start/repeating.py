"""A cycle as a short one repeated: far quicker to find, and nobody waits longer than that."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from rrm_core.model.scenario import revisit_frames
from rrm_core.model.schedule import Grants, Schedule, Segments
from rrm_core.numeric.arrays import Ints, children, rank_within, run_starts, sum_by
from rrm_core.physics.scene import Scene

_Table = TypeVar("_Table", Segments, Grants)


def repeats(short: int, frames: int) -> Ints:
    """The short cycle's frame for each of the long one's. Frames left over go one to a repeat."""
    count, over = divmod(frames, short)
    extra = np.arange(over)
    return np.insert(
        np.tile(np.arange(short), count),
        (extra % count + 1) * short,
        (extra * 7 + short // 2) % short,
    )


def shortened(scene: Scene, short: int) -> Scene:
    """With promises tightened, so that its repeats keep them whatever frames are left over."""
    scenario, users = scene.scenario, scene.users
    count, over = divmod(scenario.superframe.frames, short)
    more = scenario.superframe.frames / (count * short)
    bound = np.maximum(revisit_frames(scenario, users) - -(-over // count), 1)
    return replace(
        scene,
        scenario=replace(
            scenario, superframe=replace(scenario.superframe, frames=short, max_revisit_s=None)
        ),
        users=replace(
            users,
            committed_bps=users.committed_bps * more,
            demand_bps=users.demand_bps * more,
            max_revisit_s=np.where(bound < short, (bound + 0.5) * scenario.dwell_s, np.nan),
        ),
    )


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
        copies, repeat = (
            np.bincount(segment)[segment][segment_row],
            rank_within(segment)[segment_row],
        )
        filled = sum_by(grants.segment, grants.share, len(segments.beam))[segment][segment_row]
        last = end[grant] * copies - repeat * filled
        share = np.clip(last, 0, filled) - np.clip(last - share * copies, 0, filled)
        kept = share > 1e-12
        segment_row, grant, share = segment_row[kept], grant[kept], share[kept]
    return Schedule(
        replace(beams.take(beam), frame=frame),
        replace(_rows(segments, segment), beam=beam_row),
        replace(_rows(grants, grant), segment=segment_row, share=share),
    )


def _rows(table: _Table, rows: Ints) -> _Table:
    return replace(table, **{name: x[rows] for name, x in vars(table).items() if x is not None})
