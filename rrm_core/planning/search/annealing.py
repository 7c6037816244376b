"""The schedule of a refinement: how many moves, how hot, and how sharp the ladder."""

import functools
import math
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from rrm_core.numeric.arrays import Ints
from rrm_core.numeric.progress import report
from rrm_core.planning.search.curves import SMOOTH_DB, Curves
from rrm_core.planning.search.moves import anneal
from rrm_core.planning.search.tables import Tables, rescore_all


@dataclass(frozen=True)
class Effort:
    """Counted in steps, never in seconds, so that results repeat."""

    moves_per_beam: float  # in a small plan
    least_moves_per_beam: float  # in a very large one
    work: float  # between them: moves × beams in a frame
    pairings: int  # in each, every frame is paired with one other
    heat: float  # the loss in log rate that is taken one time in e at first; more needs more moves
    power_attempts: int
    # The part of the cooling to run, so that other work can come between its parts.
    start: float = 0.0
    stop: float = 1.0
    swapping: bool = True  # whether beams may change frames

    def scaled(self, factor: float) -> Self:
        return replace(self, work=self.work * factor, moves_per_beam=self.moves_per_beam * factor)


EFFORTS = {
    "quick": Effort(100, 1.5, 2.5e7, 30, 0.008, 1),
    "deep": Effort(10_000, 60, 4.5e9, 580, 0.02, 5),
}
# A move costs as much as if its frame held this many more beams.
_OVERHEAD_BEAMS = 70
# Blur lets a move see the next MODCOD from afar; each stage of sharpening rebuilds the utility.
_FIRST_BLUR_DB, _BLUR_STAGES = 0.35, 8


def run_annealing(
    tables: Tables,
    utility: Curves,
    effort: Effort,
    sharpen: bool,
    random: np.random.Generator,
    pool: Executor | None,
) -> None:
    """Raise the points' summed worth in place, by changing beams and frames but no power."""
    carriers = tables.carriers
    frames, beams = len(tables.lit) // carriers, int(tables.lit[::carriers].sum())
    if effort.pairings == 0 or beams == 0:
        return
    affordable = effort.work / (beams * (tables.columns.mean() + _OVERHEAD_BEAMS))
    moves = min(max(affordable, effort.least_moves_per_beam), effort.moves_per_beam)
    heat = effort.heat * math.sqrt(moves / effort.moves_per_beam)
    # Pointing pays first; swaps are worth trying once there are moves to spare.
    swaps, span = effort.swapping * min(0.14 * math.sqrt(moves), 0.85), effort.stop - effort.start
    pairings = math.ceil(span * min(effort.pairings, max(4, math.ceil(2 * moves))))
    order, blur_db = random.permutation(frames), -1.0
    for done in range(pairings):
        if span == 1:
            report("refining", done, pairings)
        left = max(1 - effort.start - span * (done + 1) / pairings, 0.0)
        stage_db = SMOOTH_DB
        if sharpen:
            stage_db = _FIRST_BLUR_DB * math.floor(left * _BLUR_STAGES) / _BLUR_STAGES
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
            tasks = [
                pool.submit(
                    anneal, tables, pairs[k : k + carriers], seeds[k : k + carriers], *settings
                )
                for k in range(0, len(pairs), carriers)
            ]
            for task in tasks:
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
