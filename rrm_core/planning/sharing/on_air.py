"""The plan that an update starts from, as the objective sees it: departing from it has a price."""

from dataclasses import dataclass, replace

import numpy as np

from rrm_core.model.schedule import POWER_STEP_DB, Beams, Schedule, changes_by_frame
from rrm_core.numeric.arrays import Floats, Ints, to_db
from rrm_core.numeric.jit import inlined
from rrm_core.planning.parameters import UPDATES


@dataclass(frozen=True, eq=False)
class OnBoard:
    """The beams and powers that the satellite has, and how many of them an update may change."""

    beams: Beams
    frames: int
    most_changes: float  # infinite with no limit

    def changes(self, beams: Beams) -> Ints:
        """By frame: the beams that are lit, darkened or given another power."""
        changes = changes_by_frame(self.beams, beams)
        return np.pad(changes, (0, self.frames - len(changes)))

    def rewritten(self, beams: Beams) -> Ints:
        """By frame: the beams that an upload must name. It gives powers below the strongest."""
        before, after = _below_strongest(self.beams), _below_strongest(beams)
        return replace(self, beams=before).changes(after)

    def changes_left(self, beams: Beams) -> float:
        return self.most_changes - int(self.changes(beams).sum())

    def within_limit(self, now: Beams, proposal: Beams) -> Beams:
        """The proposal in as many frames as the limit allows, those with the least change first."""
        more = self.changes(proposal) - self.changes(now)
        order, taken = np.argsort(more, kind="stable"), np.zeros(self.frames, bool)
        taken[order] = np.cumsum(more[order]) <= self.changes_left(now)
        return now.with_frames_of(proposal, taken)


def _below_strongest(beams: Beams) -> Beams:
    """With steps in place of powers."""
    strongest_w = np.zeros(beams.frame.max(initial=0) + 1)
    np.maximum.at(strongest_w, beams.frame, beams.power_w)
    return beams.at_power(np.rint(to_db(strongest_w[beams.frame] / beams.power_w) / POWER_STEP_DB))


@dataclass(frozen=True, eq=False)
class OnAir:
    board: OnBoard
    schedule: Schedule  # with the grants of the users that are still there, by their new rows
    rate: Floats  # by user, in that schedule
    handover_weight: Floats  # by user: its weight, or 0 if it has no dwell to leave
    usual_moves: float  # in weight, for an update of this size
    beam_worth: float  # the users' weights, over the number of beams
    table_price: float  # of one beam in an upload: lit, darkened, given another power or cut again

    def price_of(self, schedule: Schedule) -> float:
        handovers = price_of_moves(self._moved(schedule), self.usual_moves)
        return handovers + int(self.board.rewritten(schedule.beams).sum()) * self.table_price

    def handover_price(self, schedule: Schedule) -> float:
        """Of moving one more user of weight 1, beyond those that this schedule has moved."""
        return price_of_a_move(self._moved(schedule), self.usual_moves)

    def _moved(self, schedule: Schedule) -> float:
        users = len(self.handover_weight)
        moved = dwells_digest(self.schedule, users) != dwells_digest(schedule, users)
        return float(self.handover_weight[moved].sum())


@inlined
def price_of_a_move(moved: float, usual_moves: float) -> float:
    """It rises with the number already moved, so that a small change does not set off many."""
    return UPDATES.handover_price * (1 + (moved / usual_moves) ** 4)


@inlined
def price_of_moves(moved: float, usual_moves: float) -> float:
    """The integral of `price_of_a_move`."""
    return UPDATES.handover_price * moved * (1 + (moved / usual_moves) ** 4 / 5)


def dwells_digest(schedule: Schedule, users: int) -> Ints:
    """A hash of each user's set of beams."""
    total = np.zeros(users, np.int64)
    np.add.at(total, schedule.grants.user, _hashed(schedule.beams)[schedule.grant_beam])
    return total


def _hashed(beams: Beams) -> Ints:
    key = (beams.key + 1) * 0x2545F4914F6CDD1D
    return (key ^ (key >> 29)) * 0x2545F4914F6CDD1D
