"""The schedule of a refinement: how many moves, how hot, and how sharp the ladder."""

import functools
import math
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from rrm_core.numeric.arrays import Ints
from rrm_core.numeric.progress import report
from rrm_core.planning.parameters import REFINEMENT, Effort
from rrm_core.planning.search.curves import Curves
from rrm_core.planning.search.moves import anneal
from rrm_core.planning.search.tables import Tables, rescore_all


class Cooling(NamedTuple):
    """The part of the annealing to run, so that other work can come between its parts."""

    start: float = 0.0
    stop: float = 1.0
    swapping: bool = True  # whether beams may change frames


def run_annealing(
    tables: Tables,
    utility: Curves,
    effort: Effort,
    cooling: Cooling,
    sharpen: bool,
    random: np.random.Generator,
    pool: Executor | None,
) -> None:
    """Raise the points' summed worth in place, by changing beams and frames but no power."""
    carriers, span = tables.carriers, cooling.stop - cooling.start
    frames, beams = len(tables.lit) // carriers, int(tables.lit[::carriers].sum())
    if span == 0 or beams == 0:
        return
    most = effort.moves_per_beam
    affordable = effort.work / (beams * (tables.columns.mean() + REFINEMENT.overhead_beams))
    moves = min(max(affordable, REFINEMENT.least_moves * most), most)
    heat = effort.heat * math.sqrt(moves / most)
    # Pointing pays first; swaps are worth trying once there are moves to spare.
    swaps = cooling.swapping * min(REFINEMENT.swaps * math.sqrt(moves), 1 - REFINEMENT.swaps)
    # In each pairing, every frame is paired with one other.
    pairings = math.ceil(span * min(2 * moves + 2, math.sqrt(frames * moves)))
    order, blur_db = random.permutation(frames), -1.0
    for done in range(pairings):
        if span == 1:
            report("refining", done, pairings)
        left = max(1 - cooling.start - span * (done + 1) / pairings, 0.0)
        # Each change of the blur rebuilds the curves, so it falls in steps of 0.05 dB.
        stage_db = REFINEMENT.blur_db
        if sharpen:
            stage_db = math.floor(20 * left**2 * REFINEMENT.blur_db) / 20
        if stage_db != blur_db:
            blur_db, tables.utility[:] = stage_db, utility(stage_db).ravel()
            rescore_all(tables)
        pairs = order[_round_robin(frames, done)]
        pairs = (pairs[:, None] * carriers + np.arange(carriers)[:, None]).reshape(-1, 2)
        seeds = random.integers(2**62, size=len(pairs))
        settings = moves * span / pairings, swaps, heat * left
        if pool is None:
            anneal(tables, pairs, seeds, *settings)
        else:
            parts = (slice(k, k + carriers) for k in range(0, len(pairs), carriers))
            for task in [pool.submit(anneal, tables, pairs[x], seeds[x], *settings) for x in parts]:
                task.result()


@functools.lru_cache(1024)
def _round_robin(frames: int, turn: int) -> Ints:
    """Pairs that hold each frame once. In turn, every frame meets every other."""
    circle = frames - 1 + frames % 2
    offset = np.arange(circle // 2 + 1)
    pairs = np.column_stack([(turn + offset) % circle, (turn - offset) % circle])
    if circle < frames:
        pairs[0, 1] = circle
    return pairs
