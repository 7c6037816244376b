"""A cycle as a short one repeated: far quicker to find, and nobody waits longer than that."""

import math
from dataclasses import replace

import numpy as np

from rrm_core.model.rearranging import rearranged
from rrm_core.model.scenario import pooled_weights, revisit_frames
from rrm_core.numeric.arrays import Ints
from rrm_core.physics.scene import Scene
from rrm_core.planning.parameters import START
from rrm_core.planning.sharing.power.needs import at_power, power_of
from rrm_core.planning.sharing.rounding.assembly import within_demands
from rrm_core.planning.sharing.solution import Solution
from rrm_core.planning.sharing.start.density import beams_per_user

# With more grants than this in all, each user is put in one repeat and not in all.
_MOST_GRANTS = 300_000


def frames_to_search(scene: Scene, wanted: Ints) -> tuple[int, bool]:
    """The length of the cycle to plan and repeat, and whether to deal users over its repeats."""
    frames, enough = scene.scenario.superframe.frames, START.long_enough_frames
    if frames < 2 * enough:
        return frames, False
    if (
        beams_per_user(scene, wanted, pooled_weights(scene.scenario, scene.users)[wanted]).sum()
        <= START.few_beams
    ):
        return frames, False
    short = min(range(enough, 2 * enough), key=lambda short: (frames % short, -short))
    if len(wanted) * (frames // short) <= _MOST_GRANTS or frames_for_bounds(scene, wanted) < frames:
        return short, False
    # Dealing would make users wait longer.
    if (revisit_frames(scene.scenario, scene.users)[wanted] < frames).any():
        return frames, False
    return short, True


def frames_for_bounds(scene: Scene, wanted: Ints) -> int:
    """The longest cycle whose repeats keep most users' revisit bounds, if those are short."""
    frames, bound = scene.scenario.superframe.frames, revisit_frames(scene.scenario, scene.users)
    usual = int(np.quantile(bound[wanted], 0.5, method="higher"))
    return frames // math.ceil(frames / usual) if usual < 2 * START.long_enough_frames else frames


def repeated(solution: Solution, scene: Scene, dealt: bool = False) -> Solution:
    """A short cycle's solution, as one of the scene's longer cycle."""
    short, frames = solution.scene.scenario.superframe.frames, scene.scenario.superframe.frames
    schedule = within_demands(scene, rearranged(solution.schedule, _repeats(short, frames), dealt))
    bit_price = solution.bit_price * short / frames
    scene = at_power(scene, power_of(solution.scene))
    return Solution(scene.retuned(solution.scene.carrier), schedule, bit_price)


def _repeats(short: int, frames: int) -> Ints:
    """The short cycle's frame for each of the long one's. Frames left over go one to a repeat."""
    count, over = divmod(frames, short)
    extra = np.arange(over)
    scattered = (extra * 7 + short // 2) % short
    return np.insert(np.tile(np.arange(short), count), (extra % count + 1) * short, scattered)


def shortened(scene: Scene, short: int) -> Scene:
    """With promises tightened, so that its repeats keep them whatever frames are left over."""
    scenario, users = scene.scenario, scene.users
    count, over = divmod(scenario.superframe.frames, short)
    more = scenario.superframe.frames / (count * short)
    bound = np.maximum(revisit_frames(scenario, users) - -(-over // count), 1)
    superframe = replace(scenario.superframe, frames=short, max_revisit_s=None)
    users = replace(
        users,
        committed_bps=users.committed_bps * more,
        demand_bps=users.demand_bps * more,
        max_revisit_s=np.where(bound < short, (bound + 0.5) * scenario.dwell_s, np.nan),
    )
    pools = tuple(
        replace(x, committed_bps=x.committed_bps * more, max_bps=x.max_bps and x.max_bps * more)
        for x in scenario.pools
    )
    shorter = replace(scenario, superframe=superframe, pools=pools)
    return replace(scene, scenario=shorter, users=users)
