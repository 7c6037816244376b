"""How long users wait from the start of one dwell to the start of their next, round the cycle."""

import numpy as np

from rrm_core.model.scenario import Scenario, Users, revisit_frames
from rrm_core.model.schedule import Reason, Schedule
from rrm_core.numeric.arrays import Bools, Ints, distinct


def longest_waits(user: Ints, frame: Ints, users: int, frames: int) -> Ints:
    """In frames, for each user that is served in `frame[k]` if it is `user[k]`; else 0."""
    user, frame = np.divmod(distinct(user * frames + frame), frames)
    first, wait = np.flatnonzero(np.diff(user, prepend=-1)), np.zeros(users, np.int64)
    if len(first):
        gap, last = np.diff(frame, append=0), np.append(first[1:], len(user)) - 1
        gap[last] = frame[first] + frames - frame[last]
        wait[user[first]] = np.maximum.reduceat(gap, first)
    return wait


def planned_waits(scenario: Scenario, schedule: Schedule, users: int) -> Ints:
    frame = schedule.beams.frame[schedule.grant_beam]
    return longest_waits(schedule.grants.user, frame, users, scenario.superframe.frames)


def has_revisit_bound(scenario: Scenario, users: Users) -> Bools:
    return ~np.isnan(users.max_revisit_s) | (scenario.superframe.max_revisit_s is not None)


def missed_revisit(scenario: Scenario, users: Users, wait: Ints, reason: Ints) -> Bools:
    """A user that wants traffic and has no dwell at all misses its bound too."""
    late = (wait > revisit_frames(scenario, users)) | (wait == 0)
    return np.asarray(late & has_revisit_bound(scenario, users) & (reason != Reason.NO_DEMAND))
