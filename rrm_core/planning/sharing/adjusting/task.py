"""What an adjustment is given."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rrm_core.model.schedule import Beams
from rrm_core.numeric.arrays import (
    Bools,
    Ints,
)
from rrm_core.planning.sharing.adjusting.choices import Choices
from rrm_core.planning.sharing.on_air import OnAir
from rrm_core.planning.sharing.solution import Solution


class Proposal(NamedTuple):
    """Other beams for some frames. All are at their final powers."""

    lit: Beams
    beams: Beams
    order: Ints  # the frames in which they differ, the most promising first
    on_trust: Bools  # by frame: it is taken unless it loses a user. Others must pay

    @classmethod
    def none(cls, lit: Beams, frames: int) -> "Proposal":
        return cls(lit, lit, np.empty(0, np.int64), np.zeros(frames, bool))


@dataclass(frozen=True, eq=False)
class Task:
    start: Solution
    proposal: Proposal
    choices: Choices
    signals: Bools  # by beam of the choices
    visits: Ints  # (2, visits): users and frames
    changed: Bools  # by user: its dwells must be shared again
    stirred: Bools  # by beam of the choices: it might be shared better
    on_air: OnAir
    keeps_lit: bool  # a beam with no users stays, as an idle one
    may_rebalance: bool  # if it finds the plan congested
    must_rebalance: bool
    effort: int  # bounds the trials, as if there were so many links

    @property
    def beams(self) -> Beams:
        return self.choices.beams
