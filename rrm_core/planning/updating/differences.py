"""How an updated plan differs from the one before, for the satellite and for the users."""

import numpy as np

from rrm_core.model.schedule import Plan, Schedule, changes_by_frame
from rrm_core.numeric.arrays import Ints
from rrm_core.planning.sharing.on_air import dwells_digest

# Shares are found by iteration, so smaller differences in a rate are only arithmetic.
_SAME_RATE = 1e-6


def upload_needed(old: Plan, new: Plan) -> bool:
    """Whether the table on board would differ.

    Beside beams and powers, it holds a transparent payload's modulators, or else slots and MODCODs.
    """
    before, after = old.schedule.beams, new.schedule.beams
    if changes_by_frame(before, after).any():
        return True
    if old.modulator is not None:
        return bool((old.modulator[before.rows_of(after)] != new.modulator).any())
    return not all(map(np.array_equal, _slot_runs(old.schedule), _slot_runs(new.schedule)))


def _slot_runs(schedule: Schedule) -> list[Ints]:
    """The segments and the signalling as columns, whatever the order of a frame's beams."""
    columns = []
    for runs in (schedule.segments, schedule.signalling):
        key = schedule.beams.key[runs.beam]
        plframes = 0 * key if runs.plframes is None else runs.plframes
        order = np.argsort(key, kind="stable")
        columns += [
            x[order] for x in (key, runs.first_slot, runs.slot_count, runs.modcod, plframes)
        ]
    return columns


def rate_changed(old: Plan, new: Plan, previous_row: Ints) -> Ints:
    rows = np.flatnonzero(previous_row >= 0)
    was_bps, now_bps = old.rate_bps[previous_row[rows]], new.rate_bps[rows]
    return rows[np.abs(now_bps - was_bps) > _SAME_RATE * was_bps]


def reassigned(old: Plan, new: Plan, previous_row: Ints) -> Ints:
    rows = np.flatnonzero(previous_row >= 0)
    was, now = (dwells_digest(plan.schedule, len(plan.users)) for plan in (old, new))
    return np.asarray(rows[was[previous_row[rows]] != now[rows]])
