"""What a stage learns from a step that missed, and applies in the steps that follow."""

from dataclasses import replace

import numpy as np

from rrm_core.numeric.arrays import Floats
from rrm_core.planning.parameters import LOOP
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.requirements import Logon, Rates, Requirement
from rrm_core.planning.sharing.solution import Solution


class Repairs:
    """For a stage that began with the plan `start`. Arrays are by holder."""

    def __init__(self, sought: Requirement, start: Solution) -> None:
        self._sought, self.start = sought, start
        holders = len(start.holder_rate)
        self.padding = np.zeros(holders)  # a further part to aim above a promised rate
        self.most_asked = np.full(holders, np.inf)  # of a commitment, in the search
        self.restored_frames: tuple[int, ...] = ()  # they go back to the start's, and stay so

    def pad(self, goal: Goal, found: Solution, unrounded: Floats) -> None:
        """A few misses come from rounding, so those users aim higher, by its loss and more.

        Many come from a lack of capacity, which padding would only make worse.
        """
        unrounded = found.by_holder(unrounded[: len(found.rate)])
        for rates in goal.of_kind(Rates):
            short = rates.short_holders(found)
            if len(short) <= LOOP.few_misses + LOOP.near_miss * len(rates.holders):
                taken = 1 - found.holder_rate[short] / unrounded[short].clip(1e-300)
                self.padding[short] += taken.clip(0) + LOOP.padding

    def learn(self, lacking: Requirement, current: Solution) -> Solution:
        """Returns the plan to go on from."""
        start, sought = self.start, self._sought
        is_broken = start.is_valid and lacking.excess(start) == 0
        if isinstance(lacking, Logon):
            lacking.points.heed(lacking.required & ~lacking.points.heard(current.schedule))
        if is_broken and isinstance(lacking, Rates) and isinstance(sought, Rates):
            # The stage has taken too much, so its short users ask for less than they got.
            short = sought.short_holders(current)
            less = (1 - LOOP.retreat) * current.holder_rate[short]
            self.most_asked[short] = np.minimum(self.most_asked[short], less)
        if is_broken and not isinstance(lacking, Rates):
            # Frames do not disturb each other, so one that is put back serves as it did.
            frames = lacking.frames_lost(start, current).tolist()
            self.restored_frames = tuple({*self.restored_frames, *frames})
            lost = current.rate == 0
            carrier = np.where(lost, start.scene.carrier, current.scene.carrier)
            price = np.where(lost, start.bit_price, current.bit_price)
            return replace(current, scene=current.scene.retuned(carrier), bit_price=price)
        return current
