"""Users so faint that a frame must be thinned for them, and what that costs everyone else."""

from collections.abc import Callable

import numpy as np

from rrm_core.numeric.arrays import Bools, Ints
from rrm_core.physics.scene import Scene
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.start.density import beams_per_user

# A faint user is this many times weaker than the median one, and has less than this factor over the
# lowest MODCOD at the power that the others would have.
_WEAKER, _TO_SPARE = 4.0, 1.6
# Each trial of a number of faint users is a search. More come nearer to the budget.
_TRIALS = 5


def is_faint(scene: Scene, wanted: Ints, share_w: float | None = None) -> Bools:
    """For each wanted user. `share_w` is a beam's usual power, by default an estimate of it."""
    gain, scenario = scene.snr_per_watt[wanted], scene.scenario
    weak = gain * _WEAKER < np.median(gain)
    if weak.any() and share_w is None:
        strong = wanted[~weak]
        lit = (
            beams_per_user(scene, strong, scene.users.weight[strong]).sum()
            / scenario.superframe.frames
        )
        share_w = float(scenario.payload.equal_share_w(np.array(lit)))
    return np.asarray(weak & (gain * (share_w or 0.0) < _TO_SPARE * scene.ladder.rung_snir[0]))


def cost_to_others(before: Solution, after: Solution) -> float:
    """The part of their geometric mean rate that the users served `before` have lost."""
    others = (before.rate > 0) & (after.rate > 0)
    if not others.any():
        return 0.0
    return max(0.0, -float(np.expm1(np.log(after.rate[others] / before.rate[others]).mean())))


def within_budget(
    without: Solution, faint: Ints, serve: Callable[[Ints], Solution], budget: float | None
) -> tuple[Solution, Ints]:
    """Serve as many as the budget allows: commitments first, then the strongest.

    Returns the solution, and the users left out of it.
    """
    users = without.scene.users
    committed = users.committed_bps[faint] > 0
    faint = faint[
        np.lexsort(
            (-without.scene.snr_per_watt[faint], -users.priority[faint] * committed, ~committed)
        )
    ]
    best, fits, too_many, count = without, 0, len(faint) + 1, len(faint)
    for _ in range(_TRIALS):
        solution = serve(faint[:count])
        cost = cost_to_others(without, solution)
        if budget is None or cost <= budget:
            best, fits = solution, count
        else:
            too_many = count
        if budget is None or fits + 1 == too_many:
            break
        in_proportion = int(0.9 * count * budget / cost) if cost > budget else 0
        count = in_proportion if in_proportion > fits else (fits + too_many) // 2
    return best, faint[fits:]
