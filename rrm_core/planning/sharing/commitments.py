"""Meet commitments, starting from the plan that was made without them."""

from dataclasses import replace

import numpy as np

from rrm_core.checking.shortfalls import most_bps
from rrm_core.numeric.arrays import Floats, from_db
from rrm_core.physics.scene import Scene
from rrm_core.planning.sharing.allocation.utility import Utility
from rrm_core.planning.sharing.beams.rounds import Rounds
from rrm_core.planning.sharing.improving import LATER_ROUNDS, improve
from rrm_core.planning.sharing.objective import ALL_BUT_MET, carried, short_of, unmet
from rrm_core.planning.sharing.rounding.assembly import shared_anew
from rrm_core.planning.sharing.solution import Goal, Solution, around
from rrm_core.planning.sharing.start.density import has_full_frame
from rrm_core.planning.sharing.stating import in_bits, with_commitments

# Beside commitments that cannot be met, everyone keeps this part of its rate without them.
FLOOR = 0.1 * (1 + 1e-6)
# Other areas are searched if this many times the SNIR would meet the commitments. More would try
# hopeless cases too, for nothing.
_MORE_POWER = 2.5
# Even fractions may leave this much more unmet than the plan without commitments does.
_TOLERATED = 1.015
# Prices need so many rounds to find their level.
LEAST_ROUNDS = 6


def goal_after(scene: Scene, plain: Floats, utility: Utility) -> Goal:
    """Commitments, where the `plain` rates miss some, on terms that leave them no worse."""
    utility, served = with_commitments(scene, utility, FLOOR * plain, plain), plain > 0
    top = utility.foremost & served
    worst = np.min(plain[top] / utility.committed[top], initial=1.0)
    utility = utility._replace(floor=np.maximum(utility.floor, worst * utility.committed * top))
    short = np.flatnonzero(short_of(utility.committed, plain) & served)
    return Goal(utility, around(scene, short), _TOLERATED * unmet(utility, plain))


def keep_commitments(rounds: Rounds, plain: Solution, utility: Utility) -> tuple[Solution, Goal]:
    if not short_of(in_bits(plain.scene, plain.scene.users.committed_bps), plain.rate)[
        plain.rate > 0
    ].any():
        return plain, Goal(with_commitments(plain.scene, utility, 0 * plain.rate, plain.rate))
    goal = goal_after(plain.scene, plain.rate, utility)
    best = max(
        plain,
        replace(plain, schedule=shared_anew(plain.scene, plain.schedule, goal.utility)),
        key=goal.score,
    )
    return _pursue(rounds, best, goal, plain.rate), goal


def _pursue(rounds: Rounds, start: Solution, goal: Goal, plain: Floats) -> Solution:
    """Search the goal's areas. Others give way too, but only if that meets the commitments."""
    count, utility = (
        max(rounds.count(start.relaxed), LEAST_ROUNDS if rounds.effort else 3),
        goal.utility,
    )
    alone = bool(goal.open_to(start.relaxed.beams).all())
    local = improve(rounds, None, start.relaxed, goal, count, persist=alone)
    best = max(start, local, key=goal.score)
    short = np.flatnonzero(short_of(utility.committed, local.rate))
    beyond = short[utility.committed[short] > in_bits(start.scene, most_bps(start.scene, short))]
    committed = utility.committed * (local.rate > 0)
    committed[beyond] = 0.95 * local.rate[beyond]
    # A user that has a commitment needs no floor above it, once all commitments are met.
    floor = np.minimum(FLOOR * plain, np.where(committed > 0, committed, np.inf))
    squeezed = (utility.floor > np.maximum(floor, committed)) & (local.rate < 1.15 * utility.floor)
    if (squeezed.any() or not alone) and _within_reach(local, committed):
        anywhere = Goal(utility._replace(committed=committed, floor=floor))
        # In full frames the local search took beams from others, and would not give them back.
        allocation, count = (
            (start.relaxed, count)
            if has_full_frame(start.scene, start.schedule.beams)
            else (local.relaxed, LATER_ROUNDS + 1)
        )
        wider = improve(rounds, local, allocation, anywhere, count)
        met = not short_of(committed, wider.rate).any()
        nearly = carried(committed, best.rate) < carried(committed, wider.rate) >= ALL_BUT_MET
        if (met or nearly) and anywhere.score(wider)[:2] >= anywhere.score(best)[:2]:
            return wider
    if not goal.score(local).no_harm:
        # Even fractions cost too much here, so each gets time in proportion to its commitment.
        evenly = replace(goal, utility=utility._replace(elasticity=1.0))
        return improve(rounds, best, local.relaxed, evenly, 2, persist=False)
    return best


def _within_reach(solution: Solution, committed: Floats) -> bool:
    """Whether some commitments are short, and what others could give up might meet them."""
    scene, schedule, short = solution.scene, solution.schedule, short_of(committed, solution.rate)
    if not short.any():
        return False
    surplus, lacking = (np.maximum(sign * (solution.rate - committed), 0).sum() for sign in (1, -1))
    snir = from_db(schedule.grants.snir_db[short[schedule.grants.user]])
    now, stronger = (
        scene.ladder.best_efficiency(snir * factor).sum() for factor in (1, _MORE_POWER)
    )
    return bool(
        lacking < surplus
        and (
            has_full_frame(scene, schedule.beams)
            or committed[short].sum() * now < solution.rate[short].sum() * stronger
        )
    )
