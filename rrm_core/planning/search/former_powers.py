"""The powers of the plan before an update, and which beams can keep theirs.

A telecommand gives each power in steps below its frame's strongest. So its difference stays short
if a frame's powers only scale together, and its strongest stays as strong.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from rrm_core.model.schedule import POWER_ROUNDING, POWER_STEP_DB, Beams, Plan
from rrm_core.numeric.arrays import Floats, Ints, run_starts, sum_by, to_db
from rrm_core.physics.backoff import within_limits
from rrm_core.physics.scene import Scene
from rrm_core.physics.worst_case import usable_snir
from rrm_core.planning.parameters import MOVES, REFINEMENT, UPDATES


class Held(NamedTuple):
    """Powers are in steps above an equal share."""

    steps: Ints  # by beam
    margin: Floats  # by beam: the factor by which its SNIR may fall; 0 if it is to be fitted
    bounds: Ints  # (frames, 2)


def widest_steps(scene: Scene) -> int:
    return math.floor(scene.scenario.payload.beam_power_range_db / POWER_STEP_DB + 1e-9)


def none_held(scene: Scene, beams: Beams) -> Held:
    count, widest = np.bincount(beams.frame).clip(1), widest_steps(scene)
    inner = widest - np.minimum(_steps(1 + UPDATES.spare_beams / count) + 1, widest // 10)
    bounds = np.column_stack([-inner, np.minimum(inner, _most_steps(scene, count))])
    return Held(np.zeros(len(beams), np.int64), np.zeros(len(beams)), bounds)


def _steps(ratio: Floats) -> Ints:
    return np.rint(to_db(ratio) / POWER_STEP_DB).astype(np.int64)


def _most_steps(scene: Scene, count: Ints) -> Ints:
    payload = scene.scenario.payload
    headroom = to_db(payload.beam_power_limit_w / payload.equal_share_w(count)) / POWER_STEP_DB
    return np.minimum(np.floor(headroom), widest_steps(scene)).astype(np.int64)


def at_steps(beams: Beams, steps: Ints) -> Beams:
    return beams.at_power(beams.power_w * 10 ** (steps * (POWER_STEP_DB / 10)))


@dataclass(frozen=True, eq=False)
class FormerPowers:
    scene: Scene
    beams: Beams
    # The links that decide a beam's MODCOD. The user is -1 if it has left.
    user: Ints
    beam: Ints
    modcod: Ints
    rate_bps: Floats  # by user

    @classmethod
    def of(cls, scene: Scene, plan: Plan, new_row: Ints) -> Self:
        """`new_row` is each old user's row in the scene, or -1."""
        old = plan.schedule
        time, beam = old.grant_time(scene.scenario), old.grant_beam
        main = time > MOVES.mostly * sum_by(beam, time, len(old.beams))[beam]
        user, rate_bps = new_row[old.grants.user[main]], np.zeros(len(scene.u))
        rate_bps[new_row[new_row >= 0]] = plan.rate_bps[new_row >= 0]
        return cls(scene, old.beams, user, beam[main], old.grant_modcod[main], rate_bps)

    def held_in(self, beams: Beams) -> Held:
        """For beams at equal power. Those that are new, or would change MODCOD, are not held."""
        scene, frame = self.scene, beams.frame
        held, pinned = self._kept_in(beams)
        steps, margin = held.steps, held.margin
        row = beams.rows_of(self.beams)[self.beam]
        margin[row[(row >= 0) & (self.user < 0)]] = 0
        links = np.flatnonzero((row >= 0) & (self.user >= 0))
        powered = within_limits(scene, at_steps(beams, steps), exact=False)
        snir = usable_snir(scene, powered, self.user[links], row[links])
        rung = scene.ladder.rung(snir)
        same = (rung >= 0) & (scene.ladder.rung_modcod[rung] == self.modcod[links])
        spare = same * scene.ladder.on_downlink(snir) / scene.ladder.downlink.rung_snir[rung]
        margin[row[links]] = np.minimum(margin[row[links]], spare)
        margin[pinned] = np.inf

        # Newcomers want an equal share. If the frame lacks that, its strongest beams give way.
        kept, power_w = self.beams.rows_of(beams) >= 0, at_steps(beams, steps).power_w
        wanted_w = np.bincount(frame, np.where(kept, power_w, beams.power_w))
        lacking_w = wanted_w - scene.scenario.payload.rf_power_w * POWER_ROUNDING
        power_w[pinned] = 0
        order = np.lexsort((-power_w, frame))
        before_w = np.cumsum(power_w[order]) - power_w[order]
        before_w -= before_w[np.searchsorted(frame, frame)]
        margin[order[(UPDATES.yielded * before_w < lacking_w[frame]) & (power_w[order] > 0)]] = 0
        return held

    def _kept_in(self, beams: Beams) -> tuple[Held, Ints]:
        """Old beams at their old powers, and the rows that must stay their frames' strongest."""
        payload, old, frame = self.scene.scenario.payload, self.beams, beams.frame
        row, (steps, margin, bounds) = old.rows_of(beams), none_held(self.scene, beams)
        frames, widest = self.scene.scenario.superframe.frames, widest_steps(self.scene)
        starts, old_starts = run_starts(frame, frames), run_starts(old.frame, frames)
        steps[:], pinned = bounds[frame, 0], []
        for index in np.unique(frame[row >= 0]):
            rows = np.arange(starts[index], starts[index + 1])
            count, share_w = np.array([len(rows)]), beams.power_w[rows[0]]
            rows = rows[row[rows] >= 0]
            power_w = old.power_w[old_starts[index] : old_starts[index + 1]]
            reference_w, kept_w = power_w.max(keepdims=True), old.power_w[row[rows]]
            below = _steps(reference_w / kept_w)
            # Flux limits back the frame off afterwards, as they did before.
            backoff = power_w.sum() / payload.rf_power_w if self.scene.scenario.limits_flux else 1
            top = max(_steps(reference_w / backoff / share_w)[0], below.max() - widest, 0)
            top = min(top, _most_steps(self.scene, count)[0])
            steps[rows] = np.maximum(top - below, -widest)
            margin[rows] = np.inf
            # If the strongest has gone, the next takes its place where that costs little.
            if reference_w[0] - kept_w.max() < REFINEMENT.power_spare * power_w.sum():
                pinned.append(rows[below.argmin()])
                steps[pinned[-1]] = bounds[index, 1] = top
            bounds[index, 1] = max(bounds[index, 1], steps[rows].max())
        return Held(steps, margin, bounds), np.array(pinned, np.int64)
