"""Make up what a fresh schedule lacks by the moves that updates use, which need no rounding."""

from dataclasses import replace

import numpy as np

from rrm_core.checking.consistency import off_power_range
from rrm_core.numeric.arrays import Ints
from rrm_core.planning.parameters import ALLOCATION
from rrm_core.planning.sharing.adjusting.adjust import adjusted
from rrm_core.planning.sharing.adjusting.choices import FEWEST_SEEKERS, Seekers, choices_on
from rrm_core.planning.sharing.adjusting.task import Proposal, Task
from rrm_core.planning.sharing.objective import Goal
from rrm_core.planning.sharing.on_air import OnAir, OnBoard
from rrm_core.planning.sharing.pools.quotas import Quotas
from rrm_core.planning.sharing.solution import Solution


def mended(found: Solution, goal: Goal, visits: Ints, random: np.random.Generator) -> Solution:
    """On the same beams, which it never leaves unfit to fly."""
    schedule, frames = found.schedule, found.scene.scenario.superframe.frames
    beams, short, free = schedule.beams, goal.short_users(found), np.zeros(len(found.rate))
    # Nothing is on the air yet, so change has no price.
    on_air = OnAir(OnBoard(beams, frames, np.inf), schedule, found.rate, free, 1.0, 1.0, 0.0)
    choices = choices_on(
        beams, beams, found, Seekers(found.rate > 0, short, FEWEST_SEEKERS), random
    )
    stirred = np.zeros(len(choices.beams), bool)
    stirred[choices.links.beam[short[choices.links.cluster]]] = True
    task = Task(
        start=found,
        proposal=Proposal.none(beams, frames),
        choices=choices,
        signals=schedule.signalled_among(choices.beams),
        visits=visits,
        changed=short,
        stirred=stirred,
        on_air=on_air,
        keeps_lit=False,
        may_rebalance=True,
        must_rebalance=False,
        effort=ALLOCATION.links_in_all,
    )
    utility, pools = goal.utility(), goal.pool_terms()
    quotas = Quotas(pools, utility, found.rate) if pools else None
    schedule = adjusted(task, utility, quotas).schedule
    # A beam that has lost its users goes dark, which may leave fitted powers out of range.
    is_lawful = not off_power_range(found.scene.scenario, schedule.beams).any()
    return replace(found, schedule=schedule) if is_lawful else found
